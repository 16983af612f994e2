//! Dense, diagonal and scalar matrices, given as diffusions and as metrics.

use hmc_core::{CheckedFlow, Flow, GaussianMomentum, Hamiltonian, Overdamped, Point, Real};
use hmc_models::{Constant, Dense, Diagonal, Entries, Potential, Riemannian, Scalar, Separable};
use hmc_samplers::{Chain, ExactOu, FullRefresh, Ghmc, Hmc, MalaRefresh, MidpointOu, Refresh, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;

use super::support::{Tempered, Verdict, run};

/// The standard normal in this dimension.
#[derive(Clone, Copy)]
pub struct Normal(pub usize);

impl<T: Real> Potential<T> for Normal {
    fn dimension(&self) -> usize {
        self.0
    }

    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        gradient.copy_from_slice(q);
        hmc_core::linalg::dot(q, q) * 0.5
    }
}

/// I + qqᵀ, its diagonal, or its first entry, according to how many entries are asked for.
#[derive(Clone, Copy)]
struct Bulge(usize);

impl Entries for Bulge {
    fn dimension(&self) -> usize {
        self.0
    }

    fn evaluate(&self, q: &[f64], entries: &mut [f64], mut derivatives: Option<&mut [f64]>) {
        let (m, n) = (self.0, entries.len());
        derivatives.iter_mut().for_each(|out| out.fill(0.0));
        for e in 0..n {
            let (i, j) = if n == m * m { (e / m, e % m) } else { (e, e) };
            entries[e] = f64::from(i == j) + q[i] * q[j];
            if let Some(out) = &mut derivatives {
                out[i * n + e] += q[j];
                out[j * n + e] += q[i];
            }
        }
    }
}

type Skewed = Separable<Normal>;

/// Cov(p) against [[1, −1], [−1, 2]], the inverse of [[2, 1], [1, 1]].
fn momentum_covariance(diffusion: [f64; 4], refresh: impl Refresh<Skewed> + Copy) -> Verdict {
    let start = |mut streams: Streams| {
        let system = Separable::with_diffusion(Normal(2), Constant::dense(diffusion)).unwrap();
        let flow = CheckedFlow::new(system, StormerVerlet, Newton::default()).unwrap();
        let (q, first, second) = ([streams.normal(), streams.normal()], streams.normal(), streams.normal());
        let mut chain = Ghmc::new(0.8, refresh).start(flow, &q, streams.clone()).unwrap();
        chain.restore(&q, &[first, second - first], streams).unwrap();
        chain
    };
    run((4000, 30), start, |q, p| [p[0] * p[0] - 1.0, p[0] * p[1] + 1.0, p[1] * p[1] - 2.0, q[0] * q[1]])
}

fn keeps_the_covariance(refresh: impl Refresh<Skewed> + Copy) {
    momentum_covariance([2.0, 1.0, 1.0, 1.0], refresh).assert_exact(0.0);
    momentum_covariance([2.0, 0.9, 0.9, 1.0], refresh).assert_biased();
}

#[test]
fn every_refresh_keeps_the_covariance_of_a_dense_diffusion() {
    keeps_the_covariance(FullRefresh);
    keeps_the_covariance(MidpointOu::new(1.0));
    keeps_the_covariance(ExactOu::new(1.0));
    keeps_the_covariance(MalaRefresh::new(1.0));
}

fn normal_target<C: Chain>(m: usize, chains: usize, start: impl Fn(&[f64], Streams) -> C) -> Verdict {
    let exact = |mut streams: Streams| start(&(0..m).map(|_| streams.normal()).collect::<Vec<_>>(), streams);
    run((chains, 20), exact, |q, _| [q.iter().map(|x| x * x - 1.0).sum(), q[0] * q[1]])
}

fn with_exact_ou<F: Flow<System: GaussianMomentum>>(
    m: usize,
    chains: usize,
    step: f64,
    flow: impl Fn() -> F,
) -> Verdict {
    normal_target(m, chains, |q, streams| {
        Ghmc::new(step, ExactOu::new(2.0)).start(flow(), q, streams).unwrap()
    })
}

