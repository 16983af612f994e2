//! `cargo xtask compatibility`: cargo-semver-checks on every published crate, against each release.

use std::process::{Command, ExitCode};

use crate::checkout::{self, output_of};

const TOOL_VERSION: &str = "0.51.0";
/// Each release, and how many of the crates below it had.
const RELEASES: [(&str, usize); 2] = [("d89f75d", 10), ("68dd61e", 13)];
/// The published crates, oldest first. `tests/tasks/released_paths.rs` covers `hmc-experiments`.
const CRATES: [&str; 13] = [
    "hmc-autodiff",
    "hmc-chains",
    "hmc-conformance",
    "hmc-core",
    "hmc-diagnostics",
    "hmc-gauss-legendre",
    "hmc-models",
    "hmc-samplers",
    "hmc-schemes",
    "hmc-solvers",
    "hmc-collective",
    "hmc-constraints",
    "hmc-warmup",
];

pub fn run() -> crate::Outcome {
    let tools = checkout::target()?.join("tools");
    // This does nothing if that version is there. Unoptimised, it builds several times faster.
    let install = ["install", "--locked", "cargo-semver-checks", "--version", TOOL_VERSION, "--debug"];
    let quickly = ["--config", "profile.dev.debug=false", "--config", "profile.dev.package.'*'.opt-level=0"];
    output_of(checkout::cargo().args(install).args(quickly).arg("--root").arg(&tools))?;
    let mut is_compatible = true;
    for (release, crates) in RELEASES {
        let mut check = Command::new(tools.join("bin/cargo-semver-checks"));
        check.args(["semver-checks", "--baseline-rev", release, "--release-type", "minor", "--all-features"]);
        check
            .args(CRATES[..crates].iter().flat_map(|name| ["--package", name]))
            .current_dir(checkout::root());
        // Left alone, it compiles the dependencies again for each crate and each side.
        check.env("CARGO_BUILD_BUILD_DIR", tools.join("build"));
        is_compatible &= check.status().map_err(|error| format!("cannot run {check:?}: {error}"))?.success();
    }
    Ok(if is_compatible { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
