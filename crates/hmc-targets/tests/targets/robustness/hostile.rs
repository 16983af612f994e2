//! No panic, no hang and no non-finite draw, whatever the settings and wherever the model breaks.

use std::cell::Cell;
use std::hash::{DefaultHasher, Hasher};

use hmc_core::{CheckedFlow, Error, Lanes, Mask, Real};
use hmc_models::{
    Constant, Dense, Entries, Nonreversible, OnDomain, Potential, Riemannian, Rotation, Separable, Torus,
};
use hmc_samplers::{Chain, ExactOu, Ghmala, Ghmc, Hmc, Mala, MalaRefresh, MidpointOu, Nuts, Streams};
use hmc_schemes::{DriftMidpoint, ImplicitMidpoint, StormerVerlet};
use hmc_solvers::{Anderson, FixedPoint, Newton, Strategy as NewtonStrategy};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// V = |q|²/2 and D = I + qqᵀ, with one output in `period` replaced by `poison`.
#[derive(Clone, Copy, Debug)]
pub struct Hostile {
    pub dimension: usize,
    pub period: u64,
    pub poison: f64,
}

impl Hostile {
    fn spoil<T: Real>(&self, q: &[T], salt: u64, outputs: &mut [T]) {
        for lane in 0..T::WIDTH {
            let mut hasher = DefaultHasher::new();
            hasher.write_u64(q[0].lane(lane).to_bits() ^ salt);
            let hash = hasher.finish();
            if hash.is_multiple_of(self.period) {
                outputs[(hash >> 32) as usize % outputs.len()].set_lane(lane, self.poison);
            }
        }
    }
}

impl<T: Real> Potential<T> for Hostile {
    fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(never)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        let mut value = [hmc_core::linalg::dot(q, q) * 0.5];
        gradient.copy_from_slice(q);
        self.spoil(q, 1, &mut value);
        self.spoil(q, 2, gradient);
        value[0]
    }
}

impl<T: Real> Entries<T> for Hostile {
    fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(never)]
    fn evaluate(&self, q: &[T], entries: &mut [T], derivatives: Option<&mut [T]>) {
        let m = self.dimension;
        (0..m * m).for_each(|e| entries[e] = q[e / m] * q[e % m] + f64::from(e / m == e % m));
        self.spoil(q, 3, entries);
        if let Some(out) = derivatives {
            out.fill(T::ZERO);
            for e in 0..m * m {
                out[e / m * m * m + e] += q[e % m];
                out[e % m * m * m + e] += q[e / m];
            }
            self.spoil(q, 4, out);
        }
    }
}

/// Mostly `usual`, otherwise extreme.
pub fn number(usual: f64) -> impl Strategy<Value = f64> {
    let extremes = vec![
        0.0,
        -1.0,
        5e-324,
        1e-300,
        1e-9,
        1e9,
        1e300,
        f64::MAX,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    prop_oneof![5 => Just(usual), 1 => select(extremes)]
}

fn count(usual: u32) -> impl Strategy<Value = u32> {
    prop_oneof![8 => Just(usual), 1 => select(vec![0, 1, u32::MAX])]
}

pub fn models() -> impl Strategy<Value = Hostile> {
    let dimension = prop_oneof![12 => 1..4_usize, 1 => select(vec![0, 18])];
    let poison = select(vec![f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.0, 0.0, 1e300]);
    (dimension, select(vec![3, 30, 300]), poison).prop_map(|(dimension, period, poison)| Hostile {
        dimension,
        period,
        poison,
    })
}

pub fn runner(cases: u32) -> TestRunner {
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })
}

#[derive(Default, Debug)]
struct Tally {
    refused: Cell<u32>,
    moved: Cell<u32>,
}

impl Tally {
    fn run<C: Chain<T>, T: Real>(&self, build: impl FnOnce() -> Result<C, Error>) {
        let Ok(mut chain) = build() else { return self.refused.set(self.refused.get() + 1) };
        for _ in 0..10 {
            let transition = chain.transition();
            assert!(
                chain.position().iter().chain([&transition.acceptance]).all(|value| value.finite().all())
            );
            self.moved.set(self.moved.get() + u32::from(transition.outcomes.accepted().any()));
        }
    }
}

