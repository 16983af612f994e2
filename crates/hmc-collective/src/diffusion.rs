//! The Hamiltonian whose diffusion is a scalar plus rank one.

use hmc_core::linalg::{add_scaled, all_finite, dot};
use hmc_core::{
    Buffer, Detail, Error, GaussianMomentum, Hamiltonian, Mask, Overdamped, Real, Shape, Site, Structure,
    System,
};
use hmc_models::Potential;

use crate::{CollectiveVariable, Mobility};

/// H(q, p) = V(q) − ½ ln a + ½ pᵀDp, with D = κ(I + (a(ξ) − 1)P) and P = ∇ξ∇ξᵀ/|∇ξ|².
///
/// D is κa along ∇ξ and κ across it, and q has the density exp(−V) whatever a. No matrix is formed,
/// so a step of MALA, or of HMC or GHMC with `Anderson` or `FixedPoint`, costs O(m) beyond V and ξ.
/// `Newton` would form one by differences. Put it in an `OnDomain` for periodic positions.
/// Source: Lelièvre, Santet and Stoltz, arXiv 2410.00525.
#[derive(Clone, Debug)]
pub struct CollectiveDiffusion<V, X> {
    potential: V,
    variable: X,
    mobility: Mobility,
}

// The cache holds these numbers, then ∇ξ, then ∇V.
const POTENTIAL: usize = 0;
const HALF_LOG_FACTOR: usize = 1;
const SCALE: usize = 2;
const FACTOR: usize = 3;
const FACTOR_SLOPE: usize = 4;
/// 1/|∇ξ|².
const INVERSE_SQUARE: usize = 5;
const NUMBERS: usize = 6;

/// The scratch space of [`CollectiveDiffusion`].
pub struct CollectiveWorkspace<T> {
    scratch: Buffer<T>,
    vector: Buffer<T>,
}

impl<V, X> CollectiveDiffusion<V, X> {
    /// From V, ξ, and κ with a.
    pub fn new(potential: V, variable: X, mobility: Mobility) -> Self {
        Self { potential, variable, mobility }
    }

    #[inline(always)]
    fn scratch_len<T: Real>(&self) -> usize
    where
        V: Potential<T>,
        X: CollectiveVariable<T>,
    {
        self.potential.scratch_len().max(self.variable.scratch_len())
    }
}

/// A site's cache, in dimension m.
#[derive(Clone, Copy)]
struct Local<'a, T> {
    numbers: &'a [T],
    /// ∇ξ.
    normal: &'a [T],
    /// ∇V.
    gradient: &'a [T],
}

impl<'a, T: Real> Local<'a, T> {
    #[inline(always)]
    fn at(site: Site<'a, T>, m: usize) -> Self {
        let (numbers, vectors) = site.cache().split_at(NUMBERS);
        Self { numbers, normal: &vectors[..m], gradient: &vectors[m..2 * m] }
    }

    /// The s for which P `vector` = s ∇ξ.
    #[inline(always)]
    fn component(self, vector: &[T]) -> T {
        dot(self.normal, vector) * self.numbers[INVERSE_SQUARE]
    }

    /// Multiplies `vector` by `across`, and its part along ∇ξ by `ratio` too.
    #[inline(always)]
    fn stretch(self, across: f64, ratio: T, vector: &mut [T]) {
        let extra = (ratio - 1.0) * self.component(vector);
        for (value, &normal) in vector.iter_mut().zip(self.normal) {
            *value = extra.multiply_add(normal, *value) * across;
        }
    }

    /// ½ vᵀ(I + (`ratio` − 1)P)v.
    #[inline(always)]
    fn half_square(self, ratio: T, vector: &[T]) -> T {
        let (vector, along) = (&vector[..self.normal.len()], dot(self.normal, vector));
        (dot(vector, vector) + (ratio - 1.0) * along.square() * self.numbers[INVERSE_SQUARE]) * 0.5
    }
}

impl<V: Potential<T>, X: CollectiveVariable<T>, T: Real> System<T> for CollectiveDiffusion<V, X> {
    type Workspace = CollectiveWorkspace<T>;

    fn workspace(&self) -> Self::Workspace {
        CollectiveWorkspace {
            scratch: Buffer::new(self.scratch_len()),
            vector: Buffer::new(self.dimension()),
        }
    }

