//! Priors of a scale, each written twice: for the model, and plainly for the exact answer.

use hmc_chains::distributions::{exponential, gamma, half_cauchy, half_normal, inverse_gamma, log_normal};
use hmc_chains::{Expr, Parameters};

use crate::marginal::Grid;
use crate::random::Random;

#[derive(Clone, Copy, Debug)]
enum Shape {
    HalfNormal,
    HalfCauchy,
    Exponential,
    /// The smaller the shape, the deeper the neck.
    Gamma(f64),
    LogNormal(f64),
    InverseGamma(f64),
    Uniform,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ScaleLaw {
    shape: Shape,
    size: f64,
}

impl ScaleLaw {
    pub(super) fn new(random: &mut Random, unit: f64) -> Self {
        let shapes = [
            Shape::HalfNormal,
            Shape::HalfCauchy,
            Shape::Exponential,
            Shape::Gamma(random.between(0.1, 3.0)),
            Shape::LogNormal(random.between(0.5, 4.0)),
            Shape::InverseGamma(random.between(1.0, 4.0)),
            Shape::Uniform,
        ];
        Self { shape: random.among(&shapes), size: unit * random.between(0.5, 5.0) }
    }

    pub(super) fn with_a_long_tail(random: &mut Random, size: f64) -> Self {
        let shapes = [
            Shape::Gamma(random.between(0.1, 0.3)),
            Shape::Gamma(random.between(0.1, 0.3)),
            Shape::LogNormal(random.between(3.0, 5.0)),
        ];
        Self { shape: random.among(&shapes), size }
    }

    pub(super) fn log_normal(median: f64, sd: f64) -> Self {
        Self { shape: Shape::LogNormal(sd), size: median }
    }

    /// Declares the scale, and derives its logarithm under `log_name`. Returns it and its log-density.
    pub(super) fn declare(self, parameters: &mut Parameters, log_name: &str) -> (Expr, Expr) {
        let (Self { shape, size }, name) = (self, log_name.trim_start_matches("ln_"));
        let scale = match shape {
            Shape::Uniform => parameters.interval(name, 0.0, 3.0 * size),
            _ => parameters.positive(name),
        };
        parameters.derive(log_name, scale.ln());
        let log_density = match shape {
            Shape::HalfNormal => half_normal(scale, size),
            Shape::HalfCauchy => half_cauchy(scale, size),
            Shape::Exponential => exponential(scale, size.recip()),
            Shape::Gamma(shape) => gamma(scale, shape, shape / size),
            Shape::LogNormal(sd) => log_normal(scale, size.ln(), sd),
            Shape::InverseGamma(shape) => inverse_gamma(scale, shape, size),
            Shape::Uniform => 0.0.into(),
        };
        (scale, log_density)
    }

    /// The log-density of the scale's logarithm.
    pub(super) fn of_logarithm(self, log_scale: f64) -> f64 {
        let u = log_scale - self.size.ln();
        match self.shape {
            Shape::HalfNormal => u - 0.5 * (2.0 * u).exp(),
            Shape::HalfCauchy => u - (2.0 * u).exp().ln_1p(),
            Shape::Exponential => u - u.exp(),
            Shape::Gamma(shape) => shape * (u - u.exp()),
            Shape::LogNormal(sd) => -0.5 * (u / sd).powi(2),
            Shape::InverseGamma(shape) => -shape * u - (-u).exp(),
            Shape::Uniform => u,
        }
    }

    /// For the logarithm, finest near that of `likely`.
    pub(super) fn grid(self, likely: f64, cells: usize) -> Grid {
        let highest = self.size.ln() + if matches!(self.shape, Shape::Uniform) { 3_f64.ln() } else { 25.0 };
        Grid::new((self.size.ln() - 200.0, highest), (likely.ln().min(highest), 0.5), cells)
    }
}
