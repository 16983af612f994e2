//! Errors: bad settings and bad starting points. A rejection is an [`Outcome`](crate::Outcome).

use std::fmt::Display;

/// Why a flow or a chain could not be built.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range.
    #[error("{name} is {value}, but it must be {requirement}")]
    #[non_exhaustive]
    Setting {
        /// The setting, in words.
        name: &'static str,
        /// The value given.
        value: String,
        /// What would be accepted.
        requirement: &'static str,
    },
    /// Two lengths that must agree do not.
    #[error("{name} has length {found}, but the model needs {expected}: make them agree")]
    #[non_exhaustive]
    Length {
        /// What has the wrong length.
        name: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A chain cannot start at the point given.
    #[error("cannot start here: {cause}; {remedy}")]
    #[non_exhaustive]
    Start {
        /// What is wrong at that point.
        cause: &'static str,
        /// What to do about it.
        remedy: &'static str,
    },
    /// Equality constraints define no manifold, or the method would not stay on it.
    #[error("{cause}; {remedy}")]
    #[non_exhaustive]
    Constraints {
        /// What is wrong with them.
        cause: String,
        /// What to do about it.
        remedy: &'static str,
    },
}

impl Error {
    /// Reads "`name` is `value`, but it must be `requirement`".
    pub fn setting(name: &'static str, value: impl Display, requirement: &'static str) -> Self {
        Self::Setting { name, value: value.to_string(), requirement }
    }

    /// Reads "cannot start here: `cause`; `remedy`".
    pub fn start(cause: &'static str, remedy: &'static str) -> Self {
        Self::Start { cause, remedy }
    }

    /// Reads "`cause`; `remedy`".
    pub fn constraints(cause: impl Display, remedy: &'static str) -> Self {
        Self::Constraints { cause: cause.to_string(), remedy }
    }

    /// Refuses a setting that is zero, negative, infinite or NaN.
    pub fn unless_positive(name: &'static str, value: f64) -> Result<(), Self> {
        if value > 0.0 && value.is_finite() {
            return Ok(());
        }
        Err(Self::setting(name, value, "positive and finite"))
    }

    /// Refuses a length other than the one expected.
    pub fn unless_length(name: &'static str, found: usize, expected: usize) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::Length { name, expected, found }) }
    }
}

/// Prints the message, so that `main` can return the error and `unwrap` names the remedy.
impl std::fmt::Debug for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, formatter)
    }
}
