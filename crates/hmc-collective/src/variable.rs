//! Collective variables, as a user writes them.

use hmc_core::Real;

/// A number ξ(q) that follows the slow motion, such as a distance. Its gradient must not vanish.
///
/// Implement it for `f64`, or for every `T: Real` to run in lanes too. Each method's `scratch` has
/// [`scratch_len`](Self::scratch_len) numbers, which hold leftovers on entry.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a collective variable over `{T}`",
    note = "make one of a closure with `TracedVariable::new`"
)]
pub trait CollectiveVariable<T: Real = f64> {
    /// The length m of q. Return a constant where you can: loops then unroll.
    fn dimension(&self) -> usize;

    /// Returns ξ(q) and writes ∇ξ(q).
    fn evaluate(&self, q: &[T], gradient: &mut [T], scratch: &mut [T]) -> T;

    /// Writes the Hessian of ξ times `vector`.
    fn hessian_times(&self, q: &[T], vector: &[T], out: &mut [T], scratch: &mut [T]);

    /// The trace of that Hessian, for MALA and the pilot run.
    fn laplacian(&self, q: &[T], scratch: &mut [T]) -> T;

    /// How much scratch space the other methods need.
    #[inline(always)]
    fn scratch_len(&self) -> usize {
        0
    }
}
