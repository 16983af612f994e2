//! Solvers see equations and nothing else.

use crate::{Error, Real, Status};

pub(crate) mod sealed {
    pub trait Sealed {}
}

/// Equations F(y) = 0, written as F(y) = y − G(y) so that y ← y − F(y) is their fixed-point
/// iteration.
pub trait Equations<T: Real = f64>: sealed::Sealed {
    /// The number n of unknowns.
    fn unknowns(&self) -> usize;

    /// The number of unknowns in each stage; it divides n.
    fn stage_len(&self) -> usize;

    /// F(y).
    fn residual(&mut self, y: &[T], residual: &mut [T]);

    /// F(y), and ∂Fᵢ/∂yⱼ at `i * n + j`.
    fn linearize(&mut self, y: &[T], residual: &mut [T], jacobian: &mut [T]);

    /// The reciprocal of the natural scale of one unknown, and of its equation.
    fn weight(&self, unknown: usize) -> T;

    /// The squared weighted length that rounding alone can give to a residual. Add it to a
    /// squared tolerance.
    fn rounding_squared(&self) -> T;

    /// The squared weighted length of a residual or an update: a number without units.
    fn norm_squared(&self, vector: &[T]) -> T;
}

/// A method for solving [`Equations`].
///
/// The result must be a function of the equations and the first guess alone: nothing may be
/// remembered from one solve to the next. Any such solver is unbiased under the check.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a solver over `{T}`",
    note = "`hmc-solvers` has `Anderson`, `FixedPoint` and `Newton`, each made with `default()`",
    note = "to run in lanes, a solver of your own must be written for every `T: Real`"
)]
pub trait Solver<T: Real = f64> {
    /// Scratch space, owned by one chain.
    type Workspace;

    /// False if [`wants_whole_system`](Self::wants_whole_system) never holds, which saves compiling
    /// that case.
    const MAY_WANT_WHOLE_SYSTEM: bool = true;

    /// Checks the settings and allocates scratch space for up to `unknowns` unknowns.
    fn workspace(&self, unknowns: usize) -> Result<Self::Workspace, Error>;

    /// Improves the guess `y` until it is a root, and reports through `status`.
    fn solve(
        &self,
        equations: &mut impl Equations<T>,
        y: &mut [T],
        status: &mut Status<T>,
        workspace: &mut Self::Workspace,
    );

    /// The accuracy of the roots, in the weighted norm. The check allows its square root.
    fn tolerance(&self) -> f64;

    /// Whether [`Equations::linearize`] is called, so that its scratch space is allocated early.
    #[inline(always)]
    fn uses_jacobian(&self) -> bool {
        false
    }

    /// Whether to be given the whole of Φ even by a scheme that could reduce it.
    #[inline(always)]
    fn wants_whole_system(&self) -> bool {
        false
    }
}

/// Counts of the work done by a flow. A pack of lanes counts once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Forward steps begun.
    pub forward_steps: u64,
    /// Backward steps begun by the check.
    pub backward_steps: u64,
    /// Systems of equations handed to the solver.
    pub solves: u64,
    /// Residuals evaluated, those for finite differences included.
    pub residuals: u64,
    /// Jacobians formed, each of which Newton's method factorises.
    pub jacobians: u64,
}
