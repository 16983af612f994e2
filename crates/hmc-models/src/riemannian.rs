//! The RMHMC Hamiltonian, with a diffusion that depends on the position.

use std::marker::PhantomData;

use hmc_core::linalg::{self, add_scaled, copy, dot};
use hmc_core::{
    Buffer, Detail, Error, GaussianMomentum, Hamiltonian, Overdamped, Real, Shape, Site, Structure, System,
};

use crate::field::Contractions;
use crate::{MatrixField, Potential, potential, symmetric};

mod sealed {
    pub trait Sealed {
        const IS_METRIC: bool;
    }
}

/// Whether a [`Riemannian`] Hamiltonian reads its matrix as D or as G = D⁻¹.
pub trait Role: sealed::Sealed {}

/// The matrix is the diffusion D.
#[derive(Clone, Copy, Debug)]
pub enum AsDiffusion {}

/// The matrix is the metric G = D⁻¹.
#[derive(Clone, Copy, Debug)]
pub enum AsMetric {}

impl Role for AsDiffusion {}
impl Role for AsMetric {}
impl sealed::Sealed for AsDiffusion {
    const IS_METRIC: bool = false;
}
impl sealed::Sealed for AsMetric {
    const IS_METRIC: bool = true;
}

/// H(q, p) = V(q) − ½ ln det D(q) + ½ pᵀD(q)p, under which q has the density exp(−V) whatever D.
#[derive(Clone, Copy, Debug)]
pub struct Riemannian<V, F, R = AsDiffusion> {
    potential: V,
    field: F,
    role: PhantomData<R>,
}

impl<V, F> Riemannian<V, F, AsDiffusion> {
    /// With the diffusion D(q): large along the directions in which the target is wide.
    pub fn with_diffusion(potential: V, diffusion: F) -> Self {
        Self { potential, field: diffusion, role: PhantomData }
    }
}

impl<V, F> Riemannian<V, F, AsMetric> {
    /// With the metric G(q) = D(q)⁻¹: large along the directions in which the target is narrow,
    /// like a Hessian or a Fisher information.
    pub fn with_metric(potential: V, metric: F) -> Self {
        Self { potential, field: metric, role: PhantomData }
    }
}

/// The cache, in named parts. A is the matrix as given, and U = V − ½ ln det D.
struct Parts<S> {
    /// V, then U.
    values: S,
    /// ∇U.
    gradient: S,
    /// The weights of q, then of p.
    scales: S,
    matrix: S,
    factor: S,
    /// A⁻¹.
    inverse: S,
    field: S,
}

macro_rules! split_cache {
    ($hamiltonian:expr, $cache:expr, $split:ident) => {{
        let (m, n) = $hamiltonian.lengths::<T>();
        let (values, rest) = $cache.$split(2);
        let (gradient, rest) = rest.$split(m);
        let (scales, rest) = rest.$split(2 * m);
        let (matrix, rest) = rest.$split(n);
        let (factor, rest) = rest.$split(n);
        let (inverse, rest) = rest.$split(n);
        let (field, _) = rest.$split($hamiltonian.field.cache_len());
        Parts { values, gradient, scales, matrix, factor, inverse, field }
    }};
}

impl<V, F, R: Role> Riemannian<V, F, R> {
    /// The dimension, and the number of entries of the matrix.
    #[inline(always)]
    fn lengths<T: Real>(&self) -> (usize, usize)
    where
        F: MatrixField<T>,
    {
        (self.field.dimension(), self.field.shape().entries(self.field.dimension()))
    }

    #[inline(always)]
    fn parts<'a, T: Real>(&self, site: Site<'a, T>) -> Parts<&'a [T]>
    where
        F: MatrixField<T>,
    {
        split_cache!(self, site.cache(), split_at)
    }

    /// `out` = D `p`.
    #[inline(always)]
    fn velocity<T: Real>(&self, parts: &Parts<&[T]>, p: &[T], out: &mut [T])
    where
        F: MatrixField<T>,
    {
        let (m, shape) = (self.field.dimension(), self.field.shape());
        if R::IS_METRIC && shape == Shape::Dense {
            copy(p, out);
            linalg::solve_lower(parts.factor, &mut out[..m]);
            linalg::solve_lower_transposed(parts.factor, &mut out[..m]);
        } else {
            symmetric::multiply(shape, if R::IS_METRIC { parts.inverse } else { parts.matrix }, &p[..m], out);
        }
    }
}

/// The scratch space of [`Riemannian`].
pub struct RiemannianWorkspace<W, T> {
    potential: Buffer<T>,
    contractions: Contractions<W, T>,
    vector: Buffer<T>,
    other: Buffer<T>,
}

impl<V: Potential<T>, F: MatrixField<T>, R: Role, T: Real> System<T> for Riemannian<V, F, R> {
    type Workspace = RiemannianWorkspace<F::Workspace, T>;

    fn workspace(&self) -> Self::Workspace {
        RiemannianWorkspace {
            potential: Buffer::new(self.potential.scratch_len()),
            contractions: Contractions::new(&self.field),
            vector: Buffer::new(self.dimension()),
            other: Buffer::new(self.dimension()),
        }
    }

