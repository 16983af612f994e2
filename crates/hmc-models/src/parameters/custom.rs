//! Parameters and random quantities that a front end defines for itself; not part of the API.

use std::fmt::Debug;

use hmc_autodiff::Expr;

/// From the values of a [`Custom`] parameter's arguments and those given for it, to the place and the value
/// of each coordinate that these fix; or else what is wrong with them.
type Inverse = dyn Fn(&[f64], (&[String], &[Option<f64>])) -> Result<Vec<(usize, f64)>, String> + Send + Sync;

/// A parameter with any shape and any map from its coordinates.
pub struct Custom {
    /// Of each value.
    pub names: Vec<String>,
    /// For each coordinate, the place of the value that it stands for.
    pub named_after: Vec<usize>,
    /// What its map depends on, such as bounds.
    pub arguments: Vec<Expr>,
    /// Its inverse.
    pub inverse: Box<Inverse>,
}

impl Debug for Custom {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Custom").field("names", &self.names).finish_non_exhaustive()
    }
}

/// Quantities that are computed from each draw, perhaps at random.
pub trait Generator: Debug + Send + Sync {
    /// One for each.
    fn names(&self) -> &[String];

    /// Writes them, given the parameters and the derived values. The `stream` is the seed, the chain and the
    /// iteration, from which alone any random numbers follow.
    fn generate(&self, known: &[f64], stream: [u64; 3], out: &mut [f64]) -> Result<(), String>;

    /// Whether the quantity at this place among the names is a whole number by its type.
    fn is_whole(&self, _place: usize) -> bool {
        false
    }

    /// Whether the failure of `generate` on this stream must stop the run.
    fn is_fatal(&self, _stream: [u64; 3]) -> bool {
        false
    }
}
