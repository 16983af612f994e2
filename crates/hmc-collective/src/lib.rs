#![doc = include_str!("../README.md")]

mod diffusion;
mod free_energy;
mod mobility;
mod pilot;
mod spline;
mod traced;
mod variable;

pub use diffusion::CollectiveDiffusion;
pub use free_energy::FreeEnergy;
pub use mobility::Mobility;
pub use pilot::Pilot;
pub use traced::TracedVariable;
pub use variable::CollectiveVariable;
