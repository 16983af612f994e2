//! The conditional metric, for hierarchies, and ridges that one coordinate bends.

use std::sync::Arc;

use super::{Bench, Family};
use crate::affine::Affine;
use crate::chart::Bend;
use crate::rules::RULES;
use crate::search::{Blueprint, Record, shortfall};
use crate::{Chart, HUGE, Target};

pub(super) struct Conditional;

impl Bench<'_, '_> {
    fn stiffness(&mut self, points: &[Vec<f64>]) -> f64 {
        self.fitter.sample(self.chart, points).judge(&self.chart.affine, usize::MAX).stiffness
    }

    /// How much dearer the running kernel would be if it went as far as the conditional `chart` says that the scales
    /// go. It may be stiffer there, and the way may be longer than its paths are made for.
    fn shortfall_in_the_tails(&mut self, chart: &Chart, running: &Record) -> f64 {
        let latest = &self.draws[self.draws.len().saturating_sub(RULES.tail_draws)..];
        let points = Vec::from_iter(latest.iter().rev().map(|q| chart.coordinates(q)));
        let typical: f64 = points.iter().map(|w| self.fitter.place(chart, w).0).sum();
        let (usual, scales) = (self.stiffness(latest), self.fitter.target.scales().take(RULES.most_warps));
        let of_tail = |(i, end): (usize, f64)| {
            let moved =
                points.iter().map(|w| self.fitter.place(chart, &[&w[..i], &[end], &w[i + 1..]].concat()));
            let (potentials, moved): (Vec<f64>, Vec<_>) = moved.unzip();
            // A tail is left out if the target is far less likely there than the chart says.
            (potentials.iter().sum::<f64>() - typical < points.len() as f64 * end * end).then_some(())?;
            let distance = self.chart.coordinates(&moved[0])[i].abs() / RULES.tail / running.width();
            Some(shortfall(self.step_size, self.stiffness(&moved) / usual) * shortfall(1.0, distance))
        };
        scales.flat_map(|i| [(i, -RULES.tail), (i, RULES.tail)]).filter_map(of_tail).fold(1.0, f64::max)
    }
}

impl Family for Conditional {
    fn prices(&self) -> (f64, f64) {
        (RULES.conditional_price, RULES.analysis_price)
    }

    fn fit(&self, Bench { fitter, draws, chart, .. }: &mut Bench<'_, '_>) -> Option<(Blueprint, Chart)> {
        let (map, centre) = fitter.centre(fitter.target.hierarchy()?, draws)?;
        let last = map.coordinates(draws.last()?, &mut vec![0.0; map.scratch_len()]);
        last.iter().all(|x| x * x < HUGE).then_some(())?;
        let mut affine = Affine::diagonal(centre.clone(), chart.affine.scales.clone());
        let others = fitter.target.is_scale().iter().enumerate().filter(|pair| !pair.1).map(|pair| pair.0);
        for i in others.chain(map.warps.iter().map(|warp| warp.coordinate)) {
            (affine.centre[i], affine.scales[i]) = (0.0, 1.0);
        }
        let (warps, before) =
            (map.warps.clone(), Chart { affine, bend: Some(Bend::Conditional(Arc::new(map))) });
        let sample = fitter.sample(&before, draws);
        let chart = fitter.fit(before.bend, sample, &before.affine, 1.0);
        Some((Blueprint { centre: Some(centre), warps, ..Blueprint::of(chart.affine.clone()) }, chart))
    }

    fn examine(&self, bench: &mut Bench<'_, '_>, chart: &Chart, running: &mut Record) -> f64 {
        running.shortfall = bench.shortfall_in_the_tails(chart, running).max(chart.foreseen_slowness());
        bench.misfit(chart, running.tally.iterations)
    }

    /// Until it is examined, it is hoped to remove all the misfit.
    fn predict(&self, misfit: Option<f64>, running: &Record) -> f64 {
        let from_misfit = |misfit: f64| RULES.fewest_steps * misfit.powf(RULES.misfit_power);
        misfit.map_or(running.effective_steps() / running.misfit, from_misfit).max(RULES.fewest_steps)
    }

    fn follows_necks(&self) -> bool {
        true
    }

    fn subject(&self, _: &Chart, target: Target<'_>) -> String {
        format!("following {}", target.names(&mut target.scales()))
    }

    fn excuse(&self, price: Option<f64>, target: Target<'_>) -> Option<String> {
        let is_hierarchy = [true, false].iter().all(|kind| target.is_scale().contains(kind));
        let too_large = is_hierarchy
            .then(|| "the model is too large or too densely coupled for the conditional one".into());
        price
            .map(|price| format!("the conditional one would not repay steps {price:.1} times as dear"))
            .or(too_large)
    }
}
