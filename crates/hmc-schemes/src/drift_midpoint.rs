//! GHMALA's midpoint scheme.

use hmc_core::{Detail, NonreversibleDrift, Real, Reversible, Scheme, Solve, Step, Unknowns};

use crate::halves::{advance, jacobian_of, residual_of};
use crate::midpoint::write_midpoint;

/// The midpoint rule for GHMALA: q₁ = q + Δt ξ γ((q + q₁)/2), ξ₁ = ξ.
///
/// One stage, second order, and reversible under S(q, ξ) = (q, −ξ). It preserves volume when
/// det(I − θ∇γ) = det(I + θ∇γ) for all θ. Only q₁ is solved for, from an explicit Euler guess;
/// when Δt ξ is large it may have no root or several. Source: section 3.4 of the paper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DriftMidpoint;

impl Reversible for DriftMidpoint {}

/// The equations for q₁.
#[inline(always)]
fn position_equations<M: NonreversibleDrift<T>, T: Real>(
    step: &mut Step<'_, M, T>,
    q1: &[T],
    residual: &mut [T],
    jacobian: Option<&mut [T]>,
) -> bool {
    let system = step.system();
    let m = system.dimension();
    let (q, length) = (&step.start()[..m], step.size() * step.start()[m]);
    write_midpoint(q, q1, residual);
    let detail = if jacobian.is_some() { Detail::VelocityJacobian } else { Detail::Velocity };
    let (site, workspace) = step.site(residual, detail);
    let given = jacobian.is_some_and(|jacobian| {
        let given = system.field_jacobian(site, jacobian, workspace);
        jacobian_of(m, length * 0.5, jacobian);
        given
    });
    system.field(site, residual, workspace);
    residual_of(q1, q, length, residual);
    given
}

impl<M: NonreversibleDrift<T>, T: Real> Scheme<M, T> for DriftMidpoint {
    #[inline(always)]
    fn stages(&self) -> usize {
        1
    }

    fn order(&self) -> u32 {
        2
    }

    #[inline(always)]
    fn predict(&self, step: &mut Step<'_, M, T>, y: &mut [T]) {
        let (system, x, size) = (step.system(), step.start(), step.size());
        let m = system.dimension();
        let (site, workspace) = step.start_site();
        system.field(site, &mut y[..m], workspace);
        advance(x, size * x[m], &mut y[..m]);
        y[m] = x[m];
    }

    fn residual(&self, step: &mut Step<'_, M, T>, y: &[T], out: &mut [T]) {
        let m = step.system().dimension();
        position_equations(step, &y[..m], &mut out[..m], None);
        out[m] = y[m] - step.start()[m];
    }

    #[inline(always)]
    fn solve(&self, step: &mut Step<'_, M, T>, solver: &mut impl Solve<T>, y: &mut [T]) {
        self.predict(step, y);
        let m = step.system().dimension();
        solver.solve(step, Unknowns::Positions, &mut y[..m], position_equations);
    }

    fn unknowns(&self, system: &M) -> usize {
        system.dimension()
    }
}
