//! Where to look for stretched directions, with fewer draws than coordinates.
//!
//! In a large model a few *hubs*, such as means and scales, are tied to many other coordinates, which are nearly
//! independent given them. Another's slope is then (x − kᵀ hubs)/s² with little noise, so a regression of slopes
//! finds k from far fewer draws than a covariance would. All the stretched directions lie in the span of the hubs
//! and of the columns of k.

use hmc_core::linalg::{add_scaled, dot};

/// A coordinate with a smaller misfit, given the hubs before it, is none.
const LEAST_MISFIT: f64 = 1.5;
/// An entry of k stands by itself if its square is this many times its variance.
const SIGNIFICANT: f64 = 9.0;

pub(crate) struct Hubs {
    /// Each coordinate's scale given the hubs; one for a hub.
    pub(crate) scales: Vec<f64>,
    /// In units of those scales.
    pub(crate) span: Vec<Vec<f64>>,
}

fn combination(rows: &[Vec<f64>], weights: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; rows[0].len()];
    rows.iter().zip(weights).for_each(|(row, &weight)| add_scaled(weight, row, &mut sum));
    sum
}

/// Takes at `most` so many hubs, each the coordinate with the largest misfit given those before it.
pub(crate) fn find(points: &[Vec<f64>], gradients: &[Vec<f64>], most: usize) -> Hubs {
    let (n, m) = (points.len(), points[0].len());
    // The sums of x², of x g and of g² that are left after the regression.
    let mut sums = vec![[0.0; 3]; m];
    for (x, g) in points.iter().zip(gradients) {
        for ((sum, x), g) in sums.iter_mut().zip(x).zip(g) {
            *sum = [sum[0] + x * x, sum[1] + x * g, sum[2] + g * g];
        }
    }
    let (mut is_hub, mut bases, mut shares) = (vec![false; m], Vec::<Vec<f64>>::new(), Vec::new());
    let (mut next, mut hubs, floor) = (vec![1.0; n], Vec::new(), 1e-10 * n as f64);
    loop {
        bases.iter().chain(&bases).for_each(|earlier| add_scaled(-dot(earlier, &next), earlier, &mut next));
        let length = dot(&next, &next).sqrt();
        next.iter_mut().for_each(|entry| *entry /= length);
        let [x, g] = [points, gradients].map(|rows| combination(rows, &next));
        for ((sum, x), g) in sums.iter_mut().zip(&x).zip(&g) {
            *sum = [sum[0] - x * x, sum[1] - x * g, sum[2] - g * g];
        }
        bases.push(next);
        shares.push((x, g));
        let misfit = |&i: &usize| sums[i][0] * sums[i][2] / sums[i][1].max(floor).powi(2);
        let free = (0..m).filter(|&i| !is_hub[i] && sums[i][0] > floor);
        let worst = free.max_by(|i, j| misfit(i).total_cmp(&misfit(j)));
        let Some(hub) = worst.filter(|i| hubs.len() < most && misfit(i) > LEAST_MISFIT) else {
            break;
        };
        (is_hub[hub], next) = (true, points.iter().map(|point| point[hub]).collect());
        hubs.push(hub);
    }
    let is_fitted = |i: usize| !is_hub[i] && sums[i][0] > floor && sums[i][2] > floor;
    let scales =
        Vec::from_iter((0..m).map(|i| if is_fitted(i) { (sums[i][0] / sums[i][2]).powf(0.25) } else { 1.0 }));
    let noise = |i: usize| {
        2.0 * ((sums[i][0] * sums[i][2]).sqrt() - sums[i][1]).max(floor) / (n - bases.len()) as f64
    };
    let noises = Vec::from_iter((0..m).map(|i| if is_fitted(i) { noise(i) } else { 0.0 }));
    let mut span = Vec::new();
    for (&hub, (x, g)) in hubs.iter().zip(&shares[1..]) {
        let mut ties = Vec::from_iter(
            (0..m).map(|i| if is_fitted(i) { x[i] / scales[i] - g[i] * scales[i] } else { 0.0 }),
        );
        // Weak ties to all the coordinates show in their mean square, and strong ones to a few by themselves.
        let signal = ((dot(&ties, &ties) - noises.iter().sum::<f64>()) / m as f64).max(0.0);
        for (tie, noise) in ties.iter_mut().zip(&noises).filter(|pair| *pair.1 > 0.0) {
            *tie *= (signal / (signal + noise)).max(1.0 - SIGNIFICANT * noise / (*tie * *tie));
        }
        span.extend([Vec::from_iter((0..m).map(|i| f64::from(i == hub))), ties]);
    }
    Hubs { scales, span }
}
