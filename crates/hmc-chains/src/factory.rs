//! Making kernels of the user's potential, metric, scheme and solver.

use hmc_core::linalg::all_finite;
use hmc_core::{
    CheckedFlow, Detail, Hamiltonian, Overdamped, Real, Reversible, Scheme, Site, Solver, System,
};
use hmc_models::Potential;
use hmc_samplers::{Hmc, Nuts, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Anderson;
use hmc_warmup::{Curvature, HasCurvature, Learned, Learns};
use serde::{Deserialize, Serialize};

use crate::kernel::{Kernel, Width};
use crate::metrics::Metric;
use crate::{Error, step_size};

/// Far below any Monte Carlo error that a run can reach, for half the iterations of the solver's own default.
const TOLERANCE: f64 = 1e-6;
/// A fully implicit scheme can conserve a Gaussian's energy at any step, so that acceptance alone
/// would let the step grow until it went nowhere. A well-scaled metric has frequencies of about one.
const LARGEST_IMPLICIT_STEP: f64 = 2.0;

/// What the Hamiltonian says of a position.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub(crate) potential: f64,
    /// H at p = 0, which depends on the metric.
    pub(crate) energy: f64,
    /// Whether a chain could start there.
    pub(crate) usable: bool,
    /// Whether the position lay beyond the cell of a periodic domain.
    pub(crate) wraps: bool,
}

pub(crate) type Probe<'a> = Box<dyn FnMut(&[f64]) -> Reading + 'a>;

/// What can be told of the method from outside. Type names would not survive a new compiler.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Method {
    pub(crate) metric: Learns,
    scheme_stages: usize,
    scheme_order: u32,
    solver_tolerance: f64,
    solver_uses_jacobian: bool,
    width: usize,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) constrained: bool,
    #[serde(skip)]
    pub(crate) largest_step: f64,
}

impl Method {
    /// What checkpoints have always said of the default sampler, whichever kernel it runs.
    pub(crate) fn automatic(self) -> Self {
        Self { metric: Learns::Automatic, scheme_stages: 2, solver_tolerance: TOLERANCE, ..self }
    }
}

/// How a kernel's trajectories end.
#[derive(Clone, Copy)]
pub(crate) enum Trajectory {
    Nuts { max_depth: u32 },
    Steps { fewest: u32, most: u32 },
    Duration { shortest: f64, longest: f64, max_depth: u32, retries: bool },
}

/// Makes chains, with the types of their parts erased.
pub(crate) trait Factory<T: Real>: HasCurvature + Sync {
    fn potential(&self) -> &dyn Potential;
    fn method(&self) -> Result<Method, Error>;
    fn probe(&self, learned: &Learned) -> Result<Probe<'_>, Error>;
    /// Moves `position` onto the manifold, if there are constraints.
    fn project(&self, learned: &Learned, position: &mut [f64]) -> Result<(), Error> {
        let _ = (learned, position);
        Ok(())
    }
    /// The factory whose explicit steps are subdivided where they are unstable, if that is allowed.
    fn refining(&self) -> Option<&dyn Factory<T>> {
        None
    }
    /// With what each lane has learned.
    fn kernel(
        &self,
        learned: &[Learned],
        trajectory: Trajectory,
        position: &[T],
        streams: Streams<T>,
    ) -> Result<Box<dyn Kernel<T> + '_>, Error>;
}

#[derive(Clone, Debug)]
pub(crate) struct Parts<V, G, S, N> {
    pub(crate) potential: V,
    /// Remembers that the potential works for one chain, which a run's bounds do not say.
    pub(crate) scalar: fn(&V) -> &dyn Potential,
    pub(crate) metric: G,
    pub(crate) scheme: S,
    pub(crate) solver: N,
}

/// Parts that are ready to run at the width `T`.
pub(crate) struct Ready<V, G, S, N, T>(Parts<V, G, S, N>, std::marker::PhantomData<T>);

pub(crate) fn default_solver() -> Anderson {
    Anderson::default().with_tolerance(TOLERANCE)
}

impl<V: Potential, G> Parts<V, G, StormerVerlet, Anderson> {
    pub(crate) fn new(potential: V, metric: G) -> Self {
        let solver = default_solver();
        Self { potential, scalar: |potential| potential, metric, scheme: StormerVerlet, solver }
    }
}

impl<V: Clone, G, S: Clone, N: Clone> Parts<V, G, S, N> {
    pub(crate) fn ready<T: Real>(&self) -> Result<Ready<V, G, S, N, T>, Error>
    where
        G: Metric<V, T>,
    {
        let (potential, scheme, solver) = (self.potential.clone(), self.scheme.clone(), self.solver.clone());
        let parts = Self { potential, scalar: self.scalar, metric: self.metric.ready()?, scheme, solver };
        Ok(Ready(parts, std::marker::PhantomData))
    }
}

