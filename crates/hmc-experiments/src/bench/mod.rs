//! The benchmark: our samplers beside Mici, BlackJAX and nuts-rs, on one core.

mod cases;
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

use std::io;
use std::path::{Path, PathBuf};

use self::cases::{CASES, Case, Implementation};
use self::job::{Job, Run};
use self::measurement::Measurement;
use self::peers::Peers;
use self::problem::Problem;
pub use self::report::Report;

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

/// Why the benchmark stopped. The cases finished before are on disk.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No case has this name.
    #[error("there is no case {0:?}: choose among {names}", names = CASES.map(|case| case.name).join(", "))]
    UnknownCase(String),
    /// A file or directory could not be written or read.
    #[error("{}: {cause}", path.display())]
    File {
        /// Which one.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// A peer could not be installed or run.
    #[error("`{command}` failed ({cause}): {remedy}")]
    Command {
        /// The command line.
        command: String,
        /// How it ended.
        cause: String,
        /// What to do about it.
        remedy: &'static str,
    },
    /// One of our samplers refused its settings or its start.
    #[error(transparent)]
    Sampler(#[from] Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    fn at(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::File { path: path.into(), cause }
    }
}

/// What our side of the benchmark returns, so that `?` takes the error of any of our crates.
type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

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
    let needed: Vec<_> = cases.iter().flat_map(|case| case.peers).map(|peer| peer.0).collect();
    let peers =
        options.peers.then(|| Peers::install(&options.checkout, &options.target, &needed)).transpose()?;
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
