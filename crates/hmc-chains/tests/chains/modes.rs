//! Targets with several modes: each is found, visited in proportion to its mass, and shown.

use std::path::Path;

use hmc_chains::distributions::{log_normal, normal, student_t};
use hmc_chains::metrics::{LearnedConstant, LearnedLowRank};
use hmc_chains::{Expr, Model, Run, Sampler, Warning, log_sum_exp};
use tempfile::tempdir;

use crate::moments::{Check, agree, mean, probability};
use crate::resume::resumes_bit_for_bit;
use crate::support::stop_after;

fn seeds(sampler: &Sampler, count: u64) -> Vec<Run> {
    (0..count).map(|seed| sampler.clone().with_seed(seed).run().unwrap()).collect()
}

/// On every seed it is right and does not warn, and a run that cannot jump is wrong.
#[track_caller]
fn assert_found(model: &Model, checks: &[Check], count: u64) {
    let runs = seeds(&Sampler::new(model), count);
    runs.iter().for_each(|run| assert_eq!(run.warnings(), [], "{run}"));
    assert!(agree(&runs, checks));
    assert!(!agree(&seeds(&Sampler::new(model).mending(false).with_chains(0..1), 4), checks));
}

/// The share of the mass of exp(`log_density`) on this range that lies below `edge`, by quadrature.
fn share_below(edge: f64, (lower, upper): (f64, f64), log_density: impl Fn(f64) -> f64) -> f64 {
    let grid = || (0..200_000).map(|cell| lower + (upper - lower) * (f64::from(cell) + 0.5) / 2e5);
    let most = grid().map(&log_density).fold(f64::MIN, f64::max);
    let mass = |below: f64| grid().filter(|&x| x < below).map(|x| (log_density(x) - most).exp()).sum::<f64>();
    mass(edge) / mass(upper)
}

/// The paper's double well with a barrier of 20, tilted so that its weights are about 1 to 4.
fn wells(tilt: f64) -> (Model, [Check; 1]) {
    let left = share_below(0.0, (-3.0, 3.0), |x| tilt * x - 20.0 * (x * x - 1.0).powi(2));
    let model = Model::from_potential(1, |q| 20.0 * (q[0] * q[0] - 1.0).powi(2) - tilt * q[0]);
    (model.unwrap(), [probability("q.1", |x| x < 0.0, left)])
}

#[test]
fn high_wells_have_their_weights_on_twenty_seeds() {
    for tilt in [0.0, 0.7] {
        let (model, checks) = wells(tilt);
        assert_found(&model, &checks, 20);
    }
}

#[test]
fn a_mode_far_from_every_start_is_found() {
    let data = [-0.3, 0.2, 0.6, 71.5, 72.1, 72.4];
    let model = Model::from_log_density(|parameters| {
        let mu = parameters.real("mu");
        normal(mu, 0, 60) + data.iter().map(|y| student_t(y, 3, mu, 0.5)).sum::<Expr>()
    });
    let log_density = |mu: f64| {
        data.iter().map(|y| -2.0 * (((y - mu) / 0.5).powi(2) / 3.0).ln_1p()).sum::<f64>() - mu * mu / 7200.0
    };
    assert_found(
        &model.unwrap(),
        &[probability("mu", |mu| mu < 36.0, share_below(36.0, (-50.0, 120.0), log_density))],
        5,
    );
}

#[test]
fn a_far_mode_is_found_when_the_other_coordinates_follow_it_only_slightly() {
    let model = Model::from_log_density(|parameters| {
        let (mu, others) = (parameters.real("mu"), parameters.reals("other", 15));
        let following = others.iter().map(|other| normal(other, 0.2 * mu, 1)).sum::<Expr>();
        student_t(mu, 5, 0, 1) + student_t(250, 5, mu, 1) + following
    });
    assert_found(&model.unwrap(), &[probability("mu", |mu| mu < 125.0, 0.5)], 20);
}

#[test]
fn a_narrow_arm_in_twenty_dimensions_is_found() {
    let model = Model::from_log_density(|parameters| {
        let x = parameters.reals("x", 20);
        let arm = |mean: f64, sd: f64| {
            x.iter().enumerate().map(|(i, x)| normal(x, mean * (i as f64).cos(), sd)).sum::<Expr>()
        };
        log_sum_exp([0.7_f64.ln() + arm(0.0, 1.0), 0.3_f64.ln() + arm(15.0, 0.02)])
    });
    assert_found(&model.unwrap(), &[probability("x.1", |x| x > 8.0, 0.3)], 3);
}

