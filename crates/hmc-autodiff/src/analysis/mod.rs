//! The questions that models and warm-up ask of a graph. None of it is part of the API.

mod arms;
mod digest;
pub(crate) mod evaluation;
pub(crate) mod expansion;
pub(crate) mod feasibility;
mod priors;
pub(crate) mod scales;
