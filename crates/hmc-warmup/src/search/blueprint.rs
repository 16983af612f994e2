//! Making a chart of each geometry from draws, and again from a checkpoint.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Search;
use crate::affine::Affine;
use crate::chart::Bend;
use crate::conditional::{Conditional, Tails, Warp};
use crate::rescaled::Rescaled;
use crate::sample::Sample;
use crate::{Brief, Chart, Geometry};

/// A chart as it is stored. Its conditional part is a function of the model and the centre.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Blueprint {
    pub(super) affine: Affine,
    centre: Option<Vec<f64>>,
    warps: Vec<Warp>,
    pub(super) stretches_tails: bool,
    rescaled: Option<Rescaled>,
}

impl Blueprint {
    pub(super) fn of(affine: Affine) -> Self {
        Self { affine, centre: None, warps: Vec::new(), stretches_tails: false, rescaled: None }
    }

    pub(super) fn tails(&self) -> Tails {
        if self.stretches_tails { Tails::STRETCHED } else { Tails::PLAIN }
    }

    pub(super) fn build(&self, brief: &Brief<'_>) -> Option<Chart> {
        let m = brief.target.potential.dimension();
        let bend = match (&self.centre, &self.rescaled) {
            (Some(centre), _) if centre.len() != m => return None,
            (Some(centre), _) => {
                let hierarchy = brief.target.hierarchy()?;
                let mut map = Conditional::new(hierarchy, centre)?;
                (map.warps, map.tails) = (self.warps.clone(), self.tails());
                let fits = |warp: &Warp| hierarchy.scales.contains(&warp.coordinate) && warp.is_increasing();
                Some(map.warps.iter().all(fits).then(|| Bend::Conditional(Arc::new(map)))?)
            }
            (None, Some(map)) => Some(map.fits(m).then(|| Bend::Rescaled(Arc::new(map.clone())))?),
            (None, None) => None,
        };
        self.affine.fits(m).then(|| Chart { affine: self.affine.clone(), bend })
    }
}

impl Search<'_> {
    /// The chart of this explicit geometry about the draws in hand, if there can be one.
    pub(super) fn bent(&mut self, geometry: Geometry) -> Option<(Blueprint, Chart)> {
        if geometry == Geometry::Rescaled { self.rescaled() } else { self.centred() }
    }

    fn rescaled(&mut self) -> Option<(Blueprint, Chart)> {
        let (evaluator, is_scale) = (&mut self.fitter.evaluator, self.brief.target.is_scale());
        let sample = Sample::new(evaluator, None, &self.state.draws);
        let map = Rescaled::fit(evaluator, &sample, is_scale)?;
        let bend = Some(Bend::Rescaled(Arc::new(map.clone())));
        let sample = Sample::new(evaluator, bend.as_ref(), &self.state.draws);
        let chart = self.fitter.fit(bend, sample, &self.chart.affine, 1.0);
        Some((Blueprint { rescaled: Some(map), ..Blueprint::of(chart.affine.clone()) }, chart))
    }

    fn centred(&mut self) -> Option<(Blueprint, Chart)> {
        let (map, centre) = self.fitter.centre(self.brief.target.hierarchy()?, &self.state.draws)?;
        let last = map.coordinates(self.state.draws.last()?, &mut vec![0.0; map.scratch_len()]);
        last.iter().all(|x| x.abs() < 1e50).then_some(())?;
        let mut affine = Affine::diagonal(centre.clone(), self.chart.affine.scales.clone());
        let others =
            self.brief.target.is_scale().iter().enumerate().filter(|pair| !pair.1).map(|pair| pair.0);
        for i in others.chain(map.warps.iter().map(|warp| warp.coordinate)) {
            (affine.centre[i], affine.scales[i]) = (0.0, 1.0);
        }
        let (warps, before) =
            (map.warps.clone(), Chart { affine, bend: Some(Bend::Conditional(Arc::new(map))) });
        let sample = self.fitter.sample(&before, &self.state.draws);
        let chart = self.fitter.fit(before.bend, sample, &before.affine, 1.0);
        Some((Blueprint { centre: Some(centre), warps, ..Blueprint::of(chart.affine.clone()) }, chart))
    }
}
