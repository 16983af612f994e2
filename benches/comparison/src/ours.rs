//! Our side of each case.

use std::time::Instant;

use hmc_constraints::Rattle;
use hmc_core::{CheckedFlow, Flow, GaussianMomentum, Lanes, Real, Solver};
use hmc_models::Riemannian;
use hmc_samplers::{Chain, Hmc, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::{Anderson, Newton};

use crate::cases::{Implementation, Path, Target};
use crate::job::{Job, Run};
use crate::{Fallible, regression};
use hmc_targets::examples::logistic::{FisherMetric, HandWritten};
use hmc_targets::manifolds::{jointed_chain, torus};
use hmc_targets::problems::{anisotropic_ring, double_well};

const TUNED_TOLERANCE: f64 = 1e-6;

/// One timed repeat.
pub(super) fn run(job: &Job, implementation: Implementation, seed: u64) -> Fallible<Run> {
    let tuned = implementation == Implementation::OursTuned;
    let newton = if tuned { Newton::default().with_tolerance(TUNED_TOLERANCE) } else { Newton::default() };
    let anderson = Anderson::default().with_tolerance(TUNED_TOLERANCE);
    let path = job.case.path;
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
