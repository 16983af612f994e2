//! One checked GHMC transition: through the traits at both widths, and inlined by hand.
//!
//! Throughput counts chains, so the three rates of a problem compare directly.

mod hand_inlined;

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use hand_inlined::HandInlined;
use hmc_core::{CheckedFlow, GaussianMomentum, Lanes, Real};
use hmc_models::{Entries, Potential};
use hmc_samplers::{Chain, Ghmc, MidpointOu, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;
use hmc_targets::problems::{
    DoubleWell, Ring, TangentDiffusion, WellDiffusion, anisotropic_ring, double_well,
};

const TRANSITIONS: u64 = 1000;

fn library_chain<H: GaussianMomentum<T>, T: Real>(
    system: H,
    start: &[f64],
    step: f64,
) -> impl Chain<T> + use<H, T> {
    let flow = CheckedFlow::new(system, StormerVerlet, Newton::default()).unwrap();
    let start: Vec<T> = start.iter().map(|&x| T::splat(x)).collect();
    Ghmc::new(step, MidpointOu::new(1.0)).start(flow, &start, Streams::new(1, 0)).unwrap()
}

fn compare<H, const M: usize>(
    criterion: &mut Criterion,
    name: &str,
    system: H,
    parts: (impl Potential, impl Entries),
    start: [f64; M],
    step: f64,
) where
    H: GaussianMomentum<f64> + GaussianMomentum<Lanes> + Copy,
{
    let mut by_hand = HandInlined::new(parts.0, parts.1, start, step);
    let mut one = library_chain::<H, f64>(system, &start, step);
    let mut lanes = library_chain::<H, Lanes>(system, &start, step);

    // The comparison means something only if both run the same chain.
    let by_hand_rate = (0..100_000).filter(|_| by_hand.transition()).count() as f64 / 1e5;
    let library_rate = (0..100_000).filter(|_| one.transition().outcomes.accepted()).count() as f64 / 1e5;
    assert!((by_hand_rate - library_rate).abs() <= 0.01, "acceptance {by_hand_rate} and {library_rate}");

    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(TRANSITIONS));
    group.bench_function("hand-inlined", |b| {
        b.iter(|| (0..TRANSITIONS).for_each(|_| _ = black_box(by_hand.transition())))
    });
    group.bench_function("one-chain", |b| {
        b.iter(|| (0..TRANSITIONS).for_each(|_| _ = black_box(one.transition().outcomes)))
    });
    let packs = TRANSITIONS / Lanes::WIDTH as u64;
    group.bench_function("lanes", |b| {
        b.iter(|| (0..packs).for_each(|_| _ = black_box(lanes.transition().outcomes)))
    });
    group.finish();
}

fn transitions(criterion: &mut Criterion) {
    compare(criterion, "well", double_well(), (DoubleWell, WellDiffusion), [-0.5], 0.145);
    compare(criterion, "ring", anisotropic_ring(), (Ring, TangentDiffusion), [0.0, 1.0], 0.1055);
}

criterion_group!(benches, transitions);
criterion_main!(benches);
