//! Stan programs, from their text to their draws.

mod data;
mod fuzz;
mod generated;
mod language;
mod meaning;
mod mistakes;
mod random;
mod retracing;
mod rolling;
mod sampling;
mod support;
mod table;
mod typing;
