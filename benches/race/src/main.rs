//! `cargo xtask race`: the default sampler against nuts-rs and CmdStan. `README.md` gives the rules.

mod aims;
mod case;
mod clock;
mod cmdstan;
mod commands;
mod costs;
mod draws;
mod entrant;
mod heat;
mod judge;
mod long_runs;
mod nuts;
mod ours;
mod plot;
mod report;
mod results;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, mpsc};
use std::time::Duration;
use std::{env, fs, thread};

use clap::{Parser, value_parser};

use crate::case::Case;
use crate::cmdstan::CmdStan;
use crate::draws::Fallible;
use crate::entrant::Entrant;
use crate::results::Heat;

/// Race the default sampler against nuts-rs and CmdStan on real posteriors.
#[derive(Parser)]
#[command(bin_name = "cargo xtask race", after_help = "Exit status: 1 if an aim is missed, 2 on an error.")]
struct Arguments {
    /// Run only the posteriors whose names contain one of these, such as radon or banana
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Race on each NAME.stan in this folder, with NAME.json, and not on the project's own models
    #[arg(long, value_name = "DIR")]
    stan: Option<PathBuf>,
    /// A clone of posteriordb, for the data of the project's own models and for known means
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Who runs
    #[arg(long, value_delimiter = ',', default_value = "ours,diagonal,low-rank,cmdstan")]
    entrants: Vec<Entrant>,
    /// The number of seeds
    #[arg(long, default_value_t = 3, value_parser = value_parser!(u64).range(1..=1000))]
    seeds: u64,
    /// The first of them
    #[arg(long, default_value_t = 1)]
    first_seed: u32,
    /// The seconds after which a run is stopped
    #[arg(long, default_value_t = 60, value_parser = value_parser!(u64).range(1..))]
    cap: u64,
    /// How many posteriors to run at once
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u16).range(1..))]
    jobs: u16,
    /// Where to write race.csv, race.md and race.svg, and to keep what CmdStan compiles
    #[arg(long, value_name = "DIR", default_value = "target/race")]
    out: PathBuf,
    /// Do not race, but compare the costs of a gradient, of a draw's outputs and of the first draw with CmdStan's
    #[arg(long, requires = "stan")]
    costs: bool,
    /// Do not race, but recompute the known means that come from long runs, into this file
    #[arg(long, value_name = "FILE", requires = "data", conflicts_with = "names")]
    long_runs: Option<PathBuf>,
    /// Do not race, but time the whole command on all the cores, beside CmdStan with stansummary
    #[arg(long, requires = "stan", conflicts_with = "costs")]
    commands: bool,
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

impl Arguments {
    /// A program that we cannot build is a run of ours that failed.
    fn heat(&self, case: &Case, cmdstan: Option<&CmdStan>) -> Heat {
        let seeds = u64::from(self.first_seed)..u64::from(self.first_seed) + self.seeds;
        let course = match case.prepare(self.data.as_deref()) {
            Ok(course) => course,
            Err(cause) => return heat::refused(case, seeds.start, cause.to_string()),
        };
        let build =
            |it: &CmdStan| it.build(case).inspect_err(|cause| eprintln!("{}: {cause}", case.name)).ok();
        let mut entrants = self.entrants.clone();
        entrants.retain(|&entrant| entrant != Entrant::Cmdstan || cmdstan.is_some());
        heat::run(&course, cmdstan.and_then(build).as_ref(), &entrants, seeds, Duration::from_secs(self.cap))
    }

    fn race(&self, cases: &[Case], cmdstan: Option<&CmdStan>) -> Fallible<Vec<Heat>> {
        let (queue, mut heats, (sender, finished)) = (Mutex::new(cases.iter()), Vec::new(), mpsc::channel());
        let next = || queue.lock().ok()?.next();
        save(&heats, &self.out)?;
        thread::scope(|scope| {
            for sender in std::iter::repeat_n(sender, self.jobs.into()) {
                scope.spawn(move || {
                    std::iter::from_fn(next).all(|case| sender.send(self.heat(case, cmdstan)).is_ok())
                });
            }
            finished.into_iter().try_for_each(|heat: Heat| {
                heats.push(heat);
                heats.sort_by(|first, second| first.name.cmp(&second.name));
                save(&heats, &self.out)
            })
        })?;
        Ok(heats)
    }

    fn run(&self) -> Fallible<bool> {
        if let (Some(file), Some(data)) = (&self.long_runs, &self.data) {
            return write(file, long_runs::csv(data)?).map(|()| true);
        }
        let cases = case::select(&self.names, self.stan.as_deref(), self.data.as_deref())?;
        let home = env::var_os("CMDSTAN")
            .filter(|_| self.stan.is_some() && self.entrants.contains(&Entrant::Cmdstan));
        let cmdstan = home.map(|home| CmdStan::new(home.into(), &self.out.join("cmdstan"))).transpose()?;
        if self.commands {
            let seeds = u64::from(self.first_seed)..u64::from(self.first_seed) + self.seeds;
            print!("{}", commands::table(&cases, cmdstan.as_ref(), seeds, Duration::from_secs(self.cap))?);
            return Ok(true);
        } else if self.costs {
            let cmdstan = cmdstan
                .ok_or("--costs needs CmdStan: name its folder in the environment variable CMDSTAN")?;
            let measure = |case: &Case| costs::measure(&case.prepare(None)?, &cmdstan.build(case)?);
            let told =
                |case: &Case| measure(case).inspect_err(|cause| eprintln!("{}: {cause}", case.name)).ok();
            let all: Vec<_> = cases.iter().filter_map(told).collect();
            print!("{}", costs::table(&all));
            return Ok(all.len() == cases.len());
        }
        let heats = self.race(&cases, cmdstan.as_ref())?;
        print!("{}", report::table(&heats));
        eprintln!("wrote race.csv, race.md and race.svg in {}", self.out.display());
        Ok(aims::judge(&heats).iter().all(|aim| aim.is_met))
    }
}

fn main() -> ExitCode {
    if env::args().nth(1).is_some_and(|first| first == commands::AS_THE_COMMAND) {
        return hmc_cli::main(&[], &Vec::from_iter(env::args_os().skip(1))).into();
    }
    match Arguments::parse().run() {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
