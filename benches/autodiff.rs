//! Automatic derivatives beside hand-written ones, and their growth with the dimension.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use hmc_core::{CheckedFlow, Detail, Flow, Lanes, Outcome, Real, Site, System};
use hmc_models::{MatrixField, Potential, Riemannian, SoftAbs};
use hmc_schemes::StormerVerlet;
use hmc_solvers::FixedPoint;
use hmc_targets::examples::hand_written::{
    EightSchools, Funnel, FunnelHessianDiagonal, SchoolsHessianDiagonal,
};
use hmc_targets::examples::logistic::{Data, FisherMetric, HandWritten};
use hmc_targets::examples::{eight_schools, funnel};

fn vector<T: Real>(len: usize, size: f64) -> Vec<T> {
    (0..len).map(|i| T::from_fn(|lane| size * ((1 + i * i + lane) as f64).sin())).collect()
}

fn gradient<T: Real>(criterion: &mut Criterion, name: &str, potential: &impl Potential<T>) {
    let q = vector::<T>(potential.dimension(), 0.3);
    let (mut out, mut scratch) = (q.clone(), vec![T::ZERO; potential.scratch_len()]);
    criterion.bench_function(&format!("gradient/{name}"), |bencher| {
        bencher.iter(|| potential.evaluate(black_box(&q), black_box(&mut out), &mut scratch))
    });
}

/// The two inner loops of a fixed-point solve.
fn metric<T: Real>(criterion: &mut Criterion, name: &str, field: impl MatrixField<T>) {
    let (q, mut workspace) = (vector::<T>(field.dimension(), 0.3), field.workspace());
    let (mut entries, mut out) = (vec![T::ZERO; field.shape().entries(q.len())], q.clone());
    let mut cache = vec![T::ZERO; field.cache_len()];
    criterion.bench_function(&format!("entries/{name}"), |bencher| {
        bencher.iter(|| {
            field.prepare(
                black_box(&q),
                Detail::Velocity,
                black_box(&mut entries),
                &mut cache,
                &mut workspace,
            )
        })
    });
    field.prepare(&q, Detail::Full, &mut entries, &mut cache, &mut workspace);
    criterion.bench_function(&format!("contraction/{name}"), |bencher| {
        bencher.iter(|| {
            field.quadratic_gradient(
                black_box(Site::new(&q, &cache)),
                black_box(&q),
                black_box(&mut out),
                &mut workspace,
            )
        })
    });
}

fn hierarchical<T: Real>(criterion: &mut Criterion) {
    let name = |target: &str, kind: &str| format!("{target}/{kind}/width-{}", T::WIDTH);
    for (target, model) in [("funnel", funnel(10).unwrap()), ("schools", eight_schools().unwrap())] {
        gradient::<T>(criterion, &name(target, "closure"), &model);
        metric::<T>(
            criterion,
            &name(target, "closure"),
            SoftAbs::new(model.hessian_diagonal().unwrap(), 1.0).unwrap(),
        );
    }
    gradient::<T>(criterion, &name("funnel", "by-hand"), &Funnel);
    gradient::<T>(criterion, &name("schools", "by-hand"), &EightSchools);
    metric::<T>(criterion, &name("funnel", "by-hand"), SoftAbs::new(FunnelHessianDiagonal, 1.0).unwrap());
    metric::<T>(criterion, &name("schools", "by-hand"), SoftAbs::new(SchoolsHessianDiagonal, 1.0).unwrap());
}

fn dense(criterion: &mut Criterion) {
    let data = Data::synthetic(1000, 25, 1);
    let model = data.model().unwrap();
    gradient::<f64>(criterion, "logistic/closure", &model);
    gradient(criterion, "logistic/by-hand", &HandWritten::new(&data));
    metric::<f64>(
        criterion,
        "logistic/closure-diagonal",
        SoftAbs::new(model.hessian_diagonal().unwrap(), 1.0).unwrap(),
    );
    metric(criterion, "logistic/fisher", FisherMetric::new(&data));
    metric::<f64>(
        criterion,
        "funnel/closure-dense",
        SoftAbs::new(funnel(10).unwrap().hessian().unwrap(), 1.0).unwrap(),
    );
}

fn growth(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("growth");
    for size in [100, 1000, 10_000] {
        let build = || {
            let model = funnel(size).unwrap();
            let metric = SoftAbs::new(model.hessian_diagonal().unwrap(), 1.0).unwrap();
            Riemannian::with_metric(model, metric)
        };
        group.bench_function(BenchmarkId::new("build", size), |bencher| bencher.iter(build));
        let mut flow = CheckedFlow::new(build(), StormerVerlet, FixedPoint::default()).unwrap();
        // A typical state: each xᵢ and its momentum have variance about one.
        let (mut q, mut p) = (vector::<f64>(size + 1, 2f64.sqrt()), vector::<f64>(size + 2, 1.6));
        (q[0], _) = (0.0, p.remove(0));
        let from = flow.point(&q, &p).unwrap();
        let mut to = from.clone();
        assert_eq!(flow.involution(&from, &mut to, 0.1).lane(0), Outcome::Accepted);
        println!("dimension {size}: a point caches {} numbers; {:?}", flow.system().cache_len(), flow.work());
        group.bench_function(BenchmarkId::new("checked-step", size), |bencher| {
            bencher.iter(|| flow.involution(black_box(&from), &mut to, 0.1))
        });
    }
}

criterion_group!(benches, hierarchical::<f64>, hierarchical::<Lanes>, dense, growth);
criterion_main!(benches);