    #[inline(always)]
    fn dimension(&self) -> usize {
        self.field.dimension()
    }

    #[inline(always)]
    fn cache_len(&self) -> usize {
        let (m, n) = self.lengths();
        2 + 3 * m + 3 * n + self.field.cache_len()
    }

    #[inline(always)]
    fn prepare(&self, q: &[T], detail: Detail, cache: &mut [T], workspace: &mut Self::Workspace) {
        let (m, shape) = (self.dimension(), self.field.shape());
        let parts = split_cache!(self, cache, split_at_mut);
        let Contractions { field: field_workspace, algebra, .. } = &mut workspace.contractions;
        self.field.prepare(q, detail, parts.matrix, parts.field, field_workspace);
        let (full, dense) = (detail == Detail::Full, shape == Shape::Dense);
        if dense && (full || R::IS_METRIC) {
            symmetric::factorise(shape, m, parts.matrix, parts.factor, algebra);
        }
        if !dense && (full || R::IS_METRIC) {
            for (inverse, entry) in parts.inverse.iter_mut().zip(&*parts.matrix) {
                *inverse = entry.recip();
            }
        }
        if !full {
            return;
        }
        if dense {
            algebra.inverse(m, parts.factor, parts.inverse);
        } else {
            for (factor, inverse) in parts.factor.iter_mut().zip(&*parts.inverse) {
                *factor = inverse.sqrt();
            }
        }
        for i in 0..m {
            let index = symmetric::diagonal(shape, m, i);
            let reciprocal = if dense { parts.matrix[index].sqrt().recip() } else { parts.factor[index] };
            let root = parts.matrix[index] * reciprocal;
            (parts.scales[i], parts.scales[m + i]) =
                if R::IS_METRIC { (root, reciprocal) } else { (reciprocal, root) };
        }
        let scratch = workspace.potential.get_mut(self.potential.scratch_len());
        let value = self.potential.evaluate(q, parts.gradient, scratch);
        // −½ ln det D is ∓½ ln det A, whose gradient is ∓½ tr(A⁻¹ ∂A).
        let sign = if R::IS_METRIC { -1.0 } else { 1.0 };
        parts.values[0] = value;
        parts.values[1] = value + symmetric::half_log_det_inverse(shape, m, parts.factor) * sign;
        let (trace, site) = (workspace.vector.get_mut(m), Site::new(q, &*parts.field));
        let copies = if shape == Shape::Scalar { m as f64 } else { 1.0 };
        self.field.weighted_gradient(site, parts.inverse, trace, field_workspace);
        add_scaled(T::splat(-0.5 * sign * copies), trace, parts.gradient);
    }

    #[inline(always)]
    fn energy(&self, site: Site<'_, T>, p: &[T], workspace: &mut Self::Workspace) -> T {
        let (parts, velocity) = (self.parts(site), workspace.vector.get_mut(self.dimension()));
        self.velocity(&parts, p, velocity);
        parts.values[1] + dot(velocity, p) * 0.5
    }

    #[inline(always)]
    fn weights(&self, site: Site<'_, T>, _: T, out: &mut [T]) {
        copy(self.parts(site).scales, out);
    }

    fn validate(&self) -> Result<(), Error> {
        Error::unless_length(
            "the argument of the diffusion or metric",
            self.field.dimension(),
            self.potential.dimension(),
        )
    }

    fn validate_start(&self, site: Site<'_, T>) -> Result<(), Error> {
        let parts = self.parts(site);
        potential::validate_start(parts.values[0], &[])?;
        symmetric::validate(self.field.shape(), self.dimension(), parts.matrix, parts.factor)?;
        potential::validate_start(parts.values[0], parts.gradient)
    }
}

impl<V: Potential<T>, F: MatrixField<T>, R: Role, T: Real> Hamiltonian<T> for Riemannian<V, F, R> {
    #[inline(always)]
    fn position_gradient(&self, site: Site<'_, T>, p: &[T], out: &mut [T], workspace: &mut Self::Workspace) {
        let (m, parts) = (self.dimension(), self.parts(site));
        let (field_site, out) = (Site::new(site.position(), parts.field), &mut out[..m]);
        // ∂(pᵀG⁻¹p) = −vᵀ ∂G v with v = G⁻¹p.
        let (vector, half) = if R::IS_METRIC {
            let velocity = workspace.vector.get_mut(m);
            self.velocity(&parts, p, velocity);
            (&*velocity, T::splat(-0.5))
        } else {
            (&p[..m], T::splat(0.5))
        };
        workspace.contractions.quadratic_gradient(&self.field, field_site, vector, out);
        for i in 0..m {
            out[i] = half.multiply_add(out[i], parts.gradient[i]);
        }
    }

    #[inline(always)]
    fn momentum_gradient(&self, site: Site<'_, T>, p: &[T], out: &mut [T], _: &mut Self::Workspace) {
        self.velocity(&self.parts(site), p, out);
    }

