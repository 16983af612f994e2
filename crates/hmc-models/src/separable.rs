//! The separable Hamiltonian, with a constant diffusion.

use hmc_core::linalg::{Algebra, copy, dot};
use hmc_core::{
    Buffer, Detail, Error, GaussianMomentum, Hamiltonian, Overdamped, Real, Shape, Site, Structure, System,
};

use crate::{Potential, potential, symmetric};

/// A constant symmetric positive definite matrix.
#[derive(Clone, Debug)]
pub struct Constant<T = f64> {
    shape: Shape,
    entries: Vec<T>,
}

impl<T: Real> Constant<T> {
    /// `value` times the identity.
    pub fn scalar(value: T) -> Self {
        Self { shape: Shape::Scalar, entries: vec![value] }
    }

    /// The m diagonal entries.
    pub fn diagonal(entries: impl Into<Vec<T>>) -> Self {
        Self { shape: Shape::Diagonal, entries: entries.into() }
    }

    /// All m² entries, row by row.
    pub fn dense(entries: impl Into<Vec<T>>) -> Self {
        Self { shape: Shape::Dense, entries: entries.into() }
    }

    fn factor(&self, m: usize, algebra: &mut Algebra<T>) -> Result<Vec<T>, Error> {
        Error::unless_length("the constant matrix", self.entries.len(), self.shape.entries(m))?;
        let mut factor = self.entries.clone();
        symmetric::factorise(self.shape, m, &self.entries, &mut factor, algebra);
        symmetric::validate(self.shape, m, &self.entries, &factor)?;
        Ok(factor)
    }
}

/// H(q, p) = V(q) + ½ pᵀDp with a constant D: ordinary HMC.
#[derive(Clone, Debug)]
pub struct Separable<V, T = f64> {
    potential: V,
    shape: Shape,
    diffusion: Vec<T>,
    factor: Vec<T>,
    weights: Vec<T>,
}

impl<V: Potential<T>, T: Real> Separable<V, T> {
    /// With the diffusion D, the inverse of the mass: ideally the target's covariance.
    pub fn with_diffusion(potential: V, diffusion: Constant<T>) -> Result<Self, Error> {
        let (m, shape) = (potential.dimension(), diffusion.shape);
        let factor = diffusion.factor(m, &mut Algebra::new(0))?;
        let scale = |i: usize| diffusion.entries[symmetric::diagonal(shape, m, i)].sqrt();
        let weights = (0..m).map(|i| scale(i).recip()).chain((0..m).map(scale)).collect();
        Ok(Self { potential, shape, diffusion: diffusion.entries, factor, weights })
    }

    /// With the metric G = D⁻¹, the mass: ideally the target's precision.
    pub fn with_metric(potential: V, mut metric: Constant<T>) -> Result<Self, Error> {
        let (m, mut algebra) = (potential.dimension(), Algebra::new(0));
        let factor = metric.factor(m, &mut algebra)?;
        symmetric::invert(metric.shape, m, &factor, &mut metric.entries, &mut algebra);
        Self::with_diffusion(potential, metric)
    }

    #[inline(always)]
    fn gradient<'a>(&self, site: Site<'a, T>) -> &'a [T] {
        &site.cache()[1..=self.dimension()]
    }
}

/// The scratch space of [`Separable`].
pub struct SeparableWorkspace<T> {
    potential: Buffer<T>,
    vector: Buffer<T>,
}

// The cache holds V, then ∇V.
impl<V: Potential<T>, T: Real> System<T> for Separable<V, T> {
    type Workspace = SeparableWorkspace<T>;

    fn workspace(&self) -> Self::Workspace {
        SeparableWorkspace {
            potential: Buffer::new(self.potential.scratch_len()),
            vector: Buffer::new(self.dimension()),
        }
    }

    #[inline(always)]
    fn dimension(&self) -> usize {
        self.potential.dimension()
    }

    #[inline(always)]
    fn cache_len(&self) -> usize {
        1 + self.dimension()
    }

    #[inline(always)]
    fn prepare(&self, q: &[T], detail: Detail, cache: &mut [T], workspace: &mut Self::Workspace) {
        if detail == Detail::Full {
            let scratch = workspace.potential.get_mut(self.potential.scratch_len());
            cache[0] = self.potential.evaluate(q, &mut cache[1..=self.dimension()], scratch);
        }
    }

    #[inline(always)]
    fn energy(&self, site: Site<'_, T>, p: &[T], workspace: &mut Self::Workspace) -> T {
        let velocity = workspace.vector.get_mut(self.dimension());
        symmetric::multiply(self.shape, &self.diffusion, p, velocity);
        site.cache()[0] + dot(velocity, p) * 0.5
    }

    #[inline(always)]
    fn weights(&self, _: Site<'_, T>, _: T, out: &mut [T]) {
        copy(&self.weights[..2 * self.dimension()], out);
    }

    fn validate_start(&self, site: Site<'_, T>) -> Result<(), Error> {
        potential::validate_start(site.cache()[0], self.gradient(site))
    }
}

impl<V: Potential<T>, T: Real> Hamiltonian<T> for Separable<V, T> {
    #[inline(always)]
    fn position_gradient(&self, site: Site<'_, T>, _: &[T], out: &mut [T], _: &mut Self::Workspace) {
        copy(self.gradient(site), out);
    }

    #[inline(always)]
    fn momentum_gradient(&self, _: Site<'_, T>, p: &[T], out: &mut [T], _: &mut Self::Workspace) {
        symmetric::multiply(self.shape, &self.diffusion, p, out);
    }

    fn mixed_hessian(&self, _: Site<'_, T>, _: &[T], out: &mut [T], _: &mut Self::Workspace) -> bool {
        out.fill(T::ZERO);
        true
    }

    #[inline(always)]
    fn structure(&self) -> Structure {
        Structure::Separable
    }
}

impl<V: Potential<T>, T: Real> GaussianMomentum<T> for Separable<V, T> {
    #[inline(always)]
    fn shape(&self) -> Shape {
        self.shape
    }

    #[inline(always)]
    fn diffusion<'a>(&'a self, _: Site<'a, T>) -> &'a [T] {
        &self.diffusion
    }

    #[inline(always)]
    fn colour_momentum(&self, _: Site<'_, T>, noise: &mut [T], _: &mut Self::Workspace) {
        symmetric::solve_upper(self.shape, &self.factor, noise);
    }
}

impl<V: Potential<T>, T: Real> Overdamped<T> for Separable<V, T> {
    #[inline(always)]
    fn potential(&self, site: Site<'_, T>) -> T {
        site.cache()[0]
    }

    #[inline(always)]
    fn drift(&self, site: Site<'_, T>, out: &mut [T], _: &mut Self::Workspace) {
        symmetric::multiply(self.shape, &self.diffusion, self.gradient(site), out);
        out.iter_mut().for_each(|value| *value = -*value);
    }

    #[inline(always)]
    fn colour_noise(&self, _: Site<'_, T>, noise: &mut [T], _: &mut Self::Workspace) {
        symmetric::multiply_lower(self.shape, &self.factor, noise);
    }

    #[inline(always)]
    fn noise_energy(&self, _: Site<'_, T>, delta: &[T], workspace: &mut Self::Workspace) -> T {
        let white = workspace.vector.get_mut(self.dimension());
        copy(delta, white);
        symmetric::solve_lower(self.shape, &self.factor, white);
        dot(white, white) * 0.5
    }
}
