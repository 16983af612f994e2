//! A state, kept together with what its system has cached at its position.

use crate::linalg::{all_finite, copy_where};
use crate::{Buffer, Detail, Error, Mask, Real, Site, System, vectorised_in};

pub(crate) type Cache<T> = Buffer<T, 32>;

/// The costliest part of a model, compiled once and not at every place that needs it.
#[inline(never)]
pub(crate) fn prepare_fully<M: System<T>, T: Real>(
    system: &M,
    q: &[T],
    cache: &mut Cache<T>,
    workspace: &mut M::Workspace,
) {
    vectorised_in::<T, _>(
        #[inline(always)]
        || {
            system.prepare(
                &q[..system.dimension()],
                Detail::Full,
                cache.get_mut(system.cache_len()),
                workspace,
            )
        },
    );
}

/// A state x = (q, p) and the cache prepared at q.
///
/// Its methods take the system that it was made for, whose lengths may be compile-time constants.
#[derive(Clone, Debug)]
pub struct Point<T = f64> {
    pub(crate) state: Buffer<T>,
    pub(crate) cache: Cache<T>,
}

impl<T: Real> Point<T> {
    /// The point (q, p). Fails unless the state and its energy are finite in every lane.
    pub fn new<M: System<T>>(
        system: &M,
        q: &[T],
        p: &[T],
        workspace: &mut M::Workspace,
    ) -> Result<Self, Error> {
        let (m, d) = (system.dimension(), system.state_len());
        Error::unless_length("the starting position", q.len(), m)?;
        Error::unless_length("the starting momentum", p.len(), d - m)?;
        if !(all_finite(q) & all_finite(p)).all() {
            return Err(Error::start("a coordinate is NaN or infinite", "give finite numbers"));
        }
        let mut point = Self { state: Buffer::new(d), cache: Cache::new(system.cache_len()) };
        point.parts_mut(system).1.copy_from_slice(p);
        point.move_to(system, q, workspace);
        point.wrap(system, workspace);
        system.validate_start(point.site(system))?;
        if !point.energy(system, workspace).finite().all() {
            return Err(Error::start("the energy is NaN or infinite", "start where the density is positive"));
        }
        Ok(point)
    }

    /// The whole state x = (q, p).
    #[inline(always)]
    pub fn state<M: System<T>>(&self, system: &M) -> &[T] {
        self.state.get(system.state_len())
    }

    /// The position with its cache.
    #[inline(always)]
    pub fn site<M: System<T>>(&self, system: &M) -> Site<'_, T> {
        Site::new(&self.state(system)[..system.dimension()], self.cache.get(system.cache_len()))
    }

    /// The momentum p.
    #[inline(always)]
    pub fn momentum<M: System<T>>(&self, system: &M) -> &[T] {
        &self.state(system)[system.dimension()..]
    }

    /// The site, and the momentum to change.
    #[inline(always)]
    pub fn parts_mut<M: System<T>>(&mut self, system: &M) -> (Site<'_, T>, &mut [T]) {
        let (q, p) = self.state.get_mut(system.state_len()).split_at_mut(system.dimension());
        (Site::new(q, self.cache.get(system.cache_len())), p)
    }

    /// H(q, p).
    #[inline(always)]
    pub fn energy<M: System<T>>(&self, system: &M, workspace: &mut M::Workspace) -> T {
        system.energy(self.site(system), self.momentum(system), workspace)
    }

    /// Applies the involution S.
    #[inline(always)]
    pub fn reverse<M: System<T>>(&mut self, system: &M) {
        let (site, p) = self.parts_mut(system);
        system.reverse(site.position(), p);
    }

    /// Sets q, keeps p, and prepares the cache.
    #[inline]
    pub fn move_to<M: System<T>>(&mut self, system: &M, q: &[T], workspace: &mut M::Workspace) {
        self.state.get_mut(system.state_len())[..system.dimension()].copy_from_slice(q);
        prepare_fully(system, q, &mut self.cache, workspace);
    }

    /// On a periodic domain, brings q back into the reference cell.
    #[inline(always)]
    pub fn wrap<M: System<T>>(&mut self, system: &M, workspace: &mut M::Workspace) {
        let q = &mut self.state.get_mut(system.state_len())[..system.dimension()];
        if system.wrap(q) {
            // The cache stays an exact function of q, so that a resumed chain is bit for bit the same.
            prepare_fully(system, q, &mut self.cache, workspace);
        }
    }

    /// Copies `other` into the chains in `mask`.
    #[inline(always)]
    pub fn copy_from<M: System<T>>(&mut self, system: &M, other: &Self, mask: T::Mask) {
        let (d, cached) = (system.state_len(), system.cache_len());
        copy_where(mask, other.state.get(d), self.state.get_mut(d));
        copy_where(mask, other.cache.get(cached), self.cache.get_mut(cached));
    }
}
