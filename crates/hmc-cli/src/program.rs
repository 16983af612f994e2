//! Loading a program with its data, and `hmc check`.

use std::error::Error;
use std::path::PathBuf;

use hmc_chains::{Model, Sampler};
use hmc_stan::{Data, Program};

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

impl Arguments {
    pub fn model(&self, seed: u64) -> Result<Model, Box<dyn Error>> {
        let program = Program::read_including(&self.program, &self.include)?;
        let data = self.data.as_ref().map(Data::read).transpose()?;
        program.model_with_seed(data.as_ref().unwrap_or(&Data::new()), seed).map_err(|error| match data {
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
