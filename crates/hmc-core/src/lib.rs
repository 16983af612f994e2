#![doc = include_str!("../README.md")]

mod buffer;
mod check;
mod differences;
mod equations;
mod erased;
mod error;
mod flow;
mod hamiltonian;
mod integrator;
pub mod linalg;
mod number;
mod outcome;
mod point;
mod scheme;
mod solver;
mod step;
mod system;

pub use buffer::Buffer;
pub use check::CheckedFlow;
pub use equations::{Solve, Unknowns};
pub use error::Error;
pub use flow::{BiasedForwardFlow, Flow};
pub use hamiltonian::{GaussianMomentum, Hamiltonian, Shape, Structure};
pub use integrator::Integrator;
pub use number::{LaneMask, Lanes, Mask, Real, vectorised, vectorised_in};
pub use outcome::{Failure, Outcome, Outcomes, Status};
pub use point::Point;
pub use scheme::{Comparison, Reversible, Scheme};
pub use solver::{Equations, Solver, Work};
pub use step::Step;
pub use system::{Detail, NonreversibleDrift, Overdamped, Site, System};
