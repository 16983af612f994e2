//! The two symplectic Euler maps over a time h, which are also the halves of GSV.
//!
//! Each is implicit in m unknowns only, and gives the other m explicitly.

use hmc_core::linalg::{copy, transpose};
use hmc_core::{Detail, Hamiltonian, Real, Solve, Step, Structure, Unknowns};

/// `out` ← `base` + `factor` × `out`.
#[inline(always)]
pub(crate) fn advance<T: Real>(base: &[T], factor: T, out: &mut [T]) {
    for i in 0..out.len() {
        out[i] = factor.multiply_add(out[i], base[i]);
    }
}

/// `out` ← `y` − `base` − `factor` × `out`: the residual of y = base + factor × rate.
#[inline(always)]
pub(crate) fn residual_of<T: Real>(y: &[T], base: &[T], factor: T, out: &mut [T]) {
    for i in 0..out.len() {
        out[i] = (-factor).multiply_add(out[i], y[i] - base[i]);
    }
}

/// `matrix` ← I − `factor` × `matrix`: the Jacobian of that residual.
#[inline(always)]
pub(crate) fn jacobian_of<T: Real>(n: usize, factor: T, matrix: &mut [T]) {
    for entry in &mut matrix[..n * n] {
        *entry *= -factor;
    }
    for i in 0..n {
        matrix[i * n + i] += T::ONE;
    }
}

/// `out` ← `x` + h × the vector field at `x`.
#[inline(always)]
pub(crate) fn explicit_euler<T: Real>(x: &[T], field: &[T], h: T, out: &mut [T]) {
    copy(field, out);
    advance(x, h, out);
}

/// Euler B from the start of the step: solves p₁ = p − h ∇_q H(q, p₁), then q₁ = q + h ∇ₚH(q, p₁).
#[inline(always)]
pub(crate) fn solve_euler_b<M: Hamiltonian<T>, T: Real>(
    step: &mut Step<'_, M, T>,
    solver: &mut impl Solve<T>,
    h: T,
    out: &mut [T],
) -> bool {
    let system = step.system();
    let m = system.dimension();
    let (q, p) = step.start().split_at(m);
    let (q1, p1) = out[..2 * m].split_at_mut(m);
    let (site, workspace) = step.start_site();
    system.position_gradient(site, p, p1, workspace);
    advance(p, -h, p1);
    let solved = system.structure() == Structure::Separable
        || solver.solve(
            step,
            Unknowns::Momenta,
            p1,
            #[inline(always)]
            |step, p1, residual, jacobian| {
                let (site, workspace) = step.start_site();
                system.position_gradient(site, p1, residual, workspace);
                residual_of(p1, p, -h, residual);
                let Some(jacobian) = jacobian else { return false };
                let given = system.mixed_hessian(site, p1, jacobian, workspace);
                transpose(m, jacobian);
                jacobian_of(m, -h, jacobian);
                given
            },
        );
    if solved {
        let (site, workspace) = step.start_site();
        system.momentum_gradient(site, p1, q1, workspace);
        advance(q, h, q1);
    }
    solved
}

/// Euler A from `x`: solves q₁ = q + h ∇ₚH(q₁, p), then p₁ = p − h ∇_q H(q₁, p).
#[inline(always)]
pub(crate) fn solve_euler_a<M: Hamiltonian<T>, T: Real>(
    step: &mut Step<'_, M, T>,
    solver: &mut impl Solve<T>,
    h: T,
    x: &[T],
    out: &mut [T],
) {
    let system = step.system();
    let m = system.dimension();
    let (q, p) = x[..2 * m].split_at(m);
    let (q1, p1) = out[..2 * m].split_at_mut(m);
    let separable = system.structure() == Structure::Separable;
    let (site, workspace) = if separable { step.start_site() } else { step.site(q, Detail::Velocity) };
    system.momentum_gradient(site, p, q1, workspace);
    advance(q, h, q1);
    let solved = separable
        || solver.solve(
            step,
            Unknowns::Positions,
            q1,
            #[inline(always)]
            |step, q1, residual, jacobian| {
                let detail = if jacobian.is_some() { Detail::VelocityJacobian } else { Detail::Velocity };
                let (site, workspace) = step.site(q1, detail);
                system.momentum_gradient(site, p, residual, workspace);
                residual_of(q1, q, h, residual);
                let Some(jacobian) = jacobian else { return false };
                let given = system.mixed_hessian(site, p, jacobian, workspace);
                jacobian_of(m, h, jacobian);
                given
            },
        );
    if solved && step.needs_final_momentum() {
        let (site, workspace) = step.site(q1, Detail::Full);
        system.position_gradient(site, p, p1, workspace);
        advance(p, -h, p1);
    }
}

/// One symplectic Euler map as a block of a stacked system. Both evaluate the vector field at the
/// position of one state and the momentum of the other.
#[derive(Clone, Copy)]
pub(crate) enum Half {
    /// At (q₁, p).
    A,
    /// At (q, p₁).
    B,
}

impl Half {
    #[inline(always)]
    fn argument<T: Real>(self, x: &[T], y: &[T], out: &mut [T]) {
        let m = out.len() / 2;
        let (position, momentum) = match self {
            Self::A => (y, x),
            Self::B => (x, y),
        };
        copy(&position[..m], &mut out[..m]);
        copy(&momentum[m..2 * m], &mut out[m..]);
    }

    /// y − x − h × the vector field.
    #[inline]
    pub(crate) fn residual<M: Hamiltonian<T>, T: Real>(
        self,
        step: &mut Step<'_, M, T>,
        h: T,
        x: &[T],
        y: &[T],
        out: &mut [T],
    ) {
        self.argument(x, y, out);
        let field = step.vector_field(out);
        copy(field, out);
        residual_of(y, x, h, out);
    }

    /// Fills the 2m `rows` of a stacked Jacobian that belong to stage number `stage`, whose
    /// predecessor is `x`.
    pub(crate) fn jacobian<M: Hamiltonian<T>, T: Real>(
        self,
        step: &mut Step<'_, M, T>,
        h: T,
        (x, y): (&[T], &[T]),
        stage: usize,
        rows: &mut [T],
    ) {
        let m = step.system().dimension();
        let (d, n) = (2 * m, rows.len() / (2 * m));
        self.argument(x, y, &mut rows[..d]);
        let field = step.vector_field_jacobian(&rows[..d]);
        rows.fill(T::ZERO);
        for i in 0..d {
            let row = &mut rows[i * n..][..n];
            for j in 0..d {
                let of_own_stage = matches!(self, Self::A) == (j < m);
                if of_own_stage {
                    row[stage * d + j] = -h * field[i * d + j];
                } else if stage > 0 {
                    row[(stage - 1) * d + j] = -h * field[i * d + j];
                }
            }
            row[stage * d + i] += T::ONE;
            if stage > 0 {
                row[(stage - 1) * d + i] -= T::ONE;
            }
        }
    }
}
