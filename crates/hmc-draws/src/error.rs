//! Why a run could not start or finish.

use std::fmt;
use std::path::{Path, PathBuf};

use hmc_models::ModelError;

use crate::remedy::sentence;
use crate::{Remedy, Run, Setting, Terms};

/// Why a run could not start or finish. `Debug` prints the message too, so `main` can return it.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or a starting point is wrong.
    #[error(transparent)]
    Setting(#[from] hmc_core::Error),
    /// The model could not be built.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// No random initial point was usable.
    #[error("{}", self.worded(Setting::in_rust))]
    NoInitialPoint {
        /// How many were tried.
        attempts: u32,
        /// What was wrong with one of them.
        last: hmc_core::Error,
        /// The first term of the model that was not finite there, if it has a graph.
        term: Option<String>,
    },
    /// A model is not finite at the initial point that was given.
    #[error("at the initial point, {term}: {cause}")]
    InitialPoint {
        /// What was wrong.
        cause: hmc_core::Error,
        /// The first term of the model that was not finite.
        term: String,
    },
    /// The density has no finite integral.
    #[error(
        "the target looks improper: {evidence}. Give every parameter a proper prior, and check the sign of the density"
    )]
    Improper {
        /// What was seen.
        evidence: String,
    },
    /// No climb ended at a top of the density.
    #[error(
        "the density has no top that could be reached: it keeps rising, as in a hierarchy whose scale goes to 0. Sample the model, or give a prior that rules that out"
    )]
    NoOptimum,
    /// The model ended the run, as Stan's `fatal_error` does.
    #[error("the model stopped the run: {message}")]
    Fatal {
        /// What it said.
        message: String,
    },
    /// The user's model or callback panicked.
    #[error(
        "the model or the callback panicked: {message}. Where a model is not defined it should return NaN"
    )]
    Panic {
        /// The panic's message.
        message: String,
    },
    /// A chain failed. The others ran on, and every draw is kept.
    #[error("chain {chain} failed: {cause}")]
    Chain {
        /// The first chain that failed; in lanes, the first of its pack.
        chain: u64,
        /// Why.
        cause: Box<Error>,
        /// All that was drawn.
        drawn: Run,
    },
    /// The operating system refused.
    #[error("cannot use {}: {source}. Check the path, its permissions and the free space", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        source: std::io::Error,
    },
    /// Running would overwrite an earlier run.
    #[error("{} belongs to an earlier run: resume that run, or choose another folder", path.display())]
    Exists {
        /// The file in the way.
        path: PathBuf,
    },
    /// A stored file cannot be used. It has been left as it was.
    #[error("{} cannot be used: {problem}", path.display())]
    Stored {
        /// The file.
        path: PathBuf,
        /// What is wrong, and what to do.
        problem: String,
    },
}

impl Error {
    /// Its message, with any remedy in a front end's `terms`.
    pub fn worded(&self, terms: Terms) -> String {
        match self {
            Self::Chain { chain, cause, .. } => format!("chain {chain} failed: {}", cause.worded(terms)),
            Self::NoInitialPoint { attempts, last, term } => format!(
                "none of {attempts} random initial points would do.{} At one of them{}: {last}",
                sentence(&[Remedy::Set(Setting::OtherStart)], terms),
                term.as_ref().map_or(String::new(), |term| format!(", {term}"))
            ),
            _ => self.to_string(),
        }
    }

    #[doc(hidden)]
    pub fn io(path: &Path) -> impl Fn(std::io::Error) -> Self {
        |source| Self::Io { path: path.to_owned(), source }
    }

    #[doc(hidden)]
    pub fn stored(path: &Path, problem: impl Into<String>) -> Self {
        Self::Stored { path: path.to_owned(), problem: problem.into() }
    }

    #[doc(hidden)]
    pub fn another_model(path: &Path, parts: &str) -> Self {
        Self::stored(
            path,
            format!("it is from another model, which differs in {parts}: use the same, or another folder"),
        )
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
