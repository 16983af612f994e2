//! Fitting charts to draws.

use std::sync::Arc;

use hmc_core::linalg::{all_finite, dot};

use crate::affine::Affine;
use crate::conditional::{Conditional, Hierarchy, Warp};
use crate::low_rank::{self, Limits};
use crate::sample::{Sample, means, spread, spreads};
use crate::start::Approach;
use crate::{Chart, Evaluator, Target, chart, slopes};

/// Up to this dimension the first metric is the Hessian's, from two gradients for each coordinate.
const MOST_PROBED: usize = 64;
/// In units of the coordinate's scale.
const PROBE_DISTANCE: f64 = 0.1;
/// One fit may cost as much as this many steps.
const FIT_STEPS: f64 = 600.0;
const MOST_NEWTON_STEPS: u32 = 12;
/// Each warp takes about forty gradients to make.
const MOST_WARPS: usize = 24;

/// Fits charts to one target.
pub(crate) struct Fitter<'a> {
    target: Target<'a>,
    evaluator: Evaluator<'a>,
}

impl<'a> Fitter<'a> {
    pub(crate) fn new(target: Target<'a>) -> Self {
        Self { target, evaluator: target.evaluator() }
    }

    /// The cost of a step in `chart`.
    pub(super) fn step_work(&self, chart: &Chart) -> f64 {
        let directions = chart.affine.rank() * (8 + chart.affine.centre.len() / 2);
        self.target.step_work() + (directions + chart.conditional.as_ref().map_or(0, |map| map.work())) as f64
    }

    /// Whether a chain could start at `w`.
    pub(super) fn is_finite_at(&self, chart: &Chart, w: &[f64]) -> bool {
        let (potential, mut gradient) = (self.target.potential, w.to_vec());
        let mut scratch = vec![0.0; 2 * w.len() + chart.scratch_len() + slopes::scratch_len(potential)];
        let value = chart::evaluate(potential, (chart, chart.scratch_len()), w, &mut gradient, &mut scratch);
        value.is_finite() && all_finite(&gradient) && all_finite(w)
    }

    /// The chart to begin with at `start`.
    pub(super) fn first(&mut self, start: &Approach) -> Chart {
        let (Approach { centre, scales, .. }, mut probes) = (start, Vec::new());
        let mut affine = Affine::diagonal(centre.clone(), scales.clone());
        // Far from the bulk, the curvature says little about it.
        if centre.len() <= MOST_PROBED && start.has_arrived {
            for (i, side) in (0..centre.len()).flat_map(|i| [(i, 1.0), (i, -1.0)]) {
                let mut probe = centre.clone();
                probe[i] += side * PROBE_DISTANCE * scales[i];
                probes.push(probe);
            }
            let sample = Sample::new(&mut self.evaluator, None, &probes);
            if sample.points.len() == probes.len() {
                let step_work = self.target.step_work();
                let limits = Limits { reach: 1e5, step_work, fit_work: f64::MAX, is_exact: true };
                affine = low_rank::fit(&sample, scales, limits);
            }
        }
        Chart { affine, conditional: None }
    }

    /// The chart with this conditional part that suits `draws` best. `effort` multiplies the work
    /// allowed: the longer the trajectories are, the more a better metric can save.
    pub(super) fn fit(
        &mut self,
        conditional: Option<Arc<Conditional>>,
        draws: &[Vec<f64>],
        before: &Affine,
        effort: f64,
    ) -> Chart {
        let sample = Sample::new(&mut self.evaluator, conditional.as_deref(), draws);
        let step_work = self.target.step_work() + conditional.as_ref().map_or(0, |map| map.work()) as f64;
        // Early draws have not spread out yet.
        let reach = if draws.len() < 50 { 30.0 } else { 4.0 };
        let limits = Limits { reach, step_work, fit_work: effort * FIT_STEPS * step_work, is_exact: false };
        let affine = if sample.points.len() < 3 {
            before.clone()
        } else {
            low_rank::fit(&sample, &before.scales, limits)
        };
        Chart { affine, conditional }
    }

