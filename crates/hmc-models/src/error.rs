//! Why a model could not be built from a closure, or failed a check.

/// The largest dimension of a model from a closure.
pub(crate) const MAX_DIMENSION: usize = 2_000_000;
/// The largest side of a dense matrix from a closure.
pub(crate) const MAX_DENSE_DIMENSION: usize = 1_000;

/// Why a model could not be built from a closure, or failed a check.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The closure could not be recorded or differentiated.
    #[error(transparent)]
    Graph(#[from] hmc_autodiff::Error),
    /// A setting or a length is wrong.
    #[error(transparent)]
    Setting(#[from] hmc_core::Error),
    /// There are no parameters, or too many.
    #[error("the model has {found} coordinates, but it must have between 1 and {MAX_DIMENSION}")]
    #[non_exhaustive]
    Dimension {
        /// The dimension asked for.
        found: usize,
    },
    /// A dense matrix would be too large.
    #[error("a dense matrix of side {side} is past the limit of {MAX_DENSE_DIMENSION}: use a diagonal one")]
    #[non_exhaustive]
    DenseTooLarge {
        /// The dimension of the model.
        side: usize,
    },
    /// A parameter's name is empty or taken.
    #[error("the parameter name {name:?} is empty or already taken: give each parameter its own name")]
    #[non_exhaustive]
    Name {
        /// The name given.
        name: String,
    },
    /// A parameter's bounds leave no room.
    #[error("{name:?} has the bounds {lower} and {upper}: the lower must be below the upper")]
    #[non_exhaustive]
    Bounds {
        /// The parameter.
        name: String,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// A value is not strictly between its parameter's bounds.
    #[error("{name:?} is {value}, but it must lie strictly between {lower} and {upper}")]
    #[non_exhaustive]
    OutOfBounds {
        /// The parameter.
        name: String,
        /// The value given.
        value: f64,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// Values do not meet their parameter's joint constraint.
    #[error("{what} is {found}, but it must be {required}")]
    #[non_exhaustive]
    Constraint {
        /// The quantity that is constrained, in words.
        what: String,
        /// Its value.
        found: f64,
        /// What it must be.
        required: f64,
    },
    /// A value was given for something that is not a parameter.
    #[error("the model has no parameter {name:?}: give values for {known}, or for their entries")]
    #[non_exhaustive]
    UnknownParameter {
        /// The name given.
        name: String,
        /// The first few parameters, in words.
        known: String,
    },
    /// A parameter was given too few values or too many.
    #[error("{name:?} was given {found} values, but it has {expected}: give them all")]
    #[non_exhaustive]
    ValueCount {
        /// The parameter.
        name: String,
        /// How many values it has.
        expected: usize,
        /// How many were given.
        found: usize,
    },
    /// A parameter was given a value twice.
    #[error("{name:?} was given two values: give it one")]
    #[non_exhaustive]
    GivenTwice {
        /// The parameter, or its entry.
        name: String,
    },
    /// The density is NaN or infinite everywhere, as when an observation is NaN or impossible.
    #[error("the log-density is not finite for any parameters: {cause}; mend the data or the model")]
    #[non_exhaustive]
    NeverFinite {
        /// The distribution with its line and its argument, or else the operation.
        cause: String,
    },
    /// A dense diffusion or metric differs from its transpose.
    #[error("the matrix is not symmetric: write entry ({row}, {column}) equal to entry ({column}, {row})")]
    #[non_exhaustive]
    NotSymmetric {
        /// The row of an entry that differs from its mirror image, from 0.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// A hand-written derivative disagrees with finite differences.
    #[error(
        "{entry} is {found} in lane {lane}, but finite differences give {expected}: \
         mend its formula, or test at a point where the model is finite and smooth"
    )]
    #[non_exhaustive]
    WrongDerivative {
        /// The method and the entry, with indices from 0.
        entry: String,
        /// The lane; 0 for `f64`.
        lane: usize,
        /// What the model gave.
        found: f64,
        /// The estimate from finite differences.
        expected: f64,
    },
}

impl ModelError {
    pub(crate) fn unless_dimension(found: usize) -> Result<(), Self> {
        if (1..=MAX_DIMENSION).contains(&found) { Ok(()) } else { Err(Self::Dimension { found }) }
    }

    pub(crate) fn unless_dense_fits(side: usize) -> Result<(), Self> {
        if side <= MAX_DENSE_DIMENSION { Ok(()) } else { Err(Self::DenseTooLarge { side }) }
    }
}

/// Prints the message, so that `main` can return the error and `unwrap` names the remedy.
impl std::fmt::Debug for ModelError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, formatter)
    }
}
