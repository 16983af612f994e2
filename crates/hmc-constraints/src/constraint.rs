//! Constraints, as a user writes them.

use hmc_core::{Error, Real};

/// Equations c(q) = 0, fewer than there are coordinates, with their Jacobian J.
///
/// Implement `Constraint` for one chain, or `Constraint<T>` for every `T: Real` to run in lanes too.
/// Return NaN where c is not defined.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a constraint over `{T}`",
    note = "make one of a closure with `TracedConstraint::new`",
    note = "to run in lanes, write `impl<T: Real> Constraint<T> for {Self}`"
)]
pub trait Constraint<T: Real = f64> {
    /// The length m of q. Return a constant where you can: loops then unroll.
    fn dimension(&self) -> usize;

    /// The number k of equations. Return a constant where you can.
    fn count(&self) -> usize;

    /// Writes c(q) and, if asked, the entries of J. `scratch` has
    /// [`scratch_len`](Self::scratch_len) numbers, which hold leftovers on entry.
    fn evaluate(&self, q: &[T], values: &mut [T], jacobian: Option<&mut [T]>, scratch: &mut [T]);

    /// The (equation, coordinate) of each entry of a sparse J, from 0 and in any order. By default
    /// J is dense, with ∂cᵢ/∂qⱼ at `i * m + j`.
    #[inline(always)]
    fn pattern(&self) -> Option<&[(usize, usize)]> {
        None
    }

    /// Writes the gradient in q of Σₑ wₑ Jₑ(q), the sum running over the entries of J, and returns
    /// true; or returns false to have it approximated from m more Jacobians.
    ///
    /// The surface measure with a scalar mass never asks for it.
    #[inline(always)]
    fn weighted_gradient(&self, q: &[T], weights: &[T], out: &mut [T], scratch: &mut [T]) -> bool {
        let _ = (q, weights, out, scratch);
        false
    }

    /// How much scratch space the other methods need.
    #[inline(always)]
    fn scratch_len(&self) -> usize {
        0
    }
}

/// Refuses a number of equations that leaves no manifold to move on.
pub(crate) fn validate_count(count: usize, dimension: usize) -> Result<(), Error> {
    if count == 0 {
        return Err(Error::constraints("there is no constraint", "give one, or sample without"));
    }
    if count >= dimension {
        let cause = format!("there are too many constraints: {dimension} or more on {dimension} coordinates");
        return Err(Error::constraints(cause, "give fewer than there are coordinates"));
    }
    Ok(())
}
