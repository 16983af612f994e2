//! One point of an experiment, cut into jobs that any thread may run in any order.

use hmc_core::Real;
use hmc_samplers::Streams;
use serde::{Deserialize, Serialize};

use super::Error;

/// What a job returns: one row of numbers for each independent replica.
pub type Rows = Vec<Vec<f64>>;

/// The length of the short job that tells whether stored results came from the same code.
const PROBE_LENGTH: usize = 64;

/// A share of a point's work. Its result depends on these fields alone.
#[derive(Clone, Copy, Debug)]
pub struct Job {
    seed: u64,
    pub index: usize,
    /// How many chains to run.
    pub chains: usize,
    /// The transitions of each chain, or the nodes of a grid.
    pub length: usize,
}

impl Job {
    /// The streams of this job's chains, a pack at a time.
    pub fn packs<T: Real>(self) -> impl Iterator<Item = Streams<T>> {
        let first = self.index * self.chains;
        (first..first + self.chains).step_by(T::WIDTH).map(move |chain| Streams::new(self.seed, chain as u64))
    }

    pub fn transitions(self) -> f64 {
        (self.chains * self.length) as f64
    }
}

/// The amount of work in a point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Size {
    pub jobs: usize,
    /// In each job: a whole number of packs.
    pub chains: usize,
    pub length: usize,
}

impl Size {
    pub fn transitions(self) -> usize {
        self.jobs * self.chains * self.length
    }
}

/// All that must be equal for a stored point to stand in for a fresh one.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    label: String,
    seed: u64,
    size: Size,
    /// A changed model, solver or processor changes these numbers.
    probe: Rows,
}

pub struct Measurement {
    /// Names every setting that differs between points. It also selects the random streams.
    label: String,
    pub size: Size,
    /// A rough cost of one transition, used only to estimate the time left.
    nanoseconds: f64,
    run: Box<dyn Fn(Job) -> Result<Rows, Error> + Send + Sync>,
}

impl Measurement {
    pub fn new(
        label: String,
        size: Size,
        nanoseconds: f64,
        run: impl Fn(Job) -> Result<Rows, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { label, size, nanoseconds, run: Box::new(run) }
    }

    pub fn job_cost(&self) -> u64 {
        (self.nanoseconds * (self.size.chains * self.size.length) as f64) as u64
    }

    fn job(&self, seed: u64, index: usize) -> Job {
        // FNV-1a, which unlike the standard hasher is the same in every release.
        let hash = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let seed = seed ^ self.label.bytes().fold(0xcbf2_9ce4_8422_2325, hash);
        Job { seed, index, chains: self.size.chains, length: self.size.length }
    }

    pub fn run(&self, seed: u64, index: usize) -> Result<Rows, Error> {
        (self.run)(self.job(seed, index))
    }

    pub fn identity(&self, seed: u64) -> Result<Identity, Error> {
        let probe = (self.run)(Job { length: PROBE_LENGTH, ..self.job(seed, self.size.jobs / 2) })?;
        Ok(Identity { label: self.label.clone(), seed, size: self.size, probe })
    }
}
