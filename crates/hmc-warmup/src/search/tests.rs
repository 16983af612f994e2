use super::decision::Decision::{Examine, Keep, Revert, Switch, Try, Wait};
use super::decision::{Candidate, Decision, Evidence, decide};
use super::evidence::{Record, Tally, slowness};
use crate::Geometry::{Conditional, Constant, Rescaled, SoftAbs};

const WORK: f64 = 1e6;

/// Of 50 iterations, with a misfit equal to its slowness.
fn record(steps: f64, slowness: f64, price: f64) -> Record {
    let tally = Tally { iterations: 50, steps: 50.0 * steps, ..Tally::default() };
    let (step_work, misfit) = (price * WORK, slowness);
    Record { tally, step_work, slowness, misfit, shortfall: 1.0, acceptance: 0.9, is_implicit: false }
}

fn diverging(record: Record, acceptance: f64) -> Record {
    Record { tally: Tally { divergences: 3, ..record.tally }, acceptance, ..record }
}

fn conditional(price: f64, misfit: Option<f64>) -> Candidate {
    Candidate { geometry: Conditional, step_work: price * WORK, misfit, analysis_work: 0.0, iterations: 90 }
}

fn before(running: Record, candidates: &[Candidate], spent: f64) -> Decision {
    decide(&Evidence { geometry: Constant, running, is_mature: true, incumbent: None, candidates, spent })
}

fn trial(running: Record, incumbent: Record) -> Evidence<'static> {
    let (geometry, incumbent) = (Conditional, Some(incumbent));
    Evidence { geometry, running, is_mature: true, incumbent, candidates: &[], spent: 0.0 }
}

fn after(running: Record, incumbent: Record) -> Decision {
    decide(&trial(running, incumbent))
}

#[test]
fn a_candidate_is_tried_only_if_its_predicted_gain_exceeds_its_price() {
    let (easy, hard) = (record(2.0, 1.1, 1.0), record(10.0, 8.0, 1.0));
    let unexamined = |analysis_work| [Candidate { analysis_work, ..conditional(1.5, None) }];
    assert_eq!([WORK, 1e3 * WORK].map(|it| before(easy, &unexamined(it), 0.0)), [Examine(Conditional), Keep]);
    assert_eq!(before(easy, &[conditional(0.1, Some(1.0))], 0.0), Keep);
    assert_eq!(before(hard, &[conditional(1.5, None)], 0.0), Examine(Conditional));
    assert_eq!(before(hard, &[conditional(4.0, Some(1.0))], 0.0), Try(Conditional));
    assert_eq!(before(hard, &[conditional(25.0, Some(1.0))], 0.0), Keep);
    assert_eq!(before(hard, &[conditional(8.0, Some(6.0))], 0.0), Keep);
    assert_eq!(
        before(Record { shortfall: 9.0, ..easy }, &[conditional(4.0, Some(1.0))], 0.0),
        Try(Conditional)
    );
}

#[test]
fn the_budget_bounds_analysis_and_trials() {
    let (hard, cheap) = (record(10.0, 8.0, 1.0), conditional(4.0, Some(1.0)));
    assert_eq!(before(hard, &[cheap], 4e4 * WORK), Keep);
    assert_eq!(before(hard, &[Candidate { analysis_work: 4e4 * WORK, ..cheap }], 0.0), Keep);
    let young = |spent| Evidence { is_mature: false, spent, ..trial(hard, hard) };
    assert_eq!([0.0, 4e4 * WORK].map(|spent| decide(&young(spent))), [Wait, Revert]);
}

#[test]
fn rescaling_is_tried_where_the_conditional_chart_is_too_dear_and_there_is_no_neck() {
    let rescaled = |misfit| Candidate { geometry: Rescaled, ..conditional(1.3, misfit) };
    let (mild, dear) = (record(5.0, 4.0, 1.0), conditional(9.0, Some(1.0)));
    let decision = |running, misfit| before(running, &[dear, rescaled(misfit)], 0.0);
    let each = [None, Some(1.2), Some(3.5)].map(|misfit| decision(mild, misfit));
    assert_eq!(each, [Examine(Rescaled), Try(Rescaled), Keep]);
    assert_eq!(decision(Record { shortfall: 3.0, ..mild }, Some(1.2)), Try(Conditional));
    assert_eq!(before(record(99.0, 200.0, 1.0), &[rescaled(Some(50.0))], 0.0), Keep);
}

#[test]
fn a_chart_for_necks_that_the_draws_condemn_is_tried_if_that_costs_little() {
    let decision = |steps| before(record(steps, 6.0, 1.0), &[conditional(1.2, Some(100.0))], 0.0);
    assert_eq!([1.0, 11.0].map(decision), [Keep, Try(Conditional)]);
}

