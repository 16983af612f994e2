//! The user's types, erased, so that everything above is compiled once for each width.

use hmc_core::linalg::all_finite;
use hmc_core::{
    CheckedFlow, Detail, Flow, GaussianMomentum, Hamiltonian, Lanes, Overdamped, Real, Reversible, Scheme,
    Site, Solver, System,
};
use hmc_samplers::{Chain, Hmc, Nuts, Streams, Transition};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::metrics::Metric;
use crate::settings::{AUTOMATIC_DEPTH, PathLength};
use crate::start::FAR;
use crate::warmup::Learns;

/// NUTS turns back with the fastest coordinates, whose time scale is about one. From this time scale
/// on, a slow coordinate gains more from lengths made to its measure.
const SLOW: f64 = 2.5;
/// In units of that time scale: between a quarter and a half of an oscillator's period.
const MEAN_DURATION: f64 = 2.2;

/// A fully implicit scheme can conserve a Gaussian's energy at any step, so that acceptance alone
/// would let the step grow until it went nowhere. A well-scaled metric has frequencies of about one.
const LARGEST_IMPLICIT_STEP: f64 = 2.0;

/// Writes the diagonal of the curvature at a position.
pub type Curvature<'a, T> = Box<dyn FnMut(&[T], &mut [T]) + 'a>;

/// A running chain, or a pack of them.
pub trait Kernel<T> {
    /// A transition at this step size.
    fn advance(&mut self, step_size: T) -> Result<Transition<T>, Error>;
    fn position(&self) -> &[T];
    fn potential(&self) -> T;
    fn streams(&self) -> Streams<T>;
    fn reset(&mut self, position: &[T], streams: Streams<T>) -> Result<(), Error>;
}

impl<C: Chain<T, System: Overdamped<T>>, T: Real> Kernel<T> for C {
    fn advance(&mut self, step_size: T) -> Result<Transition<T>, Error> {
        self.set_step_size(step_size)?;
        Ok(self.transition())
    }

    fn position(&self) -> &[T] {
        Chain::position(self)
    }

    fn potential(&self) -> T {
        self.system().potential(self.point().site(self.system()))
    }

    fn streams(&self) -> Streams<T> {
        Chain::streams(self).clone()
    }

    fn reset(&mut self, position: &[T], streams: Streams<T>) -> Result<(), Error> {
        Ok(self.restore(position, &vec![T::ZERO; position.len()], streams)?)
    }
}

/// `f64` or [`Lanes`].
pub trait Width: Real {
    fn nuts<'a, F>(
        nuts: Nuts,
        flow: F,
        position: &[Self],
        streams: Streams<Self>,
    ) -> Result<Box<dyn Kernel<Self> + 'a>, Error>
    where
        F: Flow<Self, System: GaussianMomentum<Self> + Overdamped<Self>> + 'a;
}

impl Width for f64 {
    fn nuts<'a, F>(
        nuts: Nuts,
        flow: F,
        position: &[f64],
        streams: Streams,
    ) -> Result<Box<dyn Kernel<f64> + 'a>, Error>
    where
        F: Flow<System: GaussianMomentum + Overdamped> + 'a,
    {
        Ok(Box::new(nuts.start(flow, position, streams)?))
    }
}

impl Width for Lanes {
    fn nuts<'a, F>(_: Nuts, _: F, _: &[Self], _: Streams<Self>) -> Result<Box<dyn Kernel<Self> + 'a>, Error>
    where
        F: Flow<Self, System: GaussianMomentum<Self> + Overdamped<Self>> + 'a,
    {
        Err(hmc_core::Error::setting(
            "the path length",
            "left to NUTS",
            "set by `with_steps` or `with_random_steps` in lanes",
        )
        .into())
    }
}

/// What the Hamiltonian says of a position.
pub(crate) struct Reading<T: Real> {
    pub(crate) potential: T,
    /// H at p = 0, which depends on the metric.
    pub(crate) energy: T,
    /// Where a chain could start.
    pub(crate) usable: T::Mask,
    /// Whether the position lay beyond the cell of a periodic domain.
    pub(crate) wraps: bool,
}

pub(crate) type Probe<'a, T> = Box<dyn FnMut(&[T]) -> Reading<T> + 'a>;

/// What can be told of the method from outside. Type names would not survive a new compiler.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Method {
    pub(crate) metric: Learns,
    scheme_stages: usize,
    scheme_order: u32,
    solver_tolerance: f64,
    solver_uses_jacobian: bool,
    width: usize,
    #[serde(skip)]
    pub(crate) largest_step: f64,
}

