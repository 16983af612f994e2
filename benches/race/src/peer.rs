//! nuts-rs on our model's gradient, seeded and started as its own driver does.

use std::collections::HashMap;

use hmc_chains::{Model, Potential};
use nuts_rs::rand::rngs::ChaCha8Rng;
use nuts_rs::rand::{Rng, RngExt, SeedableRng};
use nuts_rs::{Chain, CpuLogpFunc, CpuMath, CpuMathError, HasDims, LogpError, Settings};

use crate::clock::Clock;
use crate::draws::{CHAINS, Draws, Fallible};

const STARTS: usize = 500;

struct Density {
    model: Model,
    scratch: Vec<f64>,
}

#[derive(Debug, thiserror::Error)]
#[error("the log-density is not finite")]
struct NotFinite;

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
        self.model.dimension()
    }

    fn logp(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, NotFinite> {
        let potential = self.model.evaluate(position, gradient, &mut self.scratch);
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

/// `None` if the run reached the cap.
pub fn sample(model: &Model, settings: impl Settings, seed: u64, clock: Clock) -> Fallible<Option<Draws>> {
    let names = [model.names(), model.derived_names()].concat();
    let (mut row, mut scratch) = (vec![0.0; names.len()], vec![0.0; model.outputs_scratch_len()]);
    let mut draws =
        Draws { columns: vec![vec![Vec::new(); CHAINS as usize]; names.len()], names, ..Draws::default() };
    for number in 0..CHAINS {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(number + 1);
        let density =
            Density { model: model.clone(), scratch: vec![0.0; Potential::<f64>::scratch_len(model)] };
        let mut chain = settings.new_chain(number, CpuMath::new(density), &mut rng)?;
        let mut random_start =
            || (0..model.dimension()).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<_>>();
        if !(0..STARTS).any(|_| chain.set_position(&random_start()).is_ok()) {
            return Err(format!("nuts-rs took none of {STARTS} starts").into());
        }
        for iteration in 0..settings.hint_num_tune() + settings.hint_num_draws() {
            let (position, progress) = chain.draw()?;
            if clock.is_past_cap() {
                return Ok(None);
            }
            if iteration >= settings.hint_num_tune() {
                model.write_outputs(&position, &mut row, &mut scratch);
                draws.columns.iter_mut().zip(&row).for_each(|(column, &x)| column[number as usize].push(x));
                draws.divergences += u64::from(progress.diverging);
                draws.steps += progress.num_steps;
            }
        }
    }
    Ok(Some(Draws { seconds: clock.seconds(), ..draws }))
}
