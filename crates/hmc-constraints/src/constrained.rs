//! The Hamiltonian on a manifold.

use std::sync::Arc;

use hmc_core::linalg::{add_scaled, all_finite, copy, dot};
use hmc_core::{
    Buffer, Detail, Error, GaussianMomentum, Hamiltonian, Mask, Overdamped, Real, Shape, Site, Structure,
    System,
};

use crate::constraint::{Constraint, validate_count};
use crate::gram::{Gram, GramScratch, Sparsity};
use crate::matrices::{Diffusion, Layout};
use crate::projection;

/// Farther from the manifold than any solver may leave a point, in the mass.
const OFF_THE_MANIFOLD: f64 = 1e-2;

/// What exp(−V) is a density against. Neither choice depends on the mass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Measure {
    /// Euclidean area on the manifold. It does not depend on how c is written.
    Surface,
    /// δ(c(q)) dq: the law exp(−V) dq conditioned on c = 0, or the limit of stiff springs. It is
    /// the area divided by √det(JJᵀ).
    Conditional,
}

/// H(q, p) = U(q) + ½ pᵀDp on the manifold c(q) = 0, with tangent velocities: J D p = 0.
///
/// Its scheme is [`Rattle`](crate::Rattle). Left alone, that samples the area as the mass D⁻¹ measures it, so
///
/// ```text
/// U = V + ½ ln det(J D Jᵀ)                       for Measure::Conditional,
/// U = V + ½ ln det(J D Jᵀ) − ½ ln det(J Jᵀ)      for Measure::Surface,
/// ```
///
/// and the latter is just V for a scalar D. Where J loses rank U is NaN, which rejects the step.
/// A chain's start is projected onto the manifold. The Ornstein–Uhlenbeck refreshes damp every
/// tangent direction at one rate, γ times the mean of D's diagonal.
#[derive(Clone, Debug)]
pub struct Constrained<M, C> {
    ambient: M,
    pub(crate) constraint: C,
    measure: Measure,
    sparsity: Option<Arc<Sparsity>>,
}

/// The cache, in named parts.
struct Parts<S> {
    /// U − V.
    correction: S,
    /// ∇U.
    gradient: S,
    jacobian: S,
    factor: S,
    ambient: S,
}

macro_rules! split_cache {
    ($gram:expr, $cache:expr, $split:ident) => {{
        let (correction, rest) = $cache.$split(1);
        let (gradient, rest) = rest.$split($gram.layout.dimension);
        let (jacobian, rest) = rest.$split($gram.layout.entries());
        let (factor, ambient) = rest.$split($gram.slots());
        Parts { correction, gradient, jacobian, factor, ambient }
    }};
}

/// The directions normal to the manifold at a site.
#[derive(Clone, Copy)]
pub(crate) struct Normals<'a, T> {
    pub(crate) gram: Gram<'a>,
    pub(crate) diffusion: Diffusion<'a, T>,
    pub(crate) jacobian: &'a [T],
    pub(crate) factor: &'a [T],
}

impl<T: Real> Normals<'_, T> {
    /// `out` = Jᵀ L⁻ᵀ `whitened`, which is lost. The two have the same length, in D and plainly.
    #[inline(always)]
    pub(crate) fn impulse(self, whitened: &mut [T], out: &mut [T]) {
        self.gram.solve_upper(self.factor, whitened);
        self.gram.layout.transposed_times(self.jacobian, whitened, out);
    }

    /// Takes from `p` the impulse that makes its velocity tangent.
    #[inline(always)]
    pub(crate) fn make_tangent(self, p: &mut [T], scratch: &mut Scratch<T>) {
        let Layout { count, dimension, .. } = self.gram.layout;
        let (vector, normal) = (scratch.gram.impulse.get_mut(dimension), scratch.multipliers.get_mut(count));
        self.diffusion.times(&p[..dimension], vector);
        self.gram.layout.times(self.jacobian, vector, normal);
        self.gram.solve_lower(self.factor, normal);
        self.impulse(normal, vector);
        (0..dimension).for_each(|i| p[i] -= vector[i]);
    }
}

