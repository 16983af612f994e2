//! Draws with their gradients, and the diagonal metric that they give.

use crate::conditional::Conditional;
use crate::target::Evaluator;

/// What a chain that never moved in a window does to its idea of a scale.
const STUCK_SHRINKAGE: f64 = 0.1;
/// Keeps scales, their reciprocals and their squares finite.
const LARGEST_SCALE: f64 = 1e150;

/// The scale that brings a coordinate closest to a standard normal in the Fisher divergence, from
/// the spreads of its draws and of its gradients (arXiv 2603.18845). It is exact for a Gaussian
/// after two draws, however little they have moved.
///
/// A wall confines the draws with no gradient to show for it, so the scale is at most `reach` times
/// their spread.
pub(crate) fn fisher_scale(of_draws: f64, of_gradients: f64, reach: f64, before: f64) -> f64 {
    let scale = if of_draws > 0.0 {
        (of_draws / of_gradients).sqrt().min(reach * of_draws)
    } else {
        before * STUCK_SHRINKAGE
    };
    scale.clamp(LARGEST_SCALE.recip(), LARGEST_SCALE)
}

/// Each coordinate's mean.
pub(crate) fn means(rows: &[Vec<f64>]) -> Vec<f64> {
    let Some(first) = rows.first() else { return Vec::new() };
    // Measured from the first row, a coordinate that never moved has exactly its value.
    let mut sums = vec![0.0; first.len()];
    for row in rows {
        (0..sums.len()).for_each(|i| sums[i] += row[i] - first[i]);
    }
    sums.iter().zip(first).map(|(sum, first)| first + sum / rows.len() as f64).collect()
}

/// Each coordinate's covariance between two lists.
pub(crate) fn covariances(left: &[Vec<f64>], right: &[Vec<f64>]) -> Vec<f64> {
    let (left_means, right_means) = (means(left), means(right));
    let mut sums = vec![0.0; left_means.len()];
    for (left, right) in left.iter().zip(right) {
        (0..sums.len()).for_each(|i| sums[i] += (left[i] - left_means[i]) * (right[i] - right_means[i]));
    }
    sums.iter().map(|sum| sum / left.len() as f64).collect()
}

/// Each coordinate's standard deviation.
pub(crate) fn spreads(rows: &[Vec<f64>]) -> Vec<f64> {
    covariances(rows, rows).into_iter().map(f64::sqrt).collect()
}

/// Points with the gradient at each, all finite.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    pub(crate) points: Vec<Vec<f64>>,
    pub(crate) gradients: Vec<Vec<f64>>,
}

impl Sample {
    /// The positions `draws`, in the coordinates of `conditional` if there is one.
    pub(crate) fn new(
        evaluator: &mut Evaluator<'_>,
        conditional: Option<&Conditional>,
        draws: &[Vec<f64>],
    ) -> Self {
        let (mut sample, mut scratch) =
            (Self::default(), vec![0.0; conditional.map_or(0, Conditional::scratch_len)]);
        for q in draws {
            let (mut point, mut gradient) = (q.clone(), vec![0.0; q.len()]);
            let value = evaluator.evaluate(q, &mut gradient);
            if let Some(map) = conditional {
                point = map.coordinates(q, &mut scratch);
                map.position(&point, &mut q.clone(), &mut scratch);
                map.pull_back(&point, &mut gradient, &mut scratch);
            }
            if value.is_finite() && point.iter().chain(&gradient).all(|x| x.abs() < LARGEST_SCALE) {
                sample.points.push(point);
                sample.gradients.push(gradient);
            }
        }
        sample
    }

    /// How far each coordinate is from an independent Gaussian: 1/corr(x, ∇V)², at least one. At
    /// equilibrium it is the ratio of the marginal variance to the typical conditional one.
    pub(crate) fn misfits(&self) -> Vec<f64> {
        let Self { points, gradients } = self;
        let (of_points, of_gradients) = (spreads(points), spreads(gradients));
        let misfit = |(i, covariance): (usize, f64)| {
            if covariance > 0.0 { (of_points[i] * of_gradients[i] / covariance).powi(2) } else { f64::MAX }
        };
        covariances(points, gradients).into_iter().enumerate().map(misfit).collect()
    }
}
