//! Any Hamiltonian from a closure.

use std::sync::Arc;

use hmc_autodiff::{Expr, Program, Split, Vector, gradient, hessian, jacobian, variables};
use hmc_core::{Detail, Error, Hamiltonian, Real, Site, System};

use super::{PROBES, optional_matrix, probe, record};
use crate::ModelError;

/// Any H(q, p) that is even in p, written as a closure: a [`Hamiltonian`] at both widths.
///
/// Its momentum cannot be drawn exactly, so sample it with GHMC and a MALA refresh.
#[derive(Clone, Debug)]
pub struct TracedHamiltonian {
    dimension: usize,
    weights: Arc<[f64]>,
    programs: Arc<Programs>,
}

/// The cache holds what `velocity` keeps, then what `rest` keeps.
#[derive(Debug)]
struct Programs {
    /// ∇ₚH.
    velocity: Split<1>,
    /// H, and ∇_q H.
    rest: Split<2>,
    mixed_hessian: Option<Program>,
    hessian: Option<Program>,
}

impl TracedHamiltonian {
    /// From H(q, p), where q and p both have the length `dimension`. That H(q, −p) = H(q, p) is
    /// tested here at a few positions, and again where a chain starts.
    pub fn new(dimension: usize, energy: impl FnOnce(&Vector, &Vector) -> Expr) -> Result<Self, ModelError> {
        let (mut graph, q, (energy, p)) = record(dimension, |q| {
            let p = variables(dimension);
            (energy(q, &p), p)
        })?;
        let state = [&q[..], &p[..]].concat();
        let slopes = graph.record(|| gradient(energy, &state))?;
        let (force, velocity) = slopes.split_at(dimension);
        let programs = Arc::new(Programs {
            mixed_hessian: optional_matrix(&graph, &[&q, &p], || jacobian(velocity, &q)),
            hessian: optional_matrix(&graph, &[&q, &p], || hessian(energy, &state)),
            velocity: graph.compile_split((&q, &[]), (&p, [velocity]))?,
            rest: graph.compile_split((&q, &[]), (&p, [&[energy], force]))?,
        });
        let hamiltonian = Self { dimension, weights: vec![1.0; 2 * dimension].into(), programs };
        (0..PROBES).try_for_each(|round| hamiltonian.check_even(&probe(round, dimension), round))?;
        Ok(hamiltonian)
    }

    /// Sets how much each coordinate of q and of p typically varies, which the solvers and the
    /// check take as their units. The order of magnitude is enough; the default is one.
    pub fn with_scales(mut self, positions: &[f64], momenta: &[f64]) -> Result<Self, Error> {
        Error::unless_length("the list of scales of q", positions.len(), self.dimension)?;
        Error::unless_length("the list of scales of p", momenta.len(), self.dimension)?;
        let weight = |&scale: &f64| Error::unless_positive("a scale", scale).map(|()| scale.recip());
        self.weights = positions.iter().chain(momenta).map(weight).collect::<Result<_, _>>()?;
        Ok(self)
    }

    fn check_even(&self, q: &[f64], round: usize) -> Result<(), Error> {
        let (mut workspace, mut cache) = (self.workspace(), vec![0.0; System::<f64>::cache_len(self)]);
        self.prepare(q, Detail::Full, &mut cache, &mut workspace);
        let direction = probe(PROBES + round, self.dimension);
        let [ahead, behind] = [1.0, -1.0].map(|sign| {
            let p =
                direction.iter().zip(&self.weights[self.dimension..]).map(|(p, weight)| sign * p / weight);
            self.energy(Site::new(q, &cache), &p.collect::<Vec<_>>(), &mut workspace)
        });
        // A probe outside the model's domain gives NaN, which proves nothing.
        if (ahead - behind).abs() > 1e-10 * (1.0 + ahead.abs()) {
            let requirement = "zero, or the chain is biased: make H even in p";
            return Err(Error::setting("H(q, p) − H(q, −p)", ahead - behind, requirement));
        }
        Ok(())
    }

    #[inline(always)]
    fn rest_cache<'a, T>(&self, site: Site<'a, T>) -> &'a [T] {
        &site.cache()[self.programs.velocity.cache_len..]
    }
}

impl<T: Real> System<T> for TracedHamiltonian {
    type Workspace = Vec<T>;

    fn workspace(&self) -> Vec<T> {
        let Programs { velocity, rest, mixed_hessian, hessian } = &*self.programs;
        let split =
            [&velocity.prepare, &rest.prepare].into_iter().chain(&velocity.finish).chain(&rest.finish);
        vec![T::ZERO; split.chain(mixed_hessian).chain(hessian).map(Program::registers).fold(0, usize::max)]
    }

    #[inline(always)]
    fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(always)]
    fn cache_len(&self) -> usize {
        self.programs.velocity.cache_len + self.programs.rest.cache_len
    }

    #[inline]
    fn prepare(&self, q: &[T], detail: Detail, cache: &mut [T], registers: &mut Vec<T>) {
        let (first, second) = cache.split_at_mut(self.programs.velocity.cache_len);
        self.programs.velocity.prepare.run([q], [&mut [], first], registers);
        if detail == Detail::Full {
            self.programs.rest.prepare.run([q], [&mut [], second], registers);
        }
    }

    #[inline]
    fn energy(&self, site: Site<'_, T>, p: &[T], registers: &mut Vec<T>) -> T {
        let mut energy = [T::ZERO];
        self.programs.rest.finish[0].run([self.rest_cache(site), p], [&mut energy], registers);
        energy[0]
    }

    #[inline]
    fn weights(&self, _: Site<'_, T>, _: T, out: &mut [T]) {
        out.iter_mut().zip(&*self.weights).for_each(|(out, &weight)| *out = T::splat(weight));
    }

    fn validate_start(&self, site: Site<'_, T>) -> Result<(), Error> {
        (0..T::WIDTH).try_for_each(|lane| {
            self.check_even(&site.position().iter().map(|q| q.lane(lane)).collect::<Vec<_>>(), 0)
        })
    }
}

impl<T: Real> Hamiltonian<T> for TracedHamiltonian {
    #[inline]
    fn position_gradient(&self, site: Site<'_, T>, p: &[T], out: &mut [T], registers: &mut Vec<T>) {
        self.programs.rest.finish[1].run([self.rest_cache(site), p], [out], registers);
    }

    #[inline]
    fn momentum_gradient(&self, site: Site<'_, T>, p: &[T], out: &mut [T], registers: &mut Vec<T>) {
        self.programs.velocity.finish[0].run([site.cache(), p], [out], registers);
    }

    #[inline]
    fn mixed_hessian(&self, site: Site<'_, T>, p: &[T], out: &mut [T], registers: &mut Vec<T>) -> bool {
        let program = self.programs.mixed_hessian.as_ref();
        program.map(|program| program.run([site.position(), p], [out], registers)).is_some()
    }

    #[inline]
    fn hessian(&self, site: Site<'_, T>, p: &[T], out: &mut [T], registers: &mut Vec<T>) -> bool {
        let program = self.programs.hessian.as_ref();
        program.map(|program| program.run([site.position(), p], [out], registers)).is_some()
    }
}
