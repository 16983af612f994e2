//! nuts-rs at its default settings, answering one request of `cargo xtask bench`.

use std::collections::HashMap;
use std::error::Error;
use std::time::Instant;

use hmc_models::Potential;
use hmc_targets::examples::hand_written::{EightSchools, Funnel};
use hmc_targets::examples::logistic::{Data, HandWritten};
use nuts_rs::rand::rngs::ChaCha8Rng;
use nuts_rs::rand::{Rng, SeedableRng};
use nuts_rs::{Chain, CpuLogpFunc, CpuMath, CpuMathError, DiagNutsSettings, HasDims, LogpError, Settings};

#[derive(serde::Deserialize)]
struct Request {
    target: String,
    warm_up: u64,
    transitions: usize,
    seeds: Vec<u64>,
    /// By repeat, chain and parameter.
    starts: Vec<Vec<Vec<f64>>>,
    data_seed: u64,
    design: Vec<Vec<f64>>,
}

/// One of our hand-written potentials, so that both sides pay the same for a gradient.
struct Density {
    potential: Box<dyn Potential>,
    scratch: Vec<f64>,
}

impl Density {
    fn new(request: &Request) -> Result<Self, Box<dyn Error>> {
        let potential: Box<dyn Potential> = match (request.target.as_str(), &request.design[..]) {
            ("funnel", _) => Box::new(Funnel),
            ("schools", _) => Box::new(EightSchools),
            ("logistic", rows @ [first, ..]) => {
                let data = Data::synthetic(rows.len(), first.len(), request.data_seed);
                if data.design() != rows.concat() {
                    return Err("the request's data are not those of its seed".into());
                }
                Box::new(HandWritten::new(&data))
            }
            (other, _) => return Err(format!("this peer has no target {other:?}, or no data for it").into()),
        };
        Ok(Self { scratch: vec![0.0; potential.scratch_len()], potential })
    }
}

#[derive(Debug, thiserror::Error)]
enum Never {}

impl LogpError for Never {
    fn is_recoverable(&self) -> bool {
        match *self {}
    }
}

impl HasDims for Density {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        HashMap::from([("unconstrained_parameter".into(), self.dim() as u64)])
    }
}

impl CpuLogpFunc for Density {
    type LogpError = Never;
    type ExpandedVector = Vec<f64>;
    type FlowParameters = ();

    fn dim(&self) -> usize {
        self.potential.dimension()
    }

    fn logp(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, Never> {
        let potential = self.potential.evaluate(position, gradient, &mut self.scratch);
        gradient.iter_mut().for_each(|slope| *slope = -*slope);
        Ok(-potential)
    }

    fn expand_vector<R: Rng + ?Sized>(
        &mut self,
        _: &mut R,
        position: &[f64],
    ) -> Result<Vec<f64>, CpuMathError> {
        Ok(position.to_vec())
    }
}

/// The seconds taken after warm-up, then the draws.
fn sample(request: &Request, seed: u64, start: &[f64]) -> Result<Vec<f64>, Box<dyn Error>> {
    let density = Density::new(request)?;
    let settings = DiagNutsSettings { num_tune: request.warm_up, ..Default::default() };
    let mut chain = settings.new_chain(0, CpuMath::new(density), &mut ChaCha8Rng::seed_from_u64(seed))?;
    chain.set_position(start)?;
    for _ in 0..request.warm_up {
        chain.draw()?;
    }
    let mut answer = vec![f64::NAN; 1 + request.transitions * start.len()];
    let began = Instant::now();
    for draw in answer[1..].chunks_exact_mut(start.len()) {
        draw.copy_from_slice(&chain.draw()?.0);
    }
    answer[0] = began.elapsed().as_secs_f64();
    Ok(answer)
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, request, answer] = &std::env::args_os().collect::<Vec<_>>()[..] else {
        return Err("usage: nuts-rs-peer REQUEST ANSWER (`cargo xtask bench --peers` runs this)".into());
    };
    let request: Request = serde_json::from_slice(&std::fs::read(request)?)?;
    let mut bytes = Vec::new();
    for (&seed, starts) in request.seeds.iter().zip(&request.starts) {
        let [start] = &starts[..] else { return Err("this peer runs one chain a repeat".into()) };
        bytes.extend(sample(&request, seed, start)?.into_iter().flat_map(f64::to_le_bytes));
    }
    Ok(std::fs::write(answer, bytes)?)
}
