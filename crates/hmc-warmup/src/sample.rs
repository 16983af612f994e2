//! Draws with their gradients, and the diagonal metric that they give.

use crate::affine::Affine;
use crate::chart::Bend;
use crate::rules::RULES;
use crate::{Evaluator, HUGE, SLIGHT};

/// What a chain that never moved in a window does to its idea of a scale.
pub(crate) const STUCK_SHRINKAGE: f64 = 0.1;

/// The scale that brings a coordinate closest to a standard normal in the Fisher divergence, from
/// the spreads of its draws and of its gradients (arXiv 2603.18845). It is exact for a Gaussian
/// after two draws, however little they have moved.
/// It is at most `reach` times their spread.
pub(crate) fn fisher_scale(of_draws: f64, of_gradients: f64, reach: f64, before: f64) -> f64 {
    let scale = if of_draws > 0.0 {
        (of_draws / of_gradients).sqrt().min(reach * of_draws)
    } else {
        before * STUCK_SHRINKAGE
    };
    scale.clamp(HUGE.recip(), HUGE)
}

/// Each coordinate's mean.
pub(crate) fn means(rows: &[Vec<f64>]) -> Vec<f64> {
    let Some(first) = rows.first() else { return Vec::new() };
    // Measured from the first row, a coordinate that never moved has exactly its value.
    let mut sums = vec![0.0; first.len()];
    for row in rows {
        sums.iter_mut().zip(row).zip(first).for_each(|((sum, value), first)| *sum += value - first);
    }
    sums.iter().zip(first).map(|(sum, first)| first + sum / rows.len() as f64).collect()
}

/// Each coordinate's covariance between two lists, given with their means.
fn covariances([left, right]: [(&[Vec<f64>], &[f64]); 2]) -> Vec<f64> {
    let m = left.1.len();
    let (mut sums, centres) = (vec![0.0; m], (left.1, &right.1[..m]));
    for (x, y) in left.0.iter().zip(right.0) {
        let (x, y) = (&x[..m], &y[..m]);
        for i in 0..m {
            sums[i] += (x[i] - centres.0[i]) * (y[i] - centres.1[i]);
        }
    }
    sums.iter().map(|sum| sum / left.0.len() as f64).collect()
}

fn spreads_about(rows: &[Vec<f64>], means: &[f64]) -> Vec<f64> {
    covariances([(rows, means); 2]).into_iter().map(f64::sqrt).collect()
}

/// Each coordinate's standard deviation.
pub(crate) fn spreads(rows: &[Vec<f64>]) -> Vec<f64> {
    spreads_about(rows, &means(rows))
}

/// The standard deviation of some numbers.
pub(crate) fn spread(values: &[f64]) -> f64 {
    let mean_of = |term: &dyn Fn(f64) -> f64| {
        values.iter().map(|value| term(value - values[0])).sum::<f64>() / values.len() as f64
    };
    let mean = mean_of(&|value| value);
    mean_of(&|value| (value - mean).powi(2)).sqrt()
}

/// Of each coordinate of a [`Sample`]'s points, then of its gradients.
pub(crate) struct Moments {
    pub(crate) means: [Vec<f64>; 2],
    pub(crate) spreads: [Vec<f64>; 2],
    /// How far each coordinate is from an independent Gaussian: 1/corr(x, ∇V)², at least one. At
    /// equilibrium it is the ratio of the marginal variance to the typical conditional one.
    pub(crate) misfits: Vec<f64>,
}

/// Of some points in a chart's coordinates. All are one if the points have reached a target that it fits.
pub(crate) struct Fit {
    pub(crate) misfits: Vec<f64>,
    /// The largest root mean square of a slope.
    pub(crate) stiffness: f64,
    /// The variance of the potential, over that of a normal's.
    pub(crate) heat: f64,
}

impl Fit {
    /// The largest.
    pub(crate) fn misfit(&self) -> f64 {
        self.misfits.iter().copied().fold(1.0, f64::max)
    }
}

