//! A chart for each mode, the regions that they share out, and the jump between them.
//!
//! From region i, a jump to j keeps the coordinates and changes the chart: q′ = Cⱼ(Cᵢ⁻¹(q)). The jump back to i undoes
//! that only if q′ lies in region j. So, as with any step, it is rejected unless it returns: what is left is an
//! involution, and the Metropolis test with its Jacobian keeps the target exactly, however poor the charts are.

use hmc_models::Model;

use super::relabelling::{Relabelling, is_level};
use crate::chart::log_product;
use crate::rules::RULES;
use crate::{Chart, Evaluator, SLIGHT};

/// Of a mode that is a copy: its original, and the way from there.
type Original = Option<(usize, Relabelling)>;

pub(super) struct Atlas<'a> {
    /// Each with the logarithm of its constant volume.
    charts: Vec<(Chart, f64)>,
    /// The chance that a jump is aimed at each.
    aims: Vec<f64>,
    copies: Option<(&'a Model, Vec<Original>)>,
}

/// A position as each chart sees it.
pub(super) struct Bearings {
    pub(super) position: Vec<f64>,
    /// Its coordinates, and the logarithm of the Jacobian there.
    views: Vec<(Vec<f64>, f64)>,
    /// Each mode's share of it. They add up to one.
    pub(super) shares: Vec<f64>,
    /// The mode with the largest.
    pub(super) region: usize,
}

/// Shares that add up to one, from their logarithms; NaN is none.
fn normalised(logarithms: Vec<f64>) -> Vec<f64> {
    let largest = logarithms.iter().copied().fold(f64::MIN, f64::max);
    let terms = Vec::from_iter(logarithms.iter().map(|it| (it.max(f64::MIN) - largest).exp()));
    let total: f64 = terms.iter().sum();
    terms.iter().map(|term| term / total).collect()
}

/// The place that a `uniform` number picks among these `shares`.
pub(super) fn pick(shares: &[f64], mut uniform: f64) -> usize {
    let is_reached = |share: &f64| {
        uniform -= share;
        uniform < 0.0
    };
    shares.iter().position(is_reached).unwrap_or(0)
}

impl<'a> Atlas<'a> {
    /// Jumps are aimed by the root of each weight, so a mode whose weight was underrated is still visited. One may be
    /// aimed at its own region, or two equal modes would take strict turns.
    pub(super) fn new(charts: Vec<Chart>, log_weights: &[f64]) -> Self {
        let aims = normalised(log_weights.iter().map(|it| (0.5 * it).max(-RULES.negligible)).collect());
        Self {
            charts: charts.into_iter().map(|chart| (chart.clone(), chart.log_volume())).collect(),
            aims,
            copies: None,
        }
    }

    pub(super) fn with_copies(self, model: Option<&'a Model>, originals: Vec<Original>) -> Self {
        Self { copies: model.map(|model| (model, originals)), ..self }
    }

    /// If two modes are copies of one, the map from the first to the second.
    fn relabelling(&self, modes: [usize; 2]) -> Option<impl Fn(&[f64]) -> Option<Vec<f64>>> {
        let (model, originals) = self.copies.as_ref()?;
        let (from, to) = originals[modes[0]].as_ref().zip(originals[modes[1]].as_ref())?;
        (from.0 == to.0).then_some(|position: &[f64]| from.1.carry(&to.1, position, model))
    }

    /// The position of `w` in a chart, and the logarithm of the Jacobian there.
    fn place(&self, mode: usize, w: &[f64]) -> (Vec<f64>, f64) {
        let ((chart, log_volume), mut q) = (&self.charts[mode], w.to_vec());
        let excess = chart.position(w, &mut q, &mut vec![0.0; chart.scratch_len()]);
        (q, log_volume - excess)
    }

    pub(super) fn bearings(&self, position: Vec<f64>) -> Bearings {
        let view = |(mode, (chart, log_volume)): (usize, &(Chart, f64))| {
            let w = chart.coordinates(&position);
            let log_jacobian = if chart.bend.is_some() { self.place(mode, &w).1 } else { *log_volume };
            (w, log_jacobian)
        };
        let views = Vec::from_iter(self.charts.iter().enumerate().map(view));
        let log_density = |(w, log_jacobian): &(Vec<f64>, f64)| {
            let factors = Vec::from_iter(w.iter().map(|x| 1.0 + x * x / RULES.region_freedom));
            let value = -0.5 * (RULES.region_freedom + 1.0) * log_product(&factors) - log_jacobian;
            if value.is_finite() { value } else { f64::MIN }
        };
        let shares = normalised(views.iter().map(log_density).collect());
        let region = (0..shares.len()).max_by(|&i, &j| shares[i].total_cmp(&shares[j])).unwrap_or(0);
        Bearings { position, views, shares, region }
    }

