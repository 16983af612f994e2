//! Checked RMHMC with SoftAbs finds the exact values, where a constant metric misses the tails.

use hmc_core::{CheckedFlow, Lanes, Real};
use hmc_models::{Model, Riemannian, SoftAbs, TracedField};
use hmc_samplers::{Chain, Counts, Hmc, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::FixedPoint;
use hmc_targets::examples::*;

use super::{ALLOWED, standard_errors};

/// A function of the parameters, and its exact mean.
type Statistic = (fn(&[f64]) -> f64, f64);

const FUNNEL: [Statistic; 4] = [
    (|x| f64::from(x[0] > 6.0), FUNNEL_V_ABOVE_SIX),
    (|x| f64::from(x[0] < -6.0), FUNNEL_V_ABOVE_SIX),
    (|x| x[0], FUNNEL_V_MEAN),
    (|x| x[0] * x[0], FUNNEL_V_SD * FUNNEL_V_SD),
];

const SCHOOLS: [Statistic; 7] = [
    (|x| f64::from(x[1] < 0.1), SCHOOLS_TAU_BELOW_TENTH),
    (|x| f64::from(x[1] < 1.0), SCHOOLS_TAU_BELOW_ONE),
    (|x| x[0], SCHOOLS_MU_MEAN),
    (|x| x[1], SCHOOLS_TAU_MEAN),
    (|x| x[2], SCHOOLS_THETA_1_MEAN),
    (|x| x[1].ln(), SCHOOLS_LOG_TAU_MEAN),
    (|x| (x[1].ln() - SCHOOLS_LOG_TAU_MEAN).powi(2), SCHOOLS_LOG_TAU_SD * SCHOOLS_LOG_TAU_SD),
];

#[derive(Clone, Copy)]
struct Run {
    alpha: f64,
    step_size: f64,
    mean_steps: u32,
    packs: usize,
    warm_up: usize,
    draws: usize,
}

impl Run {
    /// A floor far above every curvature makes the metric constant: ordinary HMC with unit mass.
    fn with_constant_metric(self) -> Self {
        Self { alpha: 1e-12, step_size: 0.3e6, ..self }
    }

    /// How many standard errors, taken between chains, each statistic lies from its exact mean.
    fn errors(self, model: &Model, curvature: TracedField, statistics: &[Statistic]) -> Vec<f64> {
        let (m, mut means, mut counts) =
            (model.dimension(), vec![Vec::new(); statistics.len()], Counts::default());
        let hamiltonian =
            Riemannian::with_metric(model.clone(), SoftAbs::new(curvature, self.alpha).unwrap());
        let sampler =
            Hmc::new(self.step_size).with_random_steps(self.mean_steps / 2..=self.mean_steps * 3 / 2);
        let (mut q, mut values) = (vec![0.0; m], vec![0.0; m]);
        for pack in 0..self.packs {
            let flow = CheckedFlow::new(
                hamiltonian.clone(),
                StormerVerlet,
                FixedPoint::default().with_tolerance(1e-8),
            );
            let mut streams = Streams::new(1, (pack * Lanes::WIDTH) as u64);
            let start: Vec<Lanes> = (0..m).map(|_| streams.normal()).collect();
            let mut chain = sampler.start(flow.unwrap(), &start, streams).unwrap();
            // Far from equilibrium, every solve at the full step may fail.
            for iteration in 1..=self.warm_up {
                chain
                    .set_step_size(Lanes::splat(self.step_size * iteration as f64 / self.warm_up as f64))
                    .unwrap();
                chain.transition();
            }
            let mut sums = vec![[0.0; Lanes::WIDTH]; statistics.len()];
            for _ in 0..self.draws {
                counts.record(chain.transition().outcomes);
                for lane in 0..Lanes::WIDTH {
                    q.iter_mut().zip(chain.position()).for_each(|(q, position)| *q = position.lane(lane));
                    model.constrain(&q, &mut values);
                    sums.iter_mut()
                        .zip(statistics)
                        .for_each(|(sums, statistic)| sums[lane] += statistic.0(&values));
                }
            }
            means
                .iter_mut()
                .zip(sums)
                .for_each(|(means, sums)| means.extend(sums.map(|sum| sum / self.draws as f64)));
        }
        assert!(3 * counts.accepted > counts.total(), "{counts:?}");
        means.iter().zip(statistics).map(|(means, statistic)| standard_errors(means, statistic.1)).collect()
    }

    /// The first statistic is a tail, which the same run with a constant metric must miss.
    fn verify(self, model: &Model, curvature: TracedField, statistics: &[Statistic]) {
        let errors = self.errors(model, curvature, statistics);
        assert!(errors.iter().all(|&error| error <= ALLOWED), "{errors:?}");
        let biased = self.with_constant_metric().errors(model, model.hessian_diagonal().unwrap(), statistics);
        assert!(biased[0] > ALLOWED, "{biased:?}");
    }
}

const LONG: Run = Run { alpha: 1e4, step_size: 0.3, mean_steps: 40, packs: 8, warm_up: 60, draws: 500 };

#[test]
fn the_funnel_with_the_hessians_diagonal() {
    let model = funnel(10).unwrap();
    LONG.verify(&model, model.hessian_diagonal().unwrap(), &FUNNEL);
}

#[test]
fn the_funnel_with_the_full_hessian() {
    let model = funnel(10).unwrap();
    Run { packs: 2, warm_up: 15, draws: 60, ..LONG }.verify(&model, model.hessian().unwrap(), &FUNNEL);
}

#[test]
#[ignore = "takes over a minute"]
fn the_funnel_with_the_full_hessian_at_length() {
    let model = funnel(10).unwrap();
    Run { packs: 3, warm_up: 30, draws: 200, ..LONG }.verify(&model, model.hessian().unwrap(), &FUNNEL);
}

#[test]
fn the_centred_eight_schools() {
    let model = eight_schools().unwrap();
    Run { mean_steps: 20, draws: 1000, ..LONG }.verify(&model, model.hessian_diagonal().unwrap(), &SCHOOLS);
}

#[test]
fn the_banana() {
    let moments: [Statistic; 4] = [
        (|x| x[0], BANANA_MEANS[0]),
        (|x| x[1], BANANA_MEANS[1]),
        (|x| (x[0] - BANANA_MEANS[0]).powi(2), BANANA_VARIANCES[0]),
        (|x| (x[1] - BANANA_MEANS[1]).powi(2), BANANA_VARIANCES[1]),
    ];
    let model = banana().unwrap();
    let errors = Run { alpha: 0.1, mean_steps: 20, ..LONG }.errors(
        &model,
        model.hessian_diagonal().unwrap(),
        &moments,
    );
    assert!(errors.iter().all(|&error| error <= ALLOWED), "{errors:?}");
}
