//! The crate's tests, in one binary.

mod arviz;
mod estimators;
#[cfg(feature = "plots")]
mod plots;
mod scales;
mod streams;
mod table;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64Dxsm;

/// Stationary standard normal chains with the given correlation at lag 1.
fn autoregressive(chains: usize, draws: usize, correlation: f64) -> Vec<Vec<f64>> {
    let mut generator = Pcg64Dxsm::seed_from_u64(1);
    let mut normal = || -> f64 { StandardNormal.sample(&mut generator) };
    let chain = |_| {
        let mut x = normal();
        let next = |_| {
            x = correlation * x + (1.0 - correlation * correlation).sqrt() * normal();
            x
        };
        (0..draws).map(next).collect()
    };
    (0..chains).map(chain).collect()
}

fn mapped(chains: &[Vec<f64>], function: impl Fn(f64) -> f64) -> Vec<Vec<f64>> {
    chains.iter().map(|chain| chain.iter().map(|&x| function(x)).collect()).collect()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative_tolerance: f64) {
    assert!((found - expected).abs() <= relative_tolerance * expected.abs(), "{found} is not {expected}");
}
