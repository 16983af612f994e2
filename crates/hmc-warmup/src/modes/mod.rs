//! Targets with several modes: finding them, and moving between them.

mod atlas;
mod climber;
mod optimum;
mod parts;
mod patch;
mod peak;
mod register;
mod relabelling;
mod scan;
mod scout;
mod survey;
mod tour;

pub use optimum::{Laplace, Top};
pub use patch::Patch;
pub use peak::{Fence, Peak};
pub use relabelling::Array;
pub use survey::Survey;
pub(crate) use tour::Itinerary;
pub use tour::{Passage, Tour};
