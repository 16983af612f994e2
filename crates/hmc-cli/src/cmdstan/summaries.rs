//! `stansummary` and `diagnose`.

use std::path::{Path, PathBuf};

use clap::Parser;
use hmc_chains::{Error, Run, Summary};
use hmc_diagnostics::quantile;

use super::console;
use super::sheet::{Contents, rounded};
use crate::Fallible;

/// What makes the median absolute deviation of a normal law its standard deviation.
const MAD_FACTOR: f64 = 1.4826;

/// Summarises CSV files of draws
#[derive(Parser)]
#[command(name = "stansummary", no_binary_name = true, rename_all = "snake_case")]
struct Arguments {
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Percentiles, with commas between them
    #[arg(long, short, default_value = "5,50,95")]
    percentiles: String,
    /// The significant digits
    #[arg(long, short, default_value_t = 2)]
    sig_figs: usize,
    /// A file for the same table
    #[arg(long, short)]
    csv_filename: Option<PathBuf>,
    /// Show only this variable or entry; may be repeated
    #[arg(long, short)]
    include_param: Vec<String>,
}

/// Without its rows of warm-up, and with the seconds that the others took.
fn chain(path: &Path) -> Result<(Contents, f64), Error> {
    let mut contents = Contents::read(path)?;
    if matches!(contents.setting("save_warmup"), Some("1" | "true")) {
        let count = |key| contents.setting(key).and_then(|value| value.parse::<usize>().ok());
        let saved = count("num_warmup").unwrap_or(0).div_ceil(count("thin").unwrap_or(1).max(1));
        contents.rows.drain(..saved.min(contents.rows.len()));
    }
    let seconds = contents
        .comments
        .iter()
        .find_map(|it| it[1..].strip_suffix("seconds (Sampling)")?.trim().parse().ok());
    Ok((contents, seconds.unwrap_or(f64::NAN)))
}

/// `L.2.1` as `L[2,1]`, and `pair:2` as `pair.2`.
fn in_brackets(name: &str) -> String {
    let part = |part: &str| {
        part.split_once('.').map_or(part.into(), |(stem, rest)| format!("{stem}[{}]", rest.replace('.', ",")))
    };
    Vec::from_iter(name.split(':').map(part)).join(".")
}

fn figures(draws: &[Vec<f64>], percentiles: &[f64], seconds: f64) -> Vec<f64> {
    let summary = Summary::of("", draws);
    let deviations = Vec::from_iter(draws.iter().flatten().map(|x| (x - summary.median()).abs()));
    let spread =
        [summary.mean(), summary.mcse_mean(), summary.sd(), MAD_FACTOR * quantile(&[deviations], 0.5)];
    let mixing = [summary.ess_bulk(), summary.ess_tail(), summary.ess_bulk() / seconds, summary.r_hat()];
    spread.into_iter().chain(percentiles.iter().map(|at| quantile(draws, at / 100.0))).chain(mixing).collect()
}

pub fn stansummary(words: &[String]) -> Fallible<String> {
    let Arguments { files, percentiles, sig_figs, csv_filename, include_param } =
        Arguments::try_parse_from(words)?;
    let percentile = |text: &str| text.trim().parse().ok().filter(|it| (0.0..=100.0).contains(it));
    let percentiles: Option<Vec<f64>> = percentiles.split(',').map(percentile).collect();
    let percentiles = percentiles.ok_or("the percentiles must be numbers from 0 to 100")?;
    let (chains, seconds): (Vec<Contents>, Vec<f64>) =
        files.iter().map(|path| chain(path)).collect::<Result<_, _>>()?;
    if let Some((_, path)) = chains.iter().zip(&files).find(|it| it.0.names != chains[0].names) {
        return Err(Error::another_model(path, "the names of its columns").into());
    }
    let headings = ["name", "Mean", "MCSE", "StdDev", "MAD"].map(String::from).into_iter();
    let headings = headings.chain(percentiles.iter().map(|it| format!("{it}%")));
    let mut rows = vec![Vec::from_iter(
        headings.chain(["ESS_bulk", "ESS_tail", "ESS_bulk/s", "R_hat"].map(String::from)),
    )];
    for (place, name) in chains[0].names.iter().map(|name| in_brackets(name)).enumerate() {
        if include_param.is_empty()
            || include_param.iter().any(|it| *it == name || name.split('[').next() == Some(it))
        {
            let draws = Vec::from_iter(
                chains.iter().map(|chain| Vec::from_iter(chain.rows.iter().map(|row| row[place]))),
            );
            let figures = figures(&draws, &percentiles, seconds.iter().sum()).into_iter();
            rows.push([name].into_iter().chain(figures.map(|it| rounded(it, Some(sig_figs)))).collect());
        }
    }
    if let Some(path) = csv_filename {
        if path.metadata().is_ok_and(|it| it.len() > 0) {
            return Err(Error::stored(&path, "it would be lost: choose another name").into());
        }
        let line =
            |row: &Vec<String>| format!("\"{}\",{}\n", row[0].replace('"', "\"\""), row[1..].join(","));
        std::fs::write(&path, String::from_iter(rows.iter().map(line))).map_err(Error::io(&path))?;
    }
    let widths =
        Vec::from_iter((0..rows[0].len()).map(|at| rows.iter().map(|row| row[at].len()).max().unwrap_or(0)));
    let line = |row: &Vec<String>| {
        let figures = row.iter().zip(&widths).skip(1).map(|(cell, width)| format!("  {cell:>width$}"));
        format!("{:1$}", row[0], widths[0]) + &String::from_iter(figures)
    };
    Ok(Vec::from_iter(rows.iter().map(line)).join("\n"))
}

pub fn diagnose(files: &[String]) -> Fallible<String> {
    if files.is_empty() {
        return Err("give the CSV files of a run".into());
    }
    let run = Run::read_files(files)?;
    let warnings = run.warnings();
    // Scripts look for these words.
    let verdict = if warnings.is_empty() {
        "Processing complete, no problems detected."
    } else {
        "Processing complete."
    };
    Ok(format!("{}\n{verdict}", run.printout(0, &warnings, console::argument).trim_start()))
}