#[test]
fn a_mode_where_the_prior_expects_it_is_found() {
    let model = Model::from_log_density(|p| {
        let (x, centre) = (p.reals("x", 10), |i: usize| if i.is_multiple_of(2) { 4.0 } else { -4.0 });
        let remoteness: Expr = (0..10).map(|i| (x[i] - centre(i)).powi(2)).sum();
        let term = |i: usize| normal(x[i], centre(i), 0.5) + normal(x[i] + 0.5 * x[(i + 1) % 10], 0, 0.1);
        (0..10).map(term).sum::<Expr>() + 3000.0 * (-0.5 * remoteness).exp()
    });
    let sampler = Sampler::new(&model.unwrap()).with_draws(100);
    let is_found = |run: &Run| run.draws("x.1").unwrap().iter().all(|chain| chain.iter().all(|&x| x > 3.0));
    assert!(seeds(&sampler, 5).iter().all(is_found));
    assert!(!seeds(&sampler.mending(false), 5).iter().any(is_found));
}

#[test]
fn the_one_frequency_that_fits_is_found_among_hundreds() {
    let times = Vec::from_iter((0..60).map(|row| 100.0 * (0.618 * f64::from(row * row)).fract()));
    let model = Model::from_log_density(|parameters| {
        let omega = parameters.interval("omega", 0.0, 30.0);
        times.iter().map(|time| normal((23.4 * time).sin(), (omega * *time).sin(), 0.3)).sum()
    });
    let error = |run: &Run| (run.summary().rows()[0].mean() - 23.4).abs();
    let sampler = Sampler::new(&model.unwrap());
    assert!(
        seeds(&sampler, 5)
            .iter()
            .all(|run| error(run) < 1e-3 && run.warnings().is_empty() && run.modes().is_empty())
    );
    assert!(seeds(&sampler.mending(false), 2).iter().all(|run| error(run) > 1.0));
}

#[test]
fn a_hierarchy_has_the_modes_of_its_scale() {
    let data = [-4.4, 3.8, -2.9, 3.1, 1.0, -3.3, 2.2, -0.4];
    let model = Model::from_log_density(|parameters| {
        let (tau, effects) = (parameters.positive("tau"), parameters.reals("effect", 8));
        log_normal(tau, -5, 0.85)
            + effects
                .iter()
                .zip(data)
                .map(|(effect, y)| normal(effect, 0, tau) + normal(y, effect, 1))
                .sum::<Expr>()
    });
    let marginal = |u: f64| {
        let variance = 1.0 + (2.0 * u).exp();
        -0.5 * (((u + 5.0) / 0.85).powi(2)
            + data.iter().map(|y| variance.ln() + y * y / variance).sum::<f64>())
    };
    let neck = share_below(0.2_f64.ln(), (-12.0, 4.0), marginal);
    assert!((0.05..0.95).contains(&neck), "{neck}");
    assert_found(&model.unwrap(), &[probability("tau", |tau| tau < 0.2, neck)], 5);
}

/// Two parts, each with a rate for every one of 150 features, so that no jump between charts would be accepted.
fn parts() -> Model {
    let model = Model::from_log_density(|parameters| {
        let logs = parameters.reals("log_rate", 2 * 150);
        let counts = |part: usize, feature: usize| ((feature * (3 + 4 * part) + part) % 5) as f64;
        let fit = |part: usize, group: usize| {
            (0..150)
                .map(|at| (counts(group, at) + 0.5) * logs[150 * part + at] - logs[150 * part + at].exp())
                .sum::<Expr>()
        };
        log_sum_exp([fit(0, 0) + fit(1, 1), fit(0, 1) + fit(1, 0)])
    });
    model.unwrap()
}

