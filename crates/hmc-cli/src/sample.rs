//! `hmc sample`.

use std::io::ErrorKind;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fmt, fs};

use hmc_chains::{Error, Model, Options, PathLength, Sampler};
use hmc_stan::Data;
use signal_hook::consts::SIGINT;

/// Beyond this many numbers the summary comes from running statistics, so that memory stays bounded.
const MOST_NUMBERS_IN_MEMORY: u64 = 200_000_000;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    program: crate::program::Arguments,
    /// The folder for the draws [default: NAME-1, or else the next after the latest NAME-N]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The seed of the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How many chains to run
    #[arg(long, value_name = "N", default_value_t = 4)]
    chains: u32,
    /// Run only this chain, counted from 0, as one job of an array
    #[arg(long, value_name = "K", conflicts_with = "chains", requires = "output")]
    chain: Option<u32>,
    /// Draws for each chain, after warm-up
    #[arg(long, value_name = "N", default_value_t = 1000)]
    draws: u64,
    /// Iterations of warm-up [default: as many as needed, up to 1000]
    #[arg(long, value_name = "N")]
    warmup: Option<u64>,
    /// Keep one draw in so many
    #[arg(long, value_name = "N", default_value_t = 1)]
    thin: u64,
    /// The mean acceptance to aim for, as Stan's adapt_delta [default: chosen by warm-up]
    #[arg(long, value_name = "P", alias = "adapt-delta")]
    target_acceptance: Option<f64>,
    /// Use NUTS with at most so many doublings [default: chosen by warm-up, up to 10]
    #[arg(long, value_name = "N")]
    max_depth: Option<u32>,
    /// Do not look for modes, and let no chain go again
    #[arg(long)]
    no_mending: bool,
    /// Starting values of some parameters, in the data's format; repeat it to give each chain its own
    #[arg(long, value_name = "FILE")]
    init: Vec<PathBuf>,
    /// Store only these variables
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    variables: Vec<String>,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Go on with the run in the folder, or else with the latest one, or extend it to more draws
    #[arg(long)]
    resume: bool,
    /// Exit with the code 3 if there is a warning
    #[arg(long)]
    strict: bool,
}

/// Ctrl-C has stopped the run in this folder.
#[derive(Debug)]
pub struct Interrupted(PathBuf);

impl fmt::Display for Interrupted {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "what was drawn is in {}. To go on, run the same command with `--resume` and that folder as `--output`.",
            self.0.display()
        )
    }
}

impl std::error::Error for Interrupted {}

impl Arguments {
    /// The one that was given, the latest if it is to be resumed, or else a new one, which no other process has.
    fn folder(&self) -> Result<PathBuf, Error> {
        if let Some(folder) = &self.output {
            return Ok(folder.clone());
        }
        let stem = format!("{}-", self.program.program.file_stem().unwrap_or_default().to_string_lossy());
        let number = |entry: fs::DirEntry| {
            let digits = entry.file_name().to_str()?.strip_prefix(&stem)?.to_owned();
            digits.parse::<u32>().ok().filter(|number| number.to_string() == digits && entry.path().is_dir())
        };
        let latest =
            fs::read_dir(".").into_iter().flatten().flatten().filter_map(number).max().map(u64::from);
        let mut number = latest.unwrap_or(0);
        while !(self.resume && latest.is_some()) {
            number += 1;
            let folder = PathBuf::from(format!("{stem}{number}"));
            match fs::create_dir(&folder) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                made => return made.map_err(Error::io(&folder)).map(|()| folder.clone()),
            }
        }
        Ok(format!("{stem}{number}").into())
    }

    fn options(&self, model: &Model) -> Result<Options, Box<dyn std::error::Error>> {
        let mut options = Options::default();
        options.chains = self.chain.map_or(0..self.chains.into(), |chain| chain.into()..u64::from(chain) + 1);
        (options.seed, options.draws, options.warmup, options.thinning) =
            (self.seed, self.draws, self.warmup, self.thin);
        (options.target_acceptance, options.threads, options.resumes) =
            (self.target_acceptance, self.threads, self.resume);
        options.path = self.max_depth.map_or(options.path, |max_depth| PathLength::Nuts { max_depth });
        options.stored = Some(self.variables.clone()).filter(|names| !names.is_empty());
        (options.most_numbers_kept, options.mends) = (MOST_NUMBERS_IN_MEMORY, !self.no_mending);
        let (starts, chains) = (self.init.len() as u64, options.chains.end - options.chains.start);
        if starts > 1 && starts != chains {
            return Err(
                format!("there are {starts} starts for {chains} chains: give one, or one for each").into()
            );
        }
        for (path, chain) in self.init.iter().zip(options.chains.clone()) {
            options.starts.extend(crate::program::starts(
                &Data::read(path)?,
                model,
                (starts > 1).then_some(chain),
            )?);
        }
        Ok(options)
    }
}

pub fn run(arguments: Arguments) -> crate::Outcome {
    let model = arguments.program.model(arguments.seed)?;
    let (options, folder) = (arguments.options(&model)?, arguments.folder()?);
    // The first Ctrl-C lets each chain save, and the second does not wait for that.
    let is_interrupted = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_shutdown(SIGINT, 130, is_interrupted.clone())?;
    signal_hook::flag::register(SIGINT, is_interrupted.clone())?;
    let watched = is_interrupted.clone();
    let watch = move |_| {
        if watched.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let run = Sampler::new(&model).with_options(options).with_output(&folder).with_callback(watch).run();
    if arguments.output.is_none() && run.is_err() {
        // Only an empty one goes.
        let _ = fs::remove_dir(&folder);
    }
    let (run, was_interrupted) = (run?, is_interrupted.swap(true, Ordering::Relaxed));
    if was_interrupted && run.chains().iter().any(|chain| chain.draw_count() < arguments.draws) {
        return Err(Interrupted(folder).into());
    }
    let warnings = run.warnings();
    let text = format!(
        "{}\nThe draws are in {}.",
        run.printout(crate::ROWS_SHOWN, &warnings, crate::flag),
        folder.display()
    );
    Ok((text, !arguments.strict || warnings.is_empty()))
}
