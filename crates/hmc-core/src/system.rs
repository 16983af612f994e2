//! The state space: an energy, the involution S, and what depends on the position alone.

use crate::{Error, Real};

/// A position q, with the numbers that [`System::prepare`] computed there.
#[derive(Clone, Copy, Debug)]
pub struct Site<'a, T = f64> {
    position: &'a [T],
    cache: &'a [T],
}

impl<'a, T> Site<'a, T> {
    /// Pairs a position with the cache prepared for it.
    #[inline(always)]
    pub fn new(position: &'a [T], cache: &'a [T]) -> Self {
        Self { position, cache }
    }

    /// The position q.
    #[inline(always)]
    pub fn position(&self) -> &'a [T] {
        self.position
    }

    /// What [`System::prepare`] wrote.
    #[inline(always)]
    pub fn cache(&self) -> &'a [T] {
        self.cache
    }
}

/// How much of a [`Site`] will be used. Preparing more than is asked for is always correct.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Detail {
    /// Only dq/dt: ∇ₚH, or the drift γ.
    Velocity,
    /// dq/dt and its Jacobian in q.
    VelocityJacobian,
    /// Everything.
    Full,
}

/// A state space x = (q, p) with the target density exp(−energy) and an involution S.
///
/// Where the model is not defined, return NaN: the step is then rejected. Results must depend on
/// the arguments alone, never on what an earlier call left in the workspace.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a system over `{T}`",
    note = "`hmc-models` builds one from a potential: see `Separable` and `Riemannian`",
    note = "to run in lanes, the model must be written for every `T: Real`"
)]
pub trait System<T: Real = f64> {
    /// Scratch space, owned by one chain; `()` if none is needed.
    type Workspace;

    /// Allocates the scratch space.
    fn workspace(&self) -> Self::Workspace;

    /// The length m of q. Return a constant where you can: loops then unroll.
    fn dimension(&self) -> usize;

    /// The energy H(q, p).
    fn energy(&self, site: Site<'_, T>, p: &[T], workspace: &mut Self::Workspace) -> T;

    /// For each coordinate of x, the reciprocal of its natural scale near this site.
    ///
    /// Solvers and the check multiply differences by these weights, which frees their tolerances
    /// from units. The order of magnitude is enough: fill with ones if q and p vary by about one.
    fn weights(&self, site: Site<'_, T>, step_size: T, out: &mut [T]);

    /// The length of x; 2m unless p is something other than a momentum.
    #[inline(always)]
    fn state_len(&self) -> usize {
        2 * self.dimension()
    }

    /// How many numbers [`prepare`](Self::prepare) writes.
    #[inline(always)]
    fn cache_len(&self) -> usize {
        0
    }

    /// Computes what depends on q alone, once for all the momenta tried there.
    #[inline(always)]
    fn prepare(&self, q: &[T], detail: Detail, cache: &mut [T], workspace: &mut Self::Workspace) {
        let _ = (q, detail, cache, workspace);
    }

    /// The involution S(q, p) = (q, s(q, p)); by default p ↦ −p. It must preserve the energy and
    /// volume. Coordinates that S moves belong in p.
    #[inline(always)]
    fn reverse(&self, q: &[T], p: &mut [T]) {
        let _ = q;
        for value in p {
            *value = -*value;
        }
    }

    /// On a periodic domain, brings q back into the reference cell and says whether it moved.
    ///
    /// Steps and their checks run on the covering space; only accepted points are wrapped.
    #[inline(always)]
    fn wrap(&self, q: &mut [T]) -> bool {
        let _ = q;
        false
    }

    /// Whether q is confined to a manifold c(q) = 0, which only some schemes and samplers respect.
    #[inline(always)]
    fn is_constrained(&self) -> bool {
        false
    }

    /// Moves a starting position onto that manifold, or says why it cannot.
    fn project_start(&self, q: &mut [T]) -> Result<(), Error> {
        let _ = q;
        Ok(())
    }

    /// Refuses a model whose parts do not fit together. Runs before any evaluation.
    fn validate(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Refuses a starting point, with a more precise cause than "the energy is not finite".
    fn validate_start(&self, site: Site<'_, T>) -> Result<(), Error> {
        let _ = site;
        Ok(())
    }
}

/// The overdamped Langevin dynamics dq = (−D∇V + div D) dt + √(2D) dW, which MALA discretises.
pub trait Overdamped<T: Real = f64>: System<T> {
    /// The potential V(q).
    fn potential(&self, site: Site<'_, T>) -> T;

    /// −D∇V + div D.
    fn drift(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Self::Workspace);

    /// Turns standard normal draws into a draw of covariance D, in place.
    fn colour_noise(&self, site: Site<'_, T>, noise: &mut [T], workspace: &mut Self::Workspace);

    /// ½ δᵀD⁻¹δ + ½ ln det D: up to a constant, minus the log-density of that draw at δ.
    fn noise_energy(&self, site: Site<'_, T>, delta: &[T], workspace: &mut Self::Workspace) -> T;
}

/// GHMALA's system: the state is (q, ξ), the energy is V(q), and dq/dt = ξ γ(q).
pub trait NonreversibleDrift<T: Real = f64>: Overdamped<T> {
    /// The field γ(q). Needs [`Detail::Velocity`].
    fn field(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Self::Workspace);

    /// Writes ∂γᵢ/∂qⱼ at `i * m + j` and returns true, or returns false to have it
    /// approximated by finite differences. Needs [`Detail::VelocityJacobian`].
    fn field_jacobian(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Self::Workspace) -> bool;
}
