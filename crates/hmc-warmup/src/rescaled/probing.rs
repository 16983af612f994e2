//! Finding what a scale does to the other coordinates, by moving it at some draws.
//!
//! If they are normal given the scale, each slope after the move is an affine function of the slope before, and the
//! factor is the ratio of the two precisions. So a few draws give it with little noise.

use super::{Rescaled, Scale};
use crate::Evaluator;
use crate::sample::{Moments, Sample};

/// So many of the scales with the largest misfits are moved, each both ways at so many draws. With more scales and
/// fewer draws, some seem to matter by chance.
const MOST_SCALES: usize = 8;
const DRAWS: usize = 20;
pub(crate) const MOST_GRADIENTS: usize = 2 * MOST_SCALES * DRAWS;
/// A scale is followed if the widths that it sets add this much to its misfit.
const LEAST_GAIN: f64 = 0.3;
/// And if one standard deviation of it changes a precision by less than e to this power. A looser scale makes a neck,
/// which a map fitted about the centre does not follow.
const LARGEST_EXPONENT: f64 = 0.8;

impl Scale {
    /// From moves of ±`step`, which is its standard deviation.
    fn probe(evaluator: &mut Evaluator<'_>, sample: &Sample, coordinate: usize, step: f64) -> Option<Self> {
        let [above, below] = [step, -step].map(|step| {
            let mut points = sample.points.clone();
            points.iter_mut().for_each(|point| point[coordinate] += step);
            let moved = Sample::new(evaluator, None, &points);
            (moved.points.len() == points.len())
                .then(|| Sample { points: sample.gradients.clone(), ..moved }.regression())
        });
        let ((means_above, above), (means_below, below)) = above.zip(below)?;
        let others = || (0..above.len()).filter(|&i| i != coordinate && above[i] > 0.0 && below[i] > 0.0);
        let (mut rise, mut fall, mut squares, mut cubes) = (0.0, 0.0, 0.0, 0.0);
        for i in others() {
            let (change, slope) = (above[i] - below[i], 0.5 * (above[i] / below[i]).ln());
            (rise, fall) = (rise + change * (above[i] - 1.0), fall + change * (1.0 - below[i]));
            (squares, cubes) = (squares + slope * slope, cubes + slope.powi(3));
        }
        // The precisions' curvature gives the rate. As no share exceeds one, it is no less than their typical slope.
        let typical = cubes / squares;
        let exponent = ((rise / fall).ln() / typical).max(1.0) * typical;
        (0.5 * squares > LEAST_GAIN && exponent.is_normal() && exponent.abs() < LARGEST_EXPONENT)
            .then_some(())?;

        let (span, Moments { means, spreads, .. }) = (2.0 * exponent.sinh(), sample.moments());
        let (mut shares, mut shifts) = (vec![0.0; above.len()], vec![0.0; above.len()]);
        for i in others() {
            let change = above[i] - below[i];
            let force = means_above[i] - means_below[i] - change * means[1][i];
            shares[i] = (change / span).clamp(0.0, 1.0);
            shifts[i] = -force / span * spreads[0][i] / spreads[1][i];
        }
        Some(Self { coordinate, rate: exponent / step, shares, shifts })
    }
}

impl Rescaled {
    /// About the draws of `sample`. `None` if no coordinate that `is_scale` marks sets the widths of others.
    pub(crate) fn fit(evaluator: &mut Evaluator<'_>, sample: &Sample, is_scale: &[bool]) -> Option<Self> {
        let Moments { means: [centre, _], spreads, misfits } = sample.moments();
        let mut suspects = Vec::from_iter((0..centre.len().min(is_scale.len())).filter(|&i| is_scale[i]));
        suspects.sort_by(|&i, &j| misfits[j].total_cmp(&misfits[i]));
        let stride = sample.points.len().div_ceil(DRAWS).max(1);
        let some = |rows: &[Vec<f64>]| rows.iter().step_by(stride).cloned().collect();
        let few =
            Sample { points: some(&sample.points), gradients: some(&sample.gradients), ..Sample::default() };
        let probe = |i: usize| Scale::probe(evaluator, &few, i, spreads[0][i]);
        let mut scales: Vec<Scale> = suspects.into_iter().take(MOST_SCALES).filter_map(probe).collect();
        for followed in Vec::from_iter(scales.iter().map(|scale| scale.coordinate)) {
            scales.iter_mut().for_each(|it| (it.shares[followed], it.shifts[followed]) = (0.0, 0.0));
        }
        Some(Self { centre, scales }).filter(|map| map.fits(map.centre.len()))
    }
}
