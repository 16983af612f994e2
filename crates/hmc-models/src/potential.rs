//! Potentials.

use hmc_core::linalg::all_finite;
use hmc_core::{Error, Mask, Real};

/// A potential V(q): minus the logarithm of the target density, up to a constant.
///
/// Implement `Potential` for one chain, or `Potential<T>` for every `T: Real` to run in lanes too.
/// Return NaN or infinity where the density is zero.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a potential over `{T}`",
    note = "to run in lanes, write `impl<T: Real> Potential<T> for {Self}`"
)]
pub trait Potential<T: Real = f64> {
    /// The length m of q. Return a constant where you can: loops then unroll.
    fn dimension(&self) -> usize;

    /// Returns V(q) and writes ∇V(q). `scratch` has [`scratch_len`](Self::scratch_len) numbers,
    /// which hold leftovers on entry.
    fn evaluate(&self, q: &[T], gradient: &mut [T], scratch: &mut [T]) -> T;

    /// How much scratch space [`evaluate`](Self::evaluate) needs.
    #[inline(always)]
    fn scratch_len(&self) -> usize {
        0
    }
}

/// Refuses a start at which V or its gradient is not finite.
pub(crate) fn validate_start<T: Real>(value: T, gradient: &[T]) -> Result<(), Error> {
    if !value.finite().all() {
        return Err(Error::start(
            "the potential is NaN or infinite",
            "start where the density is positive, and check the data",
        ));
    }
    if !all_finite(gradient).all() {
        return Err(Error::start(
            "the gradient is NaN or infinite",
            "start where the model is differentiable",
        ));
    }
    Ok(())
}
