//! Why a program or its data cannot be used.

use std::fmt;
use std::path::PathBuf;

/// Why a program or its data cannot be used. `Debug` prints the message too, so `main` can return it.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Something is wrong in the program, or in what it makes of the data.
    #[error("{report}")]
    #[non_exhaustive]
    Program {
        /// The message, with the line and a mark under the place.
        report: String,
        /// That line's number, from 1.
        line: Option<usize>,
    },
    /// Data or starts cannot be read.
    #[error("{problem}")]
    #[non_exhaustive]
    Data {
        /// What is wrong, and the remedy.
        problem: String,
    },
    /// The operating system refused.
    #[error("cannot read {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's error.
        source: std::io::Error,
    },
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// A range of bytes, counted through all the files of a program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

/// What is wrong, before it is shown with its line.
#[derive(Debug)]
pub(crate) struct Problem {
    pub(crate) message: String,
    pub(crate) place: Option<Place>,
    pub(crate) effect: Effect,
}

/// What a problem means if only some values of the parameters lead to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effect {
    /// The program is refused all the same.
    Refusal,
    /// The same, unless the values of the parameters are given: what is to run next depends on them.
    Undecided,
    /// Those values have no mass.
    Rejection,
    /// A mistake that Stan does not survive, such as an index out of range: a chain that meets it ends the run.
    Fault,
    /// The program's own `fatal_error`, which ends the run from the generated quantities too.
    Fatal,
}

pub(crate) type Outcome<T> = Result<T, Box<Problem>>;

impl Effect {
    #[cold]
    pub(crate) fn of(self, message: impl Into<String>) -> Box<Problem> {
        Box::new(Problem { message: message.into(), place: None, effect: self })
    }
}

pub(crate) fn problem(message: impl Into<String>) -> Box<Problem> {
    Effect::Refusal.of(message)
}

pub(crate) fn rejection(message: impl Into<String>) -> Box<Problem> {
    Effect::Rejection.of(message)
}

impl Problem {
    pub(crate) fn is_within(&self, outer: Place) -> bool {
        self.place.is_some_and(|own| outer.start <= own.start && own.end <= outer.end)
    }
}

impl Place {
    pub(crate) fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end.max(self.end) }
    }

    pub(crate) fn refuse<T>(self, message: impl Into<String>) -> Outcome<T> {
        self.blame(Err(problem(message)))
    }

    /// Gives a problem this place, unless it has one.
    #[inline]
    pub(crate) fn blame<T>(self, mut outcome: Outcome<T>) -> Outcome<T> {
        if let Err(problem) = &mut outcome {
            problem.place.get_or_insert(self);
        }
        outcome
    }
}
