//! The builder.

use std::marker::PhantomData;
use std::ops::{ControlFlow, Range, RangeInclusive};
use std::path::PathBuf;
use std::sync::Arc;

use hmc_constraints::{Measure, Rattle};
use hmc_core::{Lanes, Reversible};
use hmc_models::{Model, Potential};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Anderson;

use crate::assembly::{Assemble, Common, Drift, Given, OnPolytope};
use crate::driver::Setup;
use crate::methods::assembled::{Langevin, Trajectories, default_solver};
use crate::metrics::{Automatic, IntoMass, LearnedConstant, OnManifold};
use crate::{Error, GivenStart, Optimum, Options, PathLength, Polytope, Progress, Run, optimum, predictions};

/// The settings of a run. Every one has a default, and all are checked by [`run`](Self::run).
///
/// The parameters are the potential, the metric, the scheme, the solver, the width and the kind of transition.
#[derive(Clone)]
#[must_use]
pub struct Sampler<V = Model, G = Automatic, S = StormerVerlet, N = Anderson, T = f64, K = Trajectories> {
    common: Common<V>,
    parts: (G, S, N, K),
    width: PhantomData<T>,
}

impl Sampler {
    /// Four chains of 1,000 draws. Warm-up [chooses their metric](Automatic), and each chooses between NUTS and
    /// random path lengths.
    pub fn new(model: &Model) -> Self {
        // Naming the instance here compiles it in this crate, once for every program.
        std::hint::black_box(Self::run as fn(&Self) -> _);
        Self::of(model.clone(), Automatic, Some(model.clone()))
    }

    /// For the uniform law on a `polytope`, under the names of its variables. It fails if that is unbounded.
    pub fn uniform(polytope: &Polytope) -> Result<Sampler<Model, (), (), Anderson, f64, OnPolytope>, Error> {
        polytope.unless_unbounded()?;
        let model = Model::from_potential(polytope.variables(), |_| 0.0.into())?;
        let sampler = Self::new(&model).with_names(polytope.names());
        Ok(sampler.with_parts(|(_, _, solver, _)| ((), (), solver, OnPolytope(polytope.clone(), true))))
    }

    /// Does not sample, but finds the top of the model's density in its unbounded coordinates. It climbs from the start
    /// that is given, or else from four random ones, so a higher top may lie elsewhere.
    pub fn optimize(&self) -> Result<Optimum, Error> {
        self.climb().and_then(|end| if end.is_reached { Ok(end) } else { Err(Error::NoOptimum) })
    }

    /// The same, with where it gave up if it found no top.
    #[doc(hidden)]
    pub fn climb(&self) -> Result<Optimum, Error> {
        optimum::seek(&self.common.potential, &self.common.setup.options)
    }

    /// Does not sample, but computes the model's derived and generated quantities at the draws of an `earlier` run, which
    /// has the same parameters. It heeds the seed, the stored names and the output folder.
    pub fn generate(&self, earlier: &Run) -> Result<Run, Error> {
        predictions::generate(&self.common.potential, &self.common.setup.options, earlier)
    }
}

impl<V: Potential> Sampler<V, LearnedConstant> {
    /// For a hand-written potential, with a constant diagonal metric and the names `q.1`, `q.2` and
    /// so on.
    pub fn from_potential(potential: V) -> Self {
        Self::of(potential, LearnedConstant::diagonal(), None)
    }
}

impl<V: Potential, G> Sampler<V, G> {
    fn of(potential: V, metric: G, model: Option<Model>) -> Self {
        let setup = Setup { options: Options::default(), model, callback: None };
        let common = Common { potential, scalar: |potential| potential, setup, is_untouched: true };
        let parts = (metric, StormerVerlet, default_solver(), Trajectories { retries: false });
        Self { common, parts, width: PhantomData }
    }
}

impl<V, G: IntoMass, T, K> Sampler<V, G, StormerVerlet, Anderson, T, K> {
    /// Samples on the manifold c(q) = 0, against this `measure`, with [`Rattle`]. The start is
    /// projected onto it.
    ///
    /// q is the model's coordinates, which are its parameters where those have no bounds. Warm-up
    /// learns a diagonal mass, unless a constant metric was set before this call. The default
    /// tolerance becomes 10⁻¹² and the default acceptance 0.95; set another solver after this call.
    pub fn with_constraint<C>(
        self,
        constraint: C,
        measure: Measure,
    ) -> Sampler<V, OnManifold<G::Mass, C>, Rattle, Anderson, T, K> {
        self.with_parts(|(metric, _, solver, kind)| {
            let solver = if solver == default_solver() { Anderson::default() } else { solver };
            (OnManifold { mass: metric.into_mass(), constraint, measure }, Rattle, solver, kind)
        })
    }
}

