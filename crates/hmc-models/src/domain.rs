//! Positions restricted to an open set, or living on a torus.

use hmc_core::{
    Detail, Error, GaussianMomentum, Hamiltonian, Mask, NonreversibleDrift, Overdamped, Real, Shape, Site,
    Structure, System,
};

/// Where positions live.
pub trait Domain<T: Real = f64> {
    /// The chains whose position is inside.
    #[inline(always)]
    fn contains(&self, q: &[T]) -> T::Mask {
        let _ = q;
        T::Mask::ALL
    }

    /// Brings q back into the reference cell, and says whether it moved.
    #[inline(always)]
    fn wrap(&self, q: &mut [T]) -> bool {
        let _ = q;
        false
    }

    /// Refuses a domain that does not fit the dimension.
    fn validate(&self, dimension: usize) -> Result<(), Error> {
        let _ = dimension;
        Ok(())
    }
}

/// The open set on which a test holds, such as `OpenSet(|q: &[f64]| q[0] > 0.0)`.
///
/// A step that ends outside is rejected. A solver's trial points may still lie outside, so the
/// model must return something there; NaN will do.
#[derive(Clone, Copy, Debug)]
pub struct OpenSet<F>(pub F);

impl<F: Fn(&[T]) -> T::Mask, T: Real> Domain<T> for OpenSet<F> {
    #[inline(always)]
    fn contains(&self, q: &[T]) -> T::Mask {
        (self.0)(q)
    }
}

/// The torus [0, L₁) × … × [0, L_m). The model must have these periods.
#[derive(Clone, Debug)]
pub struct Torus {
    periods: Vec<f64>,
}

impl Torus {
    /// One period for each coordinate; `f64::INFINITY` for one that is not periodic.
    pub fn new(periods: impl Into<Vec<f64>>) -> Self {
        Self { periods: periods.into() }
    }
}

impl<T: Real> Domain<T> for Torus {
    #[inline]
    fn wrap(&self, q: &mut [T]) -> bool {
        let mut moved = false;
        for (value, &period) in q.iter_mut().zip(&self.periods) {
            let inside = |x: T| T::ZERO.at_most(x) & x.below(T::splat(period));
            if period.is_finite() && !inside(*value).all() {
                let wrapped = *value - (*value / period).floor() * period;
                // Rounding can land on the far edge, which is the same point as zero.
                *value = T::select(inside(*value), *value, T::select(inside(wrapped), wrapped, T::ZERO));
                moved = true;
            }
        }
        moved
    }

    fn validate(&self, dimension: usize) -> Result<(), Error> {
        Error::unless_length("the list of periods", self.periods.len(), dimension)?;
        let mut periodic = self.periods.iter().filter(|&&period| period != f64::INFINITY);
        periodic.try_for_each(|&period| Error::unless_positive("a period", period))
    }
}

/// Any system, with its positions on a [`Domain`].
#[derive(Clone, Copy, Debug)]
pub struct OnDomain<M, D> {
    system: M,
    domain: D,
}

impl<M, D> OnDomain<M, D> {
    /// Puts `system` on `domain`.
    pub fn new(system: M, domain: D) -> Self {
        Self { system, domain }
    }
}

macro_rules! delegate {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[inline(always)]
        fn $name(&self, $($argument: $type),*) $(-> $result)? {
            self.system.$name($($argument),*)
        }
    )*};
}

impl<M: System<T>, D: Domain<T>, T: Real> System<T> for OnDomain<M, D> {
    type Workspace = M::Workspace;

    delegate! {
        fn workspace() -> M::Workspace;
        fn dimension() -> usize;
        fn state_len() -> usize;
        fn cache_len() -> usize;
        fn prepare(q: &[T], detail: Detail, cache: &mut [T], workspace: &mut M::Workspace);
        fn weights(site: Site<'_, T>, step_size: T, out: &mut [T]);
        fn reverse(q: &[T], p: &mut [T]);
        fn is_constrained() -> bool;
        fn project_start(q: &mut [T]) -> Result<(), Error>;
    }

    #[inline(always)]
    fn energy(&self, site: Site<'_, T>, p: &[T], workspace: &mut M::Workspace) -> T {
        T::select(self.domain.contains(site.position()), self.system.energy(site, p, workspace), T::NAN)
    }

    #[inline(always)]
    fn wrap(&self, q: &mut [T]) -> bool {
        self.system.wrap(q) | self.domain.wrap(q)
    }

    fn validate(&self) -> Result<(), Error> {
        self.system.validate()?;
        self.domain.validate(self.dimension())
    }

    fn validate_start(&self, site: Site<'_, T>) -> Result<(), Error> {
        if !self.domain.contains(site.position()).all() {
            return Err(Error::start("the position is outside the domain", "start inside it"));
        }
        self.system.validate_start(site)
    }
}

impl<M: Hamiltonian<T>, D: Domain<T>, T: Real> Hamiltonian<T> for OnDomain<M, D> {
    delegate! {
        fn position_gradient(site: Site<'_, T>, p: &[T], out: &mut [T], workspace: &mut M::Workspace);
        fn momentum_gradient(site: Site<'_, T>, p: &[T], out: &mut [T], workspace: &mut M::Workspace);
        fn mixed_hessian(site: Site<'_, T>, p: &[T], out: &mut [T], workspace: &mut M::Workspace) -> bool;
        fn hessian(site: Site<'_, T>, p: &[T], out: &mut [T], workspace: &mut M::Workspace) -> bool;
        fn structure() -> Structure;
    }
}

impl<M: GaussianMomentum<T>, D: Domain<T>, T: Real> GaussianMomentum<T> for OnDomain<M, D> {
    delegate! {
        fn shape() -> Shape;
        fn relaxes_momentum() -> bool;
        fn relax_momentum(
            site: Site<'_, T>,
            p: &[T],
            noise: &mut [T],
            rule: &dyn Fn(T) -> (T, T),
            workspace: &mut M::Workspace
        );
        fn colour_momentum(site: Site<'_, T>, noise: &mut [T], workspace: &mut M::Workspace);
    }

    #[inline(always)]
    fn diffusion<'a>(&'a self, site: Site<'a, T>) -> &'a [T] {
        self.system.diffusion(site)
    }
}

impl<M: Overdamped<T>, D: Domain<T>, T: Real> Overdamped<T> for OnDomain<M, D> {
    delegate! {
        fn drift(site: Site<'_, T>, out: &mut [T], workspace: &mut M::Workspace);
        fn colour_noise(site: Site<'_, T>, noise: &mut [T], workspace: &mut M::Workspace);
        fn noise_energy(site: Site<'_, T>, delta: &[T], workspace: &mut M::Workspace) -> T;
    }

    #[inline(always)]
    fn potential(&self, site: Site<'_, T>) -> T {
        T::select(self.domain.contains(site.position()), self.system.potential(site), T::NAN)
    }
}

impl<M: NonreversibleDrift<T>, D: Domain<T>, T: Real> NonreversibleDrift<T> for OnDomain<M, D> {
    delegate! {
        fn field(site: Site<'_, T>, out: &mut [T], workspace: &mut M::Workspace);
        fn field_jacobian(site: Site<'_, T>, out: &mut [T], workspace: &mut M::Workspace) -> bool;
    }
}
