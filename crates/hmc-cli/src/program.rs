//! Loading a program with its data, and `hmc check`.

use std::error::Error;
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use hmc_chains::{GivenStart, Model, Sampler};
use hmc_stan::{Data, Program};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

#[derive(clap::Args)]
pub struct Arguments {
    /// The Stan program
    pub program: PathBuf,
    /// Its data, in Stan's JSON or R's dump format
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// Another folder in which `#include` looks; may be repeated
    #[arg(long, value_name = "DIR")]
    include: Vec<PathBuf>,
}

/// A program that builds sooner shows no progress.
const PATIENCE: Duration = Duration::from_secs(1);

/// The model of a `program`. In a terminal, one that takes a while shows the line that it is at.
pub fn build(program: &Program, data: &Data, seed: u64) -> Result<Model, hmc_stan::Error> {
    let (bar, (done, waiting)) = (ProgressBar::hidden(), mpsc::channel::<()>());
    if let Ok(style) = ProgressStyle::with_template("building the model {spinner} {elapsed}{msg}") {
        bar.set_style(style);
    }
    thread::scope(|scope| {
        let bar = &bar;
        let show = move || {
            if waiting.recv_timeout(PATIENCE) == Err(mpsc::RecvTimeoutError::Timeout) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(PATIENCE / 5);
                let _ = waiting.recv();
                bar.finish_and_clear();
            }
        };
        // If the system refuses a thread, nothing is shown.
        let (_shown, _done) = (thread::Builder::new().spawn_scoped(scope, show), done);
        program.model_watched(data, seed, &|line| bar.set_message(format!(", {line}")))
    })
}

/// Some `values` of a model's parameters, as the start of one `chain` or of all.
pub fn starts(values: &Data, model: &Model, chain: Option<u64>) -> Result<Vec<GivenStart>, hmc_stan::Error> {
    let start = |(name, value)| GivenStart { chain, name: Some(name), values: vec![value] };
    Ok(values.starts(model)?.into_iter().map(start).collect())
}

impl Arguments {
    pub fn model(&self, seed: u64) -> Result<Model, Box<dyn Error>> {
        self.model_of(seed, Program::clone)
    }

    /// That of a `variant` of the program.
    pub fn model_of(&self, seed: u64, variant: fn(&Program) -> Program) -> Result<Model, Box<dyn Error>> {
        let program = variant(&Program::read_including(&self.program, &self.include)?);
        let data = self.data.as_ref().map(Data::read).transpose()?;
        build(&program, data.as_ref().unwrap_or(&Data::new()), seed).map_err(|error| match data {
            None if !program.data_names().is_empty() => {
                format!("{error}\nGive the data with `--data`.").into()
            }
            _ => error.into(),
        })
    }
}

pub fn check(arguments: &Arguments) -> crate::Outcome {
    if arguments.data.is_none() {
        Program::read_including(&arguments.program, &arguments.include)?;
        let verdict =
            "Its syntax and its types are in order. With `--data`, it is built and a start is looked for.";
        return Ok((verdict.into(), true));
    }
    let model = arguments.model(0)?;
    Sampler::new(&model)
        .with_chains(0..1)
        .with_warmup(0)
        .with_draws(1)
        .with_nuts(1)
        .showing_progress(false)
        .run()?;
    Ok((format!("The model has {} coordinates, and a finite start.", model.dimension()), true))
}
