//! The benchmark: our samplers beside Mici and BlackJAX, on one core.

mod cases;
mod error;
mod job;
mod machine;
mod measurement;
mod ours;
mod peers;
mod problem;
mod regression;
mod report;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use crate::cases::{CASES, Case, Implementation};
pub use crate::error::Error;
use crate::error::Fallible;
use crate::job::{Job, Run};
use crate::measurement::Measurement;
use crate::peers::Peers;
use crate::problem::Problem;
pub use crate::report::Report;

/// What to run, and where.
#[derive(Clone, Debug)]
pub struct Options {
    /// The names of the cases to run; all of them if empty.
    pub cases: Vec<String>,
    /// Whether to run the other libraries too.
    pub peers: bool,
    /// Whether to shorten every run, to try the benchmark out.
    pub quick: bool,
    /// The directory for `bench.csv` and `bench.md`.
    pub out: PathBuf,
    /// The root of the workspace.
    pub checkout: PathBuf,
    /// Cargo's target directory, under which the peers are installed.
    pub target: PathBuf,
}

fn select(names: &[String]) -> Result<Vec<&'static Case>, Error> {
    if let Some(unknown) = names.iter().find(|&name| CASES.iter().all(|case| case.name != name)) {
        return Err(Error::UnknownCase(unknown.clone()));
    }
    Ok(CASES.iter().filter(|case| names.is_empty() || names.iter().any(|name| name == case.name)).collect())
}

/// Runs the cases, telling `progress` the case and the implementation before each measurement, and
/// rewriting the output files after it.
///
/// It pins the process to one core for good, and must be called from the main thread.
pub fn run(options: &Options, mut progress: impl FnMut(&str, &str)) -> Result<Report, Error> {
    let cases = select(&options.cases)?;
    std::fs::create_dir_all(&options.out).map_err(Error::at(&options.out))?;
    let is_needed = cases.iter().any(|case| !case.peers.is_empty());
    let peers =
        options.peers.then(|| Peers::install(&options.checkout, &options.target, is_needed)).transpose()?;
    let mut report =
        Report { machine: machine::pin_and_describe(), quick: options.quick, measurements: Vec::new() };
    for case in cases {
        let problem = Problem::new(case, options.quick)?;
        let job = Job { case, problem: &problem, quick: options.quick };
        let mut record = |implementation: Implementation, runs: Vec<Run>| {
            let measurement =
                Measurement::of((case, implementation), &runs, problem.dimension(), problem.observables());
            report.measurements.push(measurement);
            report.write(&options.out)
        };
        for implementation in [Implementation::Ours, Implementation::OursTuned] {
            progress(case.name, implementation.name());
            let runs = job.seeds().into_iter().map(|seed| ours::run(&job, implementation, seed));
            record(implementation, runs.collect::<Fallible<_>>()?)?;
        }
        let Some(peers) = &peers else { continue };
        for &(peer, transitions) in case.peers {
            progress(case.name, peer.name());
            record(peer, peers.run(&job, peer, transitions)?)?;
        }
    }
    Ok(report)
}
