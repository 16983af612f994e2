//! Inline factorisations against faer's, to place the crossover at each width.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use hmc_core::linalg::Algebra;
use hmc_core::{Lanes, Real};

/// What a dense Newton step needs: a Cholesky factor, an inverse and a linear solve.
fn at_width<T: Real>(criterion: &mut Criterion, name: &str, sides: &[usize]) {
    let mut group = criterion.benchmark_group(name);
    for &n in sides {
        let entry = |index: usize| 1.0 / (1 + (index / n).abs_diff(index % n)) as f64;
        let matrix: Vec<T> = (0..n * n).map(|index| T::splat(entry(index))).collect();
        for (method, inline_up_to) in [("inline", n), ("faer", 0)] {
            let mut algebra = Algebra::<T>::with_crossover(n, inline_up_to);
            let (mut factor, mut inverse, mut rhs) = (matrix.clone(), matrix.clone(), vec![T::ONE; n]);
            group.bench_function(BenchmarkId::new(method, n), |b| {
                b.iter(|| {
                    factor.copy_from_slice(black_box(&matrix));
                    rhs.fill(T::ONE);
                    algebra.cholesky(n, &mut factor);
                    algebra.inverse(n, &factor, &mut inverse);
                    algebra.solve(&mut inverse, &mut rhs)
                })
            });
        }
    }
    group.finish();
}

fn crossover(criterion: &mut Criterion) {
    at_width::<f64>(criterion, "one-chain", &[8, 16, 24, 32, 48, 64]);
    at_width::<Lanes>(criterion, "lanes", &[32, 64, 96, 128]);
}

criterion_group!(benches, crossover);
criterion_main!(benches);