    #[inline(always)]
    fn dimension(&self) -> usize {
        self.variable.dimension()
    }

    #[inline(always)]
    fn cache_len(&self) -> usize {
        NUMBERS + 2 * self.dimension()
    }

    #[inline(always)]
    fn prepare(&self, q: &[T], detail: Detail, cache: &mut [T], workspace: &mut Self::Workspace) {
        let (m, (numbers, vectors)) = (self.dimension(), cache.split_at_mut(NUMBERS));
        let ((normal, gradient), scratch) =
            (vectors[..2 * m].split_at_mut(m), workspace.scratch.get_mut(self.scratch_len()));
        (numbers[FACTOR], numbers[FACTOR_SLOPE]) =
            self.mobility.factor.at(self.variable.evaluate(q, normal, scratch));
        numbers[INVERSE_SQUARE] = dot(normal, normal).recip();
        if detail == Detail::Full {
            numbers[POTENTIAL] = self.potential.evaluate(q, gradient, scratch);
            numbers[HALF_LOG_FACTOR] = numbers[FACTOR].ln() * 0.5;
            numbers[SCALE] = T::splat(self.mobility.scale);
        }
    }

    #[inline(always)]
    fn energy(&self, site: Site<'_, T>, p: &[T], _: &mut Self::Workspace) -> T {
        let local @ Local { numbers, .. } = Local::at(site, self.dimension());
        numbers[POTENTIAL] - numbers[HALF_LOG_FACTOR]
            + local.half_square(numbers[FACTOR], p) * self.mobility.scale
    }

    #[inline(always)]
    fn weights(&self, _: Site<'_, T>, _: T, out: &mut [T]) {
        let (root, (of_q, of_p)) = (self.mobility.scale.sqrt(), out.split_at_mut(self.dimension()));
        of_q.fill(T::splat(root.recip()));
        of_p.fill(T::splat(root));
    }

    fn validate(&self) -> Result<(), Error> {
        let name = "the argument of the collective variable";
        Error::unless_length(name, self.variable.dimension(), self.potential.dimension())
    }

    fn validate_start(&self, site: Site<'_, T>) -> Result<(), Error> {
        let Local { numbers, normal, gradient } = Local::at(site, self.dimension());
        if !(numbers[POTENTIAL].finite() & all_finite(gradient)).all() {
            let cause = "the potential or its gradient is NaN or infinite";
            return Err(Error::start(cause, "start where the density is positive and smooth"));
        }
        if !(numbers[FACTOR].finite() & numbers[INVERSE_SQUARE].finite() & all_finite(normal)).all() {
            let cause = "the collective variable is NaN, or its gradient is zero or not finite";
            return Err(Error::start(cause, "start where it has a direction"));
        }
        Ok(())
    }
}

impl<V: Potential<T>, X: CollectiveVariable<T>, T: Real> Hamiltonian<T> for CollectiveDiffusion<V, X> {
    /// With Pp = s∇ξ: ∇V + ½ a′(κ s²|∇ξ|² − 1/a)∇ξ + κ(a − 1)s ∇²ξ (p − Pp).
    #[inline(always)]
    fn position_gradient(&self, site: Site<'_, T>, p: &[T], out: &mut [T], workspace: &mut Self::Workspace) {
        let (m, scale) = (self.dimension(), self.mobility.scale);
        let Local { numbers, normal, gradient } = Local::at(site, m);
        let (along, across, out) = (dot(normal, p), workspace.vector.get_mut(m), &mut out[..m]);
        let component = along * numbers[INVERSE_SQUARE];
        (0..m).for_each(|i| across[i] = (-component).multiply_add(normal[i], p[i]));
        self.variable.hessian_times(
            site.position(),
            across,
            out,
            workspace.scratch.get_mut(self.scratch_len()),
        );
        let turning = (numbers[FACTOR] - 1.0) * component * scale;
        let growing = numbers[FACTOR_SLOPE] * (along * component * scale - numbers[FACTOR].recip()) * 0.5;
        (0..m).for_each(|i| {
            out[i] = turning.multiply_add(out[i], growing.multiply_add(normal[i], gradient[i]))
        });
    }