#[test]
fn relabellings_are_jumped_between_exactly_and_named() {
    let names = (1..=2).flat_map(|part| (1..=150).map(move |feature| format!("log_rate.{part}.{feature}")));
    let run = Sampler::new(&parts()).with_names(names).run().unwrap();
    let modes = run.modes();
    assert!(modes.len() == 2 && modes[1].copy_of == Some(1), "{modes:?}");
    assert!((modes[0].weight - 0.5).abs() < 4.0 * modes[0].error && modes[0].error < 0.012, "{modes:?}");
    assert!(run.to_string().contains("2 modes, which are relabellings"));
    // Without its shape the array has no labels, and the run must say that it cannot cross.
    let flat = Sampler::new(&parts()).with_draws(200).run().unwrap();
    assert!(
        flat.warnings().iter().any(|it| matches!(it, Warning::UnmixedModes { has_jumps: true, .. })),
        "{flat}"
    );
}

#[test]
fn all_the_orders_of_four_parts_are_visited() {
    let data = Vec::from_iter((0..60).map(|row| f64::from(4 * (row % 4)) + 0.5 * f64::from(row).sin()));
    let model = Model::from_log_density(|parameters| {
        let means = parameters.reals("mean", 4);
        let of_datum = |y: &f64| log_sum_exp(means.iter().map(|mean| normal(y, mean, 0.5)));
        data.iter().map(of_datum).sum::<Expr>() + means.iter().map(|mean| normal(mean, 6, 10)).sum::<Expr>()
    });
    let model = model.unwrap();
    assert_eq!(Sampler::new(&model).run().unwrap().modes().len(), 24);
    assert_found(&model, &[probability("mean.1", |mean| mean < 2.0, 0.25)], 2);
}

#[test]
fn each_draw_has_its_mode_and_each_mode_its_summary() {
    let (folder, sampler) = (tempdir().unwrap(), Sampler::new(&wells(0.7).0));
    let run = sampler.clone().with_output(folder.path()).run().unwrap();
    let (x, labels) = (run.draws("q.1").unwrap().concat(), run.draws("mode__").unwrap().concat());
    assert!(x.iter().zip(labels).all(|(&x, label)| label == if x > 0.0 { 1.0 } else { 2.0 }));
    let (modes, light) = (run.modes(), run.summary_in_mode(2).unwrap().rows()[0].clone());
    assert!(
        (light.mean() + 0.985).abs() < 0.02
            && light.sd() < 0.1
            && (modes[1].place[0].1 - light.mean()).abs() < 1e-9
    );
    assert!(modes[1].copy_of.is_none() && run.summary_in_mode(3).is_none());
    assert!(run.to_string().contains(&modes[1].to_string()));
    assert_eq!(Run::read(folder.path()).unwrap().modes(), modes);
    assert_eq!(sampler.keeping_draws(false).run().unwrap().modes(), modes);
}

#[test]
fn with_one_mode_scouting_changes_no_draw() {
    let model = Model::from_potential(3, |q| q[0] * q[0] + (q[1] - q[0]).powi(2) + q[2] * q[2]).unwrap();
    let [with, without] = [true, false].map(|mends| Sampler::new(&model).mending(mends).run().unwrap());
    assert_eq!(with.draws("q.2"), without.draws("q.2"));
    assert!(with.modes().is_empty() && with.draws("mode__").unwrap().concat() == [0.0; 4000]);
}

#[test]
fn chains_jump_under_a_metric_a_path_or_a_start_that_is_set() {
    let (model, checks) = wells(0.7);
    let sampler = || Sampler::new(&model);
    let runs = [
        sampler().with_metric(LearnedConstant::diagonal()).run(),
        sampler().with_metric(LearnedLowRank::new()).with_nuts(5).with_warmup(200).run(),
        sampler().with_step_size(0.5).with_random_steps(1..=4).with_thinning(2).run(),
        sampler().with_initial([-1.0]).run(),
    ];
    assert!(agree(&runs.map(Result::unwrap), &checks));
    // A start in a mode with no mass is left by a jump.
    let lopsided = Sampler::new(&wells(15.0).0).with_initial([-1.0]);
    let mean = |run: Run| run.summary().rows()[0].mean();
    assert!(
        mean(lopsided.run().unwrap()) > 1.0
            && mean(lopsided.mending(false).with_draws(100).run().unwrap()) < 0.0
    );
}

#[test]
fn lanes_cannot_jump_and_say_so() {
    let run = Sampler::new(&wells(0.7).0)
        .with_metric(LearnedConstant::diagonal())
        .in_lanes()
        .with_steps(3)
        .run()
        .unwrap();
    assert!(matches!(run.warnings()[0], Warning::UnmixedModes { found: 2, has_jumps: false, .. }), "{run}");
}