    /// Where a jump aimed at `mode` lands, V there, and the logarithm of its Metropolis ratio.
    fn leap(
        &self,
        (from, potential): (&Bearings, f64),
        mode: usize,
        evaluator: &mut Evaluator<'_>,
    ) -> (Vec<f64>, f64, f64) {
        let (w, log_jacobian) = &from.views[from.region];
        let (position, log_jacobian_there) = self.place(mode, w);
        let (there, aiming) = (evaluator.value(&position), (self.aims[from.region] / self.aims[mode]).ln());
        (position, there, potential - there + log_jacobian_there - log_jacobian + aiming)
    }

    /// Whether the jump back from `to` would begin in the region of `mode`, with the coordinates that led there.
    fn returns(from: &Bearings, to: &Bearings, mode: usize) -> bool {
        let pairs = from.views[from.region].0.iter().zip(&to.views[mode].0);
        to.region == mode && pairs.fold(true, |all, (forth, back)| all & ((forth - back).abs() < SLIGHT))
    }

    /// Tries one jump from a place with this potential, and gives the new place and potential if it is accepted.
    pub(super) fn jump(
        &self,
        from: (&Bearings, f64),
        evaluator: &mut Evaluator<'_>,
        [aim, test]: [f64; 2],
    ) -> Option<(Bearings, f64)> {
        let mode = Some(pick(&self.aims, aim)).filter(|&mode| mode != from.0.region)?;
        if let Some((forth, back)) =
            self.relabelling([from.0.region, mode]).zip(self.relabelling([mode, from.0.region]))
        {
            // It is a symmetry wherever it leaves V as it is, and copies are aimed at alike, so there is no test.
            let to = self.bearings(forth(&from.0.position)?);
            let (potential, returned) = (evaluator.value(&to.position), back(&to.position)?);
            let is_back =
                returned.iter().zip(&from.0.position).all(|(back, forth)| (back - forth).abs() < SLIGHT);
            return (is_level(from.1, potential) && to.region == mode && is_back).then_some((to, potential));
        }
        let (position, potential, log_ratio) = self.leap(from, mode, evaluator);
        let to = (test.ln() < log_ratio).then(|| self.bearings(position))?;
        Self::returns(from.0, &to, mode).then_some((to, potential))
    }
}

#[cfg(test)]
mod tests {
    use hmc_samplers::Streams;

    use super::*;
    use crate::affine::Affine;
    use crate::{Analysis, Target};

    const STARTS: u32 = 40_000;

    /// Jumps from exact draws of a standard normal, between two charts that fit it badly. It returns the error of the
    /// mean in standard errors, and the share that moved.
    fn error_and_moves(is_checked: bool) -> (f64, f64) {
        let (model, analysis) =
            (Model::from_potential(1, |q| 0.5 * q[0] * q[0]).unwrap(), Analysis::default());
        let mut evaluator = Target { potential: &model, model: None, analysis: &analysis }.evaluator();
        let chart =
            |(centre, scale)| Chart { affine: Affine::diagonal(vec![centre], vec![scale]), bend: None };
        let atlas = Atlas::new([(-0.5, 1.2), (0.8, 0.5)].map(chart).into(), &[0.0, -1.0]);
        let (mut streams, mut sum, mut moves) = (Streams::<f64>::new(1, 0), 0.0, 0);
        for _ in 0..STARTS {
            let x = streams.normal();
            let (from, uniforms) = (atlas.bearings(vec![x]), [streams.uniform(), streams.uniform()]);
            let to = if is_checked {
                atlas.jump((&from, 0.5 * x * x), &mut evaluator, uniforms).map(|to| to.0.position[0])
            } else {
                let mode = pick(&atlas.aims, uniforms[0]);
                let (to, _, log_ratio) = atlas.leap((&from, 0.5 * x * x), mode, &mut evaluator);
                (mode != from.region && uniforms[1].ln() < log_ratio).then_some(to[0])
            };
            (sum, moves) = (sum + to.unwrap_or(x), moves + u32::from(to.is_some()));
        }
        (sum / f64::from(STARTS).sqrt(), f64::from(moves) / f64::from(STARTS))
    }

    #[test]
    fn a_checked_jump_keeps_the_target_and_an_unchecked_one_does_not() {
        let [(checked, moves), (unchecked, _)] = [true, false].map(error_and_moves);
        assert!(checked.abs() < 4.0 && moves > 0.05, "{checked} with {moves} moved");
        assert!(unchecked.abs() > 4.0, "{unchecked}");
    }
}
