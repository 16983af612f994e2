//! The running sums of one window of draws.

use serde::{Deserialize, Serialize};

use crate::HUGE;
use crate::sample::STUCK_SHRINKAGE;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Window {
    pub(super) count: f64,
    pub(super) means: Vec<f64>,
    /// Welford's sums of products: the diagonal, or the lower triangle of the whole matrix.
    pub(super) products: Vec<f64>,
    /// How often each curvature was negative, and the sum of the logarithms of its size then.
    pub(super) negative_curvature: Vec<(f64, f64)>,
    /// The sum of each coordinate's diffusion, under the floors that this window would give.
    pub(super) diffusion: Vec<f64>,
    /// The mean of each slope and Welford's sum of its squares.
    pub(super) slopes: Vec<(f64, f64)>,
}

impl Window {
    pub(super) fn new(m: usize, products: usize) -> Self {
        Self {
            count: 0.0,
            means: vec![0.0; m],
            products: vec![0.0; products],
            negative_curvature: vec![(0.0, 0.0); m],
            diffusion: vec![0.0; m],
            slopes: vec![(0.0, 0.0); m],
        }
    }

    pub(super) fn fits(&self, m: usize, products: usize) -> bool {
        let lengths =
            [self.means.len(), self.negative_curvature.len(), self.diffusion.len(), self.slopes.len()];
        lengths.iter().all(|&len| len == m) && self.products.len() == products
    }

    pub(super) fn add(&mut self, position: &[f64]) {
        let m = position.len();
        self.count += 1.0;
        for i in 0..m {
            let change = position[i] - self.means[i];
            self.means[i] += change / self.count;
            if self.products.len() > m {
                (0..=i).for_each(|j| self.products[i * m + j] += change * (position[j] - self.means[j]));
            } else {
                self.products[i] += change * (position[i] - self.means[i]);
            }
        }
    }

    /// The variance from a sum of squares, or a smaller guess than before if nothing moved.
    pub(super) fn variance(&self, squares: f64, before: f64) -> f64 {
        bounded(if squares > 0.0 { squares / (self.count - 1.0) } else { before * STUCK_SHRINKAGE.powi(2) })
    }
}

pub(super) fn bounded(scale: f64) -> f64 {
    scale.clamp(HUGE.recip(), HUGE)
}
