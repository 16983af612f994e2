//! Fitting charts to draws.

use std::f64::consts::E;

use hmc_core::linalg::{add_scaled, all_finite};
use hmc_samplers::Streams;

use crate::affine::Affine;
use crate::chart::Bend;
use crate::conditional::{Conditional, Hierarchy, Warp};
use crate::low_rank::{self, DRAWS_FOR_EACH, Limits};
use crate::rules::RULES;
use crate::sample::{Sample, means, spreads};
use crate::start::{Approach, noise};
use crate::{Chart, Evaluator, HUGE, SLIGHT, Target, chart, slopes};

/// Of a typical move: enough to feel a kink, and too little to leave a bent ridge.
const PROBED_SHARE: f64 = 0.3;

/// Fits charts to one target.
pub(crate) struct Fitter<'a> {
    pub(crate) target: Target<'a>,
    pub(crate) evaluator: Evaluator<'a>,
}

impl<'a> Fitter<'a> {
    pub(crate) fn new(target: Target<'a>) -> Self {
        Self { target, evaluator: target.evaluator() }
    }

    /// The cost of a step in `chart`.
    pub(super) fn step_work(&self, chart: &Chart) -> f64 {
        let directions = low_rank::directions_work(chart.affine.rank(), chart.affine.centre.len());
        self.target.step_work() + directions + chart.bend.as_ref().map_or(0, Bend::work) as f64
    }

    /// Whether a chain could start at `w`.
    pub(super) fn is_finite_at(&self, chart: &Chart, w: &[f64]) -> bool {
        let (potential, mut gradient) = (self.target.potential, w.to_vec());
        let mut scratch = vec![0.0; 2 * w.len() + chart.scratch_len() + slopes::scratch_len(potential)];
        let value = chart::evaluate(potential, (chart, chart.scratch_len()), w, &mut gradient, &mut scratch);
        value.is_finite() && all_finite(&gradient) && all_finite(w)
    }

    /// The potential in the coordinates of `chart`, and the position.
    pub(crate) fn place(&mut self, chart: &Chart, w: &[f64]) -> (f64, Vec<f64>) {
        let mut q = w.to_vec();
        let excess = chart.position(w, &mut q, &mut vec![0.0; chart.scratch_len()]);
        (self.evaluator.value(&q) + excess, q)
    }

    /// Whether the density falls as a power along one of the axes of `chart` with the largest `misfits`.
    pub(super) fn has_long_tails(&mut self, chart: &Chart, misfits: &[f64]) -> bool {
        let mut axes = Vec::from_iter(0..misfits.len());
        axes.sort_by(|&i, &j| misfits[j].total_cmp(&misfits[i]));
        let ways =
            axes.into_iter().take(RULES.line_points).flat_map(|axis| [(axis, RULES.far), (axis, -RULES.far)]);
        ways.into_iter().any(|(axis, far)| {
            let mut at = |distance: f64| {
                self.place(
                    chart,
                    &Vec::from_iter((0..misfits.len()).map(|i| f64::from(i == axis) * distance)),
                )
                .0
            };
            (0.0..RULES.largest_power).contains(&(at(E * far) - at(far)))
        })
    }

    /// The chart to begin with at `start`.
    pub(crate) fn first(&mut self, start: &Approach) -> Chart {
        let (Approach { centre, scales, .. }, mut probes) = (start, Vec::new());
        let mut affine = Affine::diagonal(centre.clone(), scales.clone());
        // Far from the bulk, the curvature says little about it.
        if centre.len() <= RULES.most_probed && start.has_arrived {
            for (i, side) in (0..centre.len()).flat_map(|i| [(i, 1.0), (i, -1.0)]) {
                let mut probe = centre.clone();
                probe[i] += side * RULES.probe * scales[i];
                probes.push(probe);
            }
            let sample = Sample::new(&mut self.evaluator, None, &probes);
            if sample.points.len() == probes.len() {
                let step_work = self.target.step_work();
                let limits = Limits { reach: SLIGHT.recip(), step_work, fit_work: f64::MAX, is_exact: true };
                affine = low_rank::fit(&sample, scales, limits);
            }
        }
        Chart { affine, bend: None }
    }

