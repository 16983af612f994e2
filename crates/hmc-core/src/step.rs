//! What a scheme sees of the step that it is computing.

use crate::differences::Differences;
use crate::linalg::{copy, weighted_norm_squared};
use crate::point::{Cache, prepare_fully};
use crate::{Buffer, Detail, Hamiltonian, Mask, Real, Site, System};

/// Rounding error in a residual, in units of the spacing of the state's coordinates.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Past this the state is too coarse to resolve, and tolerances stop growing: solves then fail.
const LARGEST_ROUNDING: f64 = 1e-5;

/// Scratch space behind [`Step::vector_field`] and its Jacobian.
#[derive(Debug)]
pub(crate) struct FieldScratch<T> {
    value: Buffer<T>,
    jacobian: Buffer<T, 16>,
    differences: Differences<T>,
}

impl<T: Real> FieldScratch<T> {
    pub(crate) fn new(state_len: usize, with_jacobian: bool) -> Self {
        let side = if with_jacobian { state_len } else { 0 };
        Self {
            value: Buffer::new(state_len),
            jacobian: Buffer::new(side * side),
            differences: Differences::new(side),
        }
    }
}

/// The one site that a step moves around while it looks for its stages.
pub(crate) struct Trial<'a, T> {
    position: &'a mut Buffer<T>,
    pub(crate) cache: &'a mut Cache<T>,
    complete: bool,
}

impl<'a, T: Real> Trial<'a, T> {
    #[inline(always)]
    pub(crate) fn new(position: &'a mut Buffer<T>, cache: &'a mut Cache<T>) -> Self {
        Self { position, cache, complete: false }
    }

    #[inline(always)]
    pub(crate) fn is_complete_at(&self, q: &[T]) -> bool {
        self.complete && identical(self.position.get(q.len()), q)
    }

    /// `INLINE` puts a full preparation in place, which pays where a scheme asks for one once.
    #[inline(always)]
    fn site<M: System<T>, const INLINE: bool>(
        &mut self,
        system: &M,
        q: &[T],
        detail: Detail,
        workspace: &mut M::Workspace,
    ) -> Site<'_, T> {
        let (m, full) = (system.dimension(), detail == Detail::Full);
        if !(full && self.is_complete_at(&q[..m])) {
            let held = self.position.get_mut(m);
            copy(&q[..m], held);
            if full && !INLINE {
                prepare_fully(system, held, self.cache, workspace);
            } else {
                system.prepare(held, detail, self.cache.get_mut(system.cache_len()), workspace);
            }
            self.complete = full;
        }
        Site::new(self.position.get(m), self.cache.get(system.cache_len()))
    }
}

/// Equal in every lane, a lane that has failed with NaN counting as equal to itself.
#[inline(always)]
fn identical<T: Real>(left: &[T], right: &[T]) -> bool {
    let mut same = T::Mask::ALL;
    for (&a, &b) in left.iter().zip(right) {
        same = same & (a.equals(b) | !(a.equals(a) | b.equals(b)));
    }
    same.all()
}

/// One step in one direction: its start, its size, and the means to evaluate the system.
pub struct Step<'a, M: System<T>, T: Real = f64> {
    pub(crate) system: &'a M,
    pub(crate) workspace: &'a mut M::Workspace,
    pub(crate) start: &'a [T],
    pub(crate) start_cache: &'a [T],
    pub(crate) size: T,
    pub(crate) weights: &'a [T],
    pub(crate) rounding_squared: T,
    pub(crate) trial: Trial<'a, T>,
    pub(crate) field: &'a mut FieldScratch<T>,
    pub(crate) needs_momentum: bool,
    pub(crate) is_retraceable: bool,
}

/// The squared weighted length that rounding can give to a residual near `state`.
#[inline(always)]
pub(crate) fn rounding_squared<T: Real>(state: &[T], weights: &[T]) -> T {
    let rounding = weighted_norm_squared(state, weights) * (ROUNDING * ROUNDING);
    let largest = T::splat(LARGEST_ROUNDING * LARGEST_ROUNDING);
    T::select(rounding.below(largest), rounding, largest)
}

