//! What warm-up chose, for the user to read.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The reason for a metric that was not chosen by warm-up.
pub(crate) const SET: &str = "the settings ask";

/// A kind of metric.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Geometry {
    /// Constant: a diagonal, with any number of directions stretched.
    Constant,
    /// Following the scales of a hierarchy, with explicit steps.
    Conditional,
    /// SoftAbs of a Hessian, with implicit, checked steps.
    SoftAbs,
    /// The user's own Hamiltonian.
    Custom,
    /// Each coordinate's width following a few scales, with explicit steps.
    Rescaled,
    /// A polytope's barrier, with implicit, checked steps.
    Barrier,
}

impl fmt::Display for Geometry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Constant => "constant",
            Self::Conditional => "conditional",
            Self::Rescaled => "rescaled",
            Self::Barrier => "barrier",
            Self::SoftAbs => "SoftAbs",
            Self::Custom => "custom",
        })
    }
}

/// The metric that a chain sampled with, and why.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Choice {
    pub(crate) geometry: Geometry,
    pub(crate) rank: usize,
    pub(crate) reason: String,
}

impl Choice {
    /// The kind of metric.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// How many directions the metric stretches beyond its diagonal: all of them, if it is dense.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The evidence, as a clause in plain words. Its wording may change.
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { geometry, rank, reason } = self;
        match (geometry, rank) {
            (Geometry::Constant, 0) => write!(formatter, "constant and diagonal, as {reason}"),
            (Geometry::Constant, _) => write!(formatter, "constant, diagonal plus rank {rank}, as {reason}"),
            _ => write!(formatter, "{geometry}, as {reason}"),
        }
    }
}
