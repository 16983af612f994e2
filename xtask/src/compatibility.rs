//! `cargo xtask compatibility`: cargo-semver-checks on every crate that the present release published.

use std::process::{Command, ExitCode};

use crate::checkout::{self, output_of};

const TOOL_VERSION: &str = "0.51.0";
const RELEASE: &str = "e2fd012";
const CRATES: [&str; 16] = [
    "hmc-autodiff",
    "hmc-chains",
    "hmc-cli",
    "hmc-collective",
    "hmc-conformance",
    "hmc-constraints",
    "hmc-core",
    "hmc-diagnostics",
    "hmc-gauss-legendre",
    "hmc-models",
    "hmc-ode",
    "hmc-samplers",
    "hmc-schemes",
    "hmc-solvers",
    "hmc-stan",
    "hmc-warmup",
];

pub fn run() -> crate::Outcome {
    let tools = checkout::target()?.join("tools");
    // This does nothing if that version is there. Unoptimised, it builds several times faster.
    let install = ["install", "--locked", "cargo-semver-checks", "--version", TOOL_VERSION, "--debug"];
    let quickly = ["--config", "profile.dev.debug=false", "--config", "profile.dev.package.'*'.opt-level=0"];
    output_of(checkout::cargo().args(install).args(quickly).arg("--root").arg(&tools))?;
    let mut check = Command::new(tools.join("bin/cargo-semver-checks"));
    check.args(["semver-checks", "--baseline-rev", RELEASE, "--release-type", "minor", "--all-features"]);
    check.args(CRATES.iter().flat_map(|name| ["--package", name])).current_dir(checkout::root());
    // Left alone, it compiles the dependencies again for each crate and each side.
    check.env("CARGO_BUILD_BUILD_DIR", tools.join("build"));
    let status = check.status().map_err(|error| format!("cannot run {check:?}: {error}"))?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
