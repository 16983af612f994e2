//! The builder.

use std::marker::PhantomData;
use std::ops::{ControlFlow, Range, RangeInclusive};
use std::path::PathBuf;
use std::sync::Arc;

use hmc_constraints::{Measure, Rattle};
use hmc_core::{Lanes, Reversible, Scheme, Solver};
use hmc_models::{Model, Potential, TracedField};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Anderson;

use crate::factory::{Parts, default_solver};
use crate::kernel::Width;
use crate::metrics::{IntoMass, LearnedConstant, LearnedSoftAbs, Metric, OnManifold};
use crate::progress::Callback;
use crate::settings::{GivenStart, PathLength, Settings};
use crate::{Error, Progress, Run, automatic, driver};

/// The acceptance aimed for on a manifold, where a step that misses it ends a whole trajectory.
const CONSTRAINED_ACCEPTANCE: f64 = 0.95;

/// The settings of a run. Every one has a default, and all are checked by [`run`](Self::run).
///
/// The parameters are the potential, the metric, the scheme, the solver and the width.
#[derive(Clone)]
#[must_use]
pub struct Sampler<V = Model, G = LearnedSoftAbs<TracedField>, S = StormerVerlet, N = Anderson, T = f64> {
    parts: Parts<V, G, S, N>,
    settings: Settings,
    callback: Option<Callback>,
    /// Whether the parts are still those of [`Sampler::new`].
    automatic: bool,
    width: PhantomData<T>,
}

impl Sampler {
    /// Four chains of 1,000 draws. Warm-up chooses one [`Geometry`](crate::Geometry) for them
    /// all, and each chooses between NUTS and random path lengths.
    ///
    /// A scheme, a solver, a step size and lanes all belong to one metric, so setting any of them
    /// ends the choice: unless another is set, the metric is then SoftAbs of the Hessian's diagonal.
    pub fn new(model: &Model) -> Self {
        let parts = Parts::new(model.clone(), LearnedSoftAbs::deferred(model));
        // Naming the instance here compiles it in this crate, once for every program.
        std::hint::black_box(Self::run as fn(&Self) -> _);
        Self { automatic: true, ..Self::of(parts, Some(model.clone())) }
    }
}

impl<V: Potential> Sampler<V, LearnedConstant> {
    /// For a hand-written potential, with a constant diagonal metric and the names `q.1`, `q.2` and
    /// so on.
    pub fn from_potential(potential: V) -> Self {
        Self::of(Parts::new(potential, LearnedConstant::diagonal()), None)
    }
}

impl<V: Potential, G> Sampler<V, G> {
    fn of(parts: Parts<V, G, StormerVerlet, Anderson>, model: Option<Model>) -> Self {
        let settings = Settings::new(parts.potential.dimension(), model);
        Self { parts, settings, callback: None, automatic: false, width: PhantomData }
    }
}

impl<V, G: IntoMass, T> Sampler<V, G, StormerVerlet, Anderson, T> {
    /// Samples on the manifold c(q) = 0, against this `measure`, with [`Rattle`]. The start is
    /// projected onto it.
    ///
    /// q is the model's coordinates, which are its parameters where those have no bounds. Warm-up
    /// learns a diagonal mass, unless a constant metric was set before this call. The default
    /// tolerance becomes 10⁻¹² and the default acceptance 0.95; set another solver after this call.
    pub fn with_constraint<C>(
        mut self,
        constraint: C,
        measure: Measure,
    ) -> Sampler<V, OnManifold<G::Mass, C>, Rattle, Anderson, T> {
        if !self.settings.fixes_acceptance {
            self.settings.tuning.target_acceptance = CONSTRAINED_ACCEPTANCE;
        }
        self.with_parts(|Parts { potential, scalar, metric, solver, .. }| Parts {
            potential,
            scalar,
            metric: OnManifold { mass: metric.into_mass(), constraint, measure },
            scheme: Rattle,
            solver: if solver == default_solver() { Anderson::default() } else { solver },
        })
    }
}

