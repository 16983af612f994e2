//! nuts-rs at its default settings, answering one request of `cargo xtask bench`.

use std::path::Path;
use std::time::Instant;

use hmc_models::Potential;
use hmc_targets::examples::hand_written::{EightSchools, Funnel};
use hmc_targets::examples::logistic::{Data, HandWritten};
use nuts_rs::rand::SeedableRng;
use nuts_rs::rand::rngs::ChaCha8Rng;
use nuts_rs::{Chain, CpuMath, DiagNutsSettings, Settings};

use crate::draws::Fallible;
use crate::nuts::Density;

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

impl Request {
    /// One of our hand-written potentials, so that both sides pay the same for a gradient.
    fn potential(&self) -> Fallible<Box<dyn Potential>> {
        Ok(match (self.target.as_str(), &self.design[..]) {
            ("funnel", _) => Box::new(Funnel),
            ("schools", _) => Box::new(EightSchools),
            ("logistic", rows @ [first, ..]) => {
                let data = Data::synthetic(rows.len(), first.len(), self.data_seed);
                if data.design() != rows.concat() {
                    return Err("the request's data are not those of its seed".into());
                }
                Box::new(HandWritten::new(&data))
            }
            (other, _) => return Err(format!("this peer has no target {other:?}, or no data for it").into()),
        })
    }

    /// The seconds taken after warm-up, then the draws.
    fn sample(&self, seed: u64, start: &[f64]) -> Fallible<Vec<f64>> {
        let (math, mut rng) =
            (CpuMath::new(Density::new(self.potential()?)), ChaCha8Rng::seed_from_u64(seed));
        let mut chain =
            DiagNutsSettings { num_tune: self.warm_up, ..Default::default() }.new_chain(0, math, &mut rng)?;
        chain.set_position(start)?;
        for _ in 0..self.warm_up {
            chain.draw()?;
        }
        let mut answer = vec![f64::NAN; 1 + self.transitions * start.len()];
        let began = Instant::now();
        for draw in answer[1..].chunks_exact_mut(start.len()) {
            draw.copy_from_slice(&chain.draw()?.0);
        }
        answer[0] = began.elapsed().as_secs_f64();
        Ok(answer)
    }
}

pub fn answer(request: &Path, answer: &Path) -> Fallible<()> {
    let (request, mut bytes): (Request, _) = (serde_json::from_slice(&std::fs::read(request)?)?, Vec::new());
    for (&seed, starts) in request.seeds.iter().zip(&request.starts) {
        let [start] = &starts[..] else { return Err("this peer runs one chain a repeat".into()) };
        bytes.extend(request.sample(seed, start)?.into_iter().flat_map(f64::to_le_bytes));
    }
    Ok(std::fs::write(answer, bytes)?)
}
