//! `cargo xtask race`: the default sampler against nuts-rs. `README.md` gives the rules.

mod aims;
mod clock;
mod draws;
mod entrant;
mod judge;
mod long_runs;
mod ours;
mod peer;
mod plot;
mod report;
mod results;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use hmc_models::without_collapsing;
use hmc_targets::posteriors::{NAMES, Posterior, needs_data};

use crate::draws::Fallible;
use crate::entrant::Entrant;
use crate::judge::Diagnostics;
use crate::results::{Attempt, Heat, Outcome};

/// Race the default sampler against nuts-rs on real posteriors.
#[derive(Parser)]
#[command(bin_name = "cargo xtask race", after_help = "Exit status: 1 if an aim is missed, 2 on an error.")]
struct Arguments {
    /// Run only the posteriors whose names contain one of these, such as radon or banana
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// A clone of posteriordb. The funnel and the bananas need none
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Who runs
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "ours,diagonal,low-rank,plain-diagonal,plain-low-rank"
    )]
    entrants: Vec<Entrant>,
    /// The number of seeds
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=1000))]
    seeds: u64,
    /// The seconds after which a run is stopped
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u64).range(1..))]
    cap: u64,
    /// Where to write race.csv, race.md and race.svg
    #[arg(long, value_name = "DIR", default_value = "target/race")]
    out: PathBuf,
    /// Do not race, but recompute the known means that come from long runs, into this file
    #[arg(long, value_name = "FILE", requires = "data", conflicts_with = "names")]
    long_runs: Option<PathBuf>,
}

/// Loads them all and builds their models, so that bad data stop the race before it begins.
fn select(parts: &[String], data: Option<&Path>) -> Fallible<Vec<Posterior>> {
    if let Some(part) = parts.iter().find(|part| !NAMES.iter().any(|name| name.contains(*part))) {
        return Err(
            format!("no posterior's name contains {part:?}: choose among {}", NAMES.join(", ")).into()
        );
    }
    let load = |name: &str| -> Fallible<_> {
        if data.is_none() && needs_data(name) {
            return Err(format!("{name} needs data: give a clone of posteriordb with --data DIR").into());
        }
        let posterior = Posterior::load(data.unwrap_or(Path::new("")), name)?;
        posterior.model()?;
        Ok(posterior)
    };
    let is_chosen = |name: &&str| parts.is_empty() || parts.iter().any(|part| name.contains(part));
    NAMES.into_iter().filter(is_chosen).map(load).collect()
}

/// Whether collapsing changes the posterior's gradient program.
fn collapses(posterior: &Posterior) -> bool {
    let size = || posterior.model().ok().map(|model| (model.program().work(), model.program().registers()));
    size() != without_collapsing(size)
}

/// The entrants take turns, so that a slow spell of the machine falls on all of them.
fn run_heat(posterior: &Posterior, entrants: &[Entrant], seeds: u64, cap: Duration) -> Heat {
    let mut heat = Heat { posterior: posterior.name(), attempts: Vec::new() };
    let collapses = collapses(posterior);
    for seed in 1..=seeds {
        for entrant in Entrant::ALL.into_iter().filter(|entrant| entrants.contains(entrant)) {
            // On the same program, the run would be the same.
            let twin = entrant.on_our_gradient().filter(|_| !collapses);
            if let Some(same) = heat.attempts.iter().find(|it| (Some(it.entrant), it.seed) == (twin, seed)) {
                heat.attempts.push(Attempt { entrant, seed, outcome: same.outcome.clone() });
                continue;
            }
            let is_settled = heat.standing(entrant).is_some_and(|so_far| 2 * so_far.capped as u64 > seeds);
            let outcome = match (!is_settled).then(|| entrant.sample(posterior, seed, cap)) {
                None => Outcome::Skipped,
                Some(Ok(None)) => Outcome::Capped,
                Some(Ok(Some(draws))) => Outcome::Finished(Diagnostics::of(&draws, posterior.known_means())),
                Some(Err(cause)) => Outcome::Failed(cause.to_string()),
            };
            let attempt = Attempt { entrant, seed, outcome };
            eprintln!("{}", report::line(&heat, &attempt));
            heat.attempts.push(attempt);
        }
    }
    heat
}

fn write(path: &Path, contents: impl AsRef<[u8]>) -> Fallible<()> {
    let folder = path.parent().unwrap_or(path);
    let written = fs::create_dir_all(folder).and_then(|()| fs::write(path, contents));
    written.map_err(|cause| format!("cannot write {}: {cause}", path.display()).into())
}

fn save(heats: &[Heat], folder: &Path) -> Fallible<()> {
    write(&folder.join("race.csv"), report::csv(heats)?)?;
    write(&folder.join("race.md"), report::table(heats))?;
    write(&folder.join("race.svg"), plot::svg(heats))
}

fn run(Arguments { names, data, entrants, seeds, cap, out, long_runs }: Arguments) -> Fallible<ExitCode> {
    if let (Some(file), Some(data)) = (long_runs, &data) {
        return write(&file, long_runs::csv(data)?).map(|()| ExitCode::SUCCESS);
    }
    let (posteriors, mut heats) = (select(&names, data.as_deref())?, Vec::new());
    save(&heats, &out)?;
    for posterior in posteriors {
        heats.push(run_heat(&posterior, &entrants, seeds, Duration::from_secs(cap)));
        save(&heats, &out)?;
    }
    print!("{}", report::table(&heats));
    eprintln!("wrote race.csv, race.md and race.svg in {}", out.display());
    Ok(if aims::judge(&heats).iter().all(|aim| aim.is_met) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn main() -> ExitCode {
    run(Arguments::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}