    #[inline(always)]
    fn mixed_hessian(
        &self,
        site: Site<'_, T>,
        p: &[T],
        out: &mut [T],
        workspace: &mut Self::Workspace,
    ) -> bool {
        let (m, parts) = (self.dimension(), self.parts(site));
        let (field_site, out) = (Site::new(site.position(), parts.field), &mut out[..m * m]);
        if !R::IS_METRIC {
            workspace.contractions.product_jacobian(&self.field, field_site, &p[..m], out);
            return true;
        }
        // ∂(G⁻¹p) = −G⁻¹ ∂G v.
        let velocity = workspace.vector.get_mut(m);
        self.velocity(&parts, p, velocity);
        velocity.iter_mut().for_each(|value| *value = -*value);
        workspace.contractions.product_jacobian(&self.field, field_site, velocity, out);
        let shape = self.field.shape();
        if shape == Shape::Dense {
            symmetric::solve_matrix(m, parts.factor, out);
        } else {
            for (i, row) in out.chunks_exact_mut(m).enumerate() {
                let inverse = parts.inverse[symmetric::diagonal(shape, m, i)];
                row.iter_mut().for_each(|entry| *entry *= inverse);
            }
        }
        true
    }

    #[inline(always)]
    fn structure(&self) -> Structure {
        Structure::Riemannian
    }
}

impl<V: Potential<T>, F: MatrixField<T>, R: Role, T: Real> GaussianMomentum<T> for Riemannian<V, F, R> {
    #[inline(always)]
    fn shape(&self) -> Shape {
        self.field.shape()
    }

    #[inline(always)]
    fn diffusion<'a>(&'a self, site: Site<'a, T>) -> &'a [T] {
        let parts = self.parts(site);
        if R::IS_METRIC { parts.inverse } else { parts.matrix }
    }

    #[inline(always)]
    fn colour_momentum(&self, site: Site<'_, T>, noise: &mut [T], _: &mut Self::Workspace) {
        let (shape, factor, noise) =
            (self.field.shape(), self.parts(site).factor, &mut noise[..self.dimension()]);
        if R::IS_METRIC {
            symmetric::multiply_lower(shape, factor, noise)
        } else {
            symmetric::solve_upper(shape, factor, noise)
        }
    }
}

impl<V: Potential<T>, F: MatrixField<T>, R: Role, T: Real> Overdamped<T> for Riemannian<V, F, R> {
    #[inline(always)]
    fn potential(&self, site: Site<'_, T>) -> T {
        self.parts(site).values[0]
    }

    fn drift(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Self::Workspace) {
        let (m, shape, parts) = (self.dimension(), self.field.shape(), self.parts(site));
        let field_site = Site::new(site.position(), parts.field);
        let (column, gradient) = (workspace.vector.get_mut(m), workspace.other.get_mut(m));
        let contractions = &mut workspace.contractions;
        // −∇V, from ∇U and the gradient of the determinant's term.
        self.field.weighted_gradient(field_site, parts.inverse, gradient, &mut contractions.field);
        let half =
            if R::IS_METRIC { 0.5 } else { -0.5 } * if shape == Shape::Scalar { m as f64 } else { 1.0 };
        for i in 0..m {
            gradient[i] = gradient[i] * half - parts.gradient[i];
        }
        if R::IS_METRIC {
            // div D = −D s, with sᵢ = Σⱼ ∂ⱼ(G c)ᵢ at c = column j of D.
            copy(gradient, out);
        } else {
            self.velocity(&parts, gradient, out);
        }
        if shape == Shape::Dense {
            for j in 0..m {
                if R::IS_METRIC {
                    copy(&parts.inverse[j * m..], column);
                } else {
                    column.fill(T::ZERO);
                    column[j] = T::ONE;
                }
                for i in 0..m {
                    contractions.row_gradient(&self.field, field_site, i, column, gradient);
                    out[i] += if R::IS_METRIC { -gradient[j] } else { gradient[j] };
                }
            }
        } else {
            contractions.diagonal_slopes(&self.field, field_site, column, gradient);
            for j in 0..m {
                let factor =
                    if R::IS_METRIC { -parts.inverse[symmetric::diagonal(shape, m, j)] } else { T::ONE };
                out[j] += factor * column[j];
            }
        }
        if R::IS_METRIC {
            copy(out, gradient);
            self.velocity(&parts, gradient, out);
        }
    }

    #[inline(always)]
    fn colour_noise(&self, site: Site<'_, T>, noise: &mut [T], _: &mut Self::Workspace) {
        let (shape, factor) = (self.field.shape(), self.parts(site).factor);
        if R::IS_METRIC {
            symmetric::solve_upper(shape, factor, noise)
        } else {
            symmetric::multiply_lower(shape, factor, noise)
        }
    }

    fn noise_energy(&self, site: Site<'_, T>, delta: &[T], workspace: &mut Self::Workspace) -> T {
        let (parts, product) = (self.parts(site), workspace.vector.get_mut(self.dimension()));
        symmetric::multiply(
            self.field.shape(),
            if R::IS_METRIC { parts.matrix } else { parts.inverse },
            delta,
            product,
        );
        dot(product, delta) * 0.5 + parts.values[0] - parts.values[1]
    }
}
