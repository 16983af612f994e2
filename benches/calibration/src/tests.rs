use crate::{Bias, Report, Settings, calibrate};

fn run(families: &[&str], runs: u64, bias: Bias) -> Report {
    let families = families.iter().map(ToString::to_string).collect();
    calibrate(&Settings { families, runs, seed: 1, bias }).unwrap()
}

#[test]
fn a_small_calibration_passes() {
    let report = run(&[], 200, Bias::None);
    assert!(report.failings().is_empty(), "{report}");
    assert!(report.ranks().unwrap().contains("mixtures: weight"));
}

#[test]
fn a_dropped_jacobian_and_a_floor_in_the_neck_are_wrong_in_silence() {
    for bias in [Bias::DroppedJacobian, Bias::Floor] {
        let report = run(&["funnels", "conjugate"], 100, bias);
        assert!(report.silently_wrong() >= 3 && !report.failings().is_empty(), "{bias:?}\n{report}");
    }
}

#[test]
fn a_dropped_jacobian_on_a_polytope_is_wrong_in_silence() {
    let report = run(&["polytopes", "long-steps"], 60, Bias::DroppedJacobian);
    assert!(report.silently_wrong() >= 3 && !report.failings().is_empty(), "{report}");
}

#[test]
fn unfair_weights_of_modes_are_wrong_in_silence() {
    let report = run(&["modes"], 100, Bias::UnfairWeights);
    assert!(report.silently_wrong() >= 3 && !report.failings().is_empty(), "{report}");
}

#[test]
fn a_dropped_jacobian_makes_ranks_uneven() {
    let report = run(&["glmms"], 800, Bias::DroppedJacobian);
    assert_eq!(report.failings(), ["the ranks of glmms: scale are uneven"], "{report}");
}