#[test]
fn samplers_survive_extreme_settings_and_broken_models() {
    let tally = Tally::default();
    let strategies =
        select(vec![NewtonStrategy::StageByStage, NewtonStrategy::Stacked, NewtonStrategy::Alternating]);
    let solver = (number(1e-10), count(20), any::<bool>(), strategies);
    let cases = (models(), number(0.3), number(0.4), number(1.0), count(3), solver);
    let check = |(model, start, step, other, steps, (tolerance, cap, early, strategy)): (
        Hostile,
        f64,
        f64,
        f64,
        u32,
        _,
    )| {
        let newton = Newton::default()
            .with_tolerance(tolerance)
            .with_max_iterations(cap)
            .giving_up_early(early)
            .with_strategy(strategy);
        let fixed_point =
            FixedPoint::default().with_tolerance(tolerance).with_max_iterations(cap).giving_up_early(early);
        let anderson =
            Anderson::default().with_tolerance(tolerance).with_max_iterations(cap).giving_up_early(early);
        let (m, system) = (model.dimension, Riemannian::with_diffusion(model, Dense(model)));
        let (q, wide) = (vec![start; m], vec![Lanes::splat(start); m]);
        let flow = || CheckedFlow::new(system, StormerVerlet, newton);
        tally.run(|| Hmc::new(step).with_steps(steps).start(flow()?, &q, Streams::new(1, 0)));
        tally.run(|| Nuts::new(step).with_max_depth(steps).start(flow()?, &q, Streams::new(1, 0)));
        tally.run(|| Ghmc::new(step, ExactOu::new(other)).start(flow()?, &q, Streams::new(1, 0)));
        tally.run(|| Ghmc::new(step, MalaRefresh::new(other)).start(flow()?, &q, Streams::new(1, 0)));
        tally.run(|| {
            Hmc::new(step).with_random_duration(other..=2.0, steps).start(flow()?, &q, Streams::new(1, 0))
        });
        tally.run(|| {
            Hmc::new(step).start(CheckedFlow::new(system, StormerVerlet, anderson)?, &q, Streams::new(1, 0))
        });
        tally.run(|| {
            Hmc::new(step).start(
                CheckedFlow::new(system, StormerVerlet, anderson)?,
                &wide,
                Streams::new(1, 0),
            )
        });
        tally.run(|| Mala::new(step).start(system, &q, Streams::new(1, 0)));
        tally.run(|| {
            let flow = CheckedFlow::new(
                Riemannian::with_metric(model, Dense(model)),
                ImplicitMidpoint,
                fixed_point,
            )?;
            Ghmc::new(step, MidpointOu::new(other)).with_random_steps(2..=steps).start(
                flow,
                &wide,
                Streams::new(1, 0),
            )
        });
        tally.run(|| {
            let system = OnDomain::new(
                Separable::with_metric(model, Constant::scalar(other))?,
                Torus::new(vec![other; m]),
            );
            Hmc::overdamped(step).start(
                CheckedFlow::new(system, StormerVerlet, fixed_point)?,
                &q,
                Streams::new(1, 0),
            )
        });
        tally.run(|| {
            let system = Nonreversible::new(model, Rotation::new([0.0, other, -other, 0.0])?);
            Ghmala::new(step, other).start(
                CheckedFlow::new(system, DriftMidpoint, newton)?,
                &q,
                Streams::new(1, 0),
            )
        });
        Ok(())
    };
    runner(1000).run(&cases, check).unwrap();
    assert!(tally.refused.get() >= 1250 && tally.moved.get() >= 6250, "{tally:?}");
}

#[test]
fn errors_name_the_cause() {
    let model = Hostile { dimension: 2, period: u64::MAX, poison: 0.0 };
    let start = |step: f64, model: Hostile, q: &[f64]| {
        let flow = CheckedFlow::new(
            Riemannian::with_diffusion(model, Dense(model)),
            StormerVerlet,
            Newton::default(),
        )?;
        Hmc::new(step).start(flow, q, Streams::new(1, 0)).map(drop)
    };
    let constant = |entries: [f64; 4]| Separable::with_diffusion(model, Constant::dense(entries)).map(drop);
    for (result, words) in [
        (start(0.0, model, &[0.0; 2]), "step size is 0"),
        (start(0.1, model, &[0.0; 3]), "length 3"),
        (start(0.1, Hostile { period: 1, poison: f64::NAN, ..model }, &[0.0; 2]), "potential is NaN"),
        (constant([1.0, 0.5, 0.0, 1.0]), "not symmetric"),
        (constant([1.0, 2.0, 2.0, 1.0]), "not positive definite"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