/// Makes chains of the user's model, metric, scheme and solver.
pub(crate) trait Factory<T: Real>: Sync {
    fn method(&self, dimension: usize) -> Result<Method, Error>;
    fn probe(&self, learned: Vec<T>) -> Result<Probe<'_, T>, Error>;
    fn curvature(&self) -> Option<Curvature<'_, T>>;
    fn kernel(
        &self,
        learned: Vec<T>,
        path: PathLength,
        slowest_time: f64,
        position: &[T],
        streams: Streams<T>,
    ) -> Result<Box<dyn Kernel<T> + '_>, Error>;
}

#[derive(Clone, Debug)]
pub(crate) struct Parts<V, G, S, N> {
    pub(crate) potential: V,
    pub(crate) metric: G,
    pub(crate) scheme: S,
    pub(crate) solver: N,
}

impl<V, G, S, N, T> Factory<T> for Parts<V, G, S, N>
where
    V: Clone + Sync,
    G: Metric<V, T>,
    S: Scheme<G::System, T> + Reversible + Clone + Sync,
    N: Solver<T> + Clone + Sync,
    T: Width,
{
    fn method(&self, dimension: usize) -> Result<Method, Error> {
        let metric = self.metric.learns()?;
        let system = self
            .metric
            .system(self.potential.clone(), metric.initial(dimension)?.into_iter().map(T::splat).collect())?;
        hmc_core::Error::unless_length("the Hamiltonian's position", system.dimension(), dimension)?;
        let largest_step =
            if self.scheme.unknowns(&system) > dimension { LARGEST_IMPLICIT_STEP } else { FAR };
        CheckedFlow::new(system, self.scheme.clone(), self.solver.clone())?;
        Ok(Method {
            metric,
            scheme_stages: self.scheme.stages(),
            scheme_order: self.scheme.order(),
            solver_tolerance: self.solver.tolerance(),
            solver_uses_jacobian: self.solver.uses_jacobian(),
            width: T::WIDTH,
            largest_step,
        })
    }

    fn probe(&self, learned: Vec<T>) -> Result<Probe<'_, T>, Error> {
        let system = self.metric.system(self.potential.clone(), learned)?;
        let zeros = vec![T::ZERO; system.dimension()];
        let (mut workspace, mut cache, mut vector) =
            (system.workspace(), vec![T::ZERO; system.cache_len()], zeros.clone());
        Ok(Box::new(move |q| {
            vector.copy_from_slice(q);
            let wraps = system.wrap(&mut vector);
            system.prepare(q, Detail::Full, &mut cache, &mut workspace);
            let site = Site::new(q, &cache);
            let energy = system.energy(site, &zeros, &mut workspace);
            system.position_gradient(site, &zeros, &mut vector, &mut workspace);
            Reading {
                potential: system.potential(site),
                energy,
                usable: energy.finite() & all_finite(&vector),
                wraps,
            }
        }))
    }

    fn curvature(&self) -> Option<Curvature<'_, T>> {
        self.metric.curvature()
    }

    fn kernel(
        &self,
        learned: Vec<T>,
        path: PathLength,
        slowest_time: f64,
        position: &[T],
        streams: Streams<T>,
    ) -> Result<Box<dyn Kernel<T> + '_>, Error> {
        let flow = CheckedFlow::new(
            self.metric.system(self.potential.clone(), learned)?,
            self.scheme.clone(),
            self.solver.clone(),
        )?;
        // Each transition is given its step size.
        let hmc = match path {
            PathLength::Steps { fewest, most } => Some(Hmc::new(1.0).with_random_steps(fewest..=most)),
            PathLength::Automatic if slowest_time >= SLOW => {
                let mean = MEAN_DURATION * slowest_time;
                Some(Hmc::new(1.0).with_random_duration(0.3 * mean..=1.7 * mean, 1 << AUTOMATIC_DEPTH))
            }
            _ => None,
        };
        let nuts = Nuts::new(1.0).with_max_depth(path.max_depth().unwrap_or(AUTOMATIC_DEPTH));
        let mut kernel = match hmc {
            Some(hmc) => Box::new(hmc.start(flow, position, streams.clone())?),
            None => T::nuts(nuts, flow, position, streams.clone())?,
        };
        // Starting drew a momentum. Undoing that makes a rebuilt chain go on exactly as before.
        kernel.reset(position, streams)?;
        Ok(kernel)
    }
}