pub(crate) struct Scratch<T> {
    pub(crate) gram: GramScratch<T>,
    pub(crate) constraint: Buffer<T>,
    pub(crate) multipliers: Buffer<T>,
    /// A position, and J there.
    pub(crate) position: Buffer<T>,
    pub(crate) jacobian: Buffer<T>,
    /// The derivative of U − V in each entry of J, and the factor of JJᵀ.
    slopes: Buffer<T>,
    euclidean: Buffer<T>,
}

/// The scratch space of [`Constrained`].
pub struct ConstrainedWorkspace<W, T> {
    ambient: W,
    pub(crate) own: Scratch<T>,
    /// Where a step would land without its multipliers.
    pub(crate) free: Buffer<T>,
    /// The weights of q at its start, then the reciprocals of the first k.
    pub(crate) weights: Buffer<T>,
}

impl<M, C> Constrained<M, C> {
    /// Confines `ambient`, which must have a constant mass: a `Separable`, alone or in an `OnDomain`.
    pub fn new<T: Real>(ambient: M, constraint: C, measure: Measure) -> Result<Self, Error>
    where
        M: GaussianMomentum<T>,
        C: Constraint<T>,
    {
        let (count, dimension) = (constraint.count(), constraint.dimension());
        ambient.validate()?;
        if ambient.structure() != Structure::Separable {
            return Err(Error::constraints(
                "constraints need a constant mass",
                "put them all on one `Separable`",
            ));
        }
        Error::unless_length("the argument of the constraints", dimension, ambient.dimension())?;
        validate_count(count, dimension)?;
        let sparsity =
            Sparsity::find(Layout { count, dimension, pattern: constraint.pattern() }, ambient.shape())?;
        Ok(Self { ambient, constraint, measure, sparsity: sparsity.map(Arc::new) })
    }

    /// Its lengths and its kind are compile-time constants if the constraint's are.
    #[inline(always)]
    pub(crate) fn gram<T: Real>(&self) -> Gram<'_>
    where
        C: Constraint<T>,
    {
        let (count, dimension) = (self.constraint.count(), self.constraint.dimension());
        let pattern = self.constraint.pattern();
        Gram { layout: Layout { count, dimension, pattern }, sparsity: pattern.and(self.sparsity.as_deref()) }
    }

