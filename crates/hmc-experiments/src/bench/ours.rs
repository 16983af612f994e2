//! Our side of each case.

use std::time::Instant;

use hmc_core::{CheckedFlow, Flow, GaussianMomentum, Lanes, Real};
use hmc_models::Riemannian;
use hmc_samplers::{Chain, Hmc, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;

use super::cases::{Case, Implementation, Path, Target};
use super::job::{Job, Run};
use super::{Fallible, regression};
use crate::problems::{anisotropic_ring, double_well};
use crate::targets::logistic::{FisherMetric, HandWritten};

/// What the report says of `ours`.
pub(super) const DEFAULT_SETTINGS: &str = "Checked Störmer–Verlet steps, hand-written derivatives, lanes for \
    256 chains. The defaults: Newton's method to 1e-12 and a check to 1e-6, in the local metric.";
/// What the report says of `ours-tuned`.
pub(super) const TUNED_SETTINGS: &str = "The best settings that the docs describe.";

/// Those of our implementations that [`run`] has for this case.
pub(super) fn implementations(case: &Case) -> &'static [Implementation] {
    if case.path.is_some() { &[Implementation::Ours] } else { &[] }
}

/// One timed repeat.
pub(super) fn run(job: &Job, implementation: Implementation, seed: u64) -> Fallible<Run> {
    match (job.case.target, job.case.path, job.case.chains) {
        (Target::Well, Some(path), 1) => {
            fixed_path::<f64, _>(job, path, seed, 1_000_000, || checked(double_well()))
        }
        (Target::Well, Some(path), _) => {
            fixed_path::<Lanes, _>(job, path, seed, 8000, || checked(double_well()))
        }
        (Target::Ring, Some(path), 1) => {
            fixed_path::<f64, _>(job, path, seed, 1_000_000, || checked(anisotropic_ring()))
        }
        (Target::Ring, Some(path), _) => {
            fixed_path::<Lanes, _>(job, path, seed, 8000, || checked(anisotropic_ring()))
        }
        (Target::Logistic, Some(path), 1) => {
            let data = regression::data();
            let system = || Riemannian::with_metric(HandWritten::new(&data), FisherMetric::new(&data));
            fixed_path::<f64, _>(job, path, seed, 400, || checked(system()))
        }
        _ => Err(format!("{} does not run {}", implementation.name(), job.case.name).into()),
    }
}

fn checked<M: GaussianMomentum<T>, T: Real>(system: M) -> Fallible<CheckedFlow<M, StormerVerlet, Newton, T>> {
    Ok(CheckedFlow::new(system, StormerVerlet, Newton::default())?)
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
