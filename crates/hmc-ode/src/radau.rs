//! The implicit method Radau IIA with three stages, of order 5, as in Hairer and Wanner's second volume.
//!
//! Newton's iteration uses ∂f/∂y for the state and for each sensitivity alike. In the eigenvectors of the
//! method's matrix it needs one real and one complex system of the state's size.

use crate::inverse::invert;
use crate::stepping::{Method, Point, Settings};
use crate::system::Equation;

const ROOT_6: f64 = 2.449_489_742_783_178;
const NODES: [f64; 3] = [(4.0 - ROOT_6) / 10.0, (4.0 + ROOT_6) / 10.0, 1.0];
/// The eigenvalues γ and α ± iβ of the inverse of the method's matrix, and its eigenvectors with their inverse.
const GAMMA: f64 = 3.637_834_252_744_496;
const ALPHA: f64 = 2.681_082_873_627_752;
const BETA: f64 = 3.050_430_199_247_411;
const FROM_MODES: [[f64; 3]; 3] = [
    [0.091_232_394_870_892_95, -0.141_255_295_020_954_2, -0.030_029_194_105_147_424],
    [0.241_717_932_707_107, 0.204_129_352_293_799_94, 0.382_942_112_757_261_9],
    [0.966_048_182_615_093, 1.0, 0.0],
];
const TO_MODES: [[f64; 3]; 3] = [
    [4.325_579_890_063_155, 0.339_199_251_815_809_84, 0.541_770_539_935_874_9],
    [-4.178_718_591_551_905, -0.327_682_820_761_062_37, 0.476_623_554_500_550_44],
    [-0.502_872_634_945_786_8, 2.571_926_949_855_605, -0.596_039_204_828_224_9],
];
const ERROR_WEIGHTS: [f64; 3] = [-(13.0 + 7.0 * ROOT_6) / 3.0, (7.0 * ROOT_6 - 13.0) / 3.0, -1.0 / 3.0];
const MOST_ITERATIONS: u32 = 8;

