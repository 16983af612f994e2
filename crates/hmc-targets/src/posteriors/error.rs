//! Why a posterior cannot be had.

use std::path::PathBuf;

use hmc_models::ModelError;

/// A posterior that is unknown, or whose files are missing or malformed.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No posterior has this name.
    #[error("there is no posterior {name:?}: choose among {known}")]
    Unknown {
        /// The name given.
        name: String,
        /// The names that there are.
        known: String,
    },
    /// A file cannot be read, or does not hold what the model needs.
    #[error("{}: {problem}. The folder of data must be an unchanged clone of posteriordb", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// The model cannot be built.
    #[error(transparent)]
    Model(#[from] ModelError),
}

/// Prints the message, so that `unwrap` names the remedy.
impl std::fmt::Debug for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, formatter)
    }
}
