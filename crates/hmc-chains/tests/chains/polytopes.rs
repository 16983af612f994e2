//! Polytopes through the sampler. The calibration has the exact laws in their many disguises.

use std::path::Path;

use hmc_chains::distributions::normal;
use hmc_chains::{Expr, Geometry, LinearConstraints, Model, Polytope, Run, Sampler, Warning, log_sum_exp};
use tempfile::tempdir;

use crate::moments::{agree, mean};
use crate::resume::resumes_bit_for_bit;
use crate::support::{assert_refused, stop_after};

const INF: f64 = f64::INFINITY;

fn positive(n: usize) -> LinearConstraints {
    LinearConstraints::new(n).with_bounds(0..n, 0.0..=INF)
}

fn summing_to(n: usize, total: f64) -> Polytope {
    Polytope::new(positive(n).with_equality((0..n).map(|at| (at, 1.0)), total)).unwrap()
}

fn model(n: usize, log_density: impl FnOnce(&[Expr]) -> Expr) -> Model {
    Model::from_log_density(|parameters| log_density(&parameters.reals("x", n))).unwrap()
}

#[track_caller]
fn assert_mean(run: Run, name: &str, right: f64, wrong: f64) {
    assert!(run.warnings().is_empty(), "{run}");
    let runs = [run];
    let has_mean = |value| agree(&runs, &[mean(name, |x| x, value, 0.0)]);
    assert!(has_mean(right) && !has_mean(wrong), "{}", runs[0]);
}

#[test]
fn draws_meet_the_constraints_to_rounding_and_what_is_fixed_does_not_warn() {
    let constraints =
        positive(6).with_equality((0..4).map(|at| (at, 0.1 + at as f64)), 7.0).with_bounds([4], 2.0..=2.0);
    let polytope = Polytope::new(constraints.with_equality([(0, 3.0), (4, 1.0), (5, -1.0)], 0.0)).unwrap();
    let run = Sampler::uniform(&polytope).unwrap().run().unwrap();
    let x = Vec::from_iter(run.names().iter().map(|name| run.draws(name).unwrap().concat()));
    for draw in 0..4000 {
        let sum: f64 = (0..4).map(|at| (0.1 + at as f64) * x[at][draw]).sum();
        assert!((sum - 7.0).abs() < 1e-14 && (3.0 * x[0][draw] + 2.0 - x[5][draw]).abs() < 1e-13);
        assert!(x.iter().all(|it| it[draw] >= 0.0) && x[4][draw] == 2.0);
    }
    assert_eq!(run.geometry(), Some(Geometry::Barrier));
    assert_mean(run, "x.2", 7.0 / 4.4, 7.0 / 4.0);
}

#[test]
fn a_run_resumes_bit_for_bit_alone_and_in_lanes() {
    let dirichlet = model(4, |x| x[0].ln() * 3.0);
    let sampler = |folder: &Path, resume, stop| {
        let sampler =
            Sampler::new(&dirichlet).on_polytope(&summing_to(4, 1.0)).with_warmup(300).with_draws(300);
        sampler.with_chains(0..2).with_output(folder).resuming(resume).with_callback(stop_after(stop))
    };
    resumes_bit_for_bit(|folder, resume, stop| sampler(folder, resume, stop).run().unwrap());
    resumes_bit_for_bit(|folder, resume, stop| sampler(folder, resume, stop).in_lanes().run().unwrap());
}

#[test]
fn another_polytope_is_not_resumed() {
    let folder = tempdir().unwrap();
    let run = |total| {
        Sampler::uniform(&summing_to(3, total))?
            .with_draws(50)
            .with_output(folder.path())
            .resuming(true)
            .run()
    };
    run(1.0).unwrap();
    assert_refused(run(1.001), "polytope");
}

#[test]
fn a_chain_does_not_depend_on_its_neighbours() {
    let sampler = Sampler::new(&model(5, |x| x[0].ln() * 3.0)).on_polytope(&summing_to(5, 1.0));
    let [all, some] = [0..4, 2..4].map(|chains| sampler.clone().with_chains(chains).run().unwrap());
    assert_eq!(all.draws("x.1").unwrap()[2..], some.draws("x.1").unwrap());
    let [all, some] =
        [0..8, 3..5].map(|chains| sampler.clone().with_chains(chains).in_lanes().run().unwrap());
    assert_eq!(all.draws("x.1").unwrap()[3..5], some.draws("x.1").unwrap());
    assert_mean(all, "x.1", 0.5, 0.48);
}

