//! The rules of the race.

use std::time::Duration;

use hmc_chains::Model;

use crate::case::select;
use crate::clock::{Clock, deadline};
use crate::entrant::Entrant::{self, Cmdstan, Diagonal, LowRank, Ours};
use crate::judge::Diagnostics;
use crate::results::{Attempt, Heat, LOSS, Outcome, geometric_mean};
use crate::{aims, ours, plot, report};

fn clean_run(score: f64) -> Diagnostics {
    Diagnostics { seconds: 1000.0 / score, draws: 4000, ess: 1000.0, r_hat: 1.0, ..Diagnostics::default() }
}

/// A score of 0 stands for a run at the cap.
fn heat(name: &str, dimension: usize, scores: &[(Entrant, [f64; 3])]) -> Heat {
    let outcome = |score| if score > 0.0 { Outcome::Finished(clean_run(score)) } else { Outcome::Capped };
    let attempts = scores.iter().flat_map(|&(entrant, scores)| {
        (1..).zip(scores).map(move |(seed, score)| Attempt { entrant, seed, outcome: outcome(score) })
    });
    Heat { name: name.into(), dimension, is_real: true, compiling: 20.0, attempts: attempts.collect() }
}

fn missed(heats: &[Heat]) -> Vec<String> {
    aims::judge(heats).into_iter().filter(|aim| !aim.is_met).map(|aim| aim.wanted).collect()
}

#[test]
fn each_diagnostic_can_spoil_a_run() {
    let clean = || Diagnostics { divergences: 4, ..clean_run(1.0) };
    assert!(clean().is_clean());
    assert!(!Diagnostics { r_hat: 1.011, ..clean() }.is_clean());
    assert!(!Diagnostics { ess: 399.0, ..clean() }.is_clean());
    assert!(!Diagnostics { divergences: 5, ..clean() }.is_clean());
    assert!(!Diagnostics { error: 4.6, ..clean() }.is_clean());
}

#[test]
fn ratios_are_of_medians_against_the_faster_peer_and_the_cap_is_a_loss() {
    let heats = [
        heat("won", 3, &[(Ours, [0.0, 1000.0, 9000.0]), (Diagonal, [5.0; 3]), (LowRank, [10.0; 3])]),
        heat("capped", 80, &[(Ours, [0.0; 3]), (Diagonal, [8.0; 3]), (LowRank, [0.0, 0.0, 99.0])]),
        heat("alone", 3, &[(Ours, [1.0; 3]), (Diagonal, [0.0; 3])]),
    ];
    let ratios = heats.each_ref().map(|heat| heat.ratio().unwrap());
    assert_eq!(ratios, [100.0, 0.0, f64::INFINITY]);
    assert!((geometric_mean(&ratios).unwrap() - (100.0 * LOSS).sqrt()).abs() < 1e-12);
    assert_eq!(missed(&heats).len(), 4, "{:?}", missed(&heats));
    assert!(missed(&heats[..1]).is_empty());
    let table = report::table(&heats);
    let (waited_for, unclean) = table.split_once("nuts-rs is not clean").unwrap();
    assert!(waited_for.contains("(2/3, 1 capped)") && waited_for.contains("(0/3, 3 capped)"), "{table}");
    assert!(unclean.contains("alone") && !waited_for.contains("alone"), "{table}");
    let svg = plot::svg(&heats);
    assert!(svg.contains("won: 100×") && !svg.contains("NaN") && !svg.contains("inf"));
}

#[test]
fn cmdstan_has_a_ratio_with_its_compiling_and_one_without() {
    let heat = heat("both", 3, &[(Ours, [200.0; 3]), (Cmdstan, [100.0; 3])]);
    assert_eq!((heat.cmdstan_ratio(), heat.cmdstan_ratio_with_compiling()), (Some(2.0), Some(6.0)));
    assert!(missed(&[heat]).contains(&"a ratio of 3 against CmdStan".into()));
}

#[test]
fn a_folder_of_programs_is_raced_on_their_parameters_and_their_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let program = "data { real y; } parameters { real x; } transformed parameters { real z = 2 * x; } \
        model { y ~ normal(x, 1); } generated quantities { real again = normal_rng(x, 1); }";
    std::fs::write(folder.path().join("a&b.stan"), program).unwrap();
    std::fs::write(folder.path().join("a&b.json"), r#"{"y": 3}"#).unwrap();
    let cases = select(&[], Some(folder.path()), None).unwrap();
    let course = cases[0].prepare(None).unwrap();
    assert_eq!(course.judged, ["x"]);
    let heats = [crate::heat::run(&course, None, &[Ours, Diagonal], 1..2, Duration::from_secs(600))];
    assert!(heats[0].is_clean(&[Ours]) && heats[0].is_clean(&[Diagonal]));
    assert!(report::table(&heats).contains("a&#38;b") && plot::svg(&heats).contains("a&#38;b"));
}

#[test]
fn a_wrong_answer_is_caught_and_needs_a_warning() {
    let cases = select(&["banana-0.5".into(), "funnel".into()], None, None).unwrap();
    let [funnel, banana] = [0, 1].map(|at| cases[at].prepare(None).unwrap());
    let mut draws = Ours.sample(&banana, None, 1, Duration::MAX).unwrap().unwrap();
    let right = Diagnostics::of(&draws, &banana.known_means);
    assert!(right.draws == 4000 && !right.is_wrong());
    assert!(Diagnostics::of(&draws, &funnel.known_means).is_wrong());
    draws.columns[0].iter_mut().flatten().for_each(|x| *x += 0.5);
    let wrong = Diagnostics::of(&draws, &banana.known_means);
    for warned in [false, true] {
        let outcome = Outcome::Finished(Diagnostics { warned, ..wrong.clone() });
        let heats =
            [Heat { attempts: vec![Attempt { entrant: Ours, seed: 1, outcome }], ..heat("wrong", 2, &[]) }];
        assert_eq!(missed(&heats).contains(&"no run wrong without a warning".into()), !warned);
    }
}

#[test]
fn our_steps_that_are_not_finite_count_as_divergent_and_those_that_do_not_return_apart() {
    let sample = |model: Model| {
        ours::sample((&model, model.names()), 1, Clock::start(Duration::MAX)).unwrap().unwrap()
    };
    let walled =
        sample(Model::from_potential(1, |q| q[0].above(0.0).select(q[0] * q[0], f64::INFINITY)).unwrap());
    assert!(walled.divergences > 400 && walled.not_returned == 0);
    let curved = sample(Model::from_potential(1, |q| (-q[0]).exp() + 0.3 * q[0]).unwrap());
    assert!(curved.not_returned > 0);
}

#[test]
fn the_cap_stops_every_entrant_and_the_hopeless_are_dropped() {
    let cases = select(&["funnel".into()], None, None).unwrap();
    let heat =
        crate::heat::run(&cases[0].prepare(None).unwrap(), None, &Entrant::ALL[..5], 1..4, Duration::ZERO);
    let capped = |entrant| heat.standing(entrant).map(|standing| (standing.capped, standing.seeds));
    assert_eq!((capped(Ours), capped(LowRank), heat.ratio()), (Some((2, 2)), Some((1, 1)), None));
    assert_eq!([0, 1, 2, 3].map(|chain| deadline(Duration::from_secs(60), chain)), [22.5, 45.0, 60.0, 60.0]);
}

#[test]
fn unknown_names_and_missing_data_are_refused() {
    let message = |part: &str| select(&[part.into()], None, None).err().unwrap().to_string();
    assert!(message("apple").contains("choose among") && message("radon").contains("--data"));
}
