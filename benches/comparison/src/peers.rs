//! Installing and running the programs under `benches/peers`, whose README gives the protocol.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use crate::Error;
use crate::cases::{self, Implementation, Target};
use crate::job::{Job, Run};
use crate::regression::Regression;

/// Names an interpreter that has the peers already, to be used instead of installing them.
const PYTHON_VARIABLE: &str = "HMC_BENCH_PYTHON";
const ONE_THREAD: &str = "--xla_cpu_multi_thread_eigen=false";
/// XLA compiles a loop as one kernel only if it touches fewer bytes than this.
const WHOLE_LOOPS: &str = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=65536000";

#[derive(serde::Serialize)]
struct Request {
    implementation: &'static str,
    target: Target,
    #[serde(flatten)]
    path: cases::Path,
    warm_up: usize,
    transitions: usize,
    seeds: Vec<u64>,
    starts: Vec<Vec<Vec<f64>>>,
    #[serde(flatten)]
    regression: Regression,
}

pub(super) struct Peers {
    sources: PathBuf,
    builds: PathBuf,
}

impl Peers {
    /// Installs them, if any `is_needed`.
    pub fn install(checkout: &Path, target: &Path, is_needed: bool) -> Result<Self, Error> {
        let peers = Self { sources: checkout.join("benches/peers"), builds: target.join("peers") };
        fs::create_dir_all(&peers.builds).map_err(Error::at(&peers.builds))?;
        if is_needed {
            peers.install_python()?;
        }
        Ok(peers)
    }

    fn python(&self) -> Command {
        let installed = if cfg!(windows) { "venv/Scripts/python" } else { "venv/bin/python" };
        let mut python =
            Command::new(env::var_os(PYTHON_VARIABLE).unwrap_or(self.builds.join(installed).into()));
        python.env("PYTHONDONTWRITEBYTECODE", "1");
        python
    }

    fn install_python(&self) -> Result<(), Error> {
        let requirements = self.sources.join("requirements.txt");
        let mut pip = self.python();
        pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r"]).arg(requirements);
        if env::var_os(PYTHON_VARIABLE).is_some() {
            // The report names the versions, so check them, but leave that environment as it is.
            let remedy =
                "HMC_BENCH_PYTHON must name a Python that has exactly these requirements; or unset it";
            return execute(pip.args(["--dry-run", "--no-index"]), remedy);
        }
        let remedy = "it needs Python 3.11 or later as `python3`, with `venv`, and access to PyPI";
        execute(Command::new("python3").args(["-m", "venv"]).arg(self.builds.join("venv")), remedy)?;
        execute(&mut pip, remedy)
    }

    fn command(&self, peer: Implementation) -> Command {
        let script = if peer == Implementation::Mici { "run_mici.py" } else { "run_blackjax.py" };
        let mut python = self.python();
        // More threads than cores would only slow them down.
        python.envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")]);
        let tuning = if peer == Implementation::BlackjaxTuned { WHOLE_LOOPS } else { "" };
        python.env("XLA_FLAGS", format!("{ONE_THREAD} {tuning}")).arg(self.sources.join(script));
        python
    }

    /// Runs every repeat in one process, so that the peer compiles once.
    pub fn run(&self, job: &Job, peer: Implementation, transitions: usize) -> Result<Vec<Run>, Error> {
        let (seeds, transitions) = (job.seeds(), job.length(transitions));
        let request = Request {
            implementation: peer.name(),
            target: job.case.target,
            path: job.case.path,
            warm_up: transitions / 10,
            transitions,
            starts: seeds.iter().map(|&seed| job.starts(seed)).collect(),
            seeds,
            regression: if job.case.target == Target::Logistic {
                Regression::with_data()
            } else {
                Regression::default()
            },
        };
        let file = |extension| self.builds.join(format!("{}-{}.{extension}", job.case.name, peer.name()));
        let (request_file, answer_file) = (file("json"), file("draws"));
        let written = serde_json::to_vec(&request)
            .map_err(io::Error::from)
            .and_then(|json| fs::write(&request_file, json));
        written.map_err(Error::at(&request_file))?;
        execute(self.command(peer).args([&request_file, &answer_file]), "its own message is above")?;
        let shape = [request.seeds.len(), job.case.chains, transitions, job.problem.dimension()];
        let runs = fs::read(&answer_file).and_then(|bytes| decode(&bytes, shape));
        runs.and_then(|runs| fs::remove_file(&answer_file).map(|()| runs)).map_err(Error::at(&answer_file))
    }
}

pub(super) fn decode(
    bytes: &[u8],
    [repeats, chains, transitions, dimension]: [usize; 4],
) -> io::Result<Vec<Run>> {
    let per_repeat = 1 + chains * transitions * dimension;
    let expected = size_of::<f64>() * repeats * per_repeat;
    if bytes.len() != expected {
        return Err(io::Error::other(format!("the peer wrote {} bytes, not {expected}", bytes.len())));
    }
    let numbers: Vec<f64> = bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
    let run = |numbers: &[f64]| Run {
        seconds: numbers[0],
        transitions: chains * transitions,
        chains: numbers[1..].chunks(transitions * dimension).map(Vec::from).collect(),
    };
    Ok(numbers.chunks(per_repeat).map(run).collect())
}

fn execute(command: &mut Command, remedy: &'static str) -> Result<(), Error> {
    // Standard output is kept for the table.
    let cause = match command.stdout(io::stderr()).status() {
        Ok(status) if status.success() => return Ok(()),
        Ok(status) => status.to_string(),
        Err(error) => error.to_string(),
    };
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let command = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    Err(Error::Command { command, cause, remedy })
}
