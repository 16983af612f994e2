//! What a chain has found out about the steps that were not finite. Files do not hold it.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub(crate) edges: Vec<Edge>,
    /// The scale at one end of which doubles ran out, and whether that is the upper end.
    pub(crate) neck: Option<(String, bool)>,
    /// The first solve inside the model that failed, as a clause.
    pub(crate) unsolved: Option<String>,
    /// Why the generated quantities first failed, and in how many draws they did.
    pub(crate) not_generated: Option<(String, u64)>,
}

/// A place where the density ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Edge {
    /// The stored values there, if they are finite.
    pub(crate) values: Vec<Option<f64>>,
    /// The position behind it at which a trajectory was cut.
    pub(crate) beyond: Vec<f64>,
    /// What is not finite there, as a clause.
    pub(crate) term: Option<String>,
}

impl Edge {
    pub(crate) fn value(&self, column: usize) -> f64 {
        self.values.get(column).copied().flatten().unwrap_or(f64::NAN)
    }
}
