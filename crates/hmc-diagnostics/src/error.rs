//! Errors. A statistic that is undefined is NaN, not an error.

/// Why a histogram or a plot could not be made.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A histogram's interval is empty or not finite.
    #[error("cannot divide [{left:?}, {right:?}) into bins: give finite ends, the left below the right")]
    #[non_exhaustive]
    Interval {
        /// The left end given.
        left: f64,
        /// The right end given.
        right: f64,
    },
    /// A histogram has no bins, or too many.
    #[error("a histogram cannot have {bins} bins: ask for between 1 and {most}")]
    #[non_exhaustive]
    Bins {
        /// The number given.
        bins: usize,
        /// The largest number accepted.
        most: usize,
    },
    /// Two histograms to merge have different bins.
    #[error("cannot merge histograms with different bins: give both the same ends and number of bins")]
    DifferentBins,
    /// The draws cannot be plotted.
    #[error("cannot plot {name:?}: {cause}")]
    #[non_exhaustive]
    Plot {
        /// The parameter.
        name: String,
        /// What is wrong, and what to do about it.
        cause: String,
    },
}

/// Prints the message, so that `main` can return the error and `unwrap` names the remedy.
impl std::fmt::Debug for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, formatter)
    }
}
