//! Real trouble is reported under every transition, and harmless events are not.

use hmc_chains::distributions::{exponential, normal};
use hmc_chains::metrics::LearnedConstant;
use hmc_chains::{Model, Run, Sampler, Warning};

use crate::support::assert_refused;

fn divergent(run: &Run) -> f64 {
    run.draws("divergent__").unwrap().concat().iter().sum()
}

#[test]
fn divergences_are_counted_without_nuts_too() {
    let schools = Sampler::new(&hmc_targets::examples::eight_schools().unwrap()).with_draws(3000);
    let schools = schools.with_metric(LearnedConstant::diagonal()).with_random_steps(5..=15);
    for run in [schools.clone().run().unwrap(), schools.in_lanes().run().unwrap()] {
        assert!(run.warnings().iter().any(|warning| matches!(warning, Warning::Divergences { .. })), "{run}");
        assert_eq!(
            divergent(&run) as u64,
            run.chains().iter().map(|chain| chain.failures().divergence).sum::<u64>()
        );
    }
}

#[test]
fn an_energy_that_overflows_is_a_divergence_and_a_wall_is_not() {
    let trials = |model: Model| {
        let sampler = Sampler::new(&model).with_metric(LearnedConstant::diagonal()).with_initial([0.5]);
        let sampler = sampler.with_warmup(0).with_step_size(0.7).with_chains(0..1);
        [sampler.clone().run(), sampler.clone().with_steps(1).run(), sampler.with_steps(4).in_lanes().run()]
            .map(Result::unwrap)
    };
    // One step goes from level ground to infinity.
    for run in trials(Model::from_potential(1, |q| (-1e4 * q[0]).exp() + q[0]).unwrap()) {
        assert!(
            divergent(&run) > 100.0 && run.chains()[0].failures().failed() < 20,
            "{:?}",
            run.chains()[0].failures()
        );
    }
    for run in trials(Model::from_potential(1, |q| -exponential(q[0], 1)).unwrap()) {
        assert!(divergent(&run) == 0.0 && run.chains()[0].failures().failed() > 300);
        let blames =
            |warning: &Warning| matches!(warning, Warning::FailedSolves { .. } | Warning::Divergences { .. });
        assert!(!run.warnings().iter().any(blames), "{run}");
    }
}

fn with_derived_values() -> Sampler {
    let model = Model::from_log_density(|parameters| {
        let (x, shares) = (parameters.real("x"), parameters.simplex("share", 3));
        parameters.derive("double", 2.0 * x);
        parameters.derive("one", 1.0);
        normal(x, 0, 1) + shares[0].ln()
    });
    Sampler::new(&model.unwrap())
}

#[test]
fn a_column_that_is_constant_by_construction_raises_nothing() {
    let run = with_derived_values().run().unwrap();
    assert_eq!(run.names(), ["x", "share.1", "share.2", "share.3", "double", "one"]);
    assert_eq!(run.draws("double").unwrap()[2][5], 2.0 * run.draws("x").unwrap()[2][5]);
    assert_eq!(run.warnings(), []);
}

#[test]
fn only_the_chosen_names_are_stored() {
    let (all, folder) = (with_derived_values().run().unwrap(), tempfile::tempdir().unwrap());
    let chosen = with_derived_values().with_stored(["double", "share"]).with_output(folder.path());
    chosen.clone().with_draws(100).run().unwrap();
    let run = chosen.resuming(true).run().unwrap();
    assert_eq!(run.names(), ["share.1", "share.2", "share.3", "double"]);
    assert!(run.draws("double") == all.draws("double") && Run::read(folder.path()).unwrap() == run);
    assert_refused(with_derived_values().with_stored(["triple"]).run(), "\"triple\"");
}