    #[inline(always)]
    fn momentum_gradient(&self, site: Site<'_, T>, p: &[T], out: &mut [T], _: &mut Self::Workspace) {
        let (m, local) = (self.dimension(), Local::at(site, self.dimension()));
        let extra = (local.numbers[FACTOR] - 1.0) * local.component(p);
        (0..m).for_each(|i| out[i] = extra.multiply_add(local.normal[i], p[i]) * self.mobility.scale);
    }

    #[inline(always)]
    fn structure(&self) -> Structure {
        Structure::Riemannian
    }
}

impl<V: Potential<T>, X: CollectiveVariable<T>, T: Real> GaussianMomentum<T> for CollectiveDiffusion<V, X> {
    #[inline(always)]
    fn shape(&self) -> Shape {
        Shape::Scalar
    }

    /// κ, the diffusion across ∇ξ.
    #[inline(always)]
    fn diffusion<'a>(&'a self, site: Site<'a, T>) -> &'a [T] {
        &site.cache()[SCALE..=SCALE]
    }

    #[inline(always)]
    fn colour_momentum(&self, site: Site<'_, T>, noise: &mut [T], _: &mut Self::Workspace) {
        let local = Local::at(site, self.dimension());
        local.stretch(self.mobility.scale.sqrt().recip(), local.numbers[FACTOR].sqrt().recip(), noise);
    }

    #[inline(always)]
    fn relaxes_momentum(&self) -> bool {
        true
    }

    #[inline]
    fn relax_momentum(
        &self,
        site: Site<'_, T>,
        p: &[T],
        noise: &mut [T],
        rule: &dyn Fn(T) -> (T, T),
        _: &mut Self::Workspace,
    ) {
        let (m, local) = (self.dimension(), Local::at(site, self.dimension()));
        let (kept, spread) = rule(local.numbers[SCALE]);
        let (kept_along, spread_along) = rule(local.numbers[SCALE] * local.numbers[FACTOR]);
        let extra =
            (kept_along - kept) * local.component(p) + (spread_along - spread) * local.component(noise);
        (0..m).for_each(|i| noise[i] = kept * p[i] + spread * noise[i] + extra * local.normal[i]);
    }
}

impl<V: Potential<T>, X: CollectiveVariable<T>, T: Real> Overdamped<T> for CollectiveDiffusion<V, X> {
    #[inline(always)]
    fn potential(&self, site: Site<'_, T>) -> T {
        site.cache()[POTENTIAL]
    }

    /// With g = ∇ξ: div D = κ(a′g + (a − 1) div P), and |g|² div P = ∇²ξ g + (Δξ − 2 gᵀ∇²ξ g/|g|²) g.
    #[inline]
    fn drift(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Self::Workspace) {
        let (m, q, scale) = (self.dimension(), site.position(), self.mobility.scale);
        let local @ Local { numbers, normal, gradient } = Local::at(site, m);
        let (out, scratch) = (&mut out[..m], workspace.scratch.get_mut(self.scratch_len()));
        self.variable.hessian_times(q, normal, out, scratch);
        let bending =
            self.variable.laplacian(q, scratch) - local.component(out) * 2.0 - dot(normal, gradient);
        let weight = (numbers[FACTOR] - 1.0) * numbers[INVERSE_SQUARE];
        (0..m).for_each(|i| out[i] = (weight * out[i] - gradient[i]) * scale);
        add_scaled((numbers[FACTOR_SLOPE] + weight * bending) * scale, normal, out);
    }

    #[inline(always)]
    fn colour_noise(&self, site: Site<'_, T>, noise: &mut [T], _: &mut Self::Workspace) {
        let local = Local::at(site, self.dimension());
        local.stretch(self.mobility.scale.sqrt(), local.numbers[FACTOR].sqrt(), noise);
    }

    #[inline(always)]
    fn noise_energy(&self, site: Site<'_, T>, delta: &[T], _: &mut Self::Workspace) -> T {
        let local @ Local { numbers, .. } = Local::at(site, self.dimension());
        local.half_square(numbers[FACTOR].recip(), delta) / self.mobility.scale + numbers[HALF_LOG_FACTOR]
    }
}