#[test]
fn rescaling_is_kept_unless_it_is_seen_to_lose() {
    let decision = |slowness| {
        let evidence = trial(record(3.0, slowness, 1.0), record(3.0, 2.0, 1.0));
        [Rescaled, Conditional].map(|geometry| decide(&Evidence { geometry, ..evidence }))
    };
    assert_eq!([2.0, 4.0].map(decision), [[Switch, Revert], [Revert, Revert]]);
}

#[test]
fn a_doubt_goes_to_the_incumbent_until_more_draws_remove_it() {
    let (incumbent, tried) = (record(9.0, 4.0, 1.0), record(3.0, 2.0, 4.0));
    let longer = |it: Record| Record {
        tally: Tally { iterations: 5000, steps: 100.0 * it.tally.steps, ..it.tally },
        ..it
    };
    assert_eq!([after(tried, incumbent), after(longer(tried), longer(incumbent))], [Revert, Switch]);
}

#[test]
fn divergences_buy_a_dearer_geometry_only_once_short_steps_have_failed() {
    let (cheap, dear) = (record(9.0, 6.0, 0.01), record(9.0, 6.0, 0.25));
    let candidates = [Candidate { geometry: SoftAbs, ..conditional(0.25, None) }];
    assert_eq!([0.9, 0.96].map(|it| before(diverging(cheap, it), &candidates, 0.0)), [Wait, Try(SoftAbs)]);
    assert_eq!([0.9, 0.96].map(|it| after(dear, diverging(cheap, it))), [Revert, Switch]);
    assert_eq!(before(diverging(record(9.0, 2.0, 0.01), 0.96), &candidates, 0.0), Keep);
    assert_eq!(after(diverging(dear, 0.96), diverging(cheap, 0.96)), Revert);
    assert_eq!([cheap, diverging(cheap, 0.9)].map(|it| it.next_acceptance(0.85) > 0.9), [false, true]);
}

#[test]
fn soft_abs_needs_a_kernel_that_fails_and_a_trial_for_which_nobody_waits() {
    let decision = |(slowness, price)| {
        let candidate = Candidate { geometry: SoftAbs, ..conditional(25.0 * price, None) };
        before(record(500.0, slowness, price), &[candidate], 0.0)
    };
    assert_eq!([(20.0, 0.01), (50.0, 1.0), (50.0, 0.01)].map(decision), [Keep, Keep, Try(SoftAbs)]);
}

#[test]
fn failed_solves_count_against_a_kernel_and_walls_do_not() {
    let (stuck, quick) = (record(9.0, 23.0, 1.0), record(9.0, 2.0, 25.0));
    let failing =
        |(failures, is_implicit)| Record { tally: Tally { failures, ..quick.tally }, is_implicit, ..quick };
    let each = [(5, true), (20, true), (20, false)].map(|it| after(failing(it), stuck));
    assert_eq!(each, [Switch, Revert, Switch]);
}

#[test]
fn walls_need_nuts_and_a_slow_kernel_repeats_while_that_is_cheap() {
    let mild = record(5.0, 2.0, 1.0);
    let walled = Record { tally: Tally { failures: 1, ..mild.tally }, ..mild };
    let has_duration =
        |is_young| [mild, walled, record(5.0, 99.0, 1.0)].map(|it| it.duration(is_young).is_some());
    assert_eq!([true, false].map(has_duration), [[true, false, false], [true, false, true]]);
    let each = [mild, record(5.0, 5.0, 1.0), record(500.0, 50.0, 1.0)].map(|it| it.transitions());
    assert_eq!(each, [1.0, 2.0, 1.0]);
}

#[test]
fn a_wall_shortens_the_step_only_if_the_first_one_meets_it() {
    use hmc_core::{Failure, Outcome};
    let judged = |(failure, steps, acceptance)| {
        let draw = crate::Draw { iteration: 1, position: &[], potential: 0.0, acceptance, steps, failure };
        super::tuning::acceptance_before_any_wall(&draw)
    };
    let wall = Outcome::Forward(Failure::NonFinite);
    assert_eq!(
        [(wall, 1.0, 0.0), (wall, 2.0, 0.5), (Outcome::Divergence, 2.0, 0.5)].map(judged),
        [0.0, 1.0, 0.5]
    );
}

#[test]
fn one_slow_coordinate_is_told_from_the_chance_of_many() {
    let series = |memory: f64| {
        let (mut streams, mut point) = (hmc_samplers::Streams::<f64>::new(1, 0), vec![0.0; 1000]);
        let next = |_| {
            point =
                (0..1000).map(|i| if i == 0 { memory * point[0] } else { 0.0 } + streams.normal()).collect();
            point.clone()
        };
        slowness(&Vec::from_iter((0..100).map(next)), 1.0)
    };
    assert!(series(0.0) < 1.7 && series(0.9) > 5.0, "{} and {}", series(0.0), series(0.9));
}