impl<V, G, S, N, T, K> Sampler<V, G, S, N, T, K> {
    fn with_parts<H, R, M, U, L>(
        self,
        change: impl FnOnce((G, S, N, K)) -> (H, R, M, L),
    ) -> Sampler<V, H, R, M, U, L> {
        Sampler {
            common: Common { is_untouched: false, ..self.common },
            parts: change(self.parts),
            width: PhantomData,
        }
    }

    fn with(mut self, change: impl FnOnce(&mut Options)) -> Self {
        change(&mut self.common.setup.options);
        self
    }

    /// One of the [`metrics`](crate::metrics), in place of warm-up's choice.
    pub fn with_metric<H>(self, metric: H) -> Sampler<V, H, S, N, T, K> {
        self.with_parts(|(_, scheme, solver, kind)| (metric, scheme, solver, kind))
    }

    /// Another scheme than [`StormerVerlet`], from any crate.
    pub fn with_scheme<R: Reversible>(self, scheme: R) -> Sampler<V, G, R, N, T, K> {
        self.with_parts(|(metric, _, solver, kind)| (metric, scheme, solver, kind))
    }

    /// Another solver than [`Anderson`] with a tolerance of 10⁻⁶, from any crate.
    pub fn with_solver<M>(self, solver: M) -> Sampler<V, G, S, M, T, K> {
        self.with_parts(|(metric, scheme, _, kind)| (metric, scheme, solver, kind))
    }

    /// Runs GHMC in place of HMC, with this refresh of the momentum, such as [`MidpointOu`](crate::MidpointOu).
    /// A proposal has one step unless more are set, and the default acceptance is 0.95.
    pub fn with_ghmc<R>(self, refresh: R) -> Sampler<V, G, S, N, T, Langevin<R>> {
        self.with_parts(|(metric, scheme, solver, _)| (metric, scheme, solver, Langevin(refresh)))
    }

    /// Runs GHMALA with this [field](hmc_models::DriftField) γ, and this starting value of ξ. It has no metric,
    /// and its own scheme. A step size is learned from its non-reversible step alone, so it is better to set one.
    pub fn with_ghmala<F>(self, field: F, intensity: f64) -> Sampler<V, (), (), N, T, Drift<F>> {
        self.with_parts(|(_, _, solver, _)| ((), (), solver, Drift(field, intensity)))
    }

    /// Samples the density on a `polytope` of the parameters, which must have no bounds of their own.
    ///
    /// It runs GHMC with [`Rattle`] under a barrier that warm-up learns. A draw has as many steps as make it nearly
    /// independent, or one proposal if the steps are set. A start that is not strictly inside is moved there.
    pub fn on_polytope(self, polytope: &Polytope) -> Sampler<V, (), (), N, T, OnPolytope> {
        self.with_parts(|(_, _, solver, _)| ((), (), solver, OnPolytope(polytope.clone(), false)))
    }

    /// Runs a whole [`Method`](crate::methods::Method), from any crate, in place of the metric, the scheme and the solver.
    pub fn with_method<M>(self, method: M) -> Sampler<V, (), (), (), T, Given<M>> {
        self.with_parts(|_| ((), (), (), Given(method)))
    }

    /// Replaces all the settings that are plain values, as a front end does.
    pub fn with_options(self, new: Options) -> Self {
        self.with(|options| *options = new)
    }

    /// Runs the chains in packs of SIMD lanes, for which HMC needs [`with_steps`](Self::with_steps) or
    /// [`with_random_steps`](Self::with_random_steps). A pack costs the same however few of its
    /// lanes are used. The draws differ from those of the same chains run one by one.
    pub fn in_lanes(self) -> Sampler<V, G, S, N, Lanes, K> {
        self.with_parts(|parts| parts)
    }

    /// The seed, 0 by default. Chain k depends only on it, on k and on the settings.
    pub fn with_seed(self, seed: u64) -> Self {
        self.with(|options| options.seed = seed)
    }

    /// The numbers of the chains to run, `0..4` by default. The jobs of an array can each take a range.
    pub fn with_chains(self, chains: Range<u64>) -> Self {
        self.with(|options| options.chains = chains)
    }

    /// The draws to keep from each chain after warm-up, 1,000 by default.
    pub fn with_draws(self, draws: u64) -> Self {
        self.with(|options| options.draws = draws)
    }

    /// The iterations of warm-up. By default there are 1,000, and a chain that chooses its own
    /// metric or rank skips those that it does not need. Below 20 the metric is not learned.
    pub fn with_warmup(self, iterations: u64) -> Self {
        self.with(|options| options.warmup = Some(iterations))
    }

