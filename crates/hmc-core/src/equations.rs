//! The hand-over from a scheme to a solver.

use crate::differences::Differences;
use crate::linalg::weighted_norm_squared;
use crate::solver::sealed::Sealed;
use crate::{Equations, Mask, Outcomes, Real, Scheme, Solver, Status, Step, System, Work, erased};

/// Which coordinates a set of equations solves for. It selects their weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknowns {
    /// Positions, end to end.
    Positions,
    /// Momenta, end to end.
    Momenta,
    /// Whole states, end to end.
    States,
}

/// The solver, as a scheme sees it. It keeps the failures, so that a scheme cannot lose one.
pub trait Solve<T: Real = f64>: Sealed {
    /// Improves the guess `y` until it solves the equations; false if no chain is left to go on.
    ///
    /// `equations(step, y, residual, jacobian)` writes the residual as y − G(y). If asked for the
    /// Jacobian it writes that too and returns true, or returns false for finite differences.
    fn solve<'a, M: System<T>>(
        &mut self,
        step: &mut Step<'a, M, T>,
        unknowns: Unknowns,
        y: &mut [T],
        equations: impl FnMut(&mut Step<'a, M, T>, &[T], &mut [T], Option<&mut [T]>) -> bool,
    ) -> bool;
}

/// Hands the whole of Φ to the solver.
#[inline(always)]
pub(crate) fn solve_whole<S: Scheme<M, T> + ?Sized, M: System<T>, T: Real>(
    scheme: &S,
    step: &mut Step<'_, M, T>,
    solver: &mut impl Solve<T>,
    y: &mut [T],
) {
    scheme.predict(step, y);
    solver.solve(step, Unknowns::States, y, |step, y, residual, jacobian| {
        scheme.residual(step, y, residual);
        jacobian.is_some_and(|jacobian| scheme.jacobian(step, y, jacobian))
    });
}

/// The solves of one step. `ERASED` ones share one copy of the solver between all systems and schemes,
/// for a call at each residual.
pub(crate) struct Solves<'a, N: Solver<T>, T: Real, const ERASED: bool> {
    pub(crate) solver: &'a N,
    pub(crate) workspace: &'a mut N::Workspace,
    pub(crate) differences: &'a mut Differences<T>,
    pub(crate) work: &'a mut Work,
    pub(crate) active: T::Mask,
    pub(crate) outcomes: Outcomes<T>,
}

impl<N: Solver<T>, T: Real, const ERASED: bool> Sealed for Solves<'_, N, T, ERASED> {}

impl<N: Solver<T>, T: Real, const ERASED: bool> Solve<T> for Solves<'_, N, T, ERASED> {
    #[inline(always)]
    fn solve<'a, M: System<T>>(
        &mut self,
        step: &mut Step<'a, M, T>,
        unknowns: Unknowns,
        y: &mut [T],
        equations: impl FnMut(&mut Step<'a, M, T>, &[T], &mut [T], Option<&mut [T]>) -> bool,
    ) -> bool {
        let (m, d) = (step.system.dimension(), step.system.state_len());
        let weights = match unknowns {
            Unknowns::Positions => &step.weights[..m],
            Unknowns::Momenta => &step.weights[m..d],
            Unknowns::States => &step.weights[..d],
        };
        self.work.solves += 1;
        let mut problem = Problem {
            step,
            equations,
            weights,
            len: y.len(),
            differences: self.differences,
            work: self.work,
        };
        let mut status = Status::new(self.active);
        if ERASED {
            erased::solve(self.solver, &mut problem, y, &mut status, self.workspace);
        } else {
            self.solver.solve(&mut problem, y, &mut status, self.workspace);
        }
        self.outcomes = self.outcomes.then(status.outcomes());
        self.active = self.active & self.outcomes.accepted();
        self.active.any()
    }
}

struct Problem<'a, 'b, M: System<T>, T: Real, F> {
    step: &'b mut Step<'a, M, T>,
    equations: F,
    weights: &'b [T],
    len: usize,
    differences: &'b mut Differences<T>,
    work: &'b mut Work,
}

impl<M: System<T>, T: Real, F> Sealed for Problem<'_, '_, M, T, F> {}

#[inline(always)]
fn repeating<T: Real>(weights: &[T], index: usize) -> T {
    weights[if index < weights.len() { index } else { index % weights.len() }]
}

impl<'a, M: System<T>, T: Real, F> Equations<T> for Problem<'a, '_, M, T, F>
where
    F: FnMut(&mut Step<'a, M, T>, &[T], &mut [T], Option<&mut [T]>) -> bool,
{
    #[inline(always)]
    fn unknowns(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn stage_len(&self) -> usize {
        if self.len.is_multiple_of(self.weights.len()) { self.weights.len() } else { self.len }
    }

    #[inline(always)]
    fn residual(&mut self, y: &[T], residual: &mut [T]) {
        self.work.residuals += 1;
        (self.equations)(self.step, y, residual, None);
    }

    #[inline(always)]
    fn linearize(&mut self, y: &[T], residual: &mut [T], jacobian: &mut [T]) {
        self.work.residuals += 1;
        self.work.jacobians += 1;
        if (self.equations)(self.step, y, residual, Some(jacobian)) {
            return;
        }
        self.work.residuals += self.len as u64;
        let (relative, weights) = (self.step.relative_increment(), self.weights);
        let evaluate = |moved: &[T], out: &mut [T]| {
            (self.equations)(self.step, moved, out, None);
        };
        self.differences.jacobian(y, residual, |j| relative / repeating(weights, j), evaluate, jacobian);
    }

    #[inline(always)]
    fn weight(&self, unknown: usize) -> T {
        if self.len <= self.weights.len() {
            self.weights[..self.len][unknown]
        } else {
            repeating(self.weights, unknown)
        }
    }

    #[inline(always)]
    fn rounding_squared(&self) -> T {
        self.step.rounding_squared
    }

    #[inline(always)]
    fn norm_squared(&self, vector: &[T]) -> T {
        let stage = self.weights.len();
        if self.len <= stage {
            return weighted_norm_squared(&vector[..self.len], self.weights);
        }
        let stages = vector[..self.len].chunks(stage);
        stages.fold(T::ZERO, |sum, part| sum + weighted_norm_squared(part, self.weights))
    }
}
