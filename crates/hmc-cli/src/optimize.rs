//! `hmc optimize`.

use std::path::PathBuf;

use hmc_chains::{Options, Sampler};
use hmc_stan::{Data, Program};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    program: crate::program::Arguments,
    /// Find the top in the unbounded coordinates, and not that of the density as it is written
    #[arg(long)]
    jacobian: bool,
    /// The seed of the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Starting values of some parameters, in the data's format
    #[arg(long, value_name = "FILE")]
    init: Option<PathBuf>,
    /// Show only these variables
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    variables: Vec<String>,
}

pub fn run(arguments: Arguments) -> crate::Outcome {
    let variant = if arguments.jacobian { Program::clone } else { Program::without_jacobian };
    let (model, mut options) = (arguments.program.model_of(arguments.seed, variant)?, Options::default());
    (options.seed, options.stored) =
        (arguments.seed, Some(arguments.variables).filter(|names| !names.is_empty()));
    if let Some(path) = &arguments.init {
        options.starts = crate::program::starts(&Data::read(path)?, &model, None)?;
    }
    Ok((Sampler::new(&model).with_options(options).optimize()?.to_string(), true))
}
