use hmc_chains::Sampler;
use hmc_models::{Model, Potential};
use hmc_stan::{Data, Error, Program};

pub fn built(text: &str, data: &str) -> Result<Model, Error> {
    Program::parse(text)?.model(&Data::parse(data)?)
}

#[track_caller]
pub fn model(text: &str) -> Model {
    built(text, "{}").unwrap_or_else(|error| panic!("{error}"))
}

/// The log-density and its gradient.
pub fn density(model: &Model, position: &[f64]) -> (f64, Vec<f64>) {
    let (mut slopes, mut scratch) = (position.to_vec(), vec![0.0; Potential::<f64>::scratch_len(model)]);
    (-model.evaluate(position, &mut slopes, &mut scratch), slopes.iter().map(|slope| -slope).collect())
}

/// The generated quantities, given the values of the parameters.
pub fn generated(model: &Model, known: &[f64], iteration: u64) -> Result<Vec<f64>, String> {
    let generator = model.generator().unwrap();
    let mut values = vec![0.0; generator.names().len()];
    generator.generate(known, [1, 0, iteration], &mut values).map(|()| values)
}

/// How many standard errors the worst mean is off.
pub fn worst_score(text: &str, means: &[(&str, f64)]) -> f64 {
    let summary = Sampler::new(&model(text)).with_seed(1).showing_progress(false).run().unwrap().summary();
    let score =
        |&(name, mean): &(&str, f64)| summary.get(name).map(|it| (it.mean() - mean).abs() / it.mcse_mean());
    means.iter().map(|pair| score(pair).unwrap()).max_by(f64::total_cmp).unwrap()
}

pub fn is_near(found: f64, expected: f64, tolerance: f64) -> bool {
    found == expected || (found - expected).abs() <= tolerance * (1.0 + expected.abs().min(found.abs()))
}
