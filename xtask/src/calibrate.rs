//! `cargo xtask calibrate`.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use clap::builder::PossibleValuesParser;
use hmc_calibration::{Bias, Settings, calibrate, family_names};

use crate::checkout;

#[derive(Clone, Copy, ValueEnum)]
enum Twin {
    /// Leave out the Jacobian of a scale's logarithm
    DroppedJacobian,
    /// Close each neck below its lowest tenth
    Floor,
    /// Halve the weight of the upper half of a target with several modes
    UnfairWeights,
}

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 if the sampler passes, 1 if it fails, 2 on an error.")]
pub struct Arguments {
    /// The families of targets [default: all]
    #[arg(value_name = "FAMILY", value_parser = PossibleValuesParser::new(family_names()))]
    families: Vec<String>,
    /// The runs with exact answers, over all families. About a quarter as many more are ranked, and an eighth are on polytopes
    #[arg(long, value_name = "N", default_value_t = 2500, value_parser = clap::value_parser!(u64).range(20..=1_000_000))]
    runs: u64,
    /// The seed of the targets and of their runs
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Sample twins of the targets with a known bias, which must fail
    #[arg(long, value_enum)]
    twin: Option<Twin>,
    /// The folder for the table, the list of runs and the plot of ranks [default: target/calibrate]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(Arguments { families, runs, seed, twin, out }: Arguments) -> crate::Outcome {
    let bias = twin.map_or(Bias::None, |twin| match twin {
        Twin::DroppedJacobian => Bias::DroppedJacobian,
        Twin::Floor => Bias::Floor,
        Twin::UnfairWeights => Bias::UnfairWeights,
    });
    let folder = out.map_or_else(|| checkout::target().map(|target| target.join("calibrate")), Ok)?;
    let cannot_write = |error| format!("cannot write in {}: {error}; give another `--out`", folder.display());
    fs::create_dir_all(&folder).map_err(cannot_write)?;
    let report = calibrate(&Settings { families, runs, seed, bias })?;
    let _ = writeln!(io::stdout(), "{report}\nEvery run, and the plot of ranks: {}", folder.display());
    for (name, text) in
        [("table.md", report.to_string()), ("runs.txt", report.runs()), ("ranks.svg", report.ranks()?)]
    {
        fs::write(folder.join(name), text).map_err(cannot_write)?;
    }
    Ok(if report.failings().is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
