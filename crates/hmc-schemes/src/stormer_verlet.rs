//! The generalised Störmer–Verlet scheme.

use hmc_core::{Comparison, Hamiltonian, Real, Reversible, Scheme, Solve, Step, Structure};

use crate::halves::{Half, explicit_euler, solve_euler_a, solve_euler_b};

/// The generalised Störmer–Verlet scheme (GSV): Euler B, then Euler A, each over h = Δt/2.
///
/// ```text
/// p₁ = p  − h ∇_q H(q,  p₁)      q₁ = q  + h ∇ₚH(q,  p₁)
/// q₂ = q₁ + h ∇ₚH(q₂, p₁)        p₂ = p₁ − h ∇_q H(q₂, p₁)
/// ```
///
/// Two stages, second order, symplectic and S-reversible. Only p₁ and q₂ are implicit, each
/// solved from an explicit Euler guess; at a large step either may have no root or several. For
/// the RMHMC Hamiltonian the check compares final positions only, and for a separable one the
/// scheme is the explicit leapfrog, with no solve and no check. Source: section 2.1 of the paper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StormerVerlet;

impl Reversible for StormerVerlet {}

impl<M: Hamiltonian<T>, T: Real> Scheme<M, T> for StormerVerlet {
    #[inline(always)]
    fn stages(&self) -> usize {
        2
    }

    fn order(&self) -> u32 {
        2
    }

    fn predict(&self, step: &mut Step<'_, M, T>, y: &mut [T]) {
        let (x, h) = (step.start(), step.size() * 0.5);
        let (first, second) = y.split_at_mut(x.len());
        explicit_euler(x, step.start_vector_field(), h, first);
        explicit_euler(first, step.vector_field(first), h, second);
    }

    fn residual(&self, step: &mut Step<'_, M, T>, y: &[T], out: &mut [T]) {
        let (x, h) = (step.start(), step.size() * 0.5);
        let ((first, second), (upper, lower)) = (y.split_at(x.len()), out.split_at_mut(x.len()));
        Half::B.residual(step, h, x, first, upper);
        Half::A.residual(step, h, first, second, lower);
    }

    fn jacobian(&self, step: &mut Step<'_, M, T>, y: &[T], out: &mut [T]) -> bool {
        let (x, h) = (step.start(), step.size() * 0.5);
        let ((first, second), (upper, lower)) = (y.split_at(x.len()), out.split_at_mut(x.len() * y.len()));
        Half::A.jacobian(step, h, (first, second), 1, lower);
        Half::B.jacobian(step, h, (x, first), 0, upper);
        true
    }

    #[inline(always)]
    fn solve(&self, step: &mut Step<'_, M, T>, solver: &mut impl Solve<T>, y: &mut [T]) {
        let h = step.size() * 0.5;
        let (first, second) = y.split_at_mut(step.start().len());
        if solve_euler_b(step, solver, h, first) {
            solve_euler_a(step, solver, h, first, second);
        }
    }

    fn unknowns(&self, system: &M) -> usize {
        system.dimension()
    }

    #[inline(always)]
    fn comparison(&self, system: &M) -> Comparison {
        match system.structure() {
            Structure::Separable => Comparison::Nothing,
            Structure::Riemannian => Comparison::FinalPosition,
            _ => Comparison::Stages,
        }
    }
}
