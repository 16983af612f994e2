//! No warning is lost by how a run was stored, kept, resumed or read.

use hmc_chains::distributions::normal;
use hmc_chains::metrics::LearnedConstant;
use hmc_chains::{Expr, Model, Parameters, Run, Sampler, Warning, log_sum_exp};
use tempfile::tempdir;

use crate::support::stop_after;

/// Of a model with a harmless `mu`, which is all that some of the runs store.
fn warnings_however_kept(density: fn(&mut Parameters) -> Expr) -> Vec<Warning> {
    let model =
        Model::from_log_density(|parameters| normal(parameters.real("mu"), 0, 1) + density(parameters));
    let sampler = Sampler::new(&model.unwrap())
        .with_metric(LearnedConstant::diagonal())
        .with_target_acceptance(0.6)
        .mending(false);
    let sampler =
        sampler.with_initial_value_of_chain(0, "x.1", [-1.0]).with_initial_value_of_chain(1, "x.1", [1.0]);
    let expected = sampler.run().unwrap().warnings();
    for (stores_all, keeps) in [(true, false), (false, true), (false, false)] {
        let folder = tempdir().unwrap();
        let sampler = sampler.clone().keeping_draws(keeps).with_output(folder.path()).resuming(true);
        let sampler = if stores_all { sampler } else { sampler.with_stored(["mu"]) };
        sampler.clone().with_callback(stop_after(1400)).run().unwrap();
        assert!(Run::read(folder.path()).unwrap().warnings().contains(&Warning::Unfinished));
        // The second has nothing left to draw.
        for run in [sampler.run(), sampler.run(), Run::read(folder.path())] {
            assert_eq!(run.unwrap().warnings(), expected);
        }
        std::fs::remove_file(folder.path().join("chain-2.checkpoint.json")).unwrap();
        let warnings = Run::read(folder.path()).unwrap().warnings();
        assert_eq!(warnings.iter().any(|it| matches!(it, Warning::NotJudged { .. })), !stores_all);
    }
    expected
}

macro_rules! assert_has {
    ($warnings:expr, $($pattern:pat),*) => {
        let warnings = $warnings;
        $(assert!(warnings.iter().any(|it| matches!(it, $pattern)), "{warnings:?}");)*
    };
}

fn funnel<const WIDTHS: usize>(parameters: &mut Parameters) -> Expr {
    let (v, x) = (parameters.real("v"), parameters.reals("x", WIDTHS));
    normal(v, 0, 3) + x.iter().map(|x| normal(x, 0, (0.5 * v).exp())).sum::<Expr>()
}

#[test]
fn a_neck() {
    assert_has!(warnings_however_kept(funnel::<2>), Warning::GatheredCuts { .. });
    assert_has!(warnings_however_kept(funnel::<20>), Warning::LowEBfmi { .. }, Warning::LowEss { .. });
}

#[test]
fn a_wall_and_a_value_that_is_nan() {
    let walled = |parameters: &mut Parameters| {
        let x = parameters.reals("x", 1)[0];
        parameters.derive("root", x.sqrt());
        normal(x, 0, 1) + 0.0 * (1.25 - x).sqrt()
    };
    assert_has!(
        warnings_however_kept(walled),
        Warning::Wall { bound: Some(1.25), term: Some(_), .. },
        Warning::NotANumber { draws: 1500.., .. }
    );
}

#[test]
fn two_modes() {
    let modes = |parameters: &mut Parameters| {
        let x = parameters.reals("x", 1)[0];
        log_sum_exp([normal(x, -1.0, 0.05), normal(x, 1.0, 0.05)])
    };
    assert_has!(warnings_however_kept(modes), Warning::HighRHat { r_hat: 1.2.., .. });
}

#[test]
fn a_long_sound_run_that_is_judged_from_spaced_draws_raises_nothing() {
    let model = Model::from_potential(150, |q| q.iter().map(|q| 0.5 * q * q).sum::<Expr>()).unwrap();
    assert_eq!(Sampler::new(&model).with_draws(2100).with_stored(["q.1"]).run().unwrap().warnings(), []);
}
