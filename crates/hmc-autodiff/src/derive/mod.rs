//! Slopes of every order, from graph to graph.

mod blocks;
pub(crate) mod forward;
pub(crate) mod reverse;
pub(crate) mod slope;
