//! `cargo xtask sample`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use hmc_chains::Sampler;
use hmc_targets::examples::{self, logistic};

/// Beyond this the summary comes from running statistics, so that memory stays bounded.
const MOST_DRAWS_IN_MEMORY: u64 = 100_000;

#[derive(Clone, Copy, ValueEnum)]
enum Target {
    Funnel,
    EightSchools,
    Banana,
    Logistic,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The example target
    model: Target,
    /// How many chains to run
    #[arg(long, value_name = "N", default_value_t = 4)]
    chains: u64,
    /// Draws for each chain, after warm-up
    #[arg(long, value_name = "N", default_value_t = 1000)]
    draws: u64,
    /// The seed of the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Where to write chain-0.csv and the rest [default: target/sample/MODEL]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Go on with the run in that folder, or extend it to more draws
    #[arg(long)]
    resume: bool,
}

pub fn run(arguments: Arguments) -> crate::Outcome {
    let (name, model) = match arguments.model {
        Target::Funnel => ("funnel", examples::funnel(10)?),
        Target::EightSchools => ("eight-schools", examples::eight_schools()?),
        Target::Banana => ("banana", examples::banana()?),
        Target::Logistic => ("logistic", logistic::Data::synthetic(1000, 25, 1).model()?),
    };
    let folder = arguments.out.unwrap_or_else(|| PathBuf::from("target/sample").join(name));
    let mut sampler = Sampler::new(&model)
        .with_chains(0..arguments.chains)
        .with_draws(arguments.draws)
        .with_seed(arguments.seed)
        .with_output(&folder)
        .resuming(arguments.resume)
        .keeping_draws(arguments.draws.saturating_mul(arguments.chains) <= MOST_DRAWS_IN_MEMORY);
    if let Some(threads) = arguments.threads {
        sampler = sampler.with_threads(threads);
    }
    println!("{}\nThe draws are in {}.", sampler.run()?, folder.display());
    Ok(ExitCode::SUCCESS)
}
