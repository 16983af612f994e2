//! Refreshes of the momentum, each of which keeps the law of p given q.

use hmc_core::linalg::{Algebra, add_scaled, copy_where, dot};
use hmc_core::{Buffer, Error, GaussianMomentum, Hamiltonian, Real, Shape, System};

use crate::chain::{State, metropolis};

/// The scratch space of any refresh.
pub struct Scratch<T> {
    vectors: Buffer<T>,
    matrix: Buffer<T>,
    algebra: Algebra<T>,
}

impl<T: Real> Scratch<T> {
    fn new(vectors: usize, matrix_side: usize) -> Self {
        Self {
            vectors: Buffer::new(vectors),
            matrix: Buffer::new(matrix_side * matrix_side),
            algebra: Algebra::new(matrix_side),
        }
    }
}

mod sealed {
    pub trait Sealed {
        /// Its name and its friction, as checkpoints hold them.
        fn setting(&self) -> (&'static str, Option<f64>);
    }
}

/// A way to refresh the momentum in [`Ghmc`](crate::Ghmc): [`FullRefresh`], [`MidpointOu`],
/// [`ExactOu`] or [`MalaRefresh`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot refresh the momentum of `{M}`",
    note = "`MalaRefresh` works for any Hamiltonian; the others need a Gaussian momentum"
)]
pub trait Refresh<M: System<T>, T: Real = f64>: sealed::Sealed {
    #[doc(hidden)]
    const KEEPS_MEMORY: bool = true;

    /// Checks the settings, sets the first momentum and allocates.
    #[doc(hidden)]
    fn prepare(
        &self,
        system: &M,
        state: &mut State<T>,
        workspace: &mut M::Workspace,
    ) -> Result<Scratch<T>, Error>;

    /// Refreshes over half a step.
    #[doc(hidden)]
    fn apply(&self, system: &M, state: &mut State<T>, workspace: &mut M::Workspace, scratch: &mut Scratch<T>);
}

#[inline(always)]
pub(crate) fn draw_momentum<M: GaussianMomentum<T>, T: Real>(
    system: &M,
    state: &mut State<T>,
    workspace: &mut M::Workspace,
) {
    let (site, p) = state.point.parts_mut(system);
    state.streams.fill_normal(p);
    system.colour_momentum(site, p, workspace);
}

/// Draws p afresh from N(0, D(q)⁻¹), which makes GHMC plain HMC.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FullRefresh;

impl sealed::Sealed for FullRefresh {
    fn setting(&self) -> (&'static str, Option<f64>) {
        ("FullRefresh", None)
    }
}

impl<M: GaussianMomentum<T>, T: Real> Refresh<M, T> for FullRefresh {
    const KEEPS_MEMORY: bool = false;

    fn prepare(
        &self,
        system: &M,
        state: &mut State<T>,
        workspace: &mut M::Workspace,
    ) -> Result<Scratch<T>, Error> {
        draw_momentum(system, state, workspace);
        Ok(Scratch::new(0, 0))
    }

    #[inline(always)]
    fn apply(&self, system: &M, state: &mut State<T>, workspace: &mut M::Workspace, _: &mut Scratch<T>) {
        draw_momentum(system, state, workspace);
    }
}

macro_rules! refresh_with_friction {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $name {
            friction: f64,
        }

        impl $name {
            /// With the friction γ.
            pub fn new(friction: f64) -> Self {
                Self { friction }
            }
        }

        impl sealed::Sealed for $name {
            fn setting(&self) -> (&'static str, Option<f64>) {
                (stringify!($name), Some(self.friction))
            }
        }
    };
}

refresh_with_friction!(
    /// The midpoint rule for the Ornstein–Uhlenbeck process dp = −γD(q)p dt + √(2γ) dW: the
    /// paper's refresh. It keeps N(0, D⁻¹) exactly, for one linear solve.
    MidpointOu
);
refresh_with_friction!(
    /// The exact solution of dp = −γD(q)p dt + √(2γ) dW. A dense D costs an eigendecomposition.
    ExactOu
);
refresh_with_friction!(
    /// One MALA step on dp = −γ∇ₚH dt + √(2γ) dW, for any Hamiltonian.
    MalaRefresh
);

fn prepare_ou<M: GaussianMomentum<T>, T: Real>(
    friction: f64,
    system: &M,
    state: &mut State<T>,
    workspace: &mut M::Workspace,
) -> Result<Scratch<T>, Error> {
    Error::unless_positive("the friction", friction)?;
    draw_momentum(system, state, workspace);
    let m = system.dimension();
    Ok(Scratch::new(2 * m, if system.shape() == Shape::Dense { m } else { 0 }))
}

/// Takes the refreshed momentum wherever it is finite; extreme settings can overflow it.
#[inline(always)]
fn keep_if_finite<T: Real>(fresh: &[T], p: &mut [T]) {
    copy_where(dot(fresh, fresh).finite(), fresh, p);
}

/// The refresh of a Hamiltonian that applies the one-dimensional `rule` itself.
#[inline]
fn relax_by_rule<M: GaussianMomentum<T>, T: Real>(
    system: &M,
    state: &mut State<T>,
    (workspace, scratch): (&mut M::Workspace, &mut Scratch<T>),
    rule: &dyn Fn(T) -> (T, T),
) {
    let ((site, p), fresh) = (state.point.parts_mut(system), scratch.vectors.get_mut(system.dimension()));
    state.streams.fill_normal(fresh);
    system.relax_momentum(site, p, fresh, rule, workspace);
    keep_if_finite(fresh, p);
}

