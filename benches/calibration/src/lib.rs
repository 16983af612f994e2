//! How often the default sampler is wrong with no warning. `docs/diagnostics.md` has the method.

mod case;
mod families;
mod marginal;
mod plot;
mod random;
mod report;
#[cfg(test)]
mod tests;
mod trial;

use indicatif::ProgressBar;
use rayon::prelude::*;

pub use case::Bias;
use families::{FAMILIES, PARTS};
pub use report::Report;

/// What kept a calibration from being made.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A generated model could not be built.
    #[error("a generated model is faulty: {0}")]
    Model(#[from] hmc_chains::ModelError),
    /// The ranks could not be drawn.
    #[error("the ranks cannot be plotted: {0}")]
    Plot(String),
}

/// What to run.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The names of some families, or none for all.
    pub families: Vec<String>,
    /// The runs with exact answers that all families but polytopes would have together.
    pub runs: u64,
    /// The seed of the targets and of their runs.
    pub seed: u64,
    /// What the sampled models have that the judged ones do not.
    pub bias: Bias,
}

/// The names of the families of targets.
pub fn family_names() -> impl Iterator<Item = &'static str> {
    FAMILIES.iter().map(|family| family.name)
}

/// Generates the targets, samples each with nothing set, and judges the draws.
pub fn calibrate(settings: &Settings) -> Result<Report, Error> {
    let is_wanted =
        |name: &str| settings.families.is_empty() || settings.families.iter().any(|each| each == name);
    let families = FAMILIES.iter().enumerate().filter(|(_, family)| is_wanted(family.name));
    let numbers = |(place, family): (usize, &families::Family)| {
        (0..(settings.runs * family.parts).div_ceil(PARTS)).map(move |number| (place, number))
    };
    let wanted: Vec<(usize, u64)> = families.flat_map(numbers).collect();
    let progress = ProgressBar::new(wanted.len() as u64);
    let trials = wanted.into_par_iter().with_max_len(1).map(|(family, number)| {
        progress.inc(1);
        trial::run(family, number, settings)
    });
    let trials = trials.collect::<Result<_, Error>>();
    progress.finish_and_clear();
    Ok(Report::new(trials?))
}
