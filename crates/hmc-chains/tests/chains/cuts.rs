//! What a run says of the trajectories that were cut short.

use hmc_chains::distributions::normal;
use hmc_chains::metrics::LearnedConstant;
use hmc_chains::{ChainRecord, Expr, Fate, Model, Run, Sampler, Vector, Warning, dot, log_sum_exp};
use tempfile::tempdir;

use crate::support::assert_refused;

#[test]
fn a_wall_is_named_with_its_term_and_its_bound() {
    let model =
        Model::from_potential(2, |q| 0.5 * (q[0] * q[0] + q[1] * q[1]) + 0.0 * (1.25 - q[1]).sqrt()).unwrap();
    let run = Sampler::new(&model).run().unwrap();
    let [Warning::Wall { name, is_upper: true, bound: Some(1.25), term: Some(term), fraction, .. }] =
        &run.warnings()[..]
    else {
        panic!("{run}")
    };
    assert!(
        name == "q.2"
            && term.contains("`sqrt` of -")
            && *fraction == run.cuts().not_finite
            && *fraction > 0.1
    );
    assert!(run.to_string().contains("% met a density that was not finite"), "{run}");
}

#[test]
fn a_slanting_wall_is_told_of_with_its_term() {
    let potential = |q: &Vector| 0.5 * dot(q, q) + 0.0 * (3.0 - q.iter().sum::<Expr>()).sqrt();
    let run = Sampler::new(&Model::from_potential(12, potential).unwrap()).run().unwrap();
    assert!(run.to_string().contains("% of trajectories met a wall. Behind it: `sqrt` of -"), "{run}");
}

#[test]
fn a_fatal_error_stops_the_run_and_a_remark_is_shown() {
    let run = |limit: f64| {
        let model = Model::from_log_density(|parameters| {
            let x = parameters.real("x");
            hmc_models::note_remark("It is a test.".into());
            normal(x, 0, 1) + hmc_models::note_fatal(x.above(limit).select(f64::NAN, 0.0), "too far".into())
        });
        Sampler::new(&model.unwrap()).run()
    };
    // In a step, and at a start.
    for limit in [3.0, -1.9] {
        assert_refused(run(limit), "the model stopped the run: ");
        assert_refused(run(limit), "too far");
    }
    let sound = run(1e4).unwrap();
    assert!(sound.warnings().is_empty() && sound.to_string().ends_with("Note: It is a test."), "{sound}");
}

#[test]
fn cuts_that_gather_are_named_in_files_too() {
    let model = Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.reals("x", 3));
        normal(v, 0, 3) + x.iter().map(|x| normal(x, 0, (0.5 * v).exp())).sum::<Expr>()
    });
    let (folder, sampler) = (tempdir().unwrap(), Sampler::new(&model.unwrap()));
    // Long steps, so that enough diverge to show where.
    let forced = sampler.clone().with_metric(LearnedConstant::diagonal()).with_target_acceptance(0.6);
    let run = forced.with_output(folder.path()).run().unwrap();
    let is_neck = |warning: &Warning| matches!(warning, Warning::GatheredCuts { name, is_upper: false, .. } if name == "v");
    for run in [&run, &Run::read(folder.path()).unwrap()] {
        assert!(run.warnings().iter().any(is_neck) && run.cuts().diverged > 0.0, "{run}");
    }
    assert_eq!(sampler.run().unwrap().warnings(), []);
}

#[test]
fn steps_that_fail_to_return_are_told_of_where_they_gather() {
    let run = Sampler::new(&Model::from_potential(1, |q| 0.5 * q[0] * q[0]).unwrap()).run().unwrap();
    // About twenty of the 4,000 trajectories, by where they start and by their number.
    let warnings = |is_cut: fn(f64, usize) -> bool| {
        let marked = |chain: &ChainRecord| {
            let mut record = ChainRecord::new(chain.number(), run.heading(), true);
            let x = run.draws("q.1").unwrap()[chain.number() as usize];
            for (draw, mut statistics) in chain.statistics().enumerate() {
                let is_cut = draw > 0 && is_cut(x[draw - 1], draw);
                statistics.failure = if is_cut { Fate::NotReversible } else { Fate::Accepted };
                record.push(&statistics, &[x[draw]]);
            }
            record
        };
        Run::new(run.heading().clone(), run.chains().iter().map(marked).collect()).warnings()
    };
    let gathered = warnings(|start, draw| start > 2.0 && draw % 4 == 0);
    assert!(matches!(gathered[..], [Warning::GatheredCuts { is_upper: true, .. }]), "{gathered:?}");
    assert_eq!(warnings(|_, draw| draw % 180 == 0), []);
}

#[test]
fn harmless_cuts_are_counted_and_raise_no_warning() {
    // The logarithm of an exponential variable is stiff on one side, and has no neck.
    let sampler =
        Sampler::new(&Model::from_potential(3, |q| q.iter().map(|q| q.exp() - q).sum::<Expr>()).unwrap());
    for run in (0..10).map(|seed| sampler.clone().with_seed(seed).run().unwrap()) {
        assert!(run.cuts().not_returned > 0.0 && run.warnings().is_empty(), "{run}");
        assert!(run.to_string().contains("% met a step that did not return."), "{run}");
    }
}

#[test]
fn an_infinite_slope_at_a_finite_density_is_told_of() {
    #[derive(Clone)]
    struct Faulty;

    impl hmc_chains::Potential for Faulty {
        fn dimension(&self) -> usize {
            1
        }

        fn evaluate(&self, q: &[f64], gradient: &mut [f64], _: &mut [f64]) -> f64 {
            gradient[0] = if q[0] < -2.5 { f64::INFINITY } else { q[0] };
            0.5 * q[0] * q[0]
        }
    }
    let run = Sampler::from_potential(Faulty).with_metric(LearnedConstant::diagonal()).run().unwrap();
    assert!(run.warnings().iter().any(|warning| matches!(warning, Warning::SlopeNotFinite { .. })), "{run}");
    assert!(run.cuts().slope_not_finite > 0.0 && run.cuts().not_finite == 0.0, "{run}");
}

#[test]
fn chains_in_a_minor_mode_are_named_with_their_gap() {
    let modes =
        Model::from_potential(1, |q| -log_sum_exp([normal(q[0], -50, 1), normal(q[0], 50, 1) - 200.0]));
    let sampler = Sampler::new(&modes.unwrap()).with_initial([-50.0]).with_initial_of_chain(2, [50.0]);
    let run = sampler.mending(false).run().unwrap();
    let Warning::UnequalDensities { lower, highest, .. } = &run.warnings()[0] else { panic!("{run}") };
    assert!(matches!(lower[..], [(2, gap)] if (gap - 200.0).abs() < 0.5) && *highest != 2, "{run}");
}