    #[inline(always)]
    fn parts<'a, T: Real>(&self, site: Site<'a, T>) -> Parts<&'a [T]>
    where
        C: Constraint<T>,
    {
        split_cache!(self.gram(), site.cache(), split_at)
    }

    #[inline(always)]
    fn ambient_site<'a, T: Real>(&self, site: Site<'a, T>) -> Site<'a, T>
    where
        C: Constraint<T>,
    {
        Site::new(site.position(), self.parts(site).ambient)
    }

    #[inline(always)]
    fn ambient_diffusion<'a, T: Real>(&'a self, ambient_site: Site<'a, T>) -> Diffusion<'a, T>
    where
        M: GaussianMomentum<T>,
    {
        Diffusion { shape: self.ambient.shape(), entries: self.ambient.diffusion(ambient_site) }
    }

    #[inline(always)]
    pub(crate) fn normals<'a, T: Real>(&'a self, site: Site<'a, T>) -> Normals<'a, T>
    where
        M: GaussianMomentum<T>,
        C: Constraint<T>,
    {
        let (Parts { jacobian, factor, .. }, gram) = (self.parts(site), self.gram());
        Normals { gram, diffusion: self.ambient_diffusion(self.ambient_site(site)), jacobian, factor }
    }

    /// Newton's step from a site towards the manifold, which a solve leaves within its tolerance; not part of the API.
    #[doc(hidden)]
    pub fn correction<T: Real>(
        &self,
        site: Site<'_, T>,
        out: &mut [T],
        workspace: &mut <Self as System<T>>::Workspace,
    ) where
        M: GaussianMomentum<T>,
        C: Constraint<T>,
    {
        let (normals, own) = (self.normals(site), &mut workspace.own);
        let values = own.multipliers.get_mut(self.constraint.count());
        self.constraint.evaluate(
            site.position(),
            values,
            None,
            own.constraint.get_mut(self.constraint.scratch_len()),
        );
        values.iter_mut().for_each(|value| *value = -*value);
        normals.gram.solve_lower(normals.factor, values);
        let impulse = own.gram.impulse.get_mut(self.dimension());
        normals.impulse(values, impulse);
        normals.diffusion.times(impulse, out);
    }

    /// Returns U − V, and adds its gradient to `gradient`.
    #[inline(never)]
    fn correct<T: Real>(
        &self,
        q: &[T],
        normals: Normals<'_, T>,
        gradient: &mut [T],
        own: &mut Scratch<T>,
    ) -> T
    where
        C: Constraint<T>,
    {
        let Normals { gram, diffusion, jacobian, factor } = normals;
        let (m, slopes) = (q.len(), own.slopes.get_mut(jacobian.len()));
        slopes.fill(T::ZERO);
        let mut correction =
            gram.half_log_determinant((jacobian, diffusion), (factor, T::ONE), slopes, &mut own.gram);
        if self.measure == Measure::Surface {
            let unit = (jacobian, Diffusion { shape: Shape::Scalar, entries: &[T::ONE] });
            let factor = own.euclidean.get_mut(gram.slots());
            // The rank was tested in the mass, which knows the coordinates' units.
            let _ = gram.factorise(unit, 0.0, factor, &mut own.gram);
            correction += gram.half_log_determinant(unit, (factor, -T::ONE), slopes, &mut own.gram);
        }
        let (vector, scratch) =
            (own.position.get_mut(m), own.constraint.get_mut(self.constraint.scratch_len()));
        if self.constraint.weighted_gradient(q, slopes, vector, scratch) {
            add_scaled(T::ONE, vector, gradient);
            return correction;
        }
        // Any force that depends on q alone leaves the chain exact.
        let (moved, values) =
            (own.jacobian.get_mut(jacobian.len()), own.multipliers.get_mut(gram.layout.count));
        let centre = dot(slopes, jacobian);
        copy(q, vector);
        for i in 0..m {
            vector[i] += (q[i].abs() + diffusion.diagonal(m, i).sqrt()) * f64::EPSILON.sqrt();
            self.constraint.evaluate(vector, values, Some(&mut *moved), scratch);
            gradient[i] += (dot(slopes, moved) - centre) / (vector[i] - q[i]);
            vector[i] = q[i];
        }
        correction
    }
}

impl<M: GaussianMomentum<T>, C: Constraint<T>, T: Real> System<T> for Constrained<M, C> {
    type Workspace = ConstrainedWorkspace<M::Workspace, T>;

    fn workspace(&self) -> Self::Workspace {
        let (gram, m) = (self.gram(), self.dimension());
        let own = Scratch {
            gram: gram.scratch(),
            constraint: Buffer::new(self.constraint.scratch_len()),
            multipliers: Buffer::new(gram.layout.count),
            position: Buffer::new(m),
            jacobian: Buffer::new(gram.layout.entries()),
            slopes: Buffer::new(gram.layout.entries()),
            euclidean: Buffer::new(gram.slots()),
        };
        ConstrainedWorkspace {
            ambient: self.ambient.workspace(),
            own,
            free: Buffer::new(m),
            weights: Buffer::new(2 * m),
        }
    }

    #[inline(always)]
    fn dimension(&self) -> usize {
        self.constraint.dimension()
    }

    #[inline(always)]
    fn cache_len(&self) -> usize {
        let gram = self.gram();
        1 + gram.layout.dimension + gram.layout.entries() + gram.slots() + self.ambient.cache_len()
    }

