//! Exact laws of one quantity, by quadrature. Nothing here uses the library.

use std::f64::consts::FRAC_1_SQRT_2;

/// That of a law with 2 % of its mass far from the rest, where a run has 80 draws.
const LARGEST_KURTOSIS: f64 = 50.0;

/// Cells that are fine near a centre and grow away from it.
pub(crate) struct Grid {
    edges: Vec<f64>,
}

impl Grid {
    /// From `lower` to `upper`, finest within `width` of `centre`.
    pub(crate) fn new((lower, upper): (f64, f64), (centre, width): (f64, f64), cells: usize) -> Self {
        let [first, last] = [lower, upper].map(|end| ((end - centre) / width).asinh());
        let edge = |i: usize| centre + width * (first + (last - first) * i as f64 / cells as f64).sinh();
        Self { edges: (0..=cells).map(edge).collect() }
    }

    /// The middle of each cell, and the logarithm of its width.
    pub(crate) fn cells(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.edges.windows(2).map(|pair| (0.5 * (pair[0] + pair[1]), (pair[1] - pair[0]).ln()))
    }

    /// The law with these masses in the cells.
    pub(crate) fn with_masses(&self, masses: &[f64]) -> Marginal {
        let part = |(pair, &mass): (&[f64], &f64)| (mass, Part::Uniform(pair[0], pair[1]));
        Marginal::new(self.edges.windows(2).zip(masses).map(part))
    }

    pub(crate) fn law(&self, log_density: impl Fn(f64) -> f64) -> Marginal {
        self.with_masses(&masses(self.cells().map(|(x, log_width)| log_density(x) + log_width)))
    }

    /// The laws of two quantities with a joint density, and the masses of their cells, row by row.
    pub(crate) fn laws_with(
        &self,
        other: &Self,
        log_density: impl Fn(f64, f64) -> f64,
    ) -> ([Marginal; 2], Vec<f64>) {
        let pairs = self.cells().flat_map(|first| other.cells().map(move |second| (first, second)));
        let joint = masses(pairs.map(|(first, second)| log_density(first.0, second.0) + first.1 + second.1));
        let width = other.edges.len() - 1;
        let rows: Vec<f64> = joint.chunks(width).map(|row| row.iter().sum()).collect();
        let columns: Vec<f64> =
            (0..width).map(|column| joint[column..].iter().step_by(width).sum()).collect();
        ([self.with_masses(&rows), other.with_masses(&columns)], joint)
    }
}

/// Masses that add up to one, from their logarithms. NaN is no mass.
pub(crate) fn masses(logarithms: impl Iterator<Item = f64>) -> Vec<f64> {
    let logarithms: Vec<f64> = logarithms.map(|it| it.max(f64::NEG_INFINITY)).collect();
    let most = logarithms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let total: f64 = logarithms.iter().map(|it| (it - most).exp()).sum();
    logarithms.iter().map(|it| (it - most).exp() / total).collect()
}

#[derive(Clone, Copy)]
pub(crate) enum Part {
    Uniform(f64, f64),
    /// With this mean and variance.
    Normal(f64, f64),
}

/// A mixture.
pub(crate) struct Marginal {
    parts: Vec<(f64, Part)>,
    has_moments: bool,
}

impl Marginal {
    pub(crate) fn new(parts: impl Iterator<Item = (f64, Part)>) -> Self {
        Self { parts: parts.filter(|part| part.0 > 1e-14).collect(), has_moments: true }
    }

    /// A mean's error is normal, with a variance that a run can estimate, only if four moments exist.
    pub(crate) fn having_moments(self, has_moments: bool) -> Self {
        Self { has_moments, ..self }
    }

    pub(crate) fn mean(&self) -> Option<f64> {
        let term = |&(mass, part): &(f64, Part)| match part {
            Part::Uniform(lower, upper) => 0.5 * mass * (lower + upper),
            Part::Normal(mean, _) => mass * mean,
        };
        let total: f64 = self.parts.iter().map(|part| part.0).sum();
        self.has_moments.then(|| self.parts.iter().map(term).sum::<f64>() / total)
    }

    /// The mass below `x`.
    pub(crate) fn below(&self, x: f64) -> f64 {
        let term = |&(mass, part): &(f64, Part)| match part {
            Part::Uniform(lower, upper) => mass * ((x - lower) / (upper - lower)).clamp(0.0, 1.0),
            Part::Normal(mean, variance) => {
                mass * 0.5 * libm::erfc((mean - x) / variance.sqrt() * FRAC_1_SQRT_2)
            }
        };
        self.parts.iter().map(term).sum()
    }

    /// The value with this `mass` below it.
    pub(crate) fn quantile(&self, mass: f64) -> f64 {
        let ends = |&(_, part): &(f64, Part)| match part {
            Part::Uniform(lower, upper) => (lower, upper),
            Part::Normal(mean, variance) => (mean - 9.0 * variance.sqrt(), mean + 9.0 * variance.sqrt()),
        };
        let range = self
            .parts
            .iter()
            .map(ends)
            .fold((f64::MAX, f64::MIN), |all, own| (all.0.min(own.0), all.1.max(own.1)));
        let halve = |(lower, upper): (f64, f64), _| match 0.5 * (lower + upper) {
            middle if self.below(middle) < mass => (middle, upper),
            middle => (lower, middle),
        };
        (0..24).fold(range, halve).0
    }

    pub(crate) fn lowest_tenth(&self) -> f64 {
        self.quantile(0.1)
    }

    /// Where a few draws decide the variance, even a perfect sampler's mean is not within its estimated error.
    pub(crate) fn unless_rare_values_rule(self) -> Self {
        let (mean, total) = (self.mean().unwrap_or(0.0), self.parts.iter().map(|part| part.0).sum::<f64>());
        let moments = |&(mass, part): &(f64, Part)| {
            let (offset, variance) = match part {
                Part::Uniform(lower, upper) => (0.5 * (lower + upper) - mean, 0.0),
                Part::Normal(centre, variance) => (centre - mean, variance),
            };
            let square = offset * offset;
            (
                mass * (square + variance),
                mass * (square * square + 6.0 * square * variance + 3.0 * variance * variance),
            )
        };
        let (second, fourth) =
            self.parts.iter().map(moments).fold((0.0, 0.0), |all, own| (all.0 + own.0, all.1 + own.1));
        self.having_moments(total * fourth < LARGEST_KURTOSIS * second * second)
    }
}