#[test]
fn a_varying_dense_diffusion_or_metric_samples_exactly() {
    let diffusion = |factor| Riemannian::with_diffusion(Tempered(Normal(3), factor), Dense(Bulge(3)));
    let metric = |m, factor| Riemannian::with_metric(Tempered(Normal(m), factor), Dense(Bulge(m)));
    let newton = Newton::default();
    with_exact_ou(3, 4000, 0.3, || CheckedFlow::new(diffusion(1.0), StormerVerlet, newton).unwrap())
        .assert_exact(0.05);
    with_exact_ou(3, 4000, 0.3, || CheckedFlow::new(diffusion(1.2), StormerVerlet, newton).unwrap())
        .assert_biased();
    // The second is large enough for faer.
    for (m, chains, step, bias) in [(3, 4000, 1.0, 1.2), (40, 24, 0.3, 2.0)] {
        let verdict = |factor| {
            with_exact_ou(m, chains, step, || {
                CheckedFlow::new(metric(m, factor), StormerVerlet, newton).unwrap()
            })
        };
        verdict(1.0).assert_exact(0.0);
        verdict(bias).assert_biased();
    }
}

/// ∇H, the mixed Hessian and the overdamped drift against central differences.
fn derivatives_agree<H: GaussianMomentum + Overdamped>(system: H) {
    let (q, p, mut workspace) = ([0.7, -0.4, 1.1], [0.3, 0.9, -0.5], system.workspace());
    let at = |k: usize, shift: f64| {
        let mut moved = q;
        moved[k] += shift;
        Point::new(&system, &moved, &p, &mut system.workspace()).unwrap()
    };
    let velocity = |point: &Point, p: &[f64]| {
        let mut out = [0.0; 3];
        system.momentum_gradient(point.site(&system), p, &mut out, &mut system.workspace());
        out
    };
    let (centre, mut gradient, mut mixed, mut drift) = (at(0, 0.0), [0.0; 3], [0.0; 9], [0.0; 3]);
    system.position_gradient(centre.site(&system), &p, &mut gradient, &mut workspace);
    assert!(Hamiltonian::mixed_hessian(&system, centre.site(&system), &p, &mut mixed, &mut workspace));
    system.drift(centre.site(&system), &mut drift, &mut workspace);
    let mut expected_drift = velocity(&centre, &q).map(|value| -value);
    for k in 0..3 {
        let slope = |f: &mut dyn FnMut(&Point) -> f64| (f(&at(k, 1e-5)) - f(&at(k, -1e-5))) / 2e-5;
        assert!((slope(&mut |point| point.energy(&system, &mut workspace)) - gradient[k]).abs() <= 1e-7);
        for i in 0..3 {
            assert!((slope(&mut |point| velocity(point, &p)[i]) - mixed[i * 3 + k]).abs() <= 1e-7);
            expected_drift[i] +=
                slope(&mut |point| velocity(point, &[0, 1, 2].map(|j| f64::from(j == k)))[i]);
        }
    }
    assert!(
        (0..3).all(|i| (drift[i] - expected_drift[i]).abs() <= 1e-7),
        "{drift:?} is not {expected_drift:?}"
    );
    // Noise of covariance D has the same energy whatever its colour.
    let (site, mut noise) = (centre.site(&system), p);
    system.colour_noise(site, &mut noise, &mut workspace);
    let energy = system.noise_energy(site, &noise, &mut workspace)
        - system.noise_energy(site, &[0.0; 3], &mut workspace);
    assert!((energy - 0.5 * hmc_core::linalg::dot(&p, &p)).abs() <= 1e-12);
}

#[test]
fn derivatives_agree_for_every_shape_and_role() {
    derivatives_agree(Riemannian::with_diffusion(Normal(3), Scalar(Bulge(3))));
    derivatives_agree(Riemannian::with_diffusion(Normal(3), Diagonal(Bulge(3))));
    derivatives_agree(Riemannian::with_diffusion(Normal(3), Dense(Bulge(3))));
    derivatives_agree(Riemannian::with_metric(Normal(3), Scalar(Bulge(3))));
    derivatives_agree(Riemannian::with_metric(Normal(3), Diagonal(Bulge(3))));
    derivatives_agree(Riemannian::with_metric(Normal(3), Dense(Bulge(3))));
    derivatives_agree(Separable::with_metric(Normal(3), Constant::diagonal([1.0, 2.0, 3.0])).unwrap());
}

#[test]
fn the_first_momentum_is_drawn_with_the_diffusion_at_the_start() {
    let score = |q: f64| {
        let first_momentum = |chain: u64| {
            let flow = CheckedFlow::new(
                Riemannian::with_diffusion(Normal(1), Dense(Bulge(1))),
                StormerVerlet,
                Newton::default(),
            );
            Hmc::new(0.1).start(flow.unwrap(), &[q], Streams::new(1, chain)).unwrap().momentum()[0]
        };
        let variance = (0..20_000).map(|chain| first_momentum(chain).powi(2)).sum::<f64>() / 2e4;
        (variance - 0.1).abs() / (0.1 * (2.0 / 2e4_f64).sqrt())
    };
    assert!(score(3.0) <= 4.0);
    assert!(score(2.8) > 4.0);
}