    /// Each coordinate's misfit in `chart`, and the mean square of the gradient's entries there,
    /// which is one if the draws have reached a target that the chart fits.
    pub(super) fn misfits(&mut self, chart: &Chart, draws: &[Vec<f64>]) -> (Vec<f64>, f64) {
        let mut sample = Sample::new(&mut self.evaluator, chart.conditional.as_deref(), draws);
        let (m, mut squares) = (chart.affine.centre.len(), 0.0);
        for (point, gradient) in sample.points.iter_mut().zip(&mut sample.gradients) {
            *point = chart.affine.coordinates(point);
            chart.affine.pull_back(&mut gradient.clone(), gradient);
            squares += dot(gradient, gradient);
        }
        if sample.points.len() < 3 {
            return (vec![f64::MAX; m], f64::MAX);
        }
        (sample.moments().misfits, squares / (m * sample.points.len()) as f64)
    }

    /// The conditional map about the mode of the other coordinates, given the mean of the scales in
    /// `draws`; and that centre. Newton's method finds it, with steps halved until V falls.
    pub(crate) fn centre(
        &mut self,
        hierarchy: &Hierarchy,
        draws: &[Vec<f64>],
    ) -> Option<(Conditional, Vec<f64>)> {
        let mut centre = means(draws);
        if !self.evaluator.value(&centre).is_finite() {
            centre.clone_from(draws.last()?);
        }
        let (mut value, mut map) = (self.evaluator.value(&centre), Conditional::new(hierarchy, &centre)?);
        for _ in 0..MOST_NEWTON_STEPS {
            let (full, _) = map.newton_point(&centre, &mut vec![0.0; map.scratch_len()]);
            let lower = (0..8).find_map(|halvings| {
                let fraction = 0.5_f64.powi(halvings);
                let point: Vec<f64> =
                    centre.iter().zip(&full).map(|(from, to)| from + fraction * (to - from)).collect();
                Some((self.evaluator.value(&point), point)).filter(|(lower, _)| *lower < value)
            });
            // The map takes one more step by itself, so a small one is not worth a new map.
            let Some((lower, point)) = lower.filter(|(lower, _)| *lower < value - 0.5) else { break };
            (map, value, centre) = (Conditional::new(hierarchy, &point)?, lower, point);
        }
        if hierarchy.scales.len() <= MOST_WARPS {
            map.warps = self.warps(&map, hierarchy, &centre, draws);
        }
        Some((map, centre))
    }

    fn warps(
        &mut self,
        map: &Conditional,
        hierarchy: &Hierarchy,
        centre: &[f64],
        draws: &[Vec<f64>],
    ) -> Vec<Warp> {
        let (spreads, mut scratch) = (spreads(draws), vec![0.0; map.scratch_len()]);
        let warp = |&i: &usize| {
            let mut marginal = |scale: f64| {
                let (point, excess) =
                    map.newton_point(&[&centre[..i], &[scale], &centre[i + 1..]].concat(), &mut scratch);
                self.evaluator.value(&point) + excess
            };
            Warp::new(i, &mut marginal, centre[i], spreads[i])
        };
        hierarchy.scales.iter().filter(|&&i| spreads[i] > 0.0).filter_map(warp).collect()
    }
}

/// How much widths vary over `draws`, as standard deviations of logarithms: that of the most
/// variable one, and that of their product over what a momentum's energy varies by. Past one, a
/// constant metric takes many iterations to change that product.
pub(super) fn width_variation(map: &Conditional, draws: &[Vec<f64>]) -> (f64, f64) {
    let mut scratch = vec![0.0; map.scratch_len()];
    let widths: Vec<Vec<f64>> = draws.iter().map(|q| map.log_widths(q, &mut scratch)).collect();
    let volumes: Vec<f64> = widths.iter().map(|widths| widths.iter().sum()).collect();
    let each = spreads(&widths);
    (each.iter().copied().fold(0.0, f64::max), spread(&volumes) / (0.5 * each.len() as f64).sqrt())
}
