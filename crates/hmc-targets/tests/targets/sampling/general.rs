//! A Hamiltonian whose momentum is not Gaussian.

use hmc_core::{BiasedForwardFlow, CheckedFlow, Flow, Hamiltonian, Site, System};
use hmc_samplers::{Chain, Ghmc, MalaRefresh, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;
use hmc_targets::exact::Tabulated;

use super::support::{Verdict, run};

/// H = q²/2 + √(1 + D(q)p²) with D = 1.2 + sin 5q.
struct Relativistic;

fn diffusion(q: f64) -> f64 {
    1.2 + (5.0 * q).sin()
}

fn kinetic(q: f64, p: f64) -> f64 {
    (1.0 + diffusion(q) * p * p).sqrt()
}

impl System for Relativistic {
    type Workspace = ();

    fn workspace(&self) {}

    fn dimension(&self) -> usize {
        1
    }

    fn energy(&self, site: Site<'_>, p: &[f64], (): &mut ()) -> f64 {
        let q = site.position()[0];
        0.5 * q * q + kinetic(q, p[0])
    }

    fn weights(&self, _: Site<'_>, _: f64, out: &mut [f64]) {
        out.fill(1.0);
    }
}

impl Hamiltonian for Relativistic {
    fn position_gradient(&self, site: Site<'_>, p: &[f64], out: &mut [f64], (): &mut ()) {
        let q = site.position()[0];
        out[0] = q + 2.5 * (5.0 * q).cos() * p[0] * p[0] / kinetic(q, p[0]);
    }

    fn momentum_gradient(&self, site: Site<'_>, p: &[f64], out: &mut [f64], (): &mut ()) {
        let q = site.position()[0];
        out[0] = diffusion(q) * p[0] / kinetic(q, p[0]);
    }
}

fn sample<F: Flow<System = Relativistic>>(flow: impl Fn() -> F) -> Verdict {
    // In u = √D p the law factorises, and the change of variable leaves D^(−1/2) on q.
    let position = Tabulated::new(-9.0, 9.0, |q| 0.5 * q * q + 0.5 * diffusion(q).ln());
    let scaled_momentum = Tabulated::new(-40.0, 40.0, |u| (1.0 + u * u).sqrt());
    let exact =
        [position.mean(|q| q * q), position.mean(diffusion), scaled_momentum.mean(|u| (1.0 + u * u).sqrt())];
    let start = |mut streams: Streams| {
        let q = position.quantile(streams.uniform());
        let p = scaled_momentum.quantile(streams.uniform()) / diffusion(q).sqrt();
        let mut chain = Ghmc::new(1.3, MalaRefresh::new(2.0)).start(flow(), &[q], streams.clone()).unwrap();
        chain.restore(&[q], &[p], streams).unwrap();
        chain
    };
    run((10_000, 30), start, |q, p| {
        [q[0] * q[0] - exact[0], diffusion(q[0]) - exact[1], kinetic(q[0], p[0]) - exact[2]]
    })
}

#[test]
fn ghmc_with_the_mala_refresh_is_exact_where_solves_fail() {
    sample(|| CheckedFlow::new(Relativistic, StormerVerlet, Newton::default()).unwrap()).assert_exact(0.05);
    sample(|| BiasedForwardFlow::new(Relativistic, StormerVerlet, Newton::default()).unwrap())
        .assert_biased();
}
