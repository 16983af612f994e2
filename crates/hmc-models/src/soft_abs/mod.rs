//! The SoftAbs map, which makes a metric of any symmetric matrix.

mod dense;
mod function;

use hmc_core::{Detail, Error, Real, Shape, Site};

use crate::MatrixField;
use dense::Spectral;
use function::soften_all;

/// A diagonal or dense field, usually a Hessian, with each eigenvalue λ replaced by λ coth(αλ):
/// about |λ|, but smooth and never below the floor 1/α. Give it to
/// [`Riemannian::with_metric`](crate::Riemannian::with_metric).
///
/// It is exact at repeated and zero eigenvalues, and works with every scheme and solver. Prefer
/// the fixed-point solver: an iteration costs O(m) for a diagonal field and O(m³) for a dense one,
/// where Newton's method needs O(m³) and O(m⁴).
#[derive(Clone, Debug)]
pub struct SoftAbs<F, T = f64> {
    field: F,
    floors: Vec<T>,
    alphas: Vec<T>,
}

impl<F: MatrixField<T>, T: Real> SoftAbs<F, T> {
    /// With one α for every coordinate. A larger α follows |λ| more closely, but turns more sharply
    /// at zero, where solves then fail.
    pub fn new(field: F, alpha: f64) -> Result<Self, Error> {
        Error::unless_positive("SoftAbs's α", alpha)?;
        let floors = vec![T::splat(alpha.recip()); field.dimension()];
        Self::with_floors(field, floors)
    }

    /// With a floor 1/αᵢ for each coordinate and lane, in the units of the field's diagonal.
    ///
    /// Entry (i, j) of a dense field is divided by √(floorᵢ floorⱼ), softened with α = 1, and scaled
    /// back. Floors that scale with the coordinates thus make the metric independent of units.
    pub fn with_floors(field: F, floors: Vec<T>) -> Result<Self, Error> {
        if field.shape() == Shape::Scalar {
            return Err(Error::setting("the shape of the field in SoftAbs", "scalar", "diagonal or dense"));
        }
        Error::unless_length("the list of floors", floors.len(), field.dimension())?;
        for floor in floors.iter().flat_map(|floor| (0..T::WIDTH).map(|lane| floor.lane(lane))) {
            Error::unless_positive("a floor of SoftAbs", floor)?;
            Error::unless_positive("the reciprocal of a floor of SoftAbs", floor.recip())?;
        }
        Ok(Self { field, alphas: floors.iter().map(|floor| floor.recip()).collect(), floors })
    }

    #[inline(always)]
    fn is_dense(&self) -> bool {
        self.field.shape() == Shape::Dense
    }

    #[inline(always)]
    fn entries(&self) -> usize {
        self.field.shape().entries(self.field.dimension())
    }

    /// How much of the cache comes before the wrapped field's.
    #[inline(always)]
    fn own_cache_len(&self) -> usize {
        if self.is_dense() { 2 * self.entries() } else { self.entries() }
    }

    #[inline(always)]
    fn split<'a>(&self, site: Site<'a, T>) -> (&'a [T], Site<'a, T>) {
        let (own, inner) = site.cache().split_at(self.own_cache_len());
        (own, Site::new(site.position(), inner))
    }
}

/// The scratch space of [`SoftAbs`].
pub struct SoftAbsWorkspace<W, T> {
    field: W,
    /// The wrapped field's entries, or their weights.
    raw: Vec<T>,
    spectral: Spectral<T>,
}

impl<F: MatrixField<T>, T: Real> MatrixField<T> for SoftAbs<F, T> {
    type Workspace = SoftAbsWorkspace<F::Workspace, T>;

    fn workspace(&self) -> Self::Workspace {
        SoftAbsWorkspace {
            field: self.field.workspace(),
            raw: vec![T::ZERO; self.entries()],
            spectral: Spectral::new(if self.is_dense() { &self.floors } else { &[] }),
        }
    }

    #[inline(always)]
    fn dimension(&self) -> usize {
        self.field.dimension()
    }

    #[inline(always)]
    fn shape(&self) -> Shape {
        self.field.shape()
    }

    #[inline(always)]
    fn cache_len(&self) -> usize {
        self.own_cache_len() + self.field.cache_len()
    }

    #[inline(always)]
    fn prepare(
        &self,
        q: &[T],
        detail: Detail,
        entries: &mut [T],
        cache: &mut [T],
        workspace: &mut Self::Workspace,
    ) {
        let ((own, inner), raw) =
            (cache.split_at_mut(self.own_cache_len()), &mut workspace.raw[..self.entries()]);
        self.field.prepare(q, detail, raw, inner, &mut workspace.field);
        let keeps = detail != Detail::Velocity;
        if self.is_dense() {
            return workspace.spectral.prepare(raw, entries, keeps.then_some(own));
        }
        let inputs = [&*raw, &self.alphas[..raw.len()], &self.floors[..raw.len()]];
        if keeps {
            soften_all::<T, true>(inputs, entries, own)
        } else {
            soften_all::<T, false>(inputs, entries, own)
        }
    }

    #[inline(always)]
    fn weighted_gradient(
        &self,
        site: Site<'_, T>,
        weights: &[T],
        out: &mut [T],
        workspace: &mut Self::Workspace,
    ) {
        let ((own, inner), raw) = (self.split(site), &mut workspace.raw[..self.entries()]);
        if self.is_dense() {
            workspace.spectral.pull_back(own, weights, raw);
        } else {
            let (slopes, weights) = (&own[..raw.len()], &weights[..raw.len()]);
            (0..raw.len()).for_each(|i| raw[i] = slopes[i] * weights[i]);
        }
        self.field.weighted_gradient(inner, raw, out, &mut workspace.field);
    }

    #[inline(always)]
    fn quadratic_gradient(
        &self,
        site: Site<'_, T>,
        v: &[T],
        out: &mut [T],
        workspace: &mut Self::Workspace,
    ) -> bool {
        let ((own, inner), raw) = (self.split(site), &mut workspace.raw[..self.entries()]);
        if self.is_dense() {
            workspace.spectral.pull_back_square(own, v, raw);
        } else {
            let (slopes, v) = (&own[..raw.len()], &v[..raw.len()]);
            (0..raw.len()).for_each(|i| raw[i] = slopes[i] * v[i] * v[i]);
        }
        self.field.weighted_gradient(inner, raw, out, &mut workspace.field);
        true
    }

    fn diagonal_slopes(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Self::Workspace) -> bool {
        let (slopes, inner) = self.split(site);
        let is_given = self.field.diagonal_slopes(inner, out, &mut workspace.field);
        out.iter_mut().zip(slopes).for_each(|(out, &slope)| *out *= slope);
        is_given
    }
}
