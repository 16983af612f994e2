//! Looking into tails that a window of draws may not have reached.

use super::fitting::{Fitter, MOST_WARPS};
use super::settings::SETTINGS;
use crate::Chart;

/// So many draws are moved into a scale's tail.
pub(super) const TAIL_DRAWS: usize = 6;
/// So many axes are followed, if their misfit is above this.
const AXES: usize = 8;
const SUSPECT_MISFIT: f64 = 1.03;
/// A tail is long if, from the centre to the first distance and from there to the second, V rises by less than these.
/// That holds for Student's t up to about seven degrees of freedom, and not for Laplace's law.
const LONG_TAIL: [(f64, f64); 2] = [(10.0, 15.0), (30.0, 9.0)];

impl Fitter<'_> {
    /// The potential in the coordinates of `chart`, and the position.
    fn place(&mut self, chart: &Chart, w: &[f64]) -> (f64, Vec<f64>) {
        let mut q = w.to_vec();
        let excess = chart.position(w, &mut q, &mut vec![0.0; chart.scratch_len()]);
        (self.evaluator.value(&q) + excess, q)
    }

    /// Whether the density falls as a power along an axis of `chart`. No one duration suits such a tail.
    pub(super) fn has_long_tails(&mut self, chart: &Chart, misfits: &[f64]) -> bool {
        let mut axes = Vec::from_iter((0..misfits.len()).filter(|&i| misfits[i] > SUSPECT_MISFIT));
        axes.sort_by(|&i, &j| misfits[j].total_cmp(&misfits[i]));
        let mut at = |axis: usize, distance: f64| {
            let w = Vec::from_iter((0..misfits.len()).map(|i| if i == axis { distance } else { 0.0 }));
            self.place(chart, &w).0
        };
        let centre = at(0, 0.0);
        axes.into_iter().take(AXES).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]).any(|(axis, side)| {
            let mut last = centre;
            LONG_TAIL.iter().all(|(distance, most)| {
                let before = std::mem::replace(&mut last, at(axis, side * distance));
                last - before < *most
            })
        })
    }

    /// Each scale twice, with the latest `draws` moved into one of its tails as the conditional `chart` has them. A tail
    /// is left out if the target is far less likely there than the chart says.
    pub(super) fn tails(&mut self, chart: &Chart, draws: &[Vec<f64>]) -> Vec<(usize, Vec<Vec<f64>>)> {
        let points = Vec::from_iter(draws.iter().rev().take(TAIL_DRAWS).map(|q| chart.coordinates(q)));
        let typical: f64 = points.iter().map(|w| self.place(chart, w).0).sum();
        let scales = self.target.hierarchy().map_or(&[][..], |it| &it.scales).iter().take(MOST_WARPS);
        let tail = |(i, end): (usize, f64)| {
            let moved = points.iter().map(|w| self.place(chart, &[&w[..i], &[end], &w[i + 1..]].concat()));
            let (potentials, moved): (Vec<f64>, Vec<_>) = moved.unzip();
            (potentials.iter().sum::<f64>() - typical < points.len() as f64 * end * end).then_some((i, moved))
        };
        scales.flat_map(|&i| [(i, -SETTINGS.tail), (i, SETTINGS.tail)]).filter_map(tail).collect()
    }
}
