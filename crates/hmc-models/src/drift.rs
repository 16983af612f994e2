//! GHMALA's system: a potential and a non-reversible field γ.

use hmc_core::linalg::dot;
use hmc_core::{Buffer, Detail, Error, NonreversibleDrift, Overdamped, Real, Site, System};

use crate::{Potential, potential};

/// A field γ(q) for GHMALA.
///
/// Sampling is unbiased only if det(I − θ∇γ) = det(I + θ∇γ) for all θ and q, which
/// [`check_determinant_condition`](crate::checks::check_determinant_condition) tests. It is efficient when div(γ exp(−V)) = 0.
pub trait DriftField<T: Real = f64> {
    /// The length m of q.
    fn dimension(&self) -> usize;

    /// Writes γ(q), given ∇V(q). `scratch` has [`scratch_len`](Self::scratch_len) numbers.
    fn evaluate(&self, q: &[T], potential_gradient: &[T], out: &mut [T], scratch: &mut [T]);

    /// Writes ∂γᵢ/∂qⱼ at `i * m + j` and returns true, or returns false to have it approximated by
    /// finite differences.
    #[inline(always)]
    fn jacobian(&self, q: &[T], out: &mut [T], scratch: &mut [T]) -> bool {
        let _ = (q, out, scratch);
        false
    }

    /// How much scratch space the other methods need.
    #[inline(always)]
    fn scratch_len(&self) -> usize {
        0
    }
}

/// γ = J∇V for a constant antisymmetric J, which always meets the determinant condition.
#[derive(Clone, Debug)]
pub struct Rotation {
    dimension: usize,
    matrix: Vec<f64>,
}

impl Rotation {
    /// From the m² entries of J, row by row. Any J with Jᵀ ≠ −J is refused.
    pub fn new(entries: impl Into<Vec<f64>>) -> Result<Self, Error> {
        let matrix = entries.into();
        let m = matrix.len().isqrt();
        if m == 0 || m * m != matrix.len() {
            return Err(Error::setting(
                "the number of entries of J",
                matrix.len(),
                "the square of the dimension",
            ));
        }
        for i in 0..m {
            for j in 0..=i {
                let (entry, mirror) = (matrix[i * m + j], matrix[j * m + i]);
                if !(entry.is_finite() && entry == -mirror) {
                    let value = format!("{entry} at ({i}, {j}) and {mirror} at ({j}, {i})");
                    return Err(Error::setting("J", value, "finite and antisymmetric, with a zero diagonal"));
                }
            }
        }
        Ok(Self { dimension: m, matrix })
    }
}

impl<T: Real> DriftField<T> for Rotation {
    fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(always)]
    fn evaluate(&self, _: &[T], gradient: &[T], out: &mut [T], _: &mut [T]) {
        let m = gradient.len();
        for i in 0..m {
            let row = &self.matrix[i * m..][..m];
            out[i] = (0..m).fold(T::ZERO, |sum, j| gradient[j].multiply_add(T::splat(row[j]), sum));
        }
    }
}

/// The state (q, ξ) with the energy V(q), the motion dq/dt = ξ γ(q) and S(q, ξ) = (q, −ξ).
#[derive(Clone, Debug)]
pub struct Nonreversible<V, G> {
    potential: V,
    field: G,
}

impl<V, G> Nonreversible<V, G> {
    /// Pairs a potential with a field: a [`Rotation`], or one of your own.
    pub fn new(potential: V, field: G) -> Self {
        Self { potential, field }
    }
}

// The cache holds V, then ∇V.
impl<V: Potential<T>, G: DriftField<T>, T: Real> System<T> for Nonreversible<V, G> {
    type Workspace = Buffer<T>;

    fn workspace(&self) -> Buffer<T> {
        Buffer::new(self.potential.scratch_len().max(self.field.scratch_len()))
    }

    #[inline(always)]
    fn dimension(&self) -> usize {
        self.potential.dimension()
    }

    #[inline(always)]
    fn state_len(&self) -> usize {
        self.dimension() + 1
    }

    #[inline(always)]
    fn cache_len(&self) -> usize {
        self.dimension() + 1
    }

    #[inline(always)]
    fn prepare(&self, q: &[T], _: Detail, cache: &mut [T], workspace: &mut Buffer<T>) {
        cache[0] =
            self.potential.evaluate(q, &mut cache[1..], workspace.get_mut(self.potential.scratch_len()));
    }

    #[inline(always)]
    fn energy(&self, site: Site<'_, T>, _: &[T], _: &mut Buffer<T>) -> T {
        site.cache()[0]
    }

    /// MALA moves by about √Δt, which makes that the unit of length.
    #[inline(always)]
    fn weights(&self, _: Site<'_, T>, step_size: T, out: &mut [T]) {
        out.fill(step_size.sqrt().recip());
        out[self.dimension()] = T::ONE;
    }

    fn validate(&self) -> Result<(), Error> {
        Error::unless_length("the field γ", self.field.dimension(), self.dimension())
    }

    fn validate_start(&self, site: Site<'_, T>) -> Result<(), Error> {
        potential::validate_start(site.cache()[0], &site.cache()[1..])
    }
}

impl<V: Potential<T>, G: DriftField<T>, T: Real> Overdamped<T> for Nonreversible<V, G> {
    #[inline(always)]
    fn potential(&self, site: Site<'_, T>) -> T {
        site.cache()[0]
    }

    #[inline(always)]
    fn drift(&self, site: Site<'_, T>, out: &mut [T], _: &mut Buffer<T>) {
        for i in 0..self.dimension() {
            out[i] = -site.cache()[1 + i];
        }
    }

    #[inline(always)]
    fn colour_noise(&self, _: Site<'_, T>, _: &mut [T], _: &mut Buffer<T>) {}

    #[inline(always)]
    fn noise_energy(&self, _: Site<'_, T>, delta: &[T], _: &mut Buffer<T>) -> T {
        dot(delta, delta) * 0.5
    }
}

impl<V: Potential<T>, G: DriftField<T>, T: Real> NonreversibleDrift<T> for Nonreversible<V, G> {
    #[inline(always)]
    fn field(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Buffer<T>) {
        let gradient = &site.cache()[1..=self.dimension()];
        self.field.evaluate(site.position(), gradient, out, workspace.get_mut(self.field.scratch_len()));
    }

    #[inline(always)]
    fn field_jacobian(&self, site: Site<'_, T>, out: &mut [T], workspace: &mut Buffer<T>) -> bool {
        self.field.jacobian(site.position(), out, workspace.get_mut(self.field.scratch_len()))
    }
}
