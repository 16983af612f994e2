//! The logistic regression's data, and the long run that stands in for its exact answers.

use hmc_core::CheckedFlow;
use hmc_models::{Constant, Separable};
use hmc_samplers::{Chain, Hmc, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;

use crate::Fallible;
use hmc_targets::examples::logistic::{Data, HandWritten, PRIOR_SD};

const DATA_SEED: u64 = 1;
/// No timed run has this seed.
const REFERENCE_SEED: u64 = 0;
const WARM_UP: usize = 1000;

pub(super) fn data() -> Data {
    Data::synthetic(1000, 25, DATA_SEED)
}

/// The regression as the peers read it; empty for the other targets.
#[derive(Default, serde::Serialize)]
pub(super) struct Regression {
    design: Vec<Vec<f64>>,
    labels: Vec<f64>,
    prior_variance: f64,
}

impl Regression {
    pub fn with_data() -> Self {
        let data = data();
        Self {
            design: data.design().chunks(data.coefficients()).map(Vec::from).collect(),
            labels: data.labels().into(),
            prior_variance: PRIOR_SD * PRIOR_SD,
        }
    }
}

/// Draws by plain HMC, which solves no equations and has no metric to get wrong. The posterior is
/// nearly round, with standard deviations near 0.07, so these paths last about a quarter of a period.
pub(super) fn reference_chain(draws: usize) -> Fallible<Vec<Vec<f64>>> {
    let data = data();
    let system = Separable::with_diffusion(HandWritten::new(&data), Constant::scalar(1.0))?;
    let flow = CheckedFlow::new(system, StormerVerlet, Newton::default())?;
    let (origin, streams) = (vec![0.0; data.coefficients()], Streams::new(REFERENCE_SEED, 0));
    let mut chain = Hmc::new(0.035).with_random_steps(2..=4).start(flow, &origin, streams)?;
    let next = |_| {
        chain.transition();
        chain.position().to_vec()
    };
    Ok((0..WARM_UP + draws).map(next).collect::<Vec<_>>().split_off(WARM_UP))
}
