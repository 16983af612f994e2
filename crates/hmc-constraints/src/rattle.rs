//! The RATTLE scheme.

use hmc_core::linalg::{add_scaled, copy};
use hmc_core::{
    Comparison, Detail, GaussianMomentum, Hamiltonian, Real, Reversible, Scheme, Solve, Step, System,
    Unknowns,
};

use crate::matrices::Layout;
use crate::{Constrained, Constraint};

/// RATTLE, the leapfrog on a manifold, for a [`Constrained`] Hamiltonian. With h = Δt/2,
///
/// ```text
/// p₁ = p  − h ∇U(q)  + J(q)ᵀλ       q₂ = q + Δt D p₁        c(q₂) = 0
/// p₂ = p₁ − h ∇U(q₂) + J(q₂)ᵀμ      J(q₂) D p₂ = 0
/// ```
///
/// One stage, second order, symplectic and S-reversible. Only λ is implicit, and is solved for from
/// zero. At a large step the line along the normals may miss the manifold or meet it more than
/// once, which the check finds by comparing final positions. Source: Lelièvre, Rousset and Stoltz,
/// arXiv 1807.02356.
///
/// The equations are scaled by the Cholesky factor of J D Jᵀ at q. `Anderson` and `FixedPoint` then
/// need nothing else, and cost in proportion to that factor's entries. `Newton` forms a dense
/// k × k matrix at each iteration, and suits a few constraints.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rattle;

impl Reversible for Rattle {}

type On<'a, M, C, T> = Step<'a, Constrained<M, C>, T>;

/// The first half kick, into `p`, and the flight that ignores the constraints, into the workspace.
#[inline(always)]
fn fly<M: GaussianMomentum<T>, C: Constraint<T>, T: Real>(step: &mut On<'_, M, C, T>, p: &mut [T]) {
    let (system, size, start) = (step.system(), step.size(), step.start());
    let (m, (site, workspace)) = (system.dimension(), step.start_site());
    system.position_gradient(site, &start[m..], p, workspace);
    (0..m).for_each(|i| p[i] = start[m + i] - size * 0.5 * p[i]);
    let weights = workspace.weights.get_mut(2 * m);
    system.weights(site, size, weights);
    (0..system.constraint.count()).for_each(|i| weights[m + i] = weights[i].recip());
    let free = workspace.free.get_mut(m);
    system.normals(site).diffusion.times(&p[..m], free);
    (0..m).for_each(|i| free[i] = size.multiply_add(free[i], start[i]));
}

/// Leaves in the workspace the impulse Δt Jᵀλ and the position that these unknowns stand for.
///
/// They are Δt Lᵀλ, whose length is that of the move along the normals, in the mass. Solvers weigh
/// unknown i as they do coordinate i, so each is also divided by that weight.
#[inline(always)]
fn land<M: GaussianMomentum<T>, C: Constraint<T>, T: Real>(step: &mut On<'_, M, C, T>, unknowns: &[T]) {
    let (system, (site, workspace)) = (step.system(), step.start_site());
    let (m, k, normals) = (system.dimension(), unknowns.len(), system.normals(site));
    let (own, weights) = (&mut workspace.own, workspace.weights.get(2 * m));
    let (whitened, impulse, position) =
        (own.multipliers.get_mut(k), own.gram.impulse.get_mut(m), own.position.get_mut(m));
    (0..k).for_each(|i| whitened[i] = unknowns[i] * weights[i]);
    normals.impulse(whitened, impulse);
    normals.diffusion.times(impulse, position);
    let free = workspace.free.get(m);
    (0..m).for_each(|i| position[i] += free[i]);
}

/// L⁻¹c where `unknowns` land, in their units, and if asked its Jacobian, which is I for a short step.
#[inline(always)]
fn equations<M: GaussianMomentum<T>, C: Constraint<T>, T: Real>(
    step: &mut On<'_, M, C, T>,
    unknowns: &[T],
    residual: &mut [T],
    matrix: Option<&mut [T]>,
) -> bool {
    let system = step.system();
    let layout @ Layout { count: k, dimension: m, .. } = system.gram().layout;
    land(step, &unknowns[..k]);
    let (site, workspace) = step.start_site();
    let (normals, own, weights) = (system.normals(site), &mut workspace.own, workspace.weights.get(2 * m));
    let (jacobian, scratch) =
        (own.jacobian.get_mut(layout.entries()), own.constraint.get_mut(system.constraint.scratch_len()));
    let wanted = matrix.is_some().then_some(&mut *jacobian);
    system.constraint.evaluate(own.position.get(m), &mut residual[..k], wanted, scratch);
    normals.gram.solve_lower(normals.factor, residual);
    (0..k).for_each(|i| residual[i] *= weights[m + i]);
    let Some(matrix) = matrix else { return false };
    let (column, impulse, moved) =
        (own.multipliers.get_mut(k), own.gram.impulse.get_mut(m), own.gram.displacement.get_mut(m));
    for j in 0..k {
        column.fill(T::ZERO);
        column[j] = weights[j];
        normals.impulse(column, impulse);
        normals.diffusion.times(impulse, moved);
        layout.times(jacobian, moved, column);
        normals.gram.solve_lower(normals.factor, column);
        (0..k).for_each(|i| matrix[i * k + j] = column[i] * weights[m + i]);
    }
    true
}

