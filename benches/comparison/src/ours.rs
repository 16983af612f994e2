//! Our side of each case.

use std::ops::{ControlFlow, RangeInclusive};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use hmc_chains::metrics::Custom;
use hmc_chains::{Progress, Sampler};
use hmc_constraints::Rattle;
use hmc_core::{CheckedFlow, Flow, GaussianMomentum, Lanes, Overdamped, Real, Solver};
use hmc_models::{Potential, Riemannian};
use hmc_samplers::{Chain, Hmc, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::{Anderson, FixedPoint, Newton};

use crate::cases::{Implementation, Path, Target};
use crate::job::{Job, Run};
use crate::{Fallible, regression};
use hmc_targets::examples;
use hmc_targets::examples::expected::{FunnelDiffusion, SchoolsMetric};
use hmc_targets::examples::hand_written::{EightSchools, Funnel};
use hmc_targets::examples::logistic::{FisherMetric, HandWritten};
use hmc_targets::manifolds::{jointed_chain, torus};
use hmc_targets::problems::{anisotropic_ring, double_well};

const TUNED_TOLERANCE: f64 = 1e-6;

/// One timed repeat.
pub(super) fn run(job: &Job, implementation: Implementation, seed: u64) -> Fallible<Run> {
    let tuned = implementation == Implementation::OursTuned;
    let newton = if tuned { Newton::default().with_tolerance(TUNED_TOLERANCE) } else { Newton::default() };
    let anderson = Anderson::default().with_tolerance(TUNED_TOLERANCE);
    let Some(path) = job.case.path else { return self_tuning(job, tuned, seed) };
    match (job.case.target, job.case.chains) {
        (Target::Well, 1) => {
            fixed_path::<f64, _>(job, path, seed, 1_000_000, || checked(double_well(), newton))
        }
        (Target::Well, _) => fixed_path::<Lanes, _>(job, path, seed, 8000, || checked(double_well(), newton)),
        (Target::Ring, 1) => {
            fixed_path::<f64, _>(job, path, seed, 1_000_000, || checked(anisotropic_ring(), newton))
        }
        (Target::Ring, _) => {
            fixed_path::<Lanes, _>(job, path, seed, 8000, || checked(anisotropic_ring(), newton))
        }
        (Target::Torus, _) => fixed_path::<f64, _>(job, path, seed, 1_000_000, || {
            Ok(CheckedFlow::new(torus()?, Rattle, newton)?)
        }),
        (Target::Bonds(bonds), _) => {
            let solver = if tuned { anderson } else { Anderson::default() };
            let flow = || Ok(CheckedFlow::new(jointed_chain(bonds)?, Rattle, solver)?);
            fixed_path::<f64, _>(job, path, seed, 150_000 / bonds, flow)
        }
        _ => {
            let data = regression::data();
            let system = || Riemannian::with_metric(HandWritten::new(&data), FisherMetric::new(&data));
            if tuned {
                fixed_path::<f64, _>(job, path, seed, 200, || checked(system(), anderson))
            } else {
                fixed_path::<f64, _>(job, path, seed, 200, || checked(system(), newton))
            }
        }
    }
}

fn checked<M: GaussianMomentum<T>, N: Solver<T>, T: Real>(
    system: M,
    solver: N,
) -> Fallible<CheckedFlow<M, StormerVerlet, N, T>> {
    Ok(CheckedFlow::new(system, StormerVerlet, solver)?)
}

/// Times the iterations of a [`Sampler`] after its warm-up, on one thread.
macro_rules! after_warmup {
    ($sampler:expr, $seed:expr, $chains:expr, $draws:expr) => {{
        let stopwatch = Arc::new(Mutex::new(Stopwatch::default()));
        let shared = Arc::clone(&stopwatch);
        let callback = move |progress| {
            shared.lock().into_iter().for_each(|mut stopwatch| stopwatch.note(progress));
            ControlFlow::Continue(())
        };
        let sampler = $sampler.with_seed($seed).with_chains(0..$chains as u64).with_draws($draws as u64);
        let drawn = sampler.with_threads(1).showing_progress(false).with_callback(callback).run()?;
        timed_draws(&drawn, stopwatch.lock().map_or(f64::NAN, |stopwatch| stopwatch.seconds))
    }};
}

/// The time from the end of chain 0's warm-up to its last iteration; other chains share its lanes.
#[derive(Default)]
struct Stopwatch {
    warmed_up: Option<Instant>,
    seconds: f64,
}

impl Stopwatch {
    fn note(&mut self, progress: Progress) {
        if progress.chain == 0 && progress.warming_up {
            self.warmed_up = Some(Instant::now());
        } else if progress.chain == 0 && progress.iteration == progress.iterations {
            self.seconds = self.warmed_up.map_or(f64::NAN, |since| since.elapsed().as_secs_f64());
        }
    }
}

fn timed_draws(drawn: &hmc_chains::Run, seconds: f64) -> Run {
    let columns: Vec<_> =
        drawn.names().iter().filter_map(|name| Some((name == "tau", drawn.draws(name)?))).collect();
    let of_chain = |chain: usize| {
        let row = |draw: usize| {
            columns.iter().map(
                move |(is_scale, column)| {
                    if *is_scale { column[chain][draw].ln() } else { column[chain][draw] }
                },
            )
        };
        (0..drawn.chains()[chain].draw_count() as usize).flat_map(row).collect()
    };
    let transitions = drawn.chains().iter().map(|chain| chain.draw_count() as usize).sum();
    Run { seconds, transitions, chains: (0..drawn.chains().len()).map(of_chain).collect() }
}

fn in_lanes<V, H>(
    job: &Job,
    seed: u64,
    potential: V,
    hamiltonian: H,
    steps: RangeInclusive<u32>,
) -> Fallible<Run>
where
    V: Potential + Clone + Sync,
    H: GaussianMomentum<Lanes> + Overdamped<Lanes> + Clone + Sync,
{
    let sampler = Sampler::from_potential(potential).with_metric(Custom::new(hamiltonian)).in_lanes();
    let solver = FixedPoint::default().with_tolerance(TUNED_TOLERANCE);
    Ok(after_warmup!(
        sampler.with_random_steps(steps).with_solver(solver),
        seed,
        Lanes::WIDTH,
        job.length(2500)
    ))
}

/// The cases whose cost is per effective draw.
fn self_tuning(job: &Job, tuned: bool, seed: u64) -> Fallible<Run> {
    let model = match (job.case.target, tuned) {
        (Target::Funnel, true) => {
            return in_lanes(job, seed, Funnel, Riemannian::with_diffusion(Funnel, FunnelDiffusion), 10..=25);
        }
        (Target::Schools, true) => {
            return in_lanes(
                job,
                seed,
                EightSchools,
                Riemannian::with_metric(EightSchools, SchoolsMetric),
                5..=15,
            );
        }
        (_, true) => {
            let sampler = Sampler::from_potential(HandWritten::new(&regression::data()));
            return Ok(after_warmup!(sampler.with_target_acceptance(0.75), seed, 1, job.length(10_000)));
        }
        (Target::Funnel, false) => examples::funnel(10)?,
        (Target::Schools, false) => examples::eight_schools()?,
        (_, false) => {
            return Ok(after_warmup!(
                Sampler::new(&regression::data().model()?),
                seed,
                1,
                job.length(10_000)
            ));
        }
    };
    Ok(after_warmup!(Sampler::new(&model), seed, 1, job.length(8000)))
}

/// HMC along the case's path, for `length` transitions of each chain, one pack of lanes after another.
fn fixed_path<T: Real, F: Flow<T, System: GaussianMomentum<T>>>(
    job: &Job,
    path: Path,
    seed: u64,
    length: usize,
    flow: impl Fn() -> Fallible<F>,
) -> Fallible<Run> {
    let (length, dimension) = (job.length(length), job.problem.dimension());
    let mut run = Run { seconds: 0.0, transitions: length * job.case.chains, chains: Vec::new() };
    let mut draws = vec![T::NAN; length * dimension];
    for starts in job.starts(seed).chunks(T::WIDTH) {
        let position: Vec<T> = (0..dimension).map(|i| T::from_fn(|lane| starts[lane][i])).collect();
        let streams = Streams::new(seed, run.chains.len() as u64);
        let mut chain = Hmc::new(path.step_size).with_steps(path.steps).start(flow()?, &position, streams)?;
        record(&mut chain, &mut draws[..length / 10 * dimension]);
        let began = Instant::now();
        record(&mut chain, &mut draws);
        run.seconds += began.elapsed().as_secs_f64();
        run.chains.extend((0..T::WIDTH).map(|lane| draws.iter().map(|x| x.lane(lane)).collect()));
    }
    Ok(run)
}

/// Fills `draws` with the positions after successive transitions.
#[inline(never)]
fn record<T: Real>(chain: &mut impl Chain<T>, draws: &mut [T]) {
    for draw in draws.chunks_exact_mut(chain.position().len()) {
        chain.transition();
        draw.copy_from_slice(chain.position());
    }
}
