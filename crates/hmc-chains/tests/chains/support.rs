//! A small model, and ways to look at folders.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use hmc_chains::distributions::{half_normal, normal};
use hmc_chains::{Error, Model, Progress, Run, Sampler};

pub fn model_with(observation: f64) -> Model {
    Model::from_log_density(|parameters| {
        let (x, scale) = (parameters.real("x"), parameters.positive("scale"));
        half_normal(scale, 1.0) + normal(x, 0.0, scale) + normal(observation, x, 1.0)
    })
    .unwrap()
}

/// 300 iterations of warm-up and 700 draws, in two chains.
pub fn sampler() -> Sampler {
    Sampler::new(&model_with(1.5)).with_warmup(300).with_draws(700).with_chains(0..2).with_seed(5)
}

pub fn stop_after(iterations: u64) -> impl Fn(Progress) -> ControlFlow<()> {
    move |progress| {
        if progress.iteration >= iterations { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

pub fn contents(folder: &Path) -> BTreeMap<String, String> {
    let entries = std::fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|entry| {
            (entry.file_name().into_string().unwrap(), std::fs::read_to_string(entry.path()).unwrap())
        })
        .collect()
}

#[track_caller]
pub fn assert_refused(result: Result<Run, Error>, words: &str) {
    let message = result.map(drop).unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}
