//! The implicit midpoint rule.

use hmc_core::linalg::copy;
use hmc_core::{Hamiltonian, Real, Reversible, Scheme, Step};

use crate::halves::{explicit_euler, jacobian_of, residual_of};

/// The implicit midpoint rule (IMR): x₁ = x + Δt f((x + x₁)/2), with f = (∇ₚH, −∇_q H).
///
/// One stage, second order, symplectic and S-reversible, and exact on the energy of a Gaussian.
/// It is implicit in all 2m unknowns even for a separable H, and is solved from an explicit Euler
/// guess; at a large step it may have no root or several. Source: section 2.1 of the paper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ImplicitMidpoint;

impl Reversible for ImplicitMidpoint {}

/// `out` ← (`x` + `y`)/2.
#[inline(always)]
pub(crate) fn write_midpoint<T: Real>(x: &[T], y: &[T], out: &mut [T]) {
    for i in 0..x.len() {
        out[i] = (x[i] + y[i]) * 0.5;
    }
}

impl<M: Hamiltonian<T>, T: Real> Scheme<M, T> for ImplicitMidpoint {
    #[inline(always)]
    fn stages(&self) -> usize {
        1
    }

    fn order(&self) -> u32 {
        2
    }

    #[inline]
    fn predict(&self, step: &mut Step<'_, M, T>, y: &mut [T]) {
        let (x, size) = (step.start(), step.size());
        explicit_euler(x, step.start_vector_field(), size, y);
    }

    #[inline]
    fn residual(&self, step: &mut Step<'_, M, T>, y: &[T], out: &mut [T]) {
        let (x, size) = (step.start(), step.size());
        let out = &mut out[..x.len()];
        write_midpoint(x, y, out);
        let field = step.vector_field(out);
        copy(field, out);
        residual_of(y, x, size, out);
    }

    #[inline]
    fn jacobian(&self, step: &mut Step<'_, M, T>, y: &[T], out: &mut [T]) -> bool {
        let (x, size) = (step.start(), step.size());
        write_midpoint(x, y, out);
        let field = step.vector_field_jacobian(&out[..x.len()]);
        copy(field, out);
        jacobian_of(x.len(), size * 0.5, out);
        true
    }
}
