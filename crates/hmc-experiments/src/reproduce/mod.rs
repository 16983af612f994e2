//! Recomputes the paper's figures and tables, and checks its claims.
//!
//! An experiment plans its points, the runner measures them on every thread, and the experiment
//! turns the results into a CSV table, figures and claims. Only `folder` touches the disk.

mod claim;
mod estimate;
mod experiments;
mod figure;
mod folder;
mod measurement;
mod progress;
mod report;
mod runner;
mod table;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::{fmt, io};

pub use experiments::{EXPERIMENTS, Experiment};
pub use report::Report;

use folder::Folder;
use runner::Runner;

/// How much is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// Enough chains to test every claim.
    Quick,
    /// As many chains as the paper. Finished points are kept, and a later run goes on from them.
    Paper,
}

impl Scale {
    fn choose<T>(self, quick: T, paper: T) -> T {
        match self {
            Self::Quick => quick,
            Self::Paper => paper,
        }
    }
}

impl fmt::Display for Scale {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.choose("quick", "paper"))
    }
}

/// What to run, and where to write it.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Names from [`EXPERIMENTS`], in any order; none means all.
    pub names: Vec<String>,
    /// How much is computed.
    pub scale: Scale,
    /// With the scale, it fixes every result on one build.
    pub seed: u64,
    /// The number of threads, which changes no result; `None` means one for each core.
    pub threads: Option<NonZeroUsize>,
    /// The output folder, which is created if need be.
    pub out: PathBuf,
}

/// Why a reproduction could not run. A claim that fails is not an error.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No experiment has this name.
    #[error(
        "there is no experiment called {0:?}: choose from {names}",
        names = NAMES.join(", ")
    )]
    UnknownName(String),
    /// A file or a folder could not be written.
    #[error("cannot write {}: {source}; choose a folder that you can write to with --out", path.display())]
    Write {
        /// What was being written.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The threads could not be started.
    #[error("cannot start the threads: {0}; ask for fewer with --threads")]
    Threads(String),
    /// A sampler refused an experiment's settings.
    #[error("an experiment could not start its chains: {0}")]
    Sampler(#[from] hmc_core::Error),
    /// An experiment's bins were refused.
    #[error("an experiment could not build its histogram: {0}")]
    Histogram(#[from] hmc_diagnostics::Error),
    /// A figure could not be drawn.
    #[error("cannot draw {name}.svg: {cause}")]
    Figure {
        /// The figure.
        name: &'static str,
        /// What the plotting library said.
        cause: String,
    },
}

/// The names alone, so that code that needs no more does not compile every experiment.
const NAMES: [&str; EXPERIMENTS.len()] = {
    let (mut names, mut index) = ([""; EXPERIMENTS.len()], 0);
    while index < names.len() {
        names[index] = EXPERIMENTS[index].name;
        index += 1;
    }
    names
};

fn select(names: &[String]) -> Result<Vec<&'static str>, Error> {
    if let Some(unknown) = names.iter().find(|name| !NAMES.contains(&name.as_str())) {
        return Err(Error::UnknownName(unknown.clone()));
    }
    Ok(NAMES.into_iter().filter(|known| names.is_empty() || names.iter().any(|name| name == known)).collect())
}

/// Runs the experiments, showing progress on standard error, and writes their files.
pub fn run(settings: &Settings) -> Result<Report, Error> {
    let names = select(&settings.names)?;
    let experiments: Vec<_> = EXPERIMENTS.into_iter().filter(|each| names.contains(&each.name)).collect();
    let folder = Folder::create(settings.out.clone())?;
    let store = settings.scale.choose(None, Some(format!("points/seed-{}", settings.seed)));
    let store = store.map(|name| Folder::create(settings.out.join(name))).transpose()?;
    let plans = experiments.iter().map(|experiment| (experiment.name, (experiment.plan)(settings.scale)));
    let runner = Runner::new(plans.collect(), settings.seed, settings.threads, store)?;

    let mut report = Report::new(settings.scale, settings.seed);
    for (index, experiment) in experiments.into_iter().enumerate() {
        let findings = (experiment.present)(settings.scale, &runner.measure(index)?);
        folder.write(&format!("{}.csv", experiment.name), |file| findings.csv.write_csv(file))?;
        for figure in report.add(experiment, findings)? {
            folder.write_text(&format!("{}.svg", figure.name), &figure.svg)?;
        }
    }
    folder.write_text("report.html", &report.html())?;
    folder.write_text("claims.md", &report.markdown())?;
    Ok(report)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_run_once_each_in_a_fixed_order() {
        let chosen = select(&["solvers", "ring", "solvers"].map(String::from)).unwrap();
        assert_eq!(chosen, ["ring", "solvers"]);
        assert_eq!(select(&[]).unwrap(), NAMES);
        let message = select(&["rng".to_owned()]).unwrap_err().to_string();
        assert!(message.contains("\"rng\"") && message.contains("ring, weak-order"), "{message}");
    }
}
