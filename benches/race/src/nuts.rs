//! nuts-rs on our model's gradient, seeded and started as its own driver does.

use std::collections::HashMap;

use hmc_chains::{Model, Potential};
use hmc_models::gradient_count;
use nuts_rs::rand::rngs::ChaCha8Rng;
use nuts_rs::rand::{Rng, RngExt, SeedableRng};
use nuts_rs::{Chain, CpuLogpFunc, CpuMath, CpuMathError, HasDims, LogpError, Settings};

use crate::clock::Clock;
use crate::draws::{CHAINS, Draws, Fallible};

const STARTS: usize = 500;

pub struct Density {
    potential: Box<dyn Potential>,
    scratch: Vec<f64>,
}

impl Density {
    pub fn new(potential: Box<dyn Potential>) -> Self {
        Self { scratch: vec![0.0; potential.scratch_len()], potential }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the log-density is not finite")]
pub struct NotFinite;

impl LogpError for NotFinite {
    fn is_recoverable(&self) -> bool {
        true
    }
}

impl HasDims for Density {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        HashMap::from([("unconstrained_parameter".into(), self.dim() as u64)])
    }
}

impl CpuLogpFunc for Density {
    type LogpError = NotFinite;
    type ExpandedVector = Vec<f64>;
    type FlowParameters = ();

    fn dim(&self) -> usize {
        self.potential.dimension()
    }

    fn logp(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, NotFinite> {
        let potential = self.potential.evaluate(position, gradient, &mut self.scratch);
        gradient.iter_mut().for_each(|slope| *slope = -*slope);
        if potential.is_finite() { Ok(-potential) } else { Err(NotFinite) }
    }

    fn expand_vector<R: Rng + ?Sized>(
        &mut self,
        _: &mut R,
        position: &[f64],
    ) -> Result<Vec<f64>, CpuMathError> {
        Ok(position.to_vec())
    }
}

/// Computes every output, and keeps the `judged` ones. `None` if the run reached the cap.
pub fn sample(
    (model, judged): (&Model, &[String]),
    settings: impl Settings,
    seed: u64,
    clock: Clock,
) -> Fallible<Option<Draws>> {
    let names = [model.names(), model.derived_names()].concat();
    let places: HashMap<&String, usize> = names.iter().zip(0..).collect();
    let places: Vec<usize> = judged.iter().map(|name| places[name]).collect();
    let (mut row, mut scratch) = (vec![0.0; names.len()], vec![0.0; model.outputs_scratch_len()]);
    let mut generated = vec![0.0; model.generator().map_or(0, |generator| generator.names().len())];
    let (mut draws, mut counted) = (Draws::new(judged), gradient_count());
    for number in 0..CHAINS {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(number + 1);
        let density = Density::new(Box::new(model.clone()));
        let mut chain = settings.new_chain(number, CpuMath::new(density), &mut rng)?;
        let mut random_start =
            || (0..model.dimension()).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<_>>();
        if !(0..STARTS).any(|_| chain.set_position(&random_start()).is_ok()) {
            return Err(format!("nuts-rs took none of {STARTS} starts").into());
        }
        for iteration in 0..settings.hint_num_tune() + settings.hint_num_draws() {
            let (position, progress) = chain.draw()?;
            let purpose = if iteration < settings.hint_num_tune() { 2 } else { 3 };
            draws.gradients[purpose] += gradient_count() - std::mem::replace(&mut counted, gradient_count());
            if clock.is_hopeless(number) {
                return Ok(None);
            }
            if iteration >= settings.hint_num_tune() {
                model.write_outputs(&position, &mut row, &mut scratch);
                let _ = model
                    .generator()
                    .map(|it| it.generate(&row, [seed, number, iteration as u64], &mut generated));
                draws.push(number, places.iter().map(|&place| row[place]));
                draws.divergences += u64::from(progress.diverging);
                draws.steps += progress.num_steps;
            }
        }
    }
    Ok(Some(Draws { seconds: clock.seconds(), ..draws }))
}
