//! Estimating a free energy with an adaptive biasing force.

use std::ops::RangeInclusive;

use hmc_core::Error;
use hmc_core::linalg::{add_scaled, dot};
use hmc_models::{Constant, Potential, Separable};
use hmc_samplers::{Chain, Mala, Streams};

use crate::spline::{Grid, Spline};
use crate::{CollectiveVariable, FreeEnergy};

/// The bias is renewed after each round. The first few only bring the chain to equilibrium.
const ROUNDS: u64 = 500;
const DISCARDED_ROUNDS: u64 = 10;
/// A reading costs about a transition, and successive ones differ little.
const THINNING: u64 = 4;
/// With fewer readings a point's force is scaled down, and at the end refused.
const TRUSTED_READINGS: f64 = 20.0;
const ACCEPTANCE: f64 = 0.574;
const TRANSITIONS: RangeInclusive<u64> = 10_000..=1 << 40;

/// A run that estimates a [`FreeEnergy`], which is then frozen.
///
/// It integrates the mean force, F′(z) = E(∇V·∇ξ/|∇ξ|² − div(∇ξ/|∇ξ|²) given ξ = z), along a MALA
/// chain on V − F(ξ) with the F found so far. So high barriers do not hold it back. V must be
/// continuous: a hard wall exerts a force that it misses.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Pilot {
    range: RangeInclusive<f64>,
    points: usize,
    transitions: u64,
    seed: u64,
}

/// V − F(ξ).
#[derive(Clone)]
struct Flattened<'a> {
    potential: &'a dyn Potential,
    variable: &'a dyn CollectiveVariable,
    free_energy: Spline,
}

impl Potential for Flattened<'_> {
    fn dimension(&self) -> usize {
        self.potential.dimension()
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> f64 {
        let (normal, scratch) = scratch.split_at_mut(q.len());
        let value = self.potential.evaluate(q, gradient, scratch);
        let (bias, slope) = self.free_energy.at(self.variable.evaluate(q, normal, scratch));
        add_scaled(-slope, normal, gradient);
        value - bias
    }

    fn scratch_len(&self) -> usize {
        self.dimension() + self.potential.scratch_len().max(self.variable.scratch_len())
    }
}

/// The sums of what has been read near each point of the grid.
struct Readings {
    grid: Grid,
    counts: Vec<f64>,
    forces: Vec<f64>,
    squared_gradients: f64,
    vectors: [Vec<f64>; 3],
}

impl Readings {
    fn add(&mut self, Flattened { potential, variable, .. }: &Flattened<'_>, q: &[f64]) {
        let [normal, vector, scratch] = &mut self.vectors;
        let Some(point) = self.grid.nearest(variable.evaluate(q, normal, scratch)) else { return };
        let squared = dot(normal, normal);
        variable.hessian_times(q, normal, vector, scratch);
        let divergence = variable.laplacian(q, scratch) - 2.0 * dot(normal, vector) / squared;
        potential.evaluate(q, vector, scratch);
        let force = (dot(normal, vector) - divergence) / squared;
        if force.is_finite() {
            self.counts[point] += 1.0;
            self.forces[point] += force;
            self.squared_gradients += squared;
        }
    }

    fn free_energy(&self) -> Vec<f64> {
        let force = |point: usize| self.forces[point] / self.counts[point].max(TRUSTED_READINGS);
        let mut values = vec![0.0; self.grid.len];
        for point in 1..values.len() {
            values[point] = values[point - 1] + 0.5 * self.grid.spacing * (force(point - 1) + force(point));
        }
        values
    }
}

impl Pilot {
    /// For this range of ξ, with 65 points, 200,000 transitions and the seed 0.
    pub fn new(range: RangeInclusive<f64>) -> Self {
        Self { range, points: 65, transitions: 200_000, seed: 0 }
    }

    /// The number of equally spaced points at which F is estimated.
    pub fn with_points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// The length of the run, at least 10,000.
    pub fn with_transitions(self, transitions: u64) -> Self {
        Self { transitions, ..self }
    }

    /// The seed.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs from `start`. It fails if some part of the range was hardly visited.
    pub fn run(
        &self,
        potential: &dyn Potential,
        variable: &dyn CollectiveVariable,
        start: &[f64],
    ) -> Result<FreeEnergy, Error> {
        let (grid, m) = (Grid::new(&self.range, self.points)?, potential.dimension());
        Error::unless_length("the argument of the collective variable", variable.dimension(), m)?;
        if !TRANSITIONS.contains(&self.transitions) {
            return Err(Error::setting(
                "the pilot's number of transitions",
                self.transitions,
                "from 10,000 to 2^40",
            ));
        }
        let zeros = vec![0.0; grid.len];
        let mut target = Flattened { potential, variable, free_energy: Spline::new(grid, &zeros) };
        let vectors = [m, m, target.scratch_len()].map(|len| vec![0.0; len]);
        let mut readings =
            Readings { grid, counts: zeros.clone(), forces: zeros, squared_gradients: 0.0, vectors };
        let (mut position, mut streams, mut log_step) = (start.to_vec(), Streams::new(self.seed, 0), 0.0_f64);
        let length = self.transitions / ROUNDS;
        for round in 0..ROUNDS {
            let system = Separable::with_diffusion(target.clone(), Constant::scalar(1.0))?;
            let mut chain = Mala::new(log_step.exp()).start(system, &position, streams)?;
            for done in round * length..(round + 1) * length {
                let surplus = chain.transition().acceptance - ACCEPTANCE;
                log_step = (log_step + 2.0 * surplus / (done as f64 + 4.0).sqrt()).clamp(-300.0, 300.0);
                chain.set_step_size(log_step.exp())?;
                if round >= DISCARDED_ROUNDS && done.is_multiple_of(THINNING) {
                    readings.add(&target, chain.position());
                }
            }
            (position, streams) = (chain.position().to_vec(), chain.streams().clone());
            target.free_energy = Spline::new(grid, &readings.free_energy());
        }
        if let Some(point) = readings.counts.iter().position(|&count| count < TRUSTED_READINGS) {
            let found =
                format!("{:?}, in which the pilot hardly came near {:.4}", self.range, grid.point(point));
            let requirement =
                "visited throughout: narrow it, or give the pilot more transitions or fewer points";
            return Err(Error::setting("the range of the collective variable", found, requirement));
        }
        let squared_gradient = readings.squared_gradients / readings.counts.iter().sum::<f64>();
        FreeEnergy::from_values(self.range.clone(), readings.free_energy(), squared_gradient)
    }
}
