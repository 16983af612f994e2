use hmc_models::distributions::normal;
use hmc_models::{Expr, Model};
use hmc_samplers::Streams;

use super::Rescaled;
use crate::sample::Sample;
use crate::{Analysis, Target};

const GROUPS: usize = 40;

/// Centred effects, whose data have ever more precision. Their noise is the second scale.
fn fitted() -> (Model, Rescaled) {
    let model = Model::from_log_density(|parameters| {
        let (spread, noise) = (parameters.positive("spread"), parameters.positive("noise"));
        let effects = parameters.reals("effect", GROUPS);
        let group = |(effect, i): (&Expr, i32)| {
            normal(effect, 0, spread)
                + normal(f64::from(i).sin(), effect, noise * (20.0 / f64::from(i)).sqrt())
        };
        effects.iter().zip(1..).map(group).sum()
    });
    let (model, analysis, mut streams) = (model.unwrap(), Analysis::default(), Streams::<f64>::new(1, 0));
    // Opposite pairs have their mean at the origin.
    let points = (0..10).map(|_| Vec::from_iter((0..2 + GROUPS).map(|_| 0.25 * streams.normal())));
    let draws = Vec::from_iter(points.flat_map(|point| [point.iter().map(|x| -x).collect(), point]));
    let target = Target { potential: &model, model: Some(&model), analysis: &analysis };
    let sample = Sample::new(&mut target.evaluator(), None, &draws);
    let map = Rescaled::fit(&mut target.evaluator(), &sample, target.is_scale()).unwrap();
    (model, map)
}

#[test]
fn the_rate_of_a_standard_deviation_is_found_and_weak_data_leave_it_a_larger_share() {
    let (_, map) = fitted();
    assert_eq!(map.scales.len(), 2);
    assert!(map.scales.iter().all(|scale| (scale.rate + 2.0).abs() < 1e-6), "{map:?}");
    let spread = map.scales.iter().find(|scale| scale.coordinate == 0).unwrap();
    assert!(spread.shares[2] > 3.0 * spread.shares[1 + GROUPS], "{spread:?}");
}

#[test]
fn the_map_inverts_and_its_jacobian_and_gradient_match_differences() {
    let ((model, map), analysis, m) = (fitted(), Analysis::default(), 2 + GROUPS);
    let mut evaluator = Target { potential: &model, model: None, analysis: &analysis }.evaluator();
    let mut at = |x: &[f64]| {
        let (mut q, mut gradient, mut scratch) = (vec![0.0; m], vec![0.0; m], vec![0.0; map.scratch_len()]);
        let excess = map.position(x, &mut q, &mut scratch);
        let value = evaluator.evaluate(&q, &mut gradient) + excess;
        map.pull_back(x, &mut gradient, &mut scratch);
        (q, excess, value, gradient)
    };
    let x = Vec::from_iter((0..m).map(|i| 1.5 * (2.0 * i as f64).cos()));
    let ((q, excess, _, gradient), mut log_volume) = (at(&x), 0.0);
    let back = map.coordinates(&q, &mut vec![0.0; map.scratch_len()]);
    for i in 0..m {
        let [ahead, behind] = [1e-5, -1e-5].map(|step| at(&[&x[..i], &[x[i] + step], &x[i + 1..]].concat()));
        assert!((back[i] - x[i]).abs() < 1e-12);
        assert!(((ahead.2 - behind.2) / 2e-5 - gradient[i]).abs() < 1e-6 * (1.0 + gradient[i].abs()));
        // The Jacobian is triangular.
        log_volume += ((ahead.0[i] - behind.0[i]) / 2e-5).ln();
    }
    assert!(excess.abs() > 1.0 && (log_volume + excess).abs() < 1e-7, "{log_volume} and {excess}");
}
