//! The Banach fixed-point iteration.

use hmc_core::{Buffer, Equations, Error, Real, Solver, Status};

use crate::stopping::{Limits, limit_settings, subtract};

/// The least that two iterations must gain. At this rate the default cap is never reached, so
/// which solves fail does not depend on the floor for rounding, and hence on units.
const SLOWEST: f64 = 0.5;

/// The Banach iteration y ← y − F(y), of section 4.1 of the paper.
///
/// It needs no Jacobian, so an iteration costs one residual and its memory is linear in the
/// dimension. It converges linearly, and only to a root at which the map contracts.
///
/// It stops when its estimate of the remaining error is within the tolerance. It fails on NaN,
/// at the cap, or when the residual has not halved in two iterations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FixedPoint {
    limits: Limits,
}

impl Default for FixedPoint {
    /// Tolerance 10⁻¹², at most 100 iterations, giving up early.
    fn default() -> Self {
        Self { limits: Limits::new(100) }
    }
}

impl FixedPoint {
    limit_settings!();
}

/// The scratch space of [`FixedPoint`].
#[derive(Debug)]
pub struct FixedPointWorkspace<T>(Buffer<T>);

impl<T: Real> Solver<T> for FixedPoint {
    type Workspace = FixedPointWorkspace<T>;

    const MAY_WANT_WHOLE_SYSTEM: bool = false;

    fn workspace(&self, unknowns: usize) -> Result<Self::Workspace, Error> {
        self.limits.validate()?;
        Ok(FixedPointWorkspace(Buffer::new(unknowns)))
    }

    #[inline(always)]
    fn solve(
        &self,
        equations: &mut impl Equations<T>,
        y: &mut [T],
        status: &mut Status<T>,
        workspace: &mut Self::Workspace,
    ) {
        let residual = workspace.0.get_mut(equations.unknowns());
        let target = self.limits.target(equations);
        // Positions and momenta feed each other, so residuals may shrink only every other time.
        let (mut before_last, mut last) = (T::splat(f64::INFINITY), T::splat(f64::INFINITY));
        for iteration in 0..self.limits.max_iterations {
            equations.residual(y, residual);
            let size = equations.norm_squared(residual);
            self.limits.stop_unless_shrinking(size, before_last * (SLOWEST * SLOWEST), target, status);
            subtract(y, residual, status);
            status.converge(size.at_most(target));
            if iteration > 1 {
                // The next update is this one times the contraction rate: take the worse of the last two.
                let limit = target * last;
                status.converge((size * size).at_most(limit) & (size * last).at_most(target * before_last));
            }
            if status.finished() {
                return;
            }
            (before_last, last) = (last, size);
        }
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        self.limits.tolerance
    }
}
