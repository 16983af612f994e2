//! What an operation on whole arrays must provide.

use std::cell::Cell;
use std::fmt::Debug;

use crate::Vector;

/// The most arrays that an [`Operation`] may take.
pub(crate) const MOST_INPUTS: usize = 16;

/// Why an [`Operation`] has no result, as a clause. Its outputs are then NaN, so a step there is rejected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// The inputs are outside its domain.
    Undefined(&'static str),
    /// There may be a result, but a solver did not find it. A run counts these apart, and warns of them.
    NotSolved(&'static str),
}

thread_local! {
    pub(crate) static UNSOLVED: Cell<u64> = const { Cell::new(0) };
    static STEPS_LEFT: Cell<u64> = const { Cell::new(u64::MAX) };
}

/// Runs `closure`, in which the solvers give up after so many steps in all, and counts them; not part of the API.
pub fn with_solver_steps<R>(most: u64, closure: impl FnOnce() -> R) -> (R, u64) {
    struct Outer(u64);
    impl Drop for Outer {
        fn drop(&mut self) {
            STEPS_LEFT.set(self.0);
        }
    }
    let _outer = Outer(STEPS_LEFT.replace(most));
    (closure(), most - STEPS_LEFT.get())
}

/// Whether a solver may take another step; not part of the API.
pub fn take_solver_step() -> bool {
    STEPS_LEFT.replace(STEPS_LEFT.get().saturating_sub(1)) > 0
}

/// How many more the solvers may take; not part of the API.
pub fn solver_steps_left() -> u64 {
    STEPS_LEFT.get()
}

/// How many solves have failed on this thread; not part of the API.
pub fn unsolved_count() -> u64 {
    UNSOLVED.get()
}

/// A function from arrays of numbers to an array of numbers, which stays one node of the graph.
/// [`Matrix::apply`](crate::Matrix::apply) records it.
///
/// Matrices are stored column by column. Results must depend on the inputs alone: `output` and `scratch`
/// hold leftovers on entry. The graph has only first derivatives through it, unless it can `unroll`.
pub trait Operation: Debug + Send + Sync + 'static {
    /// For messages.
    fn name(&self) -> &str;

    /// How many numbers it gives.
    fn output_len(&self) -> usize;

    /// About how many scalar operations `forward` takes. Warm-up weighs its choices by this.
    fn work(&self) -> usize;

    /// Writes the results, and after them whatever is [kept](Self::kept_len).
    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], scratch: &mut [f64]) -> Result<(), Failure>;

    /// Writes the gradient of Σ `weights`ᵢ `output`ᵢ in each input. The `slopes` are zero on entry, and those
    /// that nothing needs are empty. `output` is as `forward` left it.
    fn pull_back(
        &self,
        inputs: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        scratch: &mut [f64],
    );

    /// How many more numbers `forward` leaves for `pull_back`, such as a factorisation.
    fn kept_len(&self) -> usize {
        0
    }

    /// How much scratch space either needs.
    fn scratch_len(&self) -> usize {
        0
    }

    /// Whether its results are finite whenever its inputs are, but for overflow. That spares some guards.
    fn never_fails(&self) -> bool {
        false
    }

    /// Whether finite inputs may give an infinite result; not part of the API.
    #[doc(hidden)]
    fn may_be_infinite(&self) -> bool {
        false
    }

    /// Whether `pull_back` overwrites its slopes, which then need not be zero; not part of the API.
    #[doc(hidden)]
    fn overwrites_slopes(&self) -> bool {
        false
    }

    /// The same function of symbols, if there is a formula. It is asked for when higher derivatives are.
    fn unroll(&self, _inputs: &[&[crate::Expr]]) -> Option<Vector> {
        None
    }
}
