//! What the check costs, how a dense metric scales with the dimension, and what a second thread gains.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use hmc_chains::Sampler;
use hmc_core::linalg::{dot, multiply_vector};
use hmc_core::{BiasedForwardFlow, CheckedFlow, Detail, Flow, GaussianMomentum, Shape, Site, Solver};
use hmc_models::{MatrixField, Model, Riemannian};
use hmc_samplers::{Chain, Hmc, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::{FixedPoint, Newton};
use hmc_targets::examples::funnel;
use hmc_targets::problems::{anisotropic_ring, double_well};

fn time_transitions(
    criterion: &mut Criterion,
    name: &str,
    flow: impl Flow<System: GaussianMomentum>,
    start: &[f64],
    step: f64,
) {
    let mut chain = Hmc::new(step).start(flow, start, Streams::new(1, 0)).unwrap();
    criterion.bench_function(name, |b| b.iter(|| chain.transition().outcomes));
}

fn with_and_without_check(
    criterion: &mut Criterion,
    name: &str,
    system: impl GaussianMomentum + Copy,
    start: &[f64],
    step: f64,
) {
    let checked = CheckedFlow::new(system, StormerVerlet, Newton::default()).unwrap();
    time_transitions(criterion, &format!("check/{name}/checked"), checked, start, step);
    let unchecked = BiasedForwardFlow::new(system, StormerVerlet, Newton::default()).unwrap();
    time_transitions(criterion, &format!("check/{name}/forward-only"), unchecked, start, step);
}

fn check(criterion: &mut Criterion) {
    with_and_without_check(criterion, "well", double_well(), &[-0.5], 0.145);
    with_and_without_check(criterion, "ring", anisotropic_ring(), &[0.0, 1.0], 0.1723);
}

/// G = I + qqᵀ/m, stored densely. Its contractions cost m², so the factorisations dominate.
struct RankOne(usize);

impl MatrixField for RankOne {
    type Workspace = ();

    fn workspace(&self) {}

    fn dimension(&self) -> usize {
        self.0
    }

    fn shape(&self) -> Shape {
        Shape::Dense
    }

    fn cache_len(&self) -> usize {
        0
    }

    fn prepare(&self, q: &[f64], _: Detail, entries: &mut [f64], _: &mut [f64], (): &mut ()) {
        for (i, row) in entries.chunks_exact_mut(self.0).enumerate() {
            let factor = q[i] / self.0 as f64;
            row.iter_mut().zip(q).for_each(|(entry, x)| *entry = factor * x);
            row[i] += 1.0;
        }
    }

    fn weighted_gradient(&self, site: Site<'_>, weights: &[f64], out: &mut [f64], (): &mut ()) {
        multiply_vector(weights, site.position(), out);
        out.iter_mut().for_each(|slope| *slope *= 2.0 / self.0 as f64);
    }

    fn product_jacobian(&self, site: Site<'_>, v: &[f64], out: &mut [f64], (): &mut ()) -> bool {
        let (q, scale) = (site.position(), 1.0 / self.0 as f64);
        let along = dot(q, v) * scale;
        for (i, row) in out.chunks_exact_mut(self.0).enumerate() {
            row.iter_mut().zip(v).for_each(|(entry, x)| *entry = q[i] * scale * x);
            row[i] += along;
        }
        true
    }
}

fn dense_step(criterion: &mut Criterion, name: &str, solver: impl Solver + Copy) {
    let mut group = criterion.benchmark_group("dense");
    group.sample_size(10);
    for m in [2, 10, 50, 200, 500] {
        let normal = Model::from_potential(m, |q| 0.5 * hmc_models::dot(q, q)).unwrap();
        let mut flow =
            CheckedFlow::new(Riemannian::with_metric(normal, RankOne(m)), StormerVerlet, solver).unwrap();
        let mut streams = Streams::<f64>::new(1, 0);
        let state: Vec<f64> = (0..2 * m).map(|_| streams.normal()).collect();
        let start = flow.point(&state[..m], &state[m..]).unwrap();
        let mut end = start.clone();
        group.bench_function(BenchmarkId::new(name, m), |b| {
            b.iter(|| assert!(flow.involution(black_box(&start), &mut end, 0.2).accepted()));
        });
    }
    group.finish();
}

fn dense(criterion: &mut Criterion) {
    dense_step(criterion, "newton", Newton::default());
    dense_step(criterion, "fixed-point", FixedPoint::default());
}

fn threads(criterion: &mut Criterion) {
    let model = funnel(10).unwrap();
    let mut group = criterion.benchmark_group("threads");
    group.sample_size(10);
    for threads in [1, 2] {
        let sampler = Sampler::new(&model)
            .with_chains(0..8)
            .with_warmup(100)
            .with_draws(50)
            .with_threads(threads)
            .showing_progress(false);
        group.bench_function(BenchmarkId::from_parameter(threads), |b| b.iter(|| sampler.run().unwrap()));
    }
    group.finish();
}

criterion_group!(benches, check, dense, threads);
criterion_main!(benches);
