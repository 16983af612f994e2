//! The workspace's command line.

mod bench;
mod calibrate;
mod checkout;
mod compatibility;
mod package_check;
mod python;
mod r;
mod race;
mod reproduce;
mod sample;

use std::process::ExitCode;

use clap::Parser;

/// What a command returns: its exit status, or an error to print.
type Outcome = checkout::Fallible<ExitCode>;

/// Tasks of the workspace.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
enum Command {
    /// Recompute the paper's figures and tables, and check its claims
    Reproduce(reproduce::Arguments),
    /// Sample an example target at the default settings
    Sample(sample::Arguments),
    /// Time the benchmark cases, optionally beside other libraries
    Bench(bench::Arguments),
    /// Race the default sampler against nuts-rs on real posteriors
    Race(race::Arguments),
    /// Measure how often the default sampler is wrong with no warning
    Calibrate(calibrate::Arguments),
    /// Build the Python package's wheel in an environment of its own, and run its tests
    TestPython(python::Arguments),
    /// Run CmdStanR and brms on the folder that stands in for CmdStan
    TestR(r::Arguments),
    /// Outside the checkout, build and run the README's program, and install the Python package
    PackageCheck,
    /// Check that the published crates break no program written against the release
    Compatibility,
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Reproduce(arguments) => reproduce::run(arguments),
        Command::Sample(arguments) => sample::run(arguments),
        Command::Bench(arguments) => bench::run(arguments),
        Command::Race(arguments) => race::run(arguments),
        Command::Calibrate(arguments) => calibrate::run(arguments),
        Command::TestPython(arguments) => python::test(arguments),
        Command::TestR(arguments) => r::test(arguments),
        Command::PackageCheck => package_check::run(),
        Command::Compatibility => compatibility::run(),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}
