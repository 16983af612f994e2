//! The presolve, and chains under the barrier that are put together by hand.

mod faults;
mod presolve;
mod steps;
mod support;