    /// The `draws` with their gradients, in the coordinates of the bend of `chart`.
    pub(crate) fn sample(&mut self, chart: &Chart, draws: &[Vec<f64>]) -> Sample {
        Sample::new(&mut self.evaluator, chart.bend.as_ref(), draws)
    }

    /// The chart with this bend that suits `sample` best. `effort` multiplies the work
    /// allowed: the longer the trajectories are, the more a better metric can save.
    pub(crate) fn fit(
        &mut self,
        bend: Option<Bend>,
        mut sample: Sample,
        before: &Affine,
        effort: f64,
    ) -> Chart {
        let step_work = self.target.step_work() + bend.as_ref().map_or(0, Bend::work) as f64;
        let limits = Limits {
            reach: RULES.reach,
            step_work,
            fit_work: effort * RULES.fit_steps * step_work,
            is_exact: false,
        };
        // A fit must not lose the directions that made the chart cheap.
        let limits = limits.with_side(DRAWS_FOR_EACH * before.rank());
        let (m, n) = (before.centre.len(), sample.points.len());
        if n < RULES.fewest_draws {
            return Chart { affine: before.clone(), bend };
        }
        if !matches!(bend, Some(Bend::Conditional(_))) && effort > 1.0 && m <= limits.side() {
            self.probe(&mut sample, (before, bend.as_ref()), (DRAWS_FOR_EACH * m).saturating_sub(n));
        }
        let affine = low_rank::fit(&sample, &before.scales, limits);
        Chart { affine, bend }
    }

    /// Adds so many points, where the draws are too few to span the space. Each is the draws' mean plus a random
    /// point of `chart`, with the change of the gradient that a part of that move makes at one of the draws.
    fn probe(&mut self, sample: &mut Sample, (chart, bend): (&Affine, Option<&Bend>), count: usize) {
        let (centres, n, m) =
            ([means(&sample.points), means(&sample.gradients)], sample.points.len(), chart.centre.len());
        let (mut streams, mut offset, mut slopes) =
            (Streams::<f64>::new(n as u64, 0), vec![0.0; m], vec![0.0; m]);
        let (mut q, mut scratch) = (vec![0.0; m], vec![0.0; bend.map_or(0, Bend::scratch_len)]);
        for k in (0..n).rev().cycle().take(count) {
            chart.position(&Vec::from_iter((0..m).map(|_| streams.normal())), &mut offset);
            add_scaled(-1.0, &chart.centre, &mut offset);
            let (mut moved, [mut point, mut gradient]) = (sample.points[k].clone(), centres.clone());
            add_scaled(PROBED_SHARE, &offset, &mut moved);
            q.copy_from_slice(&moved);
            bend.iter().for_each(|bend| _ = bend.position(&moved, &mut q, &mut scratch));
            let value = self.evaluator.evaluate(&q, &mut slopes);
            bend.iter().for_each(|bend| bend.pull_back(&moved, &mut slopes, &mut scratch));
            if value.is_finite() && slopes.iter().all(|slope| slope * slope < HUGE) {
                add_scaled(-1.0, &sample.gradients[k], &mut slopes);
                add_scaled(PROBED_SHARE.recip(), &slopes, &mut gradient);
                add_scaled(1.0, &offset, &mut point);
                sample.points.push(point);
                sample.gradients.push(gradient);
            }
        }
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
        for _ in 0..RULES.climbs {
            let (full, _) = map.newton_point(&centre, &mut vec![0.0; map.scratch_len()]);
            let lower = (0..RULES.line_points as i32).find_map(|halvings| {
                let fraction = 0.5_f64.powi(halvings);
                let point: Vec<f64> =
                    centre.iter().zip(&full).map(|(from, to)| from + fraction * (to - from)).collect();
                Some((self.evaluator.value(&point), point)).filter(|(lower, _)| *lower < value)
            });
            // The map takes one more step by itself, so a small one is not worth a new map.
            let Some((lower, point)) = lower.filter(|(lower, _)| *lower < value - 0.5 * noise(centre.len()))
            else {
                break;
            };
            (map, value, centre) = (Conditional::new(hierarchy, &point)?, lower, point);
        }
        if hierarchy.scales.len() <= RULES.most_warps {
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
