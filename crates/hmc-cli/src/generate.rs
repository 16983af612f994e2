//! `hmc generate`.

use std::path::PathBuf;

use hmc_chains::{Options, Role, Run, Sampler};
use hmc_stan::Program;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    program: crate::program::Arguments,
    /// The folders or CSV files of an earlier run, which has the same parameters
    #[arg(required = true, value_name = "PATH")]
    draws: Vec<PathBuf>,
    /// The folder for the new files
    #[arg(long, value_name = "DIR")]
    output: PathBuf,
    /// The seed of the random numbers [default: that of the earlier run]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Store only these variables
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    variables: Vec<String>,
}

pub fn run(arguments: Arguments) -> crate::Outcome {
    let (earlier, mut options) = (Run::read_files(&arguments.draws)?, Options::default());
    options.seed = arguments.seed.unwrap_or(earlier.heading().seed);
    options.stored = Some(arguments.variables).filter(|names| !names.is_empty());
    let model = arguments.program.model_of(options.seed, Program::for_predictions)?;
    if model.generator().is_none() && model.derived_names().is_empty() {
        return Err("the program has nothing to compute: give it some generated quantities".into());
    }
    let run = Sampler::new(&model).with_options(options).with_output(&arguments.output).generate(&earlier)?;
    let printout = run.printout(crate::ROWS_SHOWN, &run.warnings(), crate::flag);
    let count = run.schema().count(Role::Generated);
    Ok((
        format!(
            "{printout}\nThe draws, with {count} generated columns, are in {}.",
            arguments.output.display()
        ),
        true,
    ))
}