#[test]
fn too_many_modes_are_said_to_be_so() {
    let model = Model::from_potential(12, |q| q.iter().map(|x| 20.0 * (x * x - 1.0).powi(2)).sum()).unwrap();
    let run = Sampler::new(&model).run().unwrap();
    assert!(
        matches!(run.warnings()[0], Warning::ManyModes { .. }) && run.to_string().contains("fix the signs"),
        "{run}"
    );
}

#[test]
fn a_ring_and_an_angle_are_one_mode() {
    let ring = Model::from_potential(2, |q| 200.0 * ((q[0] * q[0] + q[1] * q[1]).sqrt() - 1.0).powi(2));
    for model in [ring, Model::from_potential(1, |q| -9.0 * q[0].cos())] {
        let run = Sampler::new(&model.unwrap()).with_draws(100).run().unwrap();
        let is_of_modes =
            |it: &Warning| matches!(it, Warning::ManyModes { .. } | Warning::UnmixedModes { .. });
        assert!(run.modes().is_empty() && !run.warnings().iter().any(is_of_modes), "{run}");
    }
}

#[test]
fn a_plateau_behind_a_low_barrier_is_warned_of() {
    let capped = |barrier: f64| {
        let model = Model::from_potential(1, |q| (0.5 * q[0] * q[0]).min(barrier)).unwrap();
        Sampler::new(&model).run().unwrap().warnings()
    };
    assert!(matches!(capped(20.0)[..], [Warning::Plateau { .. }]) && capped(1e4).is_empty());
}

#[test]
fn a_chain_that_jumps_is_the_same_alone_and_after_resuming() {
    let sampler = Sampler::new(&wells(0.7).0).with_warmup(300).with_draws(400).with_chains(0..2);
    assert!(
        sampler.clone().with_chains(1..2).run().unwrap().chains()[0] == sampler.run().unwrap().chains()[1]
    );
    resumes_bit_for_bit(|folder: &Path, resume, stop| {
        sampler.clone().with_output(folder).resuming(resume).with_callback(stop_after(stop)).run().unwrap()
    });
}

#[test]
fn a_narrow_mode_within_a_wide_one_is_found() {
    // A line in a spectrum. Where it meets nothing, the prior alone makes a wide mode.
    let line = |offset: Expr| (-0.5 * offset * offset).exp();
    let model = Model::from_log_density(|parameters| {
        let x = parameters.real("x");
        let places = (-140..=60).map(|step| 0.5 * f64::from(step));
        let misfit = |place: f64| normal(line((place - 10.0).into()), line(place - x), 0.05);
        normal(x, 0, 10) + places.map(misfit).sum::<Expr>()
    });
    let precision = std::f64::consts::PI.sqrt() / 0.05_f64.powi(2);
    let exact = 10.0 * precision / (precision + 0.01);
    assert_found(&model.unwrap(), &[mean("x", |x| x, exact, precision.sqrt().recip())], 3);
}

#[test]
fn the_rounding_of_a_formula_far_out_is_no_mode() {
    let model = Model::from_log_density(|parameters| {
        let u = parameters.real("u");
        let half = 0.5 * u.exp();
        // From u = 45 on, the two terms swallow the prior, and then cancel.
        normal(u, 1, 1) + (half + 0.5).ln_gamma() - half.ln_gamma() - 0.5 * u
    });
    let sampler = Sampler::new(&model.unwrap());
    for run in (0..5).map(|seed| sampler.clone().with_seed(seed).run().unwrap()) {
        assert!(run.modes().is_empty() && run.warnings().is_empty(), "{run}");
        assert!(run.draws("u").unwrap().concat().iter().all(|&u| u < 8.0));
    }
}

#[test]
fn a_symmetry_of_one_mode_is_no_relabelling() {
    let model = Model::from_log_density(|parameters| {
        let x = parameters.reals("x", 10);
        let part = |centre: f64, sd: f64| x.iter().map(|x| normal(x, centre, sd)).sum::<Expr>();
        log_sum_exp([part(0.0, 1.0) + 4.0_f64.ln(), part(12.0, 0.05)])
    });
    assert_found(&model.unwrap(), &[probability("x.1", |x| x > 6.0, 0.2)], 3);
}
