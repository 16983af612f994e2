//! The rules of the race.

use std::time::Duration;

use hmc_chains::Model;
use hmc_targets::posteriors::{NAMES, Posterior};

use crate::clock::Clock;
use crate::entrant::Entrant::{self, Diagonal, LowRank, Ours, PlainDiagonal, PlainLowRank};
use crate::judge::Diagnostics;
use crate::results::{Attempt, Heat, Outcome, geometric_mean};
use crate::{aims, ours, plot, report, run_heat, select};

fn clean_run(score: f64) -> Diagnostics {
    Diagnostics { seconds: 1000.0 / score, draws: 4000, ess: 1000.0, r_hat: 1.0, ..Diagnostics::default() }
}

/// A score of 0 stands for a run at the cap.
fn heat(posterior: &'static str, scores: &[(Entrant, [f64; 5])]) -> Heat {
    let outcome = |score| if score > 0.0 { Outcome::Finished(clean_run(score)) } else { Outcome::Capped };
    let attempts = scores.iter().flat_map(|&(entrant, scores)| {
        (1..).zip(scores).map(move |(seed, score)| Attempt { entrant, seed, outcome: outcome(score) })
    });
    Heat { posterior, attempts: attempts.collect() }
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
fn ratios_are_of_medians_against_the_faster_peer() {
    let heats = [
        heat(NAMES[0], &[(Ours, [0.0, 70.0, 80.0, 90.0, 900.0]), (Diagonal, [5.0; 5]), (LowRank, [10.0; 5])]),
        heat(NAMES[1], &[(Ours, [1.0; 5]), (Diagonal, [8.0; 5]), (LowRank, [0.0, 0.0, 0.0, 99.0, 99.0])]),
        heat(NAMES[2], &[(Ours, [1.0; 5]), (Diagonal, [0.0; 5])]),
        heat("funnel", &[(Ours, [300.0; 5]), (Diagonal, [1.0; 5])]),
    ];
    assert_eq!(heats.each_ref().map(|heat| heat.ratio().unwrap())[..3], [8.0, 0.125, f64::INFINITY]);
    let (mean, count) = geometric_mean(&heats, Heat::ratio).unwrap();
    assert!((mean - 1.0).abs() < 1e-12 && count == 2);
    assert_eq!(
        missed(&heats),
        [
            "no run at the cap",
            "a ratio of 0.5 wherever nuts-rs is clean",
            "a geometric mean of 2 on posteriordb's"
        ]
    );
    assert!(report::table(&heats).contains("4/5, 1 capped"));
    let svg = plot::svg(&heats);
    assert!(svg.contains(">300×<") && !svg.contains("NaN") && !svg.contains("inf"));
}

#[test]
fn the_plain_gradient_has_a_ratio_and_an_aim_of_its_own() {
    for (plain, ratio, is_missed) in [(20.0, 5.0, false), (32.0, 3.125, true)] {
        let scores =
            [(Ours, [100.0; 5]), (LowRank, [40.0; 5]), (PlainDiagonal, [1.0; 5]), (PlainLowRank, [plain; 5])];
        let heats = [heat(NAMES[0], &scores)];
        assert_eq!(heats[0].ratio(), Some(2.5));
        assert!((heats[0].plain_ratio().unwrap() - ratio).abs() < 1e-12);
        assert_eq!(missed(&heats) == ["a geometric mean of 4 against the plain gradient"], is_missed);
    }
}

#[test]
fn a_wrong_answer_is_caught_and_needs_a_warning() {
    let banana = Posterior::load("", "banana-0.5").unwrap();
    let mut draws = Ours.sample(&banana, 1, Duration::MAX).unwrap().unwrap();
    let right = Diagnostics::of(&draws, banana.known_means());
    assert!(right.draws == 4000 && !right.is_wrong());
    assert!(Diagnostics::of(&draws, Posterior::load("", "funnel").unwrap().known_means()).is_wrong());
    draws.columns[0].iter_mut().flatten().for_each(|x| *x += 0.5);
    let wrong = Diagnostics::of(&draws, banana.known_means());
    for warned in [false, true] {
        let outcome = Outcome::Finished(Diagnostics { warned, ..wrong.clone() });
        let heats =
            [Heat { posterior: banana.name(), attempts: vec![Attempt { entrant: Ours, seed: 1, outcome }] }];
        assert_eq!(missed(&heats).contains(&"no run wrong without a warning".into()), !warned);
    }
}

#[test]
fn our_steps_that_are_not_finite_count_as_divergent_and_those_that_do_not_return_apart() {
    let sample = |model| ours::sample(&model, 1, Clock::start(Duration::MAX)).unwrap().unwrap();
    let walled =
        sample(Model::from_potential(1, |q| q[0].above(0.0).select(q[0] * q[0], f64::INFINITY)).unwrap());
    assert!(walled.divergences > 400 && walled.not_returned == 0);
    let curved = sample(Model::from_potential(1, |q| (-q[0]).exp() + 0.3 * q[0]).unwrap());
    assert!(curved.not_returned > 0);
}

#[test]
fn the_cap_stops_every_entrant_and_three_settle_the_median() {
    let heat = run_heat(&Posterior::load("", "funnel").unwrap(), &Entrant::ALL, 5, Duration::ZERO);
    for standing in Entrant::ALL.map(|entrant| heat.standing(entrant).unwrap()) {
        assert_eq!((standing.capped, standing.skipped, standing.score), (3, 2, 0.0));
    }
    assert_eq!(heat.ratio(), None);
}

#[test]
fn unknown_names_and_missing_data_are_refused() {
    let message = |part: &str| select(&[part.into()], None).unwrap_err().to_string();
    assert!(message("apple").contains("choose among") && message("radon").contains("--data"));
    assert_eq!(select(&["banana".into()], None).unwrap().len(), 2);
}
