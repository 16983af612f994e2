//! The method of `Sampler::new`, whose warm-up chooses between kernels. Nothing here is generic, so it is compiled once.

use std::sync::OnceLock;

use hmc_models::{Model, TracedField};
use hmc_schemes::{HarmonicLeapfrog, StormerVerlet};
use hmc_solvers::Anderson;
use hmc_warmup::{Curvature, Learned, Learns};

use super::assembled::{Assembled, Trajectories, default_solver};
use super::{Description, Kernel, Method, Probe, Request};
use crate::Error;
use crate::metrics::{LearnedLowRank, LearnedSoftAbs};

type Of<'a, G, S> = Assembled<'a, Model, G, S, Anderson, Trajectories>;

/// Built when a chain first asks, unless the Hessian is too large or needs arrays unrolled.
pub(crate) type Hessian = OnceLock<Option<LearnedSoftAbs<TracedField>>>;

pub(crate) struct Choosing<'a> {
    /// Both run in any chart. The second subdivides a step that is unstable.
    explicit: [Of<'a, LearnedLowRank, HarmonicLeapfrog>; 2],
    hessian: &'a Hessian,
    implicit: OnceLock<Option<Of<'a, LearnedSoftAbs<TracedField>, StormerVerlet>>>,
}

impl<'a> Choosing<'a> {
    pub(crate) fn new(potential: &'a Model, hessian: &'a Hessian) -> Self {
        let leapfrog = |transitions: &'a Trajectories| {
            // It solves nothing, but its tolerance is that of the check.
            let (scheme, solver) =
                (HarmonicLeapfrog { subdivides: transitions.retries }, Anderson::default());
            Assembled {
                potential,
                dimension: potential.dimension(),
                metric: &LearnedLowRank,
                scheme,
                solver,
                transitions,
            }
        };
        let explicit = [&Trajectories { retries: false }, &Trajectories { retries: true }].map(leapfrog);
        Self { explicit, hessian, implicit: OnceLock::new() }
    }

    fn implicit(&self) -> Option<&dyn Method> {
        let Assembled { potential, dimension, transitions, .. } = self.explicit[0];
        let field = || Some(potential).filter(|model| !model.has_arrays())?.hessian_diagonal().ok();
        let assemble = || {
            let metric = self.hessian.get_or_init(|| field().map(LearnedSoftAbs::new)).as_ref()?;
            Some(Assembled {
                potential,
                dimension,
                metric,
                scheme: StormerVerlet,
                solver: default_solver(),
                transitions,
            })
        };
        Some(self.implicit.get_or_init(assemble).as_ref()?)
    }

    fn method_for(&self, learned: &Learned, refines_steps: bool) -> &dyn Method {
        let implicit = learned.chart().is_none().then(|| self.implicit()).flatten();
        implicit.unwrap_or(&self.explicit[usize::from(refines_steps)])
    }
}

impl Method for Choosing<'_> {
    fn describe(&self) -> Result<Description, Error> {
        Ok(Description { learns: Learns::Automatic, has_depth: true, ..Description::new("hmc") })
    }

    fn kernel(&self, request: Request<'_>) -> Result<Box<dyn Kernel + '_>, Error> {
        self.method_for(&request.learned[0], request.refines_steps).kernel(request)
    }

    fn probe(&self, learned: &Learned) -> Result<Option<Probe<'_>>, Error> {
        self.method_for(learned, false).probe(learned)
    }

    fn curvature(&self) -> Option<Curvature<'_>> {
        self.implicit()?.curvature()
    }
}
