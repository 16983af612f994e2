//! Why a graph could not be recorded or compiled.

use crate::SIZE_LIMIT;

/// Why a graph could not be recorded or compiled.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The graph has outgrown [`SIZE_LIMIT`].
    #[error(
        "the model and its derivatives need more than {SIZE_LIMIT} operations and operands: \
         write its terms for the observations with `sum_rows`, which traces them once; or make it smaller, \
         choose a cheaper metric, or write the derivatives by hand"
    )]
    TooLarge,
    /// A symbol came from another graph, or was computed outside the recording.
    #[error(
        "a symbol belongs to another model or was computed on another thread: \
         use only the symbols that this closure was given, on its own thread"
    )]
    ForeignSymbol,
    /// A [`Vector`](crate::Vector) was indexed past its end.
    #[error("index {index} is outside a vector of {len} symbols: check the dimension; indices start at 0")]
    #[non_exhaustive]
    Index {
        /// The index or range, as written.
        index: String,
        /// The length of the vector.
        len: usize,
    },
    /// The two sides of a [`dot`](crate::dot) differ in length.
    #[error("a dot product has {left} numbers on its left and {right} on its right: make them agree")]
    #[non_exhaustive]
    DotLengths {
        /// The length of the first argument.
        left: usize,
        /// The length of the second.
        right: usize,
    },
    /// The sizes of two vectors or matrices do not fit.
    #[error("{operation} was given {left} and {right}: make their sizes agree")]
    #[non_exhaustive]
    Sizes {
        /// What was to be computed.
        operation: &'static str,
        /// One operand and its size, in words.
        left: String,
        /// The other.
        right: String,
    },
    /// A [`Matrix`](crate::Matrix) was indexed past its end.
    #[error("entry ({row}, {column}) is outside a {rows} × {columns} matrix: indices start at 0")]
    #[non_exhaustive]
    Entry {
        /// The row asked for.
        row: usize,
        /// The column asked for.
        column: usize,
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        columns: usize,
    },
    /// A matrix to be factorised differs from its transpose.
    #[error(
        "a covariance or other matrix to be factorised is not symmetric: \
         write entry ({row}, {column}) equal to entry ({column}, {row})"
    )]
    #[non_exhaustive]
    NotSymmetric {
        /// The row of an entry that differs from its mirror image, from 0.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// Something other than distinct variables was given as the arguments of a function.
    #[error(
        "derivatives and programs take distinct variables as arguments: pass the closure's own \
         coordinates, not expressions or bounded parameters"
    )]
    NotVariables,
    /// An output depends on a variable that the program is not given.
    #[error("an output depends on a variable that is not among the inputs: list every variable used")]
    MissingInput,
    /// The data of a [`sum_rows`](crate::sum_rows) do not fit it, or its row was used elsewhere.
    #[error("in `sum_rows`, {problem}")]
    #[non_exhaustive]
    Rows {
        /// What is wrong, and the remedy.
        problem: String,
    },
    /// A Jacobian or a second derivative was taken through an operation on whole arrays.
    #[error(
        "the graph has only a gradient through an operation on large matrices or an ODE: \
         leave the metric to warm-up, or set a constant one"
    )]
    FirstDerivativesOnly,
    /// A known argument of an operation is out of range.
    #[error("{problem}")]
    #[non_exhaustive]
    Argument {
        /// What is wrong, and the remedy.
        problem: String,
    },
}

impl Error {
    #[doc(hidden)]
    pub fn argument(problem: String) -> Self {
        Self::Argument { problem }
    }

    pub(crate) fn derivative_in_row() -> Self {
        Self::Rows { problem: "a derivative was taken within one row: take it of the sum".into() }
    }

    pub(crate) fn escaped_row() -> Self {
        let problem =
            "a symbol of one row was used outside its own sum: take what is needed from each sum's `row`";
        Self::Rows { problem: problem.into() }
    }
}

/// Prints the message, so that `main` can return the error and `unwrap` names the remedy.
impl std::fmt::Debug for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, formatter)
    }
}