impl<V: Clone, G: Metric<V, T>, S, N, T: Real> Ready<V, G, S, N, T> {
    /// With the same metric in every lane.
    fn uniform_system(&self, learned: &Learned) -> Result<G::System, Error> {
        self.0.metric.system(self.0.potential.clone(), &vec![learned.clone(); T::WIDTH])
    }
}

impl<V, G: Metric<V, T>, S, N, T: Real> HasCurvature for Ready<V, G, S, N, T> {
    fn curvature(&self) -> Option<Curvature<'_>> {
        self.0.metric.curvature()
    }
}

impl<V, G, S, N, T> Factory<T> for Ready<V, G, S, N, T>
where
    V: Clone + Sync,
    G: Metric<V, T>,
    S: Scheme<G::System, T> + Reversible + Clone + Sync,
    N: Solver<T> + Clone + Sync,
    T: Width,
{
    fn potential(&self) -> &dyn Potential {
        (self.0.scalar)(&self.0.potential)
    }

    fn method(&self) -> Result<Method, Error> {
        let (Parts { metric, scheme, solver, .. }, dimension) = (&self.0, self.potential().dimension());
        let metric = metric.learns()?;
        let system = self.uniform_system(&metric.initial(dimension)?)?;
        hmc_core::Error::unless_length("the Hamiltonian's position", system.dimension(), dimension)?;
        let largest_step =
            if scheme.unknowns(&system) > dimension { LARGEST_IMPLICIT_STEP } else { step_size::LARGEST };
        let constrained = system.is_constrained();
        CheckedFlow::new(system, scheme.clone(), solver.clone())?;
        Ok(Method {
            metric,
            scheme_stages: scheme.stages(),
            scheme_order: scheme.order(),
            solver_tolerance: solver.tolerance(),
            solver_uses_jacobian: solver.uses_jacobian(),
            width: T::WIDTH,
            constrained,
            largest_step,
        })
    }

    fn probe(&self, learned: &Learned) -> Result<Probe<'_>, Error> {
        let system = self.uniform_system(learned)?;
        let zeros = vec![T::ZERO; system.dimension()];
        let (mut workspace, mut cache) = (system.workspace(), vec![T::ZERO; system.cache_len()]);
        Ok(Box::new(move |q| {
            let q: Vec<T> = q.iter().copied().map(T::splat).collect();
            let mut vector = q.clone();
            let wraps = system.wrap(&mut vector);
            system.prepare(&q, Detail::Full, &mut cache, &mut workspace);
            let site = Site::new(&q, &cache);
            let energy = system.energy(site, &zeros, &mut workspace).lane(0);
            system.position_gradient(site, &zeros, &mut vector, &mut workspace);
            let usable = energy.is_finite() && hmc_core::Mask::all(all_finite(&vector) & all_finite(&q));
            Reading { potential: system.potential(site).lane(0), energy, usable, wraps }
        }))
    }

    fn project(&self, learned: &Learned, position: &mut [f64]) -> Result<(), Error> {
        let mut q: Vec<T> = position.iter().copied().map(T::splat).collect();
        self.uniform_system(learned)?.project_start(&mut q)?;
        position.iter_mut().zip(q).for_each(|(to, from)| *to = from.lane(0));
        Ok(())
    }

    fn kernel(
        &self,
        learned: &[Learned],
        trajectory: Trajectory,
        position: &[T],
        streams: Streams<T>,
    ) -> Result<Box<dyn Kernel<T> + '_>, Error> {
        let Parts { potential, metric, scheme, solver, .. } = &self.0;
        let flow =
            CheckedFlow::new(metric.system(potential.clone(), learned)?, scheme.clone(), solver.clone())?;
        // Each transition is given its step size.
        let hmc = Hmc::new(1.0).finding_overflows();
        let mut kernel = match trajectory {
            Trajectory::Nuts { max_depth } => {
                let nuts = Nuts::new(1.0).with_max_depth(max_depth).finding_overflows();
                T::nuts(nuts, flow, position, streams.clone())?
            }
            Trajectory::Steps { fewest, most } => {
                Box::new(hmc.with_random_steps(fewest..=most).start(flow, position, streams.clone())?)
            }
            Trajectory::Duration { shortest, longest, max_depth, retries } => {
                let hmc = hmc.with_random_duration(shortest..=longest, 1 << max_depth).retrying(retries);
                Box::new(hmc.start(flow, position, streams.clone())?)
            }
        };
        // Starting drew a momentum. Undoing that makes a rebuilt chain go on exactly as before.
        kernel.reset(position, streams)?;
        Ok(kernel)
    }
}
