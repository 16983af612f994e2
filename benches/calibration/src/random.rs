//! The random choices from which a target is made.

use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, Poisson, StandardNormal};
use rand_pcg::Pcg64;

pub(crate) struct Random(Pcg64);

impl Random {
    /// A stream of its own for each run, whatever else is run.
    pub(crate) fn new(seed: u64, family: usize, number: u64) -> Self {
        let base: u64 = Pcg64::seed_from_u64(seed).random();
        Self(Pcg64::seed_from_u64(base ^ ((family as u64) << 32 | number)))
    }

    pub(crate) fn seed(&mut self) -> u64 {
        self.0.random()
    }

    pub(crate) fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    pub(crate) fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Uniform in the logarithm.
    pub(crate) fn between(&mut self, least: f64, most: f64) -> f64 {
        least * (most / least).powf(self.uniform())
    }

    pub(crate) fn among<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    pub(crate) fn gamma(&mut self, shape: f64) -> f64 {
        Gamma::new(shape, 1.0).map_or(f64::NAN, |law| self.0.sample(law))
    }

    pub(crate) fn poisson(&mut self, rate: f64) -> f64 {
        Poisson::new(rate).map_or(0.0, |law| self.0.sample(law))
    }

    /// An origin and a unit.
    pub(crate) fn units(&mut self) -> (f64, f64) {
        let unit = if self.uniform() < 0.5 { 1.0 } else { self.between(1e-4, 1e4) };
        (unit * self.among(&[0.0, 0.0, 10.0, -1e4]), unit)
    }
}
