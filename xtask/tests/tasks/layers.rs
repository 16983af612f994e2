//! The dependency graph keeps to the layers of `docs/architecture.md`.

use std::process::Command;

use serde_json::Value;

/// Each library crate, the crates of ours that it may use, and the outside ones.
const LAYERS: [(&str, &str, &str); 18] = [
    ("hmc-core", "", "faer multiversion thiserror wide"),
    ("hmc-diagnostics", "", "libm plotters thiserror unicode-width"),
    ("hmc-autodiff", "core", "faer libm memmap2 rayon-core rustc-hash thiserror"),
    ("hmc-ode", "autodiff", ""),
    ("hmc-schemes", "core", ""),
    ("hmc-solvers", "core", ""),
    ("hmc-samplers", "core", "rand rand_distr rand_pcg serde"),
    ("hmc-models", "core autodiff", "thiserror"),
    ("hmc-collective", "core autodiff models samplers", ""),
    ("hmc-constraints", "core autodiff models", ""),
    ("hmc-polytopes", "constraints core models", "serde"),
    ("hmc-gauss-legendre", "core", ""),
    ("hmc-conformance", "core models samplers solvers", ""),
    ("hmc-warmup", "core autodiff models polytopes samplers", "faer libm serde"),
    (
        "hmc-draws",
        "core diagnostics models samplers warmup",
        "base64 csv encoding_rs serde serde_json thiserror zmij",
    ),
    (
        "hmc-chains",
        "constraints core diagnostics draws models polytopes samplers schemes solvers warmup",
        "indicatif serde serde_json xxhash-rust",
    ),
    (
        "hmc-stan",
        "autodiff models ode",
        "codespan-reporting encoding_rs rand rand_distr rand_pcg serde serde_json stacker strsim thiserror xxhash-rust",
    ),
    ("hmc-cli", "chains diagnostics stan", "clap indicatif serde_json shlex signal-hook"),
];

/// The unpublished crates from the lowest up. Each may use those before it, and any library crate
/// but those listed with it.
const ABOVE: [(&str, &str); 7] = [
    ("hmc-targets", "hmc-chains hmc-draws hmc-samplers hmc-schemes hmc-solvers hmc-warmup"),
    ("hmc-calibration", ""),
    ("hmc-comparison", ""),
    ("hmc-benches", ""),
    ("hmc-experiments", "hmc-chains"),
    ("hmc-manual", ""),
    ("xtask", ""),
];

fn packages() -> Vec<Value> {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--format-version", "1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    metadata["packages"].as_array().unwrap().clone()
}

/// What the crate uses outside its tests, in order.
fn dependencies(packages: &[Value], name: &str) -> Vec<String> {
    let package = packages.iter().find(|package| package["name"] == name).unwrap();
    let used = package["dependencies"].as_array().unwrap().iter().filter(|each| each["kind"] != "dev");
    let mut names: Vec<String> = used.map(|each| each["name"].as_str().unwrap().to_owned()).collect();
    names.sort();
    names
}

#[test]
fn each_unpublished_crate_uses_only_those_below_it() {
    let packages = packages();
    assert_eq!(packages.len(), LAYERS.len() + ABOVE.len());
    for (level, (name, barred)) in ABOVE.into_iter().enumerate() {
        let used = dependencies(&packages, name);
        for barred in ABOVE[level..].iter().map(|above| above.0).chain(barred.split_whitespace()) {
            assert!(!used.iter().any(|each| each == barred), "{name} uses {barred}");
        }
    }
}

#[test]
fn each_library_crate_uses_exactly_its_layer() {
    let mut published = packages();
    published.retain(|package| package["publish"].is_null());
    assert_eq!(published.len(), LAYERS.len());
    for (name, ours, outside) in LAYERS {
        let mut allowed: Vec<String> = ours
            .split_whitespace()
            .map(|short| format!("hmc-{short}"))
            .chain(outside.split_whitespace().map(String::from))
            .collect();
        allowed.sort();
        assert_eq!(dependencies(&published, name), allowed, "{name}");
    }
}
