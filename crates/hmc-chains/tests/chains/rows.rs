//! Sampling models whose terms are summed over rows.

use hmc_chains::distributions::{bernoulli_logit, normal};
use hmc_chains::{Geometry, Model, Sampler, sum_rows};
use hmc_samplers::Streams;

use crate::moments::{agree, mean};

fn normals(seed: u64, len: usize) -> Vec<f64> {
    let mut noise = Streams::<f64>::new(seed, 0);
    (0..len).map(|_| noise.normal()).collect()
}

#[test]
fn four_million_observations_have_their_exact_posterior() {
    let y: Vec<f64> = normals(1, 4_000_000).iter().map(|z| 3.0 + 2.0 * z).collect();
    let (n, centre) = (y.len() as f64, y.iter().sum::<f64>() / y.len() as f64);
    let spread = (y.iter().map(|y| (y - centre).powi(2)).sum::<f64>() / n).sqrt();
    let model = Model::from_log_density(|p| {
        let (mu, sigma) = (p.real("mu"), p.positive("sigma"));
        sum_rows(y.len(), |row| normal(row.value(&y), mu, sigma))
    });
    let runs = [Sampler::new(&model.unwrap()).with_seed(1).run().unwrap()];
    // Exact but for terms of relative size 1/√n.
    let checks = |shift: f64| {
        let (mu, sigma) = (
            move |x: f64| (x - centre) * n.sqrt() / spread,
            move |x: f64| (x / spread - 1.0) * (2.0 * n).sqrt(),
        );
        [
            mean("mu", mu, shift, 1.0),
            mean("mu", move |x| mu(x).powi(2), 1.0, 2f64.sqrt()),
            mean("sigma", sigma, 0.0, 1.0),
        ]
    };
    assert!(agree(&runs, &checks(0.0)) && !agree(&runs, &checks(0.3)));
}

#[test]
fn a_hierarchy_behind_a_pick_gets_the_conditional_metric() {
    let (x, groups): (_, Vec<usize>) = (normals(1, 100), (0..100).map(|row| row % 20).collect());
    let y: Vec<bool> = normals(2, 100).iter().zip(&x).map(|(noise, x)| noise < x).collect();
    let model = Model::from_log_density(|p| {
        let (slope, scale, effects) = (p.real("slope"), p.positive("scale"), p.reals("effect", 20));
        let prior = effects
            .iter()
            .fold(normal(scale, 0, 0.3) + normal(slope, 0, 5), |sum, it| sum + normal(it, 0, scale));
        prior
            + sum_rows(100, |row| {
                bernoulli_logit(row.value(&y), slope * row.value(&x) + row.pick(&groups, &effects))
            })
    });
    let run = Sampler::new(&model.unwrap()).with_seed(1).run().unwrap();
    assert!(run.geometry() == Some(Geometry::Conditional), "{run}");
    assert!(run.warnings().is_empty(), "{:?}", run.warnings());
}

#[test]
fn spare_threads_change_no_draw() {
    let (x, noise) = (normals(1, 400_000), normals(2, 400_000));
    let y: Vec<bool> = noise.iter().zip(&x).map(|(noise, x)| noise < x).collect();
    let model = Model::from_log_density(|p| {
        let slope = p.real("slope");
        sum_rows(y.len(), |row| bernoulli_logit(row.value(&y), slope * row.value(&x)))
    });
    let model = model.unwrap();
    assert!(model.program().work() > 2_000_000, "too short to be shared");
    let draws = |threads| {
        let sampler = Sampler::new(&model).with_seed(1).with_chains(0..1).with_warmup(20).with_draws(5);
        sampler.with_threads(threads).run().unwrap().draws("slope").unwrap().concat()
    };
    assert_eq!(draws(1), draws(3));
}
