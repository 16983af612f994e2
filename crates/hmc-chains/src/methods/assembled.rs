//! HMC and GHMC as methods, from a potential, a metric, a scheme and a solver.

use hmc_core::linalg::all_finite;
use hmc_core::{
    CheckedFlow, Detail, Flow, GaussianMomentum, Hamiltonian, Overdamped, Real, Reversible, Scheme, Site,
    Solver, System,
};
use hmc_draws::recording::AUTOMATIC_DEPTH;
use hmc_samplers::{Ghmc, Hmc, Nuts, Refresh};
use hmc_solvers::Anderson;
use hmc_warmup::{Curvature, Learned};

use super::kernel::Width;
use super::{Description, Kernel, LARGEST_STEP, Method, Probe, Reading, Request};
use crate::metrics::Metric;
use crate::{Error, PathLength};

/// Far below any Monte Carlo error that a run can reach, for half the iterations of the solver's own default.
const TOLERANCE: f64 = 1e-6;
/// A fully implicit scheme can conserve a Gaussian's energy at any step, so that acceptance alone
/// would let the step grow until it went nowhere. A well-scaled metric has frequencies of about one.
const LARGEST_IMPLICIT_STEP: f64 = 2.0;
/// Every rejection of GHMC reverses the momentum, and so undoes the way that it had made.
pub(super) const GHMC_ACCEPTANCE: f64 = 0.95;

pub(crate) fn default_solver() -> Anderson {
    Anderson::default().with_tolerance(TOLERANCE)
}

type Started<'a, T> = Result<Box<dyn Kernel<T> + 'a>, Error>;

/// How a flow of the Hamiltonian `H` makes a chain.
pub trait Transitions<H, T: Real>: Sync {
    fn describe(&self) -> Description;
    fn start<'a>(&'a self, flow: impl Flow<T, System = H> + 'a, request: Request<'_, T>) -> Started<'a, T>;
}

/// HMC and NUTS, which draw the momentum afresh for each trajectory.
#[derive(Clone, Copy, Debug)]
pub struct Trajectories {
    /// Whether a hopeless one is tried again with shorter steps.
    pub(crate) retries: bool,
}

impl<H: GaussianMomentum<T> + Overdamped<T>, T: Width> Transitions<H, T> for Trajectories {
    fn describe(&self) -> Description {
        Description { has_depth: true, ..Description::new("hmc") }
    }

    fn start<'a>(&'a self, flow: impl Flow<T, System = H> + 'a, request: Request<'_, T>) -> Started<'a, T> {
        let (position, streams) = (request.position, request.streams.clone());
        let (hmc, depth) = (Hmc::new(1.0).finding_overflows(), request.max_depth.unwrap_or(AUTOMATIC_DEPTH));
        let mut kernel: Box<dyn Kernel<T>> = match (request.path, request.duration) {
            (PathLength::Steps { fewest, most }, _) => {
                Box::new(hmc.with_random_steps(fewest..=most).start(flow, position, streams)?)
            }
            (PathLength::Automatic, Some((shortest, longest))) => {
                let hmc = hmc.with_random_duration(shortest..=longest, 1 << depth).retrying(self.retries);
                Box::new(hmc.start(flow, position, streams)?)
            }
            (path, _) => {
                let depth = if let PathLength::Nuts { max_depth } = path { max_depth } else { depth };
                T::nuts(Nuts::new(1.0).with_max_depth(depth).finding_overflows(), flow, position, streams)?
            }
        };
        // Starting drew a momentum that is never used.
        kernel.restore(position, &vec![T::ZERO; position.len()], request.streams)?;
        Ok(kernel)
    }
}

/// GHMC, with its refresh.
#[derive(Clone, Debug)]
pub struct Langevin<R>(pub(crate) R);

impl<H: Overdamped<T>, R: Refresh<H, T> + Clone + Sync, T: Real> Transitions<H, T> for Langevin<R> {
    fn describe(&self) -> Description {
        let description = Description { keeps_momentum: R::KEEPS_MEMORY, ..Description::new("ghmc") };
        description.with_setting("refresh", self.0.setting()).with_target_acceptance(GHMC_ACCEPTANCE)
    }

