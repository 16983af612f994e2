//! The rescaled metric, for large hierarchies with no neck.

use std::sync::Arc;

use super::{Bench, Family};
use crate::chart::Bend;
use crate::rescaled::{self, MOST_GRADIENTS};
use crate::rules::RULES;
use crate::sample::Sample;
use crate::search::{Blueprint, Record};
use crate::{Chart, Target};

pub(super) struct Rescaled;

impl Family for Rescaled {
    fn prices(&self) -> (f64, f64) {
        (1.0, MOST_GRADIENTS as f64)
    }

    fn fit(&self, Bench { fitter, draws, chart, .. }: &mut Bench<'_, '_>) -> Option<(Blueprint, Chart)> {
        let (evaluator, is_scale) = (&mut fitter.evaluator, fitter.target.is_scale());
        let sample = Sample::new(evaluator, None, draws);
        let map = rescaled::Rescaled::fit(evaluator, &sample, is_scale)?;
        let bend = Some(Bend::Rescaled(Arc::new(map.clone())));
        let sample = Sample::new(evaluator, bend.as_ref(), draws);
        let chart = fitter.fit(bend, sample, &chart.affine, 1.0);
        Some((Blueprint { rescaled: Some(map), ..Blueprint::of(chart.affine.clone()) }, chart))
    }

    /// Its many numbers flatter it on the draws that they were fitted to, and so do the running chart's.
    fn examine(&self, bench: &mut Bench<'_, '_>, chart: &Chart, running: &mut Record) -> f64 {
        let [own, other] = [chart, bench.chart].map(|chart| bench.misfit(chart, running.tally.iterations));
        running.misfit * own / other
    }

    /// It leaves a neck as it is, and is fitted to draws that did not enter it, so a shortfall counts twice.
    fn predict(&self, misfit: Option<f64>, running: &Record) -> f64 {
        let share = match misfit {
            None => running.misfit.recip(),
            Some(misfit) if misfit > RULES.unmixed => f64::INFINITY,
            Some(misfit) => (misfit / running.misfit).powf(RULES.misfit_power),
        };
        (running.effective_steps() * share).max(RULES.fewest_steps) * running.shortfall.powi(2)
    }

    fn is_an_amendment(&self) -> bool {
        true
    }

    fn subject(&self, chart: &Chart, target: Target<'_>) -> String {
        let followed = if let Some(Bend::Rescaled(map)) = &chart.bend { Some(map.followed()) } else { None };
        format!("following {}", target.names(&mut followed.into_iter().flatten()))
    }
}
