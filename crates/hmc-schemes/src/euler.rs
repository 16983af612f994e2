//! The symplectic Euler schemes.

use hmc_core::{Hamiltonian, Real, Scheme, Solve, Step};

use crate::halves::{Half, explicit_euler, solve_euler_a, solve_euler_b};

/// Symplectic Euler A: q₁ = q + Δt ∇ₚH(q₁, p), p₁ = p − Δt ∇_q H(q₁, p).
///
/// First order and symplectic, but not S-reversible: its reverse is [`EulerB`]. It takes single
/// steps in an [`Integrator`](hmc_core::Integrator), and samplers refuse it:
///
/// ```compile_fail,E0277
/// fn for_sampling(_: impl hmc_core::Reversible) {}
/// for_sampling(hmc_schemes::EulerA);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EulerA;

/// Symplectic Euler B: p₁ = p − Δt ∇_q H(q, p₁), q₁ = q + Δt ∇ₚH(q, p₁).
///
/// First order and symplectic, but not S-reversible: its reverse is [`EulerA`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EulerB;

macro_rules! euler_scheme {
    ($scheme:ident, $half:expr, |$step:ident, $solver:ident, $y:ident| $solve:expr) => {
        impl<M: Hamiltonian<T>, T: Real> Scheme<M, T> for $scheme {
            fn stages(&self) -> usize {
                1
            }

            fn order(&self) -> u32 {
                1
            }

            fn predict(&self, step: &mut Step<'_, M, T>, y: &mut [T]) {
                let (x, size) = (step.start(), step.size());
                explicit_euler(x, step.start_vector_field(), size, y);
            }

            fn residual(&self, step: &mut Step<'_, M, T>, y: &[T], out: &mut [T]) {
                $half.residual(step, step.size(), step.start(), y, out);
            }

            fn jacobian(&self, step: &mut Step<'_, M, T>, y: &[T], out: &mut [T]) -> bool {
                $half.jacobian(step, step.size(), (step.start(), y), 0, out);
                true
            }

            fn solve(&self, $step: &mut Step<'_, M, T>, $solver: &mut impl Solve<T>, $y: &mut [T]) {
                $solve;
            }

            fn unknowns(&self, system: &M) -> usize {
                system.dimension()
            }
        }
    };
}

euler_scheme!(EulerA, Half::A, |step, solver, y| solve_euler_a(step, solver, step.size(), step.start(), y));
euler_scheme!(EulerB, Half::B, |step, solver, y| solve_euler_b(step, solver, step.size(), y));
