//! `cargo xtask race`. The harness is a workspace of its own, which keeps nuts-rs out of this one.

use std::ffi::OsString;
use std::process::ExitCode;

use crate::checkout;

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Arguments {
    /// Passed on to the harness, `--help` included
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

pub fn run(Arguments { arguments }: Arguments) -> crate::Outcome {
    let mut cargo = checkout::cargo();
    cargo.args(["run", "--release", "--manifest-path"]).arg(checkout::root().join("benches/race/Cargo.toml"));
    cargo.arg("--target-dir").arg(checkout::target()?.join("peers/race")).arg("--").args(arguments);
    let status = cargo.status().map_err(|error| format!("cannot run {cargo:?}: {error}"))?;
    Ok(ExitCode::from(match status.code() {
        Some(0) => 0,
        Some(1) => 1,
        _ => 2,
    }))
}