#[test]
fn a_start_at_a_vertex_or_outside_is_moved_inside() {
    for start in [[1.0, 0.0, 0.0], [-5.0, 1e6, 2.0]] {
        let run = Sampler::uniform(&summing_to(3, 1.0)).unwrap().with_initial(start).run().unwrap();
        assert_mean(run, "x.1", 1.0 / 3.0, 0.3);
    }
}

#[test]
fn a_sharp_correlated_density_far_from_the_centre_is_found() {
    let far =
        model(3, |x| -0.5 * (((x[0] - 5e4) / 1e-2).powi(2) + ((x[1] - x[0]) / 3e-3).powi(2)) - x[2] * 1e6);
    let sampler = Sampler::new(&far).on_polytope(&Polytope::new(positive(3)).unwrap());
    assert_mean(sampler.run().unwrap(), "x.2", 5e4, 5e4 + 3e-3);
    assert_mean(sampler.with_initial([1.0; 3]).run().unwrap(), "x.3", 1e-6, 1.2e-6);
}

#[test]
fn a_density_that_is_zero_at_the_centre_is_sampled_and_its_wall_named() {
    let beyond = model(3, |x| x[0].above(0.7).select(0.0, -INF));
    let runs = [Sampler::new(&beyond).on_polytope(&summing_to(3, 1.0)).run().unwrap()];
    let has_mean = |value| agree(&runs, &[mean("x.1", |x| x, value, 0.0)]);
    assert!(has_mean(0.8) && !has_mean(0.83), "{}", runs[0]);
    assert!(runs[0].warnings().iter().any(|it| matches!(it, Warning::Wall { .. })), "{}", runs[0]);
}

#[test]
fn a_density_with_no_integral_is_not_passed_in_silence() {
    for constraints in [positive(2), LinearConstraints::new(2)] {
        let result =
            Sampler::new(&model(2, |x| -x[0] * x[0])).on_polytope(&Polytope::new(constraints).unwrap()).run();
        assert!(!result.is_ok_and(|run| run.warnings().is_empty()));
    }
}

#[test]
fn a_variable_in_hundreds_of_rows_has_its_law() {
    let cube = LinearConstraints::new(150).with_bounds(0..150, 0.0..=1.0);
    let cone = (1..150).fold(cube, |all, k| all.with_inequality([(k, 1.0), (0, -1.0)], 0.0));
    let run = Sampler::uniform(&Polytope::new(cone).unwrap()).unwrap().run().unwrap();
    assert_mean(run, "x.1", 150.0 / 151.0, 125.0 / 126.0);
}

#[test]
fn mass_where_doubles_cannot_factorise_is_warned_of() {
    // The last four share one scale, which is below 10⁻⁶ a third of the time. The two rows are then nearly the same.
    let rows = [[0, 1, 2, 3], [0, 1, 4, 5]].map(|row| row.map(|at| (at, 1.0)));
    let polytope =
        Polytope::new(positive(6).with_equality(rows[0], 1.0).with_equality(rows[1], 1.0)).unwrap();
    let singular = model(6, |x| x[2..].iter().map(|x| -0.73 * x.ln()).sum());
    let run = Sampler::new(&singular).on_polytope(&polytope).with_draws(300).run().unwrap();
    assert!(run.warnings().iter().any(|it| matches!(it, Warning::DoublesRanOut { .. })), "{run}");
}

#[test]
fn chains_start_in_different_modes_and_say_so() {
    let square = Polytope::new(LinearConstraints::new(2).with_bounds(0..2, 0.0..=1.0)).unwrap();
    let two = model(2, |x| log_sum_exp([normal(x[0], 0.1, 0.01), normal(x[0], 0.6, 0.01)]));
    for seed in 0..10 {
        let run = Sampler::new(&two).on_polytope(&square).with_seed(seed).run().unwrap();
        assert!(run.warnings().iter().any(|it| matches!(it, Warning::HighRHat { .. })), "{run}");
    }
}

#[test]
fn what_does_not_fit_is_refused() {
    let (simplex, bounded) =
        (summing_to(3, 1.0), Model::from_log_density(|it| -it.real("a") - it.real("b") - it.positive("c")));
    assert_refused(
        Sampler::new(&bounded.unwrap()).on_polytope(&simplex).run(),
        r#""c" has a range of its own"#,
    );
    assert_refused(
        Sampler::new(&model(2, |x| x[0])).on_polytope(&simplex).run(),
        "has length 3, but the model needs 2",
    );
    assert_refused(Sampler::uniform(&simplex).unwrap().with_nuts(5).run(), "left to NUTS");
    assert_refused(
        Sampler::uniform(&Polytope::new(positive(2)).unwrap()).and_then(|it| it.run()),
        "unbounded",
    );
}