impl<'a, M: System<T>, T: Real> Step<'a, M, T> {
    /// The system.
    #[inline(always)]
    pub fn system(&self) -> &'a M {
        self.system
    }

    /// The step size Δt.
    #[inline(always)]
    pub fn size(&self) -> T {
        self.size
    }

    /// The starting state x.
    #[inline(always)]
    pub fn start(&self) -> &'a [T] {
        &self.start[..self.system.state_len()]
    }

    /// The starting site, which is already fully prepared.
    #[inline(always)]
    pub fn start_site(&mut self) -> (Site<'_, T>, &mut M::Workspace) {
        let q = &self.start[..self.system.dimension()];
        (Site::new(q, &self.start_cache[..self.system.cache_len()]), self.workspace)
    }

    /// Prepares the site at `q`. Asking twice in a row for the same full site costs once.
    #[inline(always)]
    pub fn site(&mut self, q: &[T], detail: Detail) -> (Site<'_, T>, &mut M::Workspace) {
        let q = &q[..self.system.dimension()];
        (self.trial.site::<M, true>(self.system, q, detail, self.workspace), self.workspace)
    }

    /// The same, with m numbers of scratch space; not part of the API.
    #[doc(hidden)]
    #[inline(always)]
    pub fn site_with_scratch(
        &mut self,
        q: &[T],
        detail: Detail,
    ) -> (Site<'_, T>, &mut M::Workspace, &mut [T]) {
        let (m, d) = (self.system.dimension(), self.system.state_len());
        let site = self.trial.site::<M, true>(self.system, &q[..m], detail, self.workspace);
        (site, self.workspace, &mut self.field.value.get_mut(d)[..m])
    }

    /// Says that the step back from this one's end is sure to return, so that the check need not
    /// take it; not part of the API.
    #[doc(hidden)]
    #[inline(always)]
    pub fn declare_retraceable(&mut self, is_retraceable: bool) {
        self.is_retraceable = is_retraceable;
    }

    /// False in a backward step whose final momentum the check will not read.
    #[inline(always)]
    pub fn needs_final_momentum(&self) -> bool {
        self.needs_momentum
    }

    /// The relative increment that balances truncation against rounding in a forward difference.
    #[inline(always)]
    pub(crate) fn relative_increment(&self) -> T {
        (self.rounding_squared.sqrt() * (f64::EPSILON / ROUNDING) + f64::EPSILON).sqrt()
    }
}

#[inline(always)]
fn write_field<M: Hamiltonian<T>, T: Real>(
    system: &M,
    site: Site<'_, T>,
    p: &[T],
    out: &mut [T],
    workspace: &mut M::Workspace,
) {
    let (velocity, force) = out.split_at_mut(system.dimension());
    system.momentum_gradient(site, p, velocity, workspace);
    system.position_gradient(site, p, force, workspace);
    for value in force {
        *value = -*value;
    }
}

impl<M: Hamiltonian<T>, T: Real> Step<'_, M, T> {
    /// Hamilton's vector field (∇ₚH, −∇_q H) at the start.
    #[inline]
    pub fn start_vector_field(&mut self) -> &[T] {
        let (q, p) = self.start().split_at(self.system.dimension());
        let out = self.field.value.get_mut(self.system.state_len());
        write_field(self.system, Site::new(q, self.start_cache), p, out, self.workspace);
        out
    }

    /// Hamilton's vector field (∇ₚH, −∇_q H) at the state `x`.
    #[inline]
    pub fn vector_field(&mut self, x: &[T]) -> &[T] {
        let d = self.system.state_len();
        let (q, p) = x[..d].split_at(self.system.dimension());
        let site = self.trial.site::<M, false>(self.system, q, Detail::Full, self.workspace);
        let out = self.field.value.get_mut(d);
        write_field(self.system, site, p, out, self.workspace);
        out
    }

    /// The 2m × 2m Jacobian of the vector field at `x`, row by row: from
    /// [`Hamiltonian::hessian`], or else by finite differences.
    pub fn vector_field_jacobian(&mut self, x: &[T]) -> &[T] {
        let relative = self.relative_increment();
        let Self { system, workspace, trial, field, weights, .. } = self;
        let (m, d) = (system.dimension(), system.state_len());
        let (q, p) = x[..d].split_at(m);
        let out = field.jacobian.get_mut(d * d);
        let site = trial.site::<M, false>(*system, q, Detail::Full, workspace);
        if system.hessian(site, p, out, workspace) {
            let (upper, lower) = out.split_at_mut(m * d);
            for (up, low) in upper.iter_mut().zip(lower) {
                (*up, *low) = (*low, -*up);
            }
            return out;
        }
        let value = field.value.get_mut(d);
        write_field(*system, site, p, value, workspace);
        let evaluate = |moved: &[T], moved_value: &mut [T]| {
            let (q, p) = moved.split_at(m);
            let site = trial.site::<M, false>(*system, q, Detail::Full, workspace);
            write_field(*system, site, p, moved_value, workspace);
        };
        field.differences.jacobian(&x[..d], value, |j| relative / weights[j], evaluate, out);
        out
    }
}
