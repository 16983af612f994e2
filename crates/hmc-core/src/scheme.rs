//! Numerical schemes Φ(x, y) = 0.

use crate::equations::solve_whole;
use crate::{Real, Solve, Step, System};

/// What the check must compare for a scheme to be sure that the backward step retraced the
/// forward one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Comparison {
    /// Every coordinate of every stage.
    Stages,
    /// Only the final position, which determines the rest.
    FinalPosition,
    /// Nothing: [`Scheme::solve`] is explicit, so there is no backward step.
    Nothing,
}

/// A scheme Φ(x, y₁, …, y_k) = 0 with k stages, each a whole state; the last is the new state.
///
/// `y` holds the stages end to end. Only the first four methods are required.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a scheme for the system `{M}` over `{T}`",
    note = "Hamiltonian schemes need a `Hamiltonian`; GHMALA's midpoint needs a `NonreversibleDrift`"
)]
pub trait Scheme<M: System<T>, T: Real = f64> {
    /// The number of stages k.
    fn stages(&self) -> usize;

    /// The order of accuracy.
    fn order(&self) -> u32;

    /// A first guess for `y`, from the start of the step alone.
    fn predict(&self, step: &mut Step<'_, M, T>, y: &mut [T]);

    /// Φ(x, y), written as y − G(x, y).
    fn residual(&self, step: &mut Step<'_, M, T>, y: &[T], out: &mut [T]);

    /// Writes ∂Φᵢ/∂yⱼ at `i * y.len() + j` and returns true, or returns false to have it
    /// approximated by finite differences. `out` holds leftovers on entry.
    #[inline(always)]
    fn jacobian(&self, step: &mut Step<'_, M, T>, y: &[T], out: &mut [T]) -> bool {
        let _ = (step, y, out);
        false
    }

    /// Finds the stages. By default the solver is given the whole of Φ; override this to hand it
    /// smaller equations with the same roots.
    #[inline(always)]
    fn solve(&self, step: &mut Step<'_, M, T>, solver: &mut impl Solve<T>, y: &mut [T]) {
        solve_whole(self, step, solver, y);
    }

    /// The largest number of unknowns that [`solve`](Self::solve) hands to the solver at once.
    #[inline(always)]
    fn unknowns(&self, system: &M) -> usize {
        self.stages() * system.state_len()
    }

    /// What the check must compare.
    #[inline(always)]
    fn comparison(&self, system: &M) -> Comparison {
        let _ = system;
        Comparison::Stages
    }

    /// Whether its steps stay on the manifold of a [constrained](System::is_constrained) system.
    fn keeps_constraints(&self) -> bool {
        false
    }
}

/// A scheme's promise that it is S-reversible and preserves volume, which samplers rely on.
///
/// S-reversible means that Φ(x, y₁, …, y_k) = 0 exactly when Φ(Sy_k, …, Sy₁, Sx) = 0.
/// `hmc-conformance` tests both.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not declared S-reversible, so it cannot be used for sampling",
    note = "Euler A and Euler B are not reversible alone: use `StormerVerlet`, their composition",
    note = "for a scheme of your own, run `hmc-conformance`, then write `impl Reversible for {Self} {{}}`"
)]
pub trait Reversible {}
