//! Chains started from exact draws must stay exact, and their biased twins must not.

mod dense;
mod domains;
mod general;
mod ghmala;
mod support;
mod units;
mod well;
