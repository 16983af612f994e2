//! Two sequential posteriors with their gradients written by hand, in the closures' coordinates and
//! with their formulas. The potentials differ from theirs by a constant.

use hmc_models::Potential;

use crate::timing::point;

pub fn assert_same_gradient(first: &impl Potential, second: &impl Potential) {
    let q = point::<f64>(first.dimension());
    let (mut found, mut expected) = (q.clone(), q.clone());
    first.evaluate(&q, &mut found, &mut vec![0.0; first.scratch_len()]);
    second.evaluate(&q, &mut expected, &mut vec![0.0; second.scratch_len()]);
    let size = expected.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
    let agree = found.iter().zip(&expected).all(|(found, expected)| (found - expected).abs() <= 1e-9 * size);
    assert!(agree, "{found:?} is not {expected:?}");
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

pub struct Garch {
    pub y: Vec<f64>,
    pub first_sd: f64,
}

impl Potential for Garch {
    fn dimension(&self) -> usize {
        4
    }

    /// One loop, which carries the variance's derivatives in μ, α₀, α₁ and β₁.
    fn evaluate(&self, q: &[f64], gradient: &mut [f64], _: &mut [f64]) -> f64 {
        let (mu, alpha0, alpha1, share) = (q[0], q[1].exp(), logistic(q[2]), logistic(q[3]));
        let beta1 = (1.0 - alpha1) * share;
        let (mut variance, mut tangent) = (self.first_sd * self.first_sd, [0.0; 4]);
        let (mut value, mut direct, mut slopes) = (0.0, 0.0, [0.0; 4]);
        for &y in &self.y {
            let (error, precision) = (y - mu, variance.recip());
            let score = error * error * precision;
            value += score + variance.ln();
            direct -= error * precision;
            let (force, fresh) =
                (0.5 * precision * (1.0 - score), [-2.0 * alpha1 * error, 1.0, error * error, variance]);
            for k in 0..4 {
                slopes[k] += force * tangent[k];
                tangent[k] = beta1 * tangent[k] + fresh[k];
            }
            variance = alpha0 + alpha1 * error * error + beta1 * variance;
        }
        gradient[0] = slopes[0] + direct;
        gradient[1] = slopes[1] * alpha0 - 1.0;
        gradient[2] = (slopes[2] - slopes[3] * share) * alpha1 * (1.0 - alpha1) - 1.0 + 3.0 * alpha1;
        gradient[3] = slopes[3] * beta1 * (1.0 - share) - 1.0 + 2.0 * share;
        0.5 * value - q[1] - (alpha1 * (1.0 - alpha1) * beta1 * (1.0 - share)).ln()
    }
}

pub struct HiddenMarkov {
    pub y: Vec<f64>,
}

/// ln(exp a + exp b), and its derivative in a.
fn log_sum_exp(a: f64, b: f64) -> (f64, f64) {
    let small = (-(a - b).abs()).exp();
    (a.max(b) + (1.0 + small).ln(), if a < b { small } else { 1.0 } / (1.0 + small))
}

impl Potential for HiddenMarkov {
    fn dimension(&self) -> usize {
        4
    }

    fn scratch_len(&self) -> usize {
        2 * self.y.len()
    }

    /// The forward recursion in logarithms, and then its adjoint.
    fn evaluate(&self, q: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> f64 {
        let (to_first, gaps) = ([logistic(q[0]), logistic(q[1])], [q[2].exp(), q[3].exp()]);
        let (mu, moves) = ([gaps[0], gaps[0] + gaps[1]], to_first.map(|p| [p.ln(), (1.0 - p).ln()]));
        let (emission, shares) =
            (|y: f64, k: usize| -0.5 * (y - mu[k]).powi(2), scratch.as_chunks_mut::<2>().0);
        let mut forward = [0, 1].map(|k| emission(self.y[0], k));
        for (&y, shares) in self.y[1..].iter().zip(&mut *shares) {
            let sums = [0, 1].map(|k| log_sum_exp(forward[0] + moves[0][k], forward[1] + moves[1][k]));
            (forward, *shares) = ([0, 1].map(|k| sums[k].0 + emission(y, k)), sums.map(|sum| sum.1));
        }
        let (likelihood, share) = log_sum_exp(forward[0], forward[1]);
        let (mut states, mut counts, mut pulls) =
            ([share, 1.0 - share], [[1.0; 2]; 2], [3.0 - mu[0], 10.0 - mu[1]]);
        for (&y, shares) in self.y[1..].iter().zip(&*shares).rev() {
            let from_first = [0, 1].map(|k| states[k] * shares[k]);
            for k in 0..2 {
                pulls[k] += states[k] * (y - mu[k]);
                counts[0][k] += from_first[k];
                counts[1][k] += states[k] - from_first[k];
            }
            states = [from_first[0] + from_first[1], 1.0 - from_first[0] - from_first[1]];
        }
        for k in 0..2 {
            pulls[k] += states[k] * (self.y[0] - mu[k]);
            gradient[k] = counts[k][1] * to_first[k] - counts[k][0] * (1.0 - to_first[k]);
        }
        gradient[2] = -(pulls[0] + pulls[1]) * gaps[0] - 1.0;
        gradient[3] = -pulls[1] * gaps[1] - 1.0;
        -likelihood
            - emission(3.0, 0)
            - emission(10.0, 1)
            - q[2]
            - q[3]
            - moves.as_flattened().iter().sum::<f64>()
    }
}