    #[inline(always)]
    fn prepare(&self, q: &[T], _: Detail, cache: &mut [T], workspace: &mut Self::Workspace) {
        let (gram, own) = (self.gram(), &mut workspace.own);
        let Parts { correction, gradient, jacobian, factor, ambient } =
            split_cache!(gram, cache, split_at_mut);
        self.ambient.prepare(q, Detail::Full, ambient, &mut workspace.ambient);
        let site = Site::new(q, &*ambient);
        // A separable force reads no momentum, so any vector of that length will do.
        self.ambient.position_gradient(site, q, gradient, &mut workspace.ambient);
        let values = own.multipliers.get_mut(gram.layout.count);
        let scratch = own.constraint.get_mut(self.constraint.scratch_len());
        self.constraint.evaluate(q, values, Some(&mut *jacobian), scratch);
        let diffusion = self.ambient_diffusion(site);
        let has_full_rank = gram.factorise((jacobian, diffusion), 0.0, factor, &mut own.gram);
        let mut excess = T::ZERO;
        if self.measure == Measure::Conditional || diffusion.shape != Shape::Scalar {
            excess = self.correct(q, Normals { gram, diffusion, jacobian, factor }, gradient, own);
        }
        correction[0] = T::select(has_full_rank, excess, T::NAN);
    }

    #[inline(always)]
    fn energy(&self, site: Site<'_, T>, p: &[T], workspace: &mut Self::Workspace) -> T {
        self.ambient.energy(self.ambient_site(site), p, &mut workspace.ambient)
            + self.parts(site).correction[0]
    }

    #[inline(always)]
    fn weights(&self, site: Site<'_, T>, step_size: T, out: &mut [T]) {
        self.ambient.weights(self.ambient_site(site), step_size, out);
    }

    #[inline(always)]
    fn wrap(&self, q: &mut [T]) -> bool {
        self.ambient.wrap(q)
    }

    #[inline(always)]
    fn is_constrained(&self) -> bool {
        true
    }

    fn project_start(&self, q: &mut [T]) -> Result<(), Error> {
        Error::unless_length("the starting position", q.len(), self.dimension())?;
        if !all_finite(q).all() {
            return Err(Error::start("a coordinate is NaN or infinite", "give finite numbers"));
        }
        let (gram, mut cache) = (self.gram(), vec![T::ZERO; self.ambient.cache_len()]);
        self.ambient.prepare(q, Detail::Velocity, &mut cache, &mut self.ambient.workspace());
        let lengths = [q.len(), gram.layout.count, gram.layout.entries(), self.constraint.scratch_len()];
        let [mut position, mut values, mut jacobian, mut scratch] = lengths.map(|len| vec![T::ZERO; len]);
        for lane in 0..T::WIDTH {
            let mut evaluate = |q: &[f64], plain_values: &mut [f64], plain_jacobian: &mut [f64]| {
                position.iter_mut().zip(q).for_each(|(to, &from)| *to = T::splat(from));
                self.constraint.evaluate(&position, &mut values, Some(&mut jacobian), &mut scratch);
                let outputs = plain_values.iter_mut().chain(plain_jacobian);
                outputs.zip(values.iter().chain(&jacobian)).for_each(|(to, from)| *to = from.lane(lane));
            };
            let of_lane = |values: &[T]| values.iter().map(|value| value.lane(lane)).collect::<Vec<_>>();
            let (mut point, entries) = (of_lane(q), of_lane(self.ambient.diffusion(Site::new(q, &cache))));
            let diffusion = Diffusion { shape: self.ambient.shape(), entries: &entries };
            projection::project((gram, diffusion), &mut evaluate, &mut point)?;
            q.iter_mut().zip(point).for_each(|(to, from)| to.set_lane(lane, from));
        }
        Ok(())
    }