    /// Makes this many transitions for each draw kept.
    pub fn with_thinning(self, thinning: u64) -> Self {
        self.with(|options| options.thinning = thinning)
    }

    /// The threads to use; by default, one for each core.
    pub fn with_threads(self, threads: usize) -> Self {
        self.with(|options| options.threads = Some(threads))
    }

    /// Uses NUTS with at most this many doublings, whatever warm-up finds.
    pub fn with_nuts(self, max_depth: u32) -> Self {
        self.with(|options| options.path = PathLength::Nuts { max_depth })
    }

    /// Uses this many steps in every trajectory.
    pub fn with_steps(self, steps: u32) -> Self {
        self.with_random_steps(steps..=steps)
    }

    /// Draws each trajectory's number of steps uniformly from this range.
    pub fn with_random_steps(self, steps: RangeInclusive<u32>) -> Self {
        self.with(|options| options.path = PathLength::Steps { fewest: *steps.start(), most: *steps.end() })
    }

    /// Uses exactly this step size throughout, in place of learning one.
    pub fn with_step_size(self, step_size: f64) -> Self {
        self.with(|options| options.step_size = Some(step_size))
    }

    /// The mean acceptance probability that warm-up aims for. Higher means smaller steps. By default
    /// it is 0.85, but a chain that chooses its own metric or rank chooses this too.
    pub fn with_target_acceptance(self, acceptance: f64) -> Self {
        self.with(|options| options.target_acceptance = Some(acceptance))
    }

    /// Starts every chain at these values of the parameters. By default each starts at a random
    /// point, and descends from it to the nearest mode. With [mending](Self::mending), so does one that is started far from the bulk.
    pub fn with_initial(self, values: impl Into<Vec<f64>>) -> Self {
        self.with(|options| {
            options.starts.retain(|start| start.chain.is_some() || start.name.is_some());
            options.starts.insert(0, GivenStart { chain: None, name: None, values: values.into() });
        })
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

    fn with_start(self, chain: Option<u64>, name: Option<&str>, values: Vec<f64>) -> Self {
        self.with(|options| options.starts.push(GivenStart { chain, name: name.map(str::to_owned), values }))
    }

    /// Whether to look for modes and jump between them, and whether a chain whose draws are wanting goes again, as by
    /// default. It changes nothing that has been set.
    pub fn mending(self, mend: bool) -> Self {
        self.with(|options| options.mends = mend)
    }

    /// Stores and summarises only these parameters and derived quantities, in the model's order. A
    /// vector's name stands for all its entries. Every parameter is still judged.
    pub fn with_stored(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with(|options| options.stored = Some(names.into_iter().map(Into::into).collect()))
    }

    /// Renames the parameters.
    pub fn with_names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with(|options| options.names = Some(names.into_iter().map(Into::into).collect()))
    }

    /// Whether to hold the draws in memory, as by default. Otherwise memory stays bounded, and
    /// the summary comes from running statistics, without quantiles.
    pub fn keeping_draws(self, keep: bool) -> Self {
        self.with(|options| options.most_numbers_kept = if keep { u64::MAX } else { 0 })
    }

    /// Whether to show a progress bar when standard error is a terminal, as by default.
    pub fn showing_progress(self, show: bool) -> Self {
        self.with(|options| options.shows_progress = show)
    }

    /// Streams each chain to `chain-K.csv` in this folder, with a checkpoint about every second.
    /// An earlier run's files are never overwritten.
    pub fn with_output(self, folder: impl Into<PathBuf>) -> Self {
        self.with(|options| options.output = Some(folder.into()))
    }

    /// Whether to go on from the checkpoints in the output folder; chains without one start afresh.
    /// The model and settings must be the same, but there may be more draws.
    pub fn resuming(self, resume: bool) -> Self {
        self.with(|options| options.resumes = resume)
    }

    /// Calls this after every iteration of every chain, on that chain's thread. A chain that is looking for its
    /// start is reported again every second, and so is the first while the run's metric is being chosen.
    /// [`ControlFlow::Break`] stops the whole run, which keeps what was drawn and can be resumed.
    pub fn with_callback(
        mut self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.common.setup.callback = Some(Arc::new(callback));
        self
    }

    /// Runs the chains. If one fails the others go on, and [`Error::Chain`] holds their draws.
    // Never inlined, so that programs link to the instance that `new` made and compile none.
    #[inline(never)]
    pub fn run(&self) -> Result<Run, Error>
    where
        K: Assemble<V, G, S, N, T>,
    {
        let (Self { common, .. }, (metric, scheme, solver, kind)) = (self, &self.parts);
        common.setup.options.validate((common.scalar)(&common.potential).dimension())?;
        kind.run(common, (metric, scheme, solver))
    }
}