    fn start<'a>(&'a self, flow: impl Flow<T, System = H> + 'a, request: Request<'_, T>) -> Started<'a, T> {
        let ghmc = Ghmc::new(1.0, self.0.clone()).with_random_steps(request.steps()?).finding_overflows();
        Ok(Box::new(ghmc.start(flow, request.position, request.streams)?))
    }
}

pub(crate) struct Assembled<'a, V, G, S, N, K> {
    pub(crate) potential: &'a V,
    pub(crate) dimension: usize,
    pub(crate) metric: &'a G,
    pub(crate) scheme: S,
    pub(crate) solver: N,
    pub(crate) transitions: &'a K,
}

impl<V: Clone, G, S, N, K> Assembled<'_, V, G, S, N, K> {
    /// With the same metric in every lane.
    fn uniform_system<T: Real>(&self, learned: &Learned) -> Result<G::System, Error>
    where
        G: Metric<V, T>,
    {
        self.metric.system(self.potential.clone(), &vec![learned.clone(); T::WIDTH])
    }
}

impl<V: Clone + Sync, G: Metric<V, T>, S, N, K, T: Real> Method<T> for Assembled<'_, V, G, S, N, K>
where
    S: Scheme<G::System, T> + Reversible + Clone + Sync,
    N: Solver<T> + Clone + Sync,
    K: Transitions<G::System, T>,
{
    fn describe(&self) -> Result<Description, Error> {
        let (Self { scheme, solver, dimension, .. }, learns) = (self, self.metric.learns()?);
        let system = self.uniform_system::<T>(&learns.initial(*dimension)?)?;
        hmc_core::Error::unless_length("the Hamiltonian's position", system.dimension(), *dimension)?;
        let largest_step =
            if scheme.unknowns(&system) > *dimension { LARGEST_IMPLICIT_STEP } else { LARGEST_STEP };
        let (is_confined, own) = (system.is_constrained(), self.transitions.describe());
        CheckedFlow::new(system, scheme.clone(), solver.clone())?;
        let acceptance = own.acceptance.max(self.metric.least_acceptance());
        // Type names would not survive a new compiler.
        Ok(Description { learns, largest_step, is_confined, acceptance, ..own }
            .with_setting("scheme_stages", scheme.stages())
            .with_setting("scheme_order", scheme.order())
            .with_setting("solver_tolerance", solver.tolerance())
            .with_setting("solver_uses_jacobian", solver.uses_jacobian())
            .with_setting("constrained", is_confined))
    }

    fn kernel(&self, request: Request<'_, T>) -> Started<'_, T> {
        let system = self.metric.system(self.potential.clone(), request.learned)?;
        self.transitions.start(CheckedFlow::new(system, self.scheme.clone(), self.solver.clone())?, request)
    }

    fn project(&self, learned: &Learned, position: &mut [f64]) -> Result<(), Error> {
        let mut q: Vec<T> = position.iter().copied().map(T::splat).collect();
        self.uniform_system::<T>(learned)?.project_start(&mut q)?;
        position.iter_mut().zip(q).for_each(|(to, from)| *to = from.lane(0));
        Ok(())
    }

    fn probe(&self, learned: &Learned) -> Result<Option<Probe<'_>>, Error> {
        let system = self.uniform_system::<T>(learned)?;
        let zeros = vec![T::ZERO; system.dimension()];
        let (mut workspace, mut cache) = (system.workspace(), vec![T::ZERO; system.cache_len()]);
        Ok(Some(Box::new(move |q| {
            let q: Vec<T> = q.iter().copied().map(T::splat).collect();
            let mut vector = q.clone();
            let wraps = system.wrap(&mut vector);
            system.prepare(&q, Detail::Full, &mut cache, &mut workspace);
            let site = Site::new(&q, &cache);
            let energy = system.energy(site, &zeros, &mut workspace).lane(0);
            system.position_gradient(site, &zeros, &mut vector, &mut workspace);
            let usable = energy.is_finite() && hmc_core::Mask::all(all_finite(&vector) & all_finite(&q));
            Reading { potential: system.potential(site).lane(0), energy, usable, wraps }
        })))
    }

    fn curvature(&self) -> Option<Curvature<'_>> {
        self.metric.curvature()
    }
}
