//! Runs of e2fd012, stopped at every stage of warm-up, among their draws and at their end.
//!
//! A case has a folder for each state of chain 0, named by its seed and that state. The other chains there are in
//! states of their own.

mod cases;

use std::fs;
use std::path::Path;

use hmc_chains::Run;

use super::{fixtures, resumed};
use crate::moments::{agree, mean};

/// The iterations that each chain had done. A pack of lanes has one checkpoint, that of its first chain.
fn stops(folder: &Path) -> Vec<u64> {
    let file = |chain: usize, ending: &str| folder.join(format!("chain-{chain}.{ending}"));
    let stop = |chain| {
        let text = fs::read(file(chain, "checkpoint.json")).or_else(|_| fs::read(file(0, "checkpoint.json")));
        let checkpoint: serde_json::Value = serde_json::from_slice(&text.unwrap()).unwrap();
        checkpoint["state"]["iteration"].as_u64().unwrap()
    };
    (0..).take_while(|&chain| file(chain, "csv").exists()).map(stop).collect()
}

/// Every run of the case must resume, and the draws must tell their own E v² from another.
fn check(case: &str, square: f64) {
    let resume = |name: String| {
        let (fixture, seed) = (format!("e2fd012/{case}/{name}"), name.split('-').next().unwrap());
        let stops = stops(&fixtures().join(&fixture));
        resumed(&fixture, &stops, 1000, |folder, watch| {
            cases::run(case, |sampler| {
                let sampler = sampler.with_seed(seed.parse().unwrap()).with_chains(0..stops.len() as u64);
                sampler.with_output(folder).resuming(true).with_callback(watch)
            })
        })
    };
    let folders = fs::read_dir(fixtures().join("e2fd012").join(case)).unwrap();
    let runs: Vec<Run> = folders.map(|it| resume(it.unwrap().file_name().into_string().unwrap())).collect();
    let has_square = |square: f64| agree(&runs, &[mean("v", |v| v * v, square, 0.0)]);
    assert!(has_square(square) && !has_square(1.5 * square), "{case}: {}", runs[0]);
}

#[test]
fn runs_that_keep_a_constant_metric_resume() {
    check("constant", 1.0);
    check("walled", 1.0);
    check("all-set", 1.0);
}

#[test]
fn runs_on_their_way_to_the_conditional_metric_resume() {
    check("conditional", 9.0);
    check("fixed-warmup", 9.0);
}

#[test]
fn runs_on_their_way_to_the_rescaled_metric_resume() {
    check("rescaled", 0.04);
}

#[test]
fn runs_on_their_way_to_soft_abs_resume() {
    check("soft-abs", 9.0);
}

#[test]
fn runs_with_a_given_kind_of_metric_resume() {
    check("low-rank", 1.0);
    for case in ["diagonal", "dense", "floors", "dense-floors", "given-conditional", "given-step", "custom"] {
        check(case, 0.25);
    }
}

#[test]
fn runs_in_lanes_resume() {
    check("lanes", 0.25);
}

#[test]
fn runs_on_a_manifold_resume() {
    check("sphere", 1.0 / 3.0);
    check("dense-sphere", 1.0 / 3.0);
}
