//! `cargo xtask reproduce`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::{PossibleValue, PossibleValuesParser};
use hmc_experiments::reproduce::{self, EXPERIMENTS, Settings};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Scale {
    /// Enough chains to test every claim: about a minute on two cores
    Quick,
    /// As many chains as the paper; an interrupted run goes on from its finished points
    Paper,
}

#[derive(clap::Args)]
#[command(
    // Spelled out, so that the message for an unknown flag lists the valid ones.
    override_usage = "cargo xtask reproduce [NAME]... [--scale quick|paper] [--seed N] [--threads N] [--out DIR]",
    after_help = "Exit status: 0 if every claim agrees, 1 if one fails, 2 on an error."
)]
pub struct Arguments {
    /// The experiments to run [default: all]
    #[arg(value_name = "NAME", value_parser = names())]
    names: Vec<String>,
    /// How much to compute
    #[arg(long, value_enum, default_value = "quick")]
    scale: Scale,
    /// The seed of every random stream
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true, value_parser = seed)]
    seed: u64,
    /// The number of threads, which changes no result [default: one for each core]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = threads)]
    threads: Option<NonZeroUsize>,
    /// The folder for the tables, figures and report [default: target/reproduce]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn names() -> PossibleValuesParser {
    EXPERIMENTS.map(|experiment| PossibleValue::new(experiment.name).help(experiment.summary)).into()
}

fn seed(text: &str) -> Result<u64, String> {
    text.parse().map_err(|_| format!("give a whole number from 0 to {}", u64::MAX))
}

fn threads(text: &str) -> Result<NonZeroUsize, &'static str> {
    let threads = text.parse().ok().filter(|threads: &NonZeroUsize| threads.get() <= 1024);
    threads.ok_or("give a whole number from 1 to 1024")
}

pub fn run(arguments: Arguments) -> crate::Outcome {
    let Arguments { names, scale, seed, threads, out } = arguments;
    let scale = match scale {
        Scale::Quick => reproduce::Scale::Quick,
        Scale::Paper => reproduce::Scale::Paper,
    };
    let out = out
        .unwrap_or_else(|| Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target").join("reproduce"));
    let page = out.join("report.html");
    let report = reproduce::run(&Settings { names, scale, seed, threads, out })?;
    // The files are written by now: a closed pipe must not change the exit status.
    let _ = writeln!(io::stdout(), "{report}\nFigures and methods: {}", page.display());
    Ok(if report.failures() == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
