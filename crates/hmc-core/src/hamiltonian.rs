//! Hamiltonians: the derivatives that schemes need, and the Gaussian momenta that samplers need.

use crate::{Real, Site, System};

/// What a scheme may assume about a Hamiltonian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// Any H that is even in p.
    General,
    /// H = U(q) + ½ pᵀD(q)p with D positive definite.
    Riemannian,
    /// H = V(q) + K(p).
    Separable,
}

/// A Hamiltonian H(q, p), even in p, with its derivatives.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a Hamiltonian over `{T}`",
    note = "make one of a potential with `Separable` or `Riemannian`, from `hmc-models`",
    note = "GHMALA's `Nonreversible` is not one: its scheme is `DriftMidpoint`"
)]
pub trait Hamiltonian<T: Real = f64>: System<T> {
    /// ∇_q H, the derivative in the position.
    fn position_gradient(&self, site: Site<'_, T>, p: &[T], out: &mut [T], workspace: &mut Self::Workspace);

    /// ∇ₚH, the velocity. Needs [`Detail::Velocity`](crate::Detail::Velocity).
    fn momentum_gradient(&self, site: Site<'_, T>, p: &[T], out: &mut [T], workspace: &mut Self::Workspace);

    /// Writes ∂²H/∂pᵢ∂qⱼ at `i * m + j` and returns true, or returns false to have it approximated
    /// by finite differences. Needs [`Detail::VelocityJacobian`](crate::Detail::VelocityJacobian).
    #[inline(always)]
    fn mixed_hessian(
        &self,
        site: Site<'_, T>,
        p: &[T],
        out: &mut [T],
        workspace: &mut Self::Workspace,
    ) -> bool {
        let _ = (site, p, out, workspace);
        false
    }

    /// Writes the 2m × 2m Hessian in x = (q, p) and returns true, or returns false to have it
    /// approximated by finite differences.
    #[inline(always)]
    fn hessian(&self, site: Site<'_, T>, p: &[T], out: &mut [T], workspace: &mut Self::Workspace) -> bool {
        let _ = (site, p, out, workspace);
        false
    }

    /// What schemes may assume, to solve or check less.
    #[inline(always)]
    fn structure(&self) -> Structure {
        Structure::General
    }
}

/// How a symmetric m × m matrix is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// One number, times the identity.
    Scalar,
    /// The m diagonal entries.
    Diagonal,
    /// All m² entries, row by row.
    Dense,
}

impl Shape {
    /// How many numbers are stored in dimension m.
    #[inline(always)]
    pub fn entries(self, dimension: usize) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Diagonal => dimension,
            Self::Dense => dimension * dimension,
        }
    }
}

/// A Hamiltonian under which p given q is N(0, D(q)⁻¹), so that it can be drawn exactly.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no Gaussian momentum, so p cannot be drawn exactly",
    note = "HMC, NUTS and the Ornstein–Uhlenbeck refreshes need H = U(q) + ½ pᵀD(q)p",
    note = "for any other Hamiltonian use `Ghmc` with `MalaRefresh`"
)]
pub trait GaussianMomentum<T: Real = f64>: Hamiltonian<T> {
    /// How [`diffusion`](Self::diffusion) is stored.
    fn shape(&self) -> Shape;

    /// D(q); only a part of it if the Hamiltonian [relaxes p itself](Self::relaxes_momentum).
    fn diffusion<'a>(&'a self, site: Site<'a, T>) -> &'a [T];

    /// Turns standard normal draws into a draw of p, in place.
    fn colour_momentum(&self, site: Site<'_, T>, noise: &mut [T], workspace: &mut Self::Workspace);

    /// Whether the Ornstein–Uhlenbeck refreshes must call [`relax_momentum`](Self::relax_momentum),
    /// because [`diffusion`](Self::diffusion) does not give the whole law of p.
    #[inline(always)]
    fn relaxes_momentum(&self) -> bool {
        false
    }

    /// Turns standard normal draws G into a partly refreshed momentum, in place. Along a direction
    /// in which p has the variance 1/λ that is αp + βG, with (α, β) = `rule(λ)`.
    fn relax_momentum(
        &self,
        site: Site<'_, T>,
        p: &[T],
        noise: &mut [T],
        rule: &dyn Fn(T) -> (T, T),
        workspace: &mut Self::Workspace,
    ) {
        let _ = (p, rule);
        self.colour_momentum(site, noise, workspace);
    }
}
