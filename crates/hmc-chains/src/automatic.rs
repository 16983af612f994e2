//! The kernels that `Sampler::new` chooses between. Nothing here is generic, so it is compiled once.

use std::sync::OnceLock;

use hmc_models::{Model, Potential, TracedField};
use hmc_samplers::Streams;
use hmc_schemes::{HarmonicLeapfrog, StormerVerlet};
use hmc_solvers::Anderson;
use hmc_warmup::{Curvature, HasCurvature, Learned};

use crate::factory::{Factory, Method, Parts, Probe, Ready, Trajectory};
use crate::kernel::Kernel;
use crate::metrics::{LearnedLowRank, LearnedSoftAbs};
use crate::progress::Callback;
use crate::settings::Settings;
use crate::{Error, Run, driver};

type Of<G, S = StormerVerlet> = Ready<Model, G, S, Anderson, f64>;

struct Automatic<'a> {
    model: &'a Model,
    /// Runs in any chart.
    explicit: Of<LearnedLowRank, HarmonicLeapfrog>,
    refining: Of<LearnedLowRank, HarmonicLeapfrog>,
    /// Built when a chain first asks, unless the Hessian is too large or needs arrays unrolled.
    implicit: OnceLock<Option<Of<LearnedSoftAbs<TracedField>>>>,
}

pub(crate) fn run(model: &Model, settings: &Settings, callback: Option<&Callback>) -> Result<Run, Error> {
    let leapfrog = |subdivides| {
        let Parts { potential, scalar, metric, .. } = Parts::new(model.clone(), LearnedLowRank::new());
        // It solves nothing, but its tolerance is that of the check.
        Parts {
            potential,
            scalar,
            metric,
            scheme: HarmonicLeapfrog { subdivides },
            solver: Anderson::default(),
        }
        .ready()
    };
    let (explicit, refining) = (leapfrog(false)?, leapfrog(true)?);
    driver::run(settings, &Automatic { model, explicit, refining, implicit: OnceLock::new() }, callback)
}

impl Automatic<'_> {
    fn implicit(&self) -> Option<&Of<LearnedSoftAbs<TracedField>>> {
        let build = || {
            let model = Some(self.model).filter(|model| !model.has_arrays())?;
            let metric = LearnedSoftAbs::new(model.hessian_diagonal().ok()?);
            Parts::new(self.model.clone(), metric).ready().ok()
        };
        self.implicit.get_or_init(build).as_ref()
    }

    fn factory_for(&self, learned: &Learned) -> &dyn Factory<f64> {
        match learned.chart().is_none().then(|| self.implicit()).flatten() {
            Some(implicit) => implicit,
            None => &self.explicit,
        }
    }
}

impl HasCurvature for Automatic<'_> {
    fn curvature(&self) -> Option<Curvature<'_>> {
        self.implicit()?.curvature()
    }
}

impl Factory<f64> for Automatic<'_> {
    fn potential(&self) -> &dyn Potential {
        self.model
    }

    fn method(&self) -> Result<Method, Error> {
        self.explicit.method().map(Method::automatic)
    }

    fn probe(&self, learned: &Learned) -> Result<Probe<'_>, Error> {
        self.factory_for(learned).probe(learned)
    }

    fn refining(&self) -> Option<&dyn Factory<f64>> {
        Some(&self.refining)
    }

    fn kernel(
        &self,
        learned: &[Learned],
        trajectory: Trajectory,
        position: &[f64],
        streams: Streams,
    ) -> Result<Box<dyn Kernel<f64> + '_>, Error> {
        self.factory_for(&learned[0]).kernel(learned, trajectory, position, streams)
    }
}
