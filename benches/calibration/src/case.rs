//! A generated target, and what is known of it.

use hmc_chains::{Expr, LinearConstraints, Model};

use crate::marginal::Marginal;

/// A known fault, with which a twin of each target is sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bias {
    /// The target itself.
    None,
    /// The Jacobian of a scale's logarithm is left out.
    DroppedJacobian,
    /// A scale's density fades smoothly below the lowest tenth of its values.
    Floor,
    /// The upper half of a target with several modes has half its weight.
    UnfairWeights,
}

impl Bias {
    /// What it adds to the log-density of a target with several modes: those above the `median` of `x` lose weight.
    pub(crate) fn term_of_modes(self, x: Expr, median: f64) -> Expr {
        if self == Self::UnfairWeights { x.above(median).select(-0.7, 0.0) } else { 0.0.into() }
    }

    /// What it adds to the log-density of a model with this logarithm of a scale.
    pub(crate) fn term(self, log_scale: Expr, lowest_tenth: f64) -> Expr {
        match self {
            Self::None | Self::UnfairWeights => 0.0.into(),
            Self::DroppedJacobian => -log_scale,
            Self::Floor => -4.0 * (lowest_tenth - log_scale).max(0.0).powi(2),
        }
    }
}

/// What is known of one quantity.
pub(crate) enum Truth {
    /// Its posterior law.
    Exact(Marginal),
    /// The draw of its prior from which the data were simulated.
    Simulated(f64),
}

pub(crate) struct Case {
    pub(crate) description: String,
    pub(crate) model: Model,
    pub(crate) truths: Vec<(&'static str, Truth)>,
}

/// A polytope to which a case is confined.
pub(crate) struct Confinement {
    pub(crate) constraints: LinearConstraints,
    /// Whether steps are so long that most are rejected.
    pub(crate) has_long_steps: bool,
}
