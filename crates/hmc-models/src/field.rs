//! Symmetric matrices that depend on the position: the stuff of diffusions and metrics.

use hmc_core::linalg::{Algebra, dot};
use hmc_core::{Buffer, Detail, Real, Shape, Site};

/// The entries of a matrix A(q) and their derivatives, written by hand.
///
/// Wrap it in [`Scalar`], [`Diagonal`] or [`Dense`], which fixes the number n of entries: 1, m or
/// m². Storing every derivative costs m·n; a large model should implement [`MatrixField`].
pub trait Entries<T: Real = f64> {
    /// The length m of q.
    fn dimension(&self) -> usize;

    /// Writes every entry of A(q), and, if asked, the derivative of entry e in qₖ at `k * n + e`.
    fn evaluate(&self, q: &[T], entries: &mut [T], derivatives: Option<&mut [T]>);
}

/// A symmetric matrix A(q), with its derivatives given only through contractions.
///
/// Entries are stored as [`shape`](Self::shape) says.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a matrix field over `{T}`",
    note = "wrap hand-written `Entries` in `Scalar`, `Diagonal` or `Dense`"
)]
pub trait MatrixField<T: Real = f64> {
    /// Scratch space, owned by one chain; `()` if none is needed.
    type Workspace;

    /// Allocates the scratch space.
    fn workspace(&self) -> Self::Workspace;

    /// The length m of q.
    fn dimension(&self) -> usize;

    /// How the entries are stored.
    fn shape(&self) -> Shape;

    /// How many numbers [`prepare`](Self::prepare) keeps for the contractions.
    fn cache_len(&self) -> usize;

    /// Writes A(q). Unless `detail` is [`Detail::Velocity`], also fills the cache.
    fn prepare(
        &self,
        q: &[T],
        detail: Detail,
        entries: &mut [T],
        cache: &mut [T],
        workspace: &mut Self::Workspace,
    );

    /// The gradient in q of Σₑ wₑ Aₑ(q), the sum running over the stored entries. Dense
    /// weights are symmetric.
    fn weighted_gradient(
        &self,
        site: Site<'_, T>,
        weights: &[T],
        out: &mut [T],
        workspace: &mut Self::Workspace,
    );

    /// Writes the gradient in q of vᵀA(q)v and returns true, or returns false to have it computed
    /// from [`weighted_gradient`](Self::weighted_gradient).
    #[inline(always)]
    fn quadratic_gradient(
        &self,
        site: Site<'_, T>,
        v: &[T],
        out: &mut [T],
        workspace: &mut Self::Workspace,
    ) -> bool {
        let _ = (site, v, out, workspace);
        false
    }

    /// Writes ∂(Av)ᵢ/∂qₖ at `i * m + k` and returns true, or returns false to have it computed from
    /// m calls of [`weighted_gradient`](Self::weighted_gradient). Only Newton's method needs it.
    #[inline(always)]
    fn product_jacobian(
        &self,
        site: Site<'_, T>,
        v: &[T],
        out: &mut [T],
        workspace: &mut Self::Workspace,
    ) -> bool {
        let _ = (site, v, out, workspace);
        false
    }

    /// For a diagonal A, writes each ∂Aᵢᵢ/∂qᵢ and returns true, or returns false to have them computed
    /// from m calls of [`weighted_gradient`](Self::weighted_gradient). Only MALA needs them.
    #[inline(always)]
    fn diagonal_slopes(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Self::Workspace) -> bool {
        let _ = (site, out, workspace);
        false
    }
}

macro_rules! stored_field {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name<E>(pub E);

        impl<E: Entries<T>, T: Real> MatrixField<T> for $name<E> {
            type Workspace = ();

            fn workspace(&self) {}

            #[inline(always)]
            fn dimension(&self) -> usize {
                self.0.dimension()
            }

            #[inline(always)]
            fn shape(&self) -> Shape {
                Shape::$name
            }

            #[inline(always)]
            fn cache_len(&self) -> usize {
                self.0.dimension() * Shape::$name.entries(self.0.dimension())
            }

            #[inline(always)]
            fn prepare(&self, q: &[T], detail: Detail, entries: &mut [T], cache: &mut [T], (): &mut ()) {
                self.0.evaluate(q, entries, (detail != Detail::Velocity).then_some(cache));
            }

            #[inline(always)]
            fn weighted_gradient(&self, site: Site<'_, T>, weights: &[T], out: &mut [T], (): &mut ()) {
                hmc_core::linalg::multiply_vector(site.cache(), weights, out);
            }

            #[inline(always)]
            fn product_jacobian(&self, site: Site<'_, T>, v: &[T], out: &mut [T], (): &mut ()) -> bool {
                stored_product_jacobian(Shape::$name, site.cache(), v, out);
                true
            }

            #[inline(always)]
            fn diagonal_slopes(&self, site: Site<'_, T>, out: &mut [T], (): &mut ()) -> bool {
                let (m, is_diagonal) = (self.0.dimension(), Shape::$name == Shape::Diagonal);
                if is_diagonal {
                    (0..m).for_each(|i| out[i] = site.cache()[i * m + i]);
                }
                is_diagonal
            }
        }
    };
}

