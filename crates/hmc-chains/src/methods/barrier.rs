//! A polytope's barrier as a method.

use std::hash::Hasher;
use std::sync::OnceLock;

use hmc_core::{Error as SettingError, Real, Solver};
use hmc_models::{Model, Potential};
use hmc_polytopes::{Barrier, Descent, Metric, Polytope};
use hmc_samplers::Streams;
use hmc_warmup::{Interior, Learned, Learns};
use xxhash_rust::xxh3::Xxh3;

use super::assembled::GHMC_ACCEPTANCE;
use super::walk::Walk;
use super::{Description, Kernel, Method, Request};
use crate::Error;

pub(crate) struct Inside<'a, V, N> {
    pub(crate) polytope: &'a Polytope,
    pub(crate) potential: &'a V,
    /// The same for one chain, and as a closure's if it is one.
    pub(crate) scalar: fn(&V) -> &dyn Potential,
    pub(crate) model: Option<&'a Model>,
    pub(crate) is_uniform: bool,
    pub(crate) solver: &'a N,
    /// Those of a density, found when a chain first asks.
    pub(crate) starts: OnceLock<Vec<Vec<f64>>>,
}

impl<V, N> Inside<'_, V, N> {
    /// The constraints would otherwise hold for the logarithm of a positive parameter, say.
    fn unless_transformed(&self, model: &Model) -> Result<(), SettingError> {
        let point = Vec::from_iter((0..model.dimension()).map(|at| -0.5 - (at % 3) as f64));
        let mut values = vec![0.0; model.names().len()];
        model.constrain(&point, &mut values);
        let Some(at) = (0..values.len()).find(|&at| point.get(at) != Some(&values[at])) else {
            return Ok(());
        };
        let cause =
            format!("the parameter {:?} has a range of its own, beside the polytope", model.names()[at]);
        Err(SettingError::constraints(
            cause,
            "declare it as a real number, and give its bounds to the polytope",
        ))
    }
}

impl<V: Potential<T> + Clone + Sync, N: Solver<T> + Clone + Sync, T: Real> Method<T> for Inside<'_, V, N>
where
    for<'a> Walk<'a, V, N, T>: Kernel<T>,
{
    fn describe(&self) -> Result<Description, Error> {
        self.model.map_or(Ok(()), |model| self.unless_transformed(model))?;
        SettingError::unless_length(
            "the polytope's list of variables",
            self.polytope.variables(),
            self.potential.dimension(),
        )?;
        let mut hasher = Xxh3::new();
        self.polytope.digest(&mut hasher);
        let own = Description { learns: Learns::Barrier, ..Description::new("barrier") };
        Ok(own
            .confined()
            .keeping_momentum()
            .with_target_acceptance(GHMC_ACCEPTANCE)
            .with_setting("polytope", format!("{:016x}", hasher.finish()))
            .with_setting("solver_tolerance", self.solver.tolerance()))
    }

    fn kernel(&self, request: Request<'_, T>) -> Result<Box<dyn Kernel<T> + '_>, Error> {
        let metric = |learned: &Learned| match learned.entries() {
            [] => Ok(self.polytope.metric().clone()),
            entries => Metric::new(self.polytope, entries),
        };
        let barrier = Barrier::with_metrics(
            self.polytope,
            &request.learned.iter().map(metric).collect::<Result<Vec<_>, _>>()?,
        )?;
        let system = barrier.hamiltonian_of((!self.is_uniform).then(|| self.potential.clone()))?;
        Ok(Box::new(Walk::new(
            (self.polytope, self.potential),
            (barrier, system),
            self.solver.clone(),
            request,
        )?))
    }

    /// Where the density is zero at all the points that are tried, a start is searched for.
    fn start(&self, seed: u64, chain: u64) -> Option<Vec<f64>> {
        let mut streams = Streams::<f64>::new(!seed, if self.is_uniform { chain } else { 0 });
        if self.is_uniform {
            return self.polytope.scattered(&mut || streams.normal()).ok();
        }
        let starts = self.starts.get_or_init(|| {
            let potential = (self.scalar)(self.potential);
            let mut scratch = vec![0.0; potential.scratch_len()];
            let mut evaluate =
                |q: &[f64], gradient: &mut [f64]| potential.evaluate(q, gradient, &mut scratch);
            Descent::starts(self.polytope, &mut evaluate, &mut || streams.normal())
        });
        Some(starts[chain.checked_rem(starts.len() as u64)? as usize].clone())
    }

    fn project(&self, _: &Learned, position: &mut [f64]) -> Result<(), Error> {
        Ok(self.polytope.admit(position)?)
    }

    fn interior(&self) -> Option<Interior<'_>> {
        Some(Interior { polytope: self.polytope, is_uniform: self.is_uniform, is_in_step: T::WIDTH > 1 })
    }
}
