//! What a user asks of a graph, done by the stages before.

pub(crate) mod calculus;
pub(crate) mod compiling;
pub(crate) mod enclosure;
pub(crate) mod sparse;
pub(crate) mod subgraph;
pub(crate) mod switches;
