//! Coordinates in which a target is close to a standard normal.
//!
//! A unit metric in these is a metric in q, constant or not, whose leapfrog step is explicit.

use std::sync::Arc;

use hmc_models::Potential;

use crate::affine::Affine;
use crate::conditional::Conditional;
use crate::slopes;

/// A map from w to q: an affine one, then the conditional one if there is any.
#[derive(Clone, Debug)]
pub struct Chart {
    pub(crate) affine: Affine,
    pub(crate) conditional: Option<Arc<Conditional>>,
}

impl Chart {
    /// The chart in which w is q.
    pub fn identity(dimension: usize) -> Self {
        Self { affine: Affine::diagonal(vec![0.0; dimension], vec![1.0; dimension]), conditional: None }
    }

    /// How much scratch space [`position`](Self::position) needs.
    pub fn scratch_len(&self) -> usize {
        self.affine.centre.len() + self.conditional.as_ref().map_or(0, |map| map.scratch_len())
    }

    /// Writes the q of `w`, and returns what the potential in w exceeds V(q) by.
    pub fn position(&self, w: &[f64], q: &mut [f64], scratch: &mut [f64]) -> f64 {
        let Some(conditional) = &self.conditional else {
            self.affine.position(w, q);
            return 0.0;
        };
        let (x, scratch) = scratch.split_at_mut(w.len());
        self.affine.position(w, x);
        conditional.position(x, q, scratch)
    }

    /// From ∇V, which is overwritten, to the gradient at the w of the last call of `position`.
    fn pull_back(&self, in_q: &mut [f64], in_w: &mut [f64], scratch: &mut [f64]) {
        if let Some(conditional) = &self.conditional {
            let (x, scratch) = scratch.split_at_mut(in_q.len());
            conditional.pull_back(x, in_q, scratch);
        }
        self.affine.pull_back(in_q, in_w);
    }

    /// The w of `q`.
    pub fn coordinates(&self, q: &[f64]) -> Vec<f64> {
        match &self.conditional {
            Some(map) => self.affine.coordinates(&map.coordinates(q, &mut vec![0.0; map.scratch_len()])),
            None => self.affine.coordinates(q),
        }
    }
}

/// A potential in the coordinates of a chart.
#[derive(Clone, Debug)]
pub struct Charted<V> {
    potential: V,
    chart: Arc<Chart>,
    chart_scratch: usize,
}

impl<V: Potential> Charted<V> {
    #[doc(hidden)]
    pub fn new(potential: V, chart: Option<Arc<Chart>>) -> Self {
        let chart = chart.unwrap_or_else(|| Arc::new(Chart::identity(potential.dimension())));
        Self { potential, chart_scratch: chart.scratch_len(), chart }
    }
}

impl<V: Potential> Potential for Charted<V> {
    #[inline]
    fn dimension(&self) -> usize {
        self.chart.affine.centre.len()
    }

    #[inline]
    fn evaluate(&self, w: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> f64 {
        evaluate(&self.potential, (&self.chart, self.chart_scratch), w, gradient, scratch)
    }

    #[inline]
    fn scratch_len(&self) -> usize {
        2 * self.dimension() + self.chart_scratch + slopes::scratch_len(&self.potential)
    }
}

#[inline(never)]
pub(crate) fn evaluate(
    potential: &dyn Potential,
    (chart, chart_scratch): (&Chart, usize),
    w: &[f64],
    gradient: &mut [f64],
    scratch: &mut [f64],
) -> f64 {
    let (q, scratch) = scratch.split_at_mut(w.len());
    let (in_q, scratch) = scratch.split_at_mut(w.len());
    let (of_chart, of_potential) = scratch.split_at_mut(chart_scratch);
    let excess = chart.position(w, q, of_chart);
    let value = slopes::evaluate(potential, q, in_q, of_potential);
    chart.pull_back(in_q, gradient, of_chart);
    value + excess
}
