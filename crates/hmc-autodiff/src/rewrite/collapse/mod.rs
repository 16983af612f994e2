//! Doing once, at compile time, the work on data that every evaluation would repeat.

mod least_squares;
mod repeats;
mod squares;
mod sums;
mod totals;
