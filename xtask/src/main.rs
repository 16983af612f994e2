//! The workspace's command line.

mod bench;
mod package_check;
mod reproduce;
mod sample;

use std::process::ExitCode;

use clap::Parser;

/// What a command returns: its exit status, or an error to print.
type Outcome = Result<ExitCode, Box<dyn std::error::Error>>;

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
    /// Build and run the README's program outside the checkout
    PackageCheck,
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Reproduce(arguments) => reproduce::run(arguments),
        Command::Sample(arguments) => sample::run(arguments),
        Command::Bench(arguments) => bench::run(arguments),
        Command::PackageCheck => package_check::run(),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}