/// The second half kick, at `q`: from p₁ to p₂.
#[inline(always)]
fn finish<M: GaussianMomentum<T>, C: Constraint<T>, T: Real>(
    step: &mut On<'_, M, C, T>,
    q: &[T],
    p: &mut [T],
) {
    let (system, h) = (step.system(), step.size() * 0.5);
    let (site, workspace, gradient) = step.site_with_scratch(q, Detail::Full);
    system.position_gradient(site, p, gradient, workspace);
    add_scaled(-h, gradient, p);
    system.normals(site).make_tangent(p, &mut workspace.own);
}

impl<M: GaussianMomentum<T>, C: Constraint<T>, T: Real> Scheme<Constrained<M, C>, T> for Rattle {
    #[inline(always)]
    fn stages(&self) -> usize {
        1
    }

    fn order(&self) -> u32 {
        2
    }

    fn predict(&self, step: &mut On<'_, M, C, T>, y: &mut [T]) {
        let (q, p) = y.split_at_mut(step.system().dimension());
        fly(step, p);
        copy(step.start_site().1.free.get(q.len()), q);
    }

    /// The λ that q₂ implies is that of the normal part of its distance from the free flight.
    fn residual(&self, step: &mut On<'_, M, C, T>, y: &[T], out: &mut [T]) {
        let (system, size) = (step.system(), step.size());
        let layout @ Layout { count: k, dimension: m, .. } = system.gram().layout;
        let ((q, p), (of_q, of_p)) = (y.split_at(m), out.split_at_mut(m));
        fly(step, of_p);
        let (site, workspace) = step.start_site();
        let (normals, own, free) = (system.normals(site), &mut workspace.own, workspace.free.get(m));
        let (normal, impulse, moved) =
            (own.multipliers.get_mut(k), own.gram.impulse.get_mut(m), own.position.get_mut(m));
        (0..m).for_each(|i| of_q[i] = q[i] - free[i]);
        layout.times(normals.jacobian, of_q, normal);
        normals.gram.solve_lower(normals.factor, normal);
        normals.impulse(normal, impulse);
        add_scaled(size.recip(), impulse, of_p);
        normals.diffusion.times(impulse, moved);
        add_scaled(-T::ONE, moved, of_q);

        system.constraint.evaluate(q, normal, None, own.constraint.get_mut(system.constraint.scratch_len()));
        normals.gram.solve_lower(normals.factor, normal);
        normals.impulse(normal, impulse);
        normals.diffusion.times(impulse, moved);
        add_scaled(T::ONE, moved, of_q);

        finish(step, q, of_p);
        (0..m).for_each(|i| of_p[i] = p[i] - of_p[i]);
    }

    #[inline(always)]
    fn solve(&self, step: &mut On<'_, M, C, T>, solver: &mut impl Solve<T>, y: &mut [T]) {
        let Layout { count: k, dimension: m, .. } = step.system().gram().layout;
        let (q, p) = y[..2 * m].split_at_mut(m);
        fly(step, p);
        // The unknowns borrow the place of q₂.
        q[..k].fill(T::ZERO);
        // A solver may stop on a forecast of its error. Solving again from its root costs one residual
        // where that was right, and holds c to the tolerance where it was not.
        for _ in 0..2 {
            let solved = solver.solve(
                step,
                Unknowns::Positions,
                &mut q[..k],
                #[inline(always)]
                |step, unknowns, residual, matrix| equations(step, unknowns, residual, matrix),
            );
            if !solved {
                return;
            }
        }
        land(step, &q[..k]);
        let (size, own) = (step.size(), &step.start_site().1.own);
        copy(own.position.get(m), q);
        add_scaled(size.recip(), own.gram.impulse.get(m), p);
        if step.needs_final_momentum() {
            finish(step, q, p);
        }
    }

    #[inline(always)]
    fn unknowns(&self, system: &Constrained<M, C>) -> usize {
        system.constraint.count()
    }

    #[inline(always)]
    fn comparison(&self, _: &Constrained<M, C>) -> Comparison {
        Comparison::FinalPosition
    }

    fn keeps_constraints(&self) -> bool {
        true
    }
}