impl<V, G, S, N, T> Sampler<V, G, S, N, T> {
    fn with_parts<H, R, M, U>(
        self,
        change: impl FnOnce(Parts<V, G, S, N>) -> Parts<V, H, R, M>,
    ) -> Sampler<V, H, R, M, U> {
        Sampler {
            parts: change(self.parts),
            settings: self.settings,
            callback: self.callback,
            automatic: false,
            width: PhantomData,
        }
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.settings);
        self
    }

    /// One of the [`metrics`](crate::metrics), in place of warm-up's choice.
    pub fn with_metric<H>(self, metric: H) -> Sampler<V, H, S, N, T> {
        self.with_parts(|Parts { potential, scalar, scheme, solver, .. }| Parts {
            potential,
            scalar,
            metric,
            scheme,
            solver,
        })
    }

    /// Another scheme than [`StormerVerlet`], from any crate.
    pub fn with_scheme<R: Reversible>(self, scheme: R) -> Sampler<V, G, R, N, T> {
        self.with_parts(|Parts { potential, scalar, metric, solver, .. }| Parts {
            potential,
            scalar,
            metric,
            scheme,
            solver,
        })
    }

    /// Another solver than [`Anderson`] with a tolerance of 10⁻⁶, from any crate.
    pub fn with_solver<M>(self, solver: M) -> Sampler<V, G, S, M, T> {
        self.with_parts(|Parts { potential, scalar, metric, scheme, .. }| Parts {
            potential,
            scalar,
            metric,
            scheme,
            solver,
        })
    }

    /// Runs the chains in packs of SIMD lanes, which needs [`with_steps`](Self::with_steps) or
    /// [`with_random_steps`](Self::with_random_steps). A pack costs the same however few of its
    /// lanes are used. The draws differ from those of the same chains run one by one.
    pub fn in_lanes(self) -> Sampler<V, G, S, N, Lanes> {
        self.with_parts(|parts| parts)
    }

    /// The seed, 0 by default. Chain k depends only on it, on k and on the settings.
    pub fn with_seed(self, seed: u64) -> Self {
        self.with(|settings| settings.tuning.seed = seed)
    }

    /// The numbers of the chains to run, `0..4` by default. The jobs of an array can each take a range.
    pub fn with_chains(self, chains: Range<u64>) -> Self {
        self.with(|settings| settings.chains = chains)
    }

    /// The draws to keep from each chain after warm-up, 1,000 by default.
    pub fn with_draws(self, draws: u64) -> Self {
        self.with(|settings| settings.draws = draws)
    }

    /// The iterations of warm-up. By default there are 1,000, and a chain that chooses its own
    /// metric or rank skips those that it does not need. Below 20 the metric is not learned.
    pub fn with_warmup(self, iterations: u64) -> Self {
        self.with(|settings| (settings.tuning.warmup, settings.fixes_warmup) = (iterations, true))
    }

    /// Makes this many transitions for each draw kept.
    pub fn with_thinning(self, thinning: u64) -> Self {
        self.with(|settings| settings.tuning.thinning = thinning)
    }

    /// The threads to use; by default, one for each core.
    pub fn with_threads(self, threads: usize) -> Self {
        self.with(|settings| settings.threads = Some(threads))
    }

    /// Uses NUTS with at most this many doublings, whatever warm-up finds.
    pub fn with_nuts(self, max_depth: u32) -> Self {
        self.with(|settings| settings.tuning.path = PathLength::Nuts { max_depth })
    }

    /// Uses this many steps in every trajectory.
    pub fn with_steps(self, steps: u32) -> Self {
        self.with_random_steps(steps..=steps)
    }

    /// Draws each trajectory's number of steps uniformly from this range.
    pub fn with_random_steps(self, steps: RangeInclusive<u32>) -> Self {
        self.with(|settings| {
            settings.tuning.path = PathLength::Steps { fewest: *steps.start(), most: *steps.end() }
        })
    }

    /// Uses exactly this step size throughout, in place of learning one.
    pub fn with_step_size(self, step_size: f64) -> Self {
        self.with(|settings| settings.tuning.step_size = Some(step_size))
    }

    /// The mean acceptance probability that warm-up aims for. Higher means smaller steps. By default
    /// it is 0.85, but a chain that chooses its own metric or rank chooses this too.
    pub fn with_target_acceptance(self, acceptance: f64) -> Self {
        self.with(|settings| {
            (settings.tuning.target_acceptance, settings.fixes_acceptance) = (acceptance, true)
        })
    }

    /// Starts every chain at these values of the parameters. By default each starts at a random
    /// point, and descends from it to the nearest mode.
    pub fn with_initial(self, values: impl Into<Vec<f64>>) -> Self {
        self.with(|settings| settings.tuning.initial = Some(values.into()))
    }

    /// Starts one chain at these values of the parameters.
    pub fn with_initial_of_chain(self, chain: u64, values: impl Into<Vec<f64>>) -> Self {
        self.with_start(Some(chain), None, values.into())
    }

    /// Starts every chain with one parameter at these values: one for a number or an entry such as
    /// `theta.2`, and all of them for a vector. Later calls add to earlier ones, and win over them.
    pub fn with_initial_value(self, name: &str, values: impl Into<Vec<f64>>) -> Self {
        self.with_start(None, Some(name), values.into())
    }

    /// The same for one chain.
    pub fn with_initial_value_of_chain(self, chain: u64, name: &str, values: impl Into<Vec<f64>>) -> Self {
        self.with_start(Some(chain), Some(name), values.into())
    }

    /// Lets the model's own start and draws of its prior compete as starts, all as coordinates; not part
    /// of the API.
    #[doc(hidden)]
    pub fn with_hints(self, centre: Option<Vec<f64>>, draws: Vec<Vec<f64>>) -> Self {
        self.with(|settings| settings.hints = hmc_warmup::Hints { centre, draws })
    }

    fn with_start(self, chain: Option<u64>, name: Option<&str>, values: Vec<f64>) -> Self {
        self.with(|settings| {
            settings.tuning.starts.push(GivenStart { chain, name: name.map(str::to_owned), values })
        })
    }

    /// Stores and summarises only these parameters and derived quantities, in the model's order. A
    /// vector's name stands for all its entries. Warnings then see only what is stored.
    pub fn with_stored(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with(|settings| settings.stored = Some(names.into_iter().map(Into::into).collect()))
    }

    /// Renames the parameters.
    pub fn with_names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with(|settings| settings.parameters = names.into_iter().map(Into::into).collect())
    }

    /// Whether to hold the draws in memory, as by default. Otherwise memory stays constant, and
    /// the summary comes from running statistics, without quantiles.
    pub fn keeping_draws(self, keep: bool) -> Self {
        self.with(|settings| settings.keeps_draws = keep)
    }

    /// Whether to show a progress bar when standard error is a terminal, as by default.
    pub fn showing_progress(self, show: bool) -> Self {
        self.with(|settings| settings.shows_progress = show)
    }

    /// Streams each chain to `chain-K.csv` in this folder, with a checkpoint about every second.
    /// An earlier run's files are never overwritten.
    pub fn with_output(self, folder: impl Into<PathBuf>) -> Self {
        self.with(|settings| settings.output = Some(folder.into()))
    }

    /// Whether to go on from the checkpoints in the output folder; chains without one start afresh.
    /// The model and settings must be the same, but there may be more draws.
    pub fn resuming(self, resume: bool) -> Self {
        self.with(|settings| settings.resumes = resume)
    }

    /// Calls this after every iteration of every chain, on that chain's thread. A chain that is looking for its
    /// start, or waiting for the run's choice of a metric, is reported again every second.
    /// [`ControlFlow::Break`] stops the whole run, which keeps what was drawn and can be resumed.
    pub fn with_callback(
        mut self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.callback = Some(Arc::new(callback));
        self
    }

    /// Runs the chains. If one fails the others go on, and [`Error::Chain`] holds their draws.
    // Never inlined, so that programs link to the instance that `new` made and compile none.
    #[inline(never)]
    pub fn run(&self) -> Result<Run, Error>
    where
        V: Clone + Sync,
        G: Metric<V, T>,
        S: Scheme<G::System, T> + Reversible + Clone + Sync,
        N: Solver<T> + Clone + Sync,
        T: Width,
    {
        let (settings, callback) = (&self.settings, self.callback.as_ref());
        settings.validate()?;
        match &settings.model {
            Some(model) if self.automatic && settings.tuning.step_size.is_none() => {
                automatic::run(model, settings, callback)
            }
            _ => driver::run(settings, &self.parts.ready()?, callback),
        }
    }
}
