//! Why the benchmark stopped.

use std::io;
use std::path::{Path, PathBuf};

use crate::cases::CASES;

/// Why the benchmark stopped. The cases finished before are on disk.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No case has this name.
    #[error("there is no case {0:?}: choose among {names}", names = CASES.map(|case| case.name).join(", "))]
    UnknownCase(String),
    /// A file or directory could not be written or read.
    #[error("{}: {cause}", path.display())]
    File {
        /// Which one.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// A peer could not be installed or run.
    #[error("`{command}` failed ({cause}): {remedy}")]
    Command {
        /// The command line.
        command: String,
        /// How it ended.
        cause: String,
        /// What to do about it.
        remedy: &'static str,
    },
    /// One of our samplers refused its settings or its start.
    #[error(transparent)]
    Sampler(#[from] Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    pub(crate) fn at(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::File { path: path.into(), cause }
    }
}

/// What our side of the benchmark returns, so that `?` takes the error of any of our crates.
pub(crate) type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;
