//! `hmc sample`.

use std::path::PathBuf;

use hmc_chains::Sampler;
use hmc_stan::Data;

/// Beyond this many numbers the summary comes from running statistics, so that memory stays bounded.
const MOST_NUMBERS_IN_MEMORY: u64 = 200_000_000;
const ROWS_SHOWN: usize = 40;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    program: crate::program::Arguments,
    /// The folder for the draws [default: the first of NAME-1, NAME-2, … that is free]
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

impl Arguments {
    fn folder(&self) -> PathBuf {
        let stem = self.program.program.file_stem().unwrap_or_default().to_string_lossy();
        let folder = |number: u64| PathBuf::from(format!("{stem}-{number}"));
        let free = (1..).find(|&number| !folder(number).exists()).unwrap_or(1);
        self.output.clone().unwrap_or_else(|| folder((free - u64::from(self.resume)).max(1)))
    }
}

pub fn run(arguments: Arguments) -> crate::Outcome {
    let (model, folder) = (arguments.program.model(arguments.seed)?, arguments.folder());
    let chains =
        arguments.chain.map_or(0..arguments.chains.into(), |chain| chain.into()..u64::from(chain) + 1);
    let count = chains.end - chains.start;
    let columns = model.names().len()
        + model.derived_names().len()
        + model.generator().map_or(0, |it| it.names().len());
    let mut sampler = Sampler::new(&model)
        .with_seed(arguments.seed)
        .with_chains(chains.clone())
        .with_draws(arguments.draws)
        .with_thinning(arguments.thin)
        .with_output(&folder)
        .resuming(arguments.resume)
        .keeping_draws(
            arguments.draws.saturating_mul(count * (10 + columns as u64)) <= MOST_NUMBERS_IN_MEMORY,
        );
    sampler = arguments.warmup.into_iter().fold(sampler, Sampler::with_warmup);
    sampler = arguments.target_acceptance.into_iter().fold(sampler, Sampler::with_target_acceptance);
    sampler = arguments.max_depth.into_iter().fold(sampler, Sampler::with_nuts);
    sampler = arguments.threads.into_iter().fold(sampler, Sampler::with_threads);
    sampler = Some(&arguments.variables)
        .filter(|it| !it.is_empty())
        .into_iter()
        .fold(sampler, Sampler::with_stored);
    if arguments.init.len() > 1 && arguments.init.len() as u64 != count {
        return Err(format!(
            "there are {} starts for {count} chains: give one, or one for each",
            arguments.init.len()
        )
        .into());
    }
    for (path, chain) in arguments.init.iter().zip(chains) {
        for (name, value) in Data::read(path)?.starts(&model)? {
            sampler = match arguments.init.len() {
                1 => sampler.with_initial_value(&name, [value]),
                _ => sampler.with_initial_value_of_chain(chain, &name, [value]),
            };
        }
    }
    let run = sampler.run()?;
    let text = format!("{}\nThe draws are in {}.", run.abridged(ROWS_SHOWN), folder.display());
    Ok((text, !arguments.strict || run.warnings().is_empty()))
}