stored_field!(
    /// A(q) = a(q) I: one entry.
    Scalar
);
stored_field!(
    /// A diagonal A(q): m entries.
    Diagonal
);
stored_field!(
    /// A dense symmetric A(q): all m² entries, row by row.
    Dense
);

#[inline(always)]
fn stored_product_jacobian<T: Real>(shape: Shape, derivatives: &[T], v: &[T], out: &mut [T]) {
    let m = v.len();
    for k in 0..m {
        let derivative = &derivatives[k * shape.entries(m)..];
        for i in 0..m {
            out[i * m + k] = match shape {
                Shape::Scalar => derivative[0] * v[i],
                Shape::Diagonal => derivative[i] * v[i],
                _ => dot(v, &derivative[i * m..]),
            };
        }
    }
}

/// A field's workspace, with what its optional contractions need when it lacks them.
pub(crate) struct Contractions<W, T> {
    pub(crate) field: W,
    pub(crate) weights: Buffer<T>,
    pub(crate) algebra: Algebra<T>,
}

impl<W, T: Real> Contractions<W, T> {
    pub(crate) fn new<F: MatrixField<T, Workspace = W>>(field: &F) -> Self {
        let (m, shape) = (field.dimension(), field.shape());
        Self {
            field: field.workspace(),
            weights: Buffer::new(shape.entries(m)),
            algebra: Algebra::new(if shape == Shape::Dense { m } else { 0 }),
        }
    }

    /// The gradient in q of vᵀA(q)v.
    #[inline(always)]
    pub(crate) fn quadratic_gradient<F: MatrixField<T, Workspace = W>>(
        &mut self,
        field: &F,
        site: Site<'_, T>,
        v: &[T],
        out: &mut [T],
    ) {
        if field.quadratic_gradient(site, v, out, &mut self.field) {
            return;
        }
        let (m, shape) = (field.dimension(), field.shape());
        let weights = self.weights.get_mut(shape.entries(m));
        match shape {
            Shape::Scalar => weights[0] = dot(v, v),
            Shape::Diagonal => (0..m).for_each(|i| weights[i] = v[i] * v[i]),
            _ => {
                for i in 0..m {
                    for j in 0..m {
                        weights[i * m + j] = v[i] * v[j];
                    }
                }
            }
        }
        field.weighted_gradient(site, weights, out, &mut self.field);
    }

    /// ∂(Av)ᵢ/∂qₖ at `i * m + k`.
    #[inline(always)]
    pub(crate) fn product_jacobian<F: MatrixField<T, Workspace = W>>(
        &mut self,
        field: &F,
        site: Site<'_, T>,
        v: &[T],
        out: &mut [T],
    ) {
        if field.product_jacobian(site, v, out, &mut self.field) {
            return;
        }
        for (i, row) in out.chunks_exact_mut(v.len()).enumerate() {
            self.row_gradient(field, site, i, v, row);
        }
    }

    /// Each ∂Aᵢᵢ/∂qᵢ of a scalar or diagonal A. `gradient` is scratch space.
    pub(crate) fn diagonal_slopes<F: MatrixField<T, Workspace = W>>(
        &mut self,
        field: &F,
        site: Site<'_, T>,
        out: &mut [T],
        gradient: &mut [T],
    ) {
        if field.shape() == Shape::Scalar {
            return field.weighted_gradient(site, &[T::ONE], out, &mut self.field);
        }
        if field.diagonal_slopes(site, out, &mut self.field) {
            return;
        }
        let weights = self.weights.get_mut(out.len());
        for i in 0..out.len() {
            weights.fill(T::ZERO);
            weights[i] = T::ONE;
            field.weighted_gradient(site, weights, gradient, &mut self.field);
            out[i] = gradient[i];
        }
    }

    /// The gradient in q of (Av)ᵢ.
    pub(crate) fn row_gradient<F: MatrixField<T, Workspace = W>>(
        &mut self,
        field: &F,
        site: Site<'_, T>,
        i: usize,
        v: &[T],
        out: &mut [T],
    ) {
        let (m, shape) = (field.dimension(), field.shape());
        let weights = self.weights.get_mut(shape.entries(m));
        weights.fill(T::ZERO);
        match shape {
            Shape::Scalar => weights[0] = v[i],
            Shape::Diagonal => weights[i] = v[i],
            _ => {
                // Symmetric weights, so that a field may read one triangle only.
                for j in 0..m {
                    weights[i * m + j] += v[j] * 0.5;
                    weights[j * m + i] += v[j] * 0.5;
                }
            }
        }
        field.weighted_gradient(site, weights, out, &mut self.field);
    }
}