    fn validate_start(&self, site: Site<'_, T>) -> Result<(), Error> {
        self.ambient.validate_start(self.ambient_site(site))?;
        let (gram, parts) = (self.gram(), self.parts(site));
        if !(parts.correction[0].finite() & all_finite(parts.gradient)).all() {
            return Err(Error::start(
                "the constraints are singular",
                "start where their Jacobian has full rank",
            ));
        }
        let [mut values, mut scratch] =
            [gram.layout.count, self.constraint.scratch_len()].map(|len| vec![T::ZERO; len]);
        self.constraint.evaluate(site.position(), &mut values, None, &mut scratch);
        gram.solve_lower(parts.factor, &mut values);
        if !dot(&values, &values).sqrt().below(T::splat(OFF_THE_MANIFOLD)).all() {
            return Err(Error::start(
                "the position is off the manifold",
                "move it there with `project_start`",
            ));
        }
        Ok(())
    }
}

impl<M: GaussianMomentum<T>, C: Constraint<T>, T: Real> Hamiltonian<T> for Constrained<M, C> {
    #[inline(always)]
    fn position_gradient(&self, site: Site<'_, T>, _: &[T], out: &mut [T], _: &mut Self::Workspace) {
        copy(self.parts(site).gradient, out);
    }

    #[inline(always)]
    fn momentum_gradient(&self, site: Site<'_, T>, p: &[T], out: &mut [T], _: &mut Self::Workspace) {
        self.normals(site).diffusion.times(&p[..self.dimension()], out);
    }
}

impl<M: GaussianMomentum<T>, C: Constraint<T>, T: Real> GaussianMomentum<T> for Constrained<M, C> {
    #[inline(always)]
    fn shape(&self) -> Shape {
        self.ambient.shape()
    }

    #[inline(always)]
    fn diffusion<'a>(&'a self, site: Site<'a, T>) -> &'a [T] {
        self.ambient.diffusion(self.ambient_site(site))
    }

    #[inline(always)]
    fn colour_momentum(&self, site: Site<'_, T>, noise: &mut [T], workspace: &mut Self::Workspace) {
        self.ambient.colour_momentum(self.ambient_site(site), noise, &mut workspace.ambient);
        self.normals(site).make_tangent(noise, &mut workspace.own);
    }

    #[inline(always)]
    fn relaxes_momentum(&self) -> bool {
        true
    }

    fn relax_momentum(
        &self,
        site: Site<'_, T>,
        p: &[T],
        noise: &mut [T],
        rule: &dyn Fn(T) -> (T, T),
        workspace: &mut Self::Workspace,
    ) {
        let (m, normals) = (self.dimension(), self.normals(site));
        let rate = (0..m).fold(T::ZERO, |sum, i| sum + normals.diffusion.diagonal(m, i)) / m as f64;
        let (kept, spread) = rule(rate);
        let fresh = spread * rate.sqrt();
        self.ambient.colour_momentum(self.ambient_site(site), noise, &mut workspace.ambient);
        (0..m).for_each(|i| noise[i] = kept * p[i] + fresh * noise[i]);
        normals.make_tangent(noise, &mut workspace.own);
    }
}

/// That of the ambient space, for its potential V. MALA refuses a constrained system.
impl<M: GaussianMomentum<T> + Overdamped<T>, C: Constraint<T>, T: Real> Overdamped<T> for Constrained<M, C> {
    #[inline(always)]
    fn potential(&self, site: Site<'_, T>) -> T {
        self.ambient.potential(self.ambient_site(site))
    }

    fn drift(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Self::Workspace) {
        self.ambient.drift(self.ambient_site(site), out, &mut workspace.ambient);
    }

    fn colour_noise(&self, site: Site<'_, T>, noise: &mut [T], workspace: &mut Self::Workspace) {
        self.ambient.colour_noise(self.ambient_site(site), noise, &mut workspace.ambient);
    }

    fn noise_energy(&self, site: Site<'_, T>, delta: &[T], workspace: &mut Self::Workspace) -> T {
        self.ambient.noise_energy(self.ambient_site(site), delta, &mut workspace.ambient)
    }
}
