//! Estimating the metric from a window of draws.

use hmc_core::Error;
use serde::{Deserialize, Serialize};

const LARGEST_DENSE_DIMENSION: usize = 2000;
/// How many times the typical negative curvature a floor must be.
const INFLECTION_MARGIN: f64 = 4.0;
/// What a chain that never moved in a window does to its idea of a variance.
const STUCK_SHRINKAGE: f64 = 0.01;
/// Keeps scales, their reciprocals and their products finite.
const LARGEST_SCALE: f64 = 1e150;

/// What warm-up learns of a metric.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Learns {
    Nothing,
    Floors { relative: f64, dense: bool },
    Variances,
    Covariance,
}

impl Learns {
    /// The guess before the first window.
    pub(crate) fn initial(self, m: usize) -> Result<Vec<f64>, Error> {
        match self {
            Self::Nothing => Ok(Vec::new()),
            Self::Floors { .. } | Self::Variances => Ok(vec![1.0; m]),
            Self::Covariance if m <= LARGEST_DENSE_DIMENSION => {
                Ok((0..m * m).map(|index| f64::from(index % (m + 1) == 0)).collect())
            }
            Self::Covariance => Err(Error::setting(
                "the dimension",
                m,
                "at most 2,000 for a dense metric: use a diagonal one",
            )),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Window {
    count: f64,
    pub(super) means: Vec<f64>,
    /// Welford's sums of products: the diagonal, or the lower triangle of the whole matrix.
    products: Vec<f64>,
    /// How often each curvature was negative, and the sum of the logarithms of its size then.
    negative_curvature: Vec<(f64, f64)>,
    /// The sum of each coordinate's diffusion, under the floors that this window would give.
    diffusion: Vec<f64>,
}

impl Window {
    pub(super) fn new(m: usize, products: usize) -> Self {
        Self {
            count: 0.0,
            means: vec![0.0; m],
            products: vec![0.0; products],
            negative_curvature: vec![(0.0, 0.0); m],
            diffusion: vec![0.0; m],
        }
    }

    pub(super) fn lengths(&self) -> [usize; 4] {
        [self.means.len(), self.products.len(), self.negative_curvature.len(), self.diffusion.len()]
    }

    pub(super) fn add(&mut self, learns: Learns, position: &[f64], curvature: &[f64]) {
        let m = position.len();
        self.count += 1.0;
        for i in 0..m {
            let change = position[i] - self.means[i];
            self.means[i] += change / self.count;
            if learns == Learns::Covariance {
                (0..=i).for_each(|j| self.products[i * m + j] += change * (position[j] - self.means[j]));
            } else {
                self.products[i] += change * (position[i] - self.means[i]);
            }
        }
        if let Learns::Floors { relative, .. } = learns {
            self.note_inflections(curvature);
            for i in 0..m {
                self.diffusion[i] += self.floor(i, relative, 0.0).max(curvature[i].abs()).recip();
            }
        }
    }

    pub(super) fn note_inflections(&mut self, curvature: &[f64]) {
        for ((count, logs), &value) in self.negative_curvature.iter_mut().zip(curvature) {
            if value < 0.0 && value.is_finite() {
                (*count, *logs) = (*count + 1.0, *logs + (-value).ln());
            }
        }
    }

    /// The variance from a sum of squares, or a smaller guess than before if nothing moved.
    fn variance(&self, squares: f64, before: f64) -> f64 {
        bounded(if squares > 0.0 { squares / (self.count - 1.0) } else { before * STUCK_SHRINKAGE })
    }

    fn floor(&self, i: usize, relative: f64, variance_before: f64) -> f64 {
        let (count, logs) = self.negative_curvature[i];
        let inflection = if count > 0.0 { INFLECTION_MARGIN * (logs / count).exp() } else { 0.0 };
        bounded(inflection.max(relative / self.variance(self.products[i], variance_before)))
    }

    /// The time that the slowest coordinate takes to cross one standard deviation at its typical
    /// speed. It is one under a constant metric, and the diagonal says nothing of it for a dense one.
    pub(super) fn slowest_time(&self, learns: Learns) -> f64 {
        let Learns::Floors { dense: false, .. } = learns else { return 0.0 };
        self.products
            .iter()
            .zip(&self.diffusion)
            .map(|(squares, diffusion)| bounded(squares / diffusion))
            .fold(0.0, f64::max)
            .sqrt()
    }

    /// Replaces `learned` by this window's estimate, and starts a new window.
    pub(super) fn close(&mut self, learns: Learns, learned: &mut [f64]) {
        let m = self.means.len();
        match learns {
            Learns::Nothing => {}
            Learns::Variances => {
                (0..m).for_each(|i| learned[i] = self.variance(self.products[i], learned[i]))
            }
            Learns::Floors { relative, .. } => {
                (0..m).for_each(|i| learned[i] = self.floor(i, relative, relative / learned[i]))
            }
            Learns::Covariance => self.estimate_covariance(learned),
        }
        *self = Self::new(m, learned.len());
    }

    /// Shrinks the correlations, not the variances, so that no unit enters.
    fn estimate_covariance(&self, covariance: &mut [f64]) {
        let m = self.means.len();
        let prior_draws = if self.count < 2.0 * m as f64 { m as f64 } else { 1.0 };
        let kept = self.count / (self.count + prior_draws);
        for i in 0..m {
            covariance[i * m + i] = self.variance(self.products[i * m + i], covariance[i * m + i]);
            for j in 0..i {
                let correlation = self.products[i * m + j]
                    / (self.products[i * m + i].sqrt() * self.products[j * m + j].sqrt());
                let scale = (covariance[i * m + i] * covariance[j * m + j]).sqrt();
                covariance[i * m + j] =
                    if correlation.is_finite() { kept * correlation * scale } else { 0.0 };
                covariance[j * m + i] = covariance[i * m + j];
            }
        }
    }
}

fn bounded(scale: f64) -> f64 {
    scale.clamp(LARGEST_SCALE.recip(), LARGEST_SCALE)
}