pub(crate) struct Radau<'a> {
    /// The error estimate is of order 3, so it is held to a looser tolerance than the user's.
    settings: Settings,
    newton_tolerance: f64,
    /// Each stage less the state at the start, for this attempt and for the last step that converged.
    stages: [&'a mut [f64]; 3],
    earlier: [&'a mut [f64]; 3],
    earlier_times: Option<(f64, f64)>,
    residuals: [&'a mut [f64]; 3],
    changes: [&'a mut [f64]; 3],
    jacobian: &'a mut [f64],
    real: &'a mut [f64],
    complex: &'a mut [f64],
}

#[inline(always)]
fn times(matrix: &[[f64; 3]; 3], vector: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| row[0] * vector[0] + row[1] * vector[1] + row[2] * vector[2])
}

#[inline(always)]
fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

impl<'a> Radau<'a> {
    pub(crate) fn scratch_len(states: usize, len: usize) -> usize {
        12 * len + 6 * states * states + 2 * states
    }

    pub(crate) fn new(settings: &Settings, states: usize, len: usize, mut scratch: &'a mut [f64]) -> Self {
        let mut take = |len: usize| scratch.split_off_mut(..len).unwrap_or_default();
        let relative = (0.03 * settings.relative.powf(2.0 / 3.0)).max(settings.relative);
        let absolute = settings.absolute * relative / settings.relative;
        let [stages, earlier, residuals, changes] = [(); 4].map(|()| [(); 3].map(|()| take(len)));
        Self {
            settings: Settings { relative, absolute, ..*settings },
            newton_tolerance: relative.sqrt().min(0.03).max(10.0 * f64::EPSILON / relative),
            stages,
            earlier,
            earlier_times: None,
            residuals,
            changes,
            jacobian: take(states * states),
            real: take(states * states),
            complex: take(4 * states * states + 2 * states),
        }
    }

    fn invert(&mut self, n: usize, step: f64) {
        let (complex, pivots) = self.complex.split_at_mut(4 * n * n);
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let (unit, slope) = (f64::from(i == j) / step, self.jacobian[i * n + j]);
            let (upper, lower) = (2 * n * i + j, 2 * n * (n + i) + j);
            self.real[i * n + j] = GAMMA * unit - slope;
            (complex[upper], complex[upper + n]) = (ALPHA * unit - slope, -BETA * unit);
            (complex[lower], complex[lower + n]) = (BETA * unit, ALPHA * unit - slope);
        }
        invert(n, self.real, pivots);
        invert(2 * n, complex, pivots);
    }

    /// Starts the stages on the polynomial of the last step that converged, which may have been rejected.
    fn predict(&mut self, start: f64, step: f64) {
        let Some((from, length)) = self.earlier_times else {
            return self.stages.iter_mut().for_each(|stage| stage.fill(0.0));
        };
        let basis = |x: f64, k: usize| {
            let others = [NODES[(k + 1) % 3], NODES[(k + 2) % 3], 0.0];
            others.iter().map(|node| (x - node) / (NODES[k] - node)).product::<f64>()
        };
        let at = |node: f64| (start + node * step - from) / length;
        let weights = NODES.map(|node| [0, 1, 2].map(|k| basis(at(node), k) - basis(at(0.0), k)));
        for i in 0..self.stages[0].len() {
            let predicted = times(&weights, [0, 1, 2].map(|k| self.earlier[k][i]));
            (0..3).for_each(|k| self.stages[k][i] = predicted[k]);
        }
    }

    /// One of Newton's iterations, and the size of its change.
    fn iterate(&mut self, equation: &mut Equation<'_>, from: &Point<'_>, to: &mut Point<'_>) -> f64 {
        let (n, step) = (equation.system.states, to.time - from.time);
        for k in 0..3 {
            let sums = from.state.iter().zip(&*self.stages[k]).map(|(start, stage)| start + stage);
            to.state.iter_mut().zip(sums).for_each(|(state, sum)| *state = sum);
            equation.slope(from.time + NODES[k] * step, to.state, self.residuals[k]);
        }
        for i in 0..to.state.len() {
            let [a, b, c] = times(&TO_MODES, [0, 1, 2].map(|k| self.stages[k][i] / step));
            let slopes = times(&TO_MODES, [0, 1, 2].map(|k| self.residuals[k][i]));
            let own = [GAMMA * a, ALPHA * b - BETA * c, BETA * b + ALPHA * c];
            (0..3).for_each(|k| self.residuals[k][i] = slopes[k] - own[k]);
        }
        for first in (0..to.state.len()).step_by(n) {
            let [a, b, c] = [0, 1, 2].map(|k| &self.residuals[k][first..][..n]);
            let of_pair =
                |row: usize| dot(&self.complex[2 * n * row..], b) + dot(&self.complex[2 * n * row + n..], c);
            for i in 0..n {
                let change = times(&FROM_MODES, [dot(&self.real[i * n..], a), of_pair(i), of_pair(n + i)]);
                for k in 0..3 {
                    self.stages[k][first + i] += change[k];
                    self.changes[k][first + i] = change[k];
                }
            }
        }
        let sums = from.state.iter().zip(&*self.stages[2]).map(|(start, stage)| start + stage);
        to.state.iter_mut().zip(sums).for_each(|(state, sum)| *state = sum);
        self.changes
            .iter_mut()
            .map(|it| self.settings.size(n, it, [from.state, to.state]))
            .fold(0.0, f64::max)
    }

    /// The error of the step, given the slope at its start in the first of the residuals.
    fn estimate(&mut self, n: usize, from: &Point<'_>, to: &Point<'_>) -> f64 {
        let ([raw, ..], [filtered, scaled, _]) = (&mut self.residuals, &mut self.changes);
        for i in 0..raw.len() {
            raw[i] += dot(&ERROR_WEIGHTS, &[0, 1, 2].map(|k| self.stages[k][i])) / (to.time - from.time);
        }
        for (out, raw) in filtered.chunks_mut(n).zip(raw.chunks(n)) {
            out.iter_mut().zip(self.real.chunks(n)).for_each(|(out, row)| *out = dot(row, raw));
        }
        scaled.copy_from_slice(filtered);
        self.settings.size(n, scaled, [from.state, to.state])
    }
}

impl Method for Radau<'_> {
    const ORDER: f64 = 4.0;

    fn forget(&mut self) {
        self.earlier_times = None;
    }

    fn attempt(&mut self, equation: &mut Equation<'_>, from: &Point<'_>, to: &mut Point<'_>) -> f64 {
        let (n, step) = (equation.system.states, to.time - from.time);
        equation.jacobian(from.time, from.state, self.jacobian);
        self.invert(n, step);
        self.predict(from.time, step);
        // The sensitivities lag one iteration behind the state, so the second change may be the larger.
        let mut before = f64::INFINITY;
        for iteration in 0..=MOST_ITERATIONS {
            let change = self.iterate(equation, from, to);
            let rate = if iteration == 0 { 0.5 } else { (change / before).min(0.9) };
            if change * rate / (1.0 - rate) <= self.newton_tolerance {
                break;
            } else if iteration == MOST_ITERATIONS
                || !change.is_finite()
                || (iteration > 1 && change > before)
            {
                self.earlier_times = None;
                // It about halves the step.
                return 10.0;
            }
            before = change;
        }
        self.residuals[0].copy_from_slice(from.slope);
        let mut error = self.estimate(n, from, to);
        if error > 1.0 {
            // In a stiff mode the first estimate does not vanish with the step.
            self.changes[0].iter_mut().zip(&*from.state).for_each(|(error, state)| *error += state);
            equation.slope(from.time, self.changes[0], self.residuals[0]);
            error = self.estimate(n, from, to);
        }
        std::mem::swap(&mut self.stages, &mut self.earlier);
        self.earlier_times = Some((from.time, step));
        equation.slope(to.time, to.state, to.slope);
        if to.slope.iter().all(|slope| slope.is_finite()) { error } else { f64::INFINITY }
    }
}