impl<M: GaussianMomentum<T>, T: Real> Refresh<M, T> for MidpointOu {
    fn prepare(
        &self,
        system: &M,
        state: &mut State<T>,
        workspace: &mut M::Workspace,
    ) -> Result<Scratch<T>, Error> {
        prepare_ou(self.friction, system, state, workspace)
    }

    /// With a = γΔt/4: p′ = (I + aD)⁻¹ (2p + √(γΔt) G) − p.
    #[inline(always)]
    fn apply(
        &self,
        system: &M,
        state: &mut State<T>,
        workspace: &mut M::Workspace,
        scratch: &mut Scratch<T>,
    ) {
        let damping = state.step_size * (0.25 * self.friction);
        let noise_scale = (state.step_size * self.friction).sqrt();
        if system.relaxes_momentum() {
            return relax_by_rule(system, state, (workspace, scratch), &|rate| {
                let inverse = damping.multiply_add(rate, T::ONE).recip();
                (inverse * 2.0 - 1.0, noise_scale * inverse)
            });
        }
        let (m, shape) = (system.dimension(), system.shape());
        let (site, p) = state.point.parts_mut(system);
        let (diffusion, fresh) = (system.diffusion(site), scratch.vectors.get_mut(m));
        for i in 0..m {
            fresh[i] = noise_scale.multiply_add(state.streams.normal(), p[i] + p[i]);
        }
        if shape == Shape::Dense {
            let matrix = scratch.matrix.get_mut(m * m);
            for index in 0..m * m {
                matrix[index] = damping * diffusion[index];
            }
            (0..m).for_each(|i| matrix[i * m + i] += T::ONE);
            scratch.algebra.solve(matrix, fresh);
        } else {
            for i in 0..m {
                fresh[i] /=
                    damping.multiply_add(diffusion[if shape == Shape::Scalar { 0 } else { i }], T::ONE);
            }
        }
        (0..m).for_each(|i| fresh[i] -= p[i]);
        keep_if_finite(fresh, p);
    }
}

impl<M: GaussianMomentum<T>, T: Real> Refresh<M, T> for ExactOu {
    fn prepare(
        &self,
        system: &M,
        state: &mut State<T>,
        workspace: &mut M::Workspace,
    ) -> Result<Scratch<T>, Error> {
        prepare_ou(self.friction, system, state, workspace)
    }

    #[inline]
    fn apply(
        &self,
        system: &M,
        state: &mut State<T>,
        workspace: &mut M::Workspace,
        scratch: &mut Scratch<T>,
    ) {
        let exposure = state.step_size * (0.5 * self.friction);
        if system.relaxes_momentum() {
            return relax_by_rule(system, state, (workspace, scratch), &|rate| {
                let change = (-exposure * rate).exp_m1();
                (change + 1.0, (-change * (change + 2.0) / rate).sqrt())
            });
        }
        let (m, shape) = (system.dimension(), system.shape());
        let (site, p) = state.point.parts_mut(system);
        let diffusion = system.diffusion(site);
        let (fresh, rates) = scratch.vectors.get_mut(2 * m).split_at_mut(m);
        // Along an eigenvector of D, the process is one-dimensional.
        let mut relax = |value: T, rate: T| {
            let change = (-exposure * rate).exp_m1();
            value + value * change + (-change * (change + 2.0) / rate).sqrt() * state.streams.normal()
        };
        if shape == Shape::Dense {
            let vectors = scratch.matrix.get_mut(m * m);
            scratch.algebra.eigen(diffusion, rates, vectors);
            fresh.fill(T::ZERO);
            for (vector, &rate) in vectors.chunks_exact(m).zip(&*rates) {
                add_scaled(relax(dot(vector, p), rate), vector, fresh);
            }
        } else {
            for i in 0..m {
                fresh[i] = relax(p[i], diffusion[if shape == Shape::Scalar { 0 } else { i }]);
            }
        }
        keep_if_finite(fresh, p);
    }
}

impl<M: Hamiltonian<T>, T: Real> Refresh<M, T> for MalaRefresh {
    fn prepare(&self, system: &M, _: &mut State<T>, _: &mut M::Workspace) -> Result<Scratch<T>, Error> {
        Error::unless_positive("the friction", self.friction)?;
        if system.is_constrained() {
            let cause = "`MalaRefresh` would leave the tangent space";
            return Err(Error::constraints(cause, "use `MidpointOu` or `ExactOu`"));
        }
        Ok(Scratch::new(2 * system.dimension(), 0))
    }

    #[inline]
    fn apply(
        &self,
        system: &M,
        state: &mut State<T>,
        workspace: &mut M::Workspace,
        scratch: &mut Scratch<T>,
    ) {
        let m = system.dimension();
        let (site, p) = state.point.parts_mut(system);
        let (fresh, velocity) = scratch.vectors.get_mut(2 * m).split_at_mut(m);
        let exposure = state.step_size * (0.5 * self.friction);
        let noise_scale = (exposure * 2.0).sqrt();
        let mut rise = -system.energy(site, p, workspace);
        system.momentum_gradient(site, p, velocity, workspace);
        for i in 0..m {
            let noise = state.streams.normal();
            fresh[i] = p[i] - exposure * velocity[i] + noise_scale * noise;
            rise -= noise.square() * 0.5;
        }
        rise += system.energy(site, fresh, workspace);
        system.momentum_gradient(site, fresh, velocity, workspace);
        for i in 0..m {
            rise += ((p[i] - fresh[i] + exposure * velocity[i]) / noise_scale).square() * 0.5;
        }
        let (_, verdict) = metropolis(rise, state.streams.uniform());
        copy_where(verdict.accepted(), fresh, p);
    }
}
