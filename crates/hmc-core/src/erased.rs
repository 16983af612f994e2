//! Solving equations whose type is forgotten, where compile time matters more than speed.

use crate::solver::sealed::Sealed;
use crate::{Equations, Real, Solver, Status};

#[inline(never)]
pub(crate) fn solve<N: Solver<T>, T: Real>(
    solver: &N,
    equations: &mut dyn Equations<T>,
    y: &mut [T],
    status: &mut Status<T>,
    workspace: &mut N::Workspace,
) {
    solver.solve(&mut Erased(equations), y, status, workspace);
}

struct Erased<'a, T: Real>(&'a mut dyn Equations<T>);

impl<T: Real> Sealed for Erased<'_, T> {}

impl<T: Real> Equations<T> for Erased<'_, T> {
    fn unknowns(&self) -> usize {
        self.0.unknowns()
    }

    fn stage_len(&self) -> usize {
        self.0.stage_len()
    }

    fn residual(&mut self, y: &[T], residual: &mut [T]) {
        self.0.residual(y, residual);
    }

    fn linearize(&mut self, y: &[T], residual: &mut [T], jacobian: &mut [T]) {
        self.0.linearize(y, residual, jacobian);
    }

    fn weight(&self, unknown: usize) -> T {
        self.0.weight(unknown)
    }

    fn rounding_squared(&self) -> T {
        self.0.rounding_squared()
    }

    fn norm_squared(&self, vector: &[T]) -> T {
        self.0.norm_squared(vector)
    }
}
