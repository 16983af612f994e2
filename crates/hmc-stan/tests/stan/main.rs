//! Stan programs, from their text to their draws.

mod data;
mod fuzz;
mod language;
mod mistakes;
mod random;
mod sampling;
mod support;
mod table;
