//! The dependency graph keeps to the layers of `docs/architecture.md`.

use std::process::Command;

use serde_json::Value;

/// Each library crate, the crates of ours that it may use, and the outside ones.
const LAYERS: [(&str, &str, &str); 10] = [
    ("hmc-core", "", "faer thiserror wide"),
    ("hmc-diagnostics", "", "libm plotters thiserror unicode-width"),
    ("hmc-autodiff", "core", "libm rustc-hash thiserror"),
    ("hmc-schemes", "core", ""),
    ("hmc-solvers", "core", ""),
    ("hmc-samplers", "core", "rand rand_distr rand_pcg serde"),
    ("hmc-models", "core autodiff", "thiserror"),
    ("hmc-gauss-legendre", "core", ""),
    ("hmc-conformance", "core models samplers solvers", ""),
    (
        "hmc-chains",
        "core diagnostics models samplers schemes solvers",
        "csv indicatif serde serde_json thiserror",
    ),
];

#[test]
fn each_library_crate_uses_exactly_its_layer() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--format-version", "1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let published: Vec<&Value> = metadata["packages"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|package| package["publish"].is_null())
        .collect();
    assert_eq!(published.len(), LAYERS.len());
    for (name, ours, outside) in LAYERS {
        let package = published.iter().find(|package| package["name"] == name).unwrap();
        let dependencies = package["dependencies"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|dependency| dependency["kind"] != "dev");
        let mut found: Vec<String> =
            dependencies.map(|dependency| dependency["name"].as_str().unwrap().to_owned()).collect();
        let mut allowed: Vec<String> = ours
            .split_whitespace()
            .map(|short| format!("hmc-{short}"))
            .chain(outside.split_whitespace().map(String::from))
            .collect();
        found.sort();
        allowed.sort();
        assert_eq!(found, allowed, "{name}");
    }
}