/// Points with the gradient at each, all finite.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    pub(crate) points: Vec<Vec<f64>>,
    pub(crate) gradients: Vec<Vec<f64>>,
    /// Of the points that are draws.
    pub(crate) potentials: Vec<f64>,
}

impl Sample {
    /// The positions `draws`, in the coordinates of `bend` if there is one.
    pub(crate) fn new(evaluator: &mut Evaluator<'_>, bend: Option<&Bend>, draws: &[Vec<f64>]) -> Self {
        let (mut sample, mut scratch) = (Self::default(), vec![0.0; bend.map_or(0, Bend::scratch_len)]);
        let is_moderate = |list: &[f64]| list.iter().fold(true, |all, x| all & (x.abs() < HUGE));
        for q in draws {
            let mut gradient = vec![0.0; q.len()];
            let mut value = evaluator.evaluate(q, &mut gradient);
            let point = bend.map_or_else(|| q.clone(), |map| map.coordinates(q, &mut scratch));
            if let Some(map) = bend {
                value += map.position(&point, &mut q.clone(), &mut scratch);
                map.pull_back(&point, &mut gradient, &mut scratch);
            }
            if value.is_finite() && is_moderate(&point) && is_moderate(&gradient) {
                sample.points.push(point);
                sample.gradients.push(gradient);
                sample.potentials.push(value);
            }
        }
        sample
    }

    /// How well `affine` fits the `latest` points.
    pub(crate) fn judge(&self, affine: &Affine, latest: usize) -> Fit {
        let (first, mut mapped) = (self.points.len().saturating_sub(latest), Self::default());
        for (point, gradient) in self.points.iter().zip(&self.gradients).skip(first) {
            let mut slopes = gradient.clone();
            affine.pull_back(&mut gradient.clone(), &mut slopes);
            mapped.points.push(affine.coordinates(point));
            mapped.gradients.push(slopes);
        }
        if mapped.points.len() < RULES.fewest_draws {
            return Fit { misfits: vec![HUGE; affine.centre.len()], stiffness: HUGE, heat: 1.0 };
        }
        let Moments { means: [_, means], spreads: [_, spreads], misfits } = mapped.moments();
        let largest = |most: f64, value: f64| most.max(value.min(HUGE));
        let stiffness =
            means.iter().zip(spreads).map(|(mean, spread)| mean.hypot(spread)).fold(SLIGHT, largest);
        // So few points cannot tell a weaker correlation from none.
        let most = 2.0 * mapped.points.len() as f64;
        let heat = 2.0 * spread(&self.potentials[first..]).powi(2) / misfits.len() as f64;
        Fit { misfits: misfits.into_iter().map(|misfit| misfit.min(most)).collect(), stiffness, heat }
    }

    /// Each coordinate's mean gradient, and the slope of that on the points.
    pub(crate) fn regression(&self) -> (Vec<f64>, Vec<f64>) {
        let [of_points, of_gradients] = [means(&self.points), means(&self.gradients)];
        let lists = [(&self.points[..], &of_points[..]), (&self.gradients[..], &of_gradients[..])];
        let slopes = covariances(lists).into_iter().zip(covariances([lists[0]; 2]));
        let slopes = slopes.map(|(covariance, variance)| covariance / variance).collect();
        (of_gradients, slopes)
    }

    pub(crate) fn moments(&self) -> Moments {
        let means = [means(&self.points), means(&self.gradients)];
        let lists = [(&self.points[..], &means[0][..]), (&self.gradients[..], &means[1][..])];
        let spreads = lists.map(|(rows, means)| spreads_about(rows, means));
        let misfit = |(i, covariance): (usize, f64)| {
            if covariance > 0.0 { (spreads[0][i] * spreads[1][i] / covariance).powi(2) } else { f64::MAX }
        };
        let misfits = covariances(lists).into_iter().enumerate().map(misfit).collect();
        Moments { means, spreads, misfits }
    }
}
