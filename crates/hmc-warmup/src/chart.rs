//! Coordinates in which a target is close to a standard normal.
//!
//! A unit metric in these is a metric in q, constant or not, whose leapfrog step is explicit.

use std::sync::Arc;

use hmc_models::Potential;

use crate::affine::Affine;
use crate::conditional::{Conditional, Warp};
use crate::rescaled::Rescaled;
use crate::{Geometry, HUGE, slopes};

/// The part of a chart that is not affine: a map from x to q that follows some scales.
#[derive(Clone, Debug)]
pub(crate) enum Bend {
    Rescaled(Arc<Rescaled>),
    Conditional(Arc<Conditional>),
}

macro_rules! either_map {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        pub(crate) fn $name(&self, $($argument: $type),*) -> $result {
            match self {
                Self::Rescaled(map) => map.$name($($argument),*),
                Self::Conditional(map) => map.$name($($argument),*),
            }
        }
    )*};
}

impl Bend {
    either_map! {
        work() -> usize;
        scratch_len() -> usize;
        position(x: &[f64], q: &mut [f64], scratch: &mut [f64]) -> f64;
        pull_back(x: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> ();
        coordinates(q: &[f64], scratch: &mut [f64]) -> Vec<f64>;
    }
}

/// A map from w to q: an affine one, then its bend if it has one.
#[derive(Clone, Debug)]
pub struct Chart {
    pub(crate) affine: Affine,
    pub(crate) bend: Option<Bend>,
}

impl Chart {
    /// The chart in which w is q.
    pub fn identity(dimension: usize) -> Self {
        Self { affine: Affine::diagonal(vec![0.0; dimension], vec![1.0; dimension]), bend: None }
    }

    pub(crate) fn geometry(&self) -> Geometry {
        match self.bend {
            None => Geometry::Constant,
            Some(Bend::Rescaled(_)) => Geometry::Rescaled,
            Some(Bend::Conditional(_)) => Geometry::Conditional,
        }
    }

    /// The slowness that it foresees from a scale's long tail, which draws may not have entered. It is doubled, to be safe.
    pub(crate) fn foreseen_slowness(&self) -> f64 {
        2.0 * self.warps().iter().map(|warp| warp.slowness).fold(0.0, f64::max)
    }

    fn warps(&self) -> &[Warp] {
        if let Some(Bend::Conditional(map)) = &self.bend { &map.warps } else { &[] }
    }

    /// What the logarithm of its Jacobian has, beside minus the excess that [`position`](Self::position) returns.
    pub(crate) fn log_volume(&self) -> f64 {
        let units = self.warps().iter().map(|warp| warp.unit().ln()).sum::<f64>();
        log_product(&self.affine.scales) + log_product(&self.affine.stretches) + units
    }

    /// How much scratch space [`position`](Self::position) needs.
    pub fn scratch_len(&self) -> usize {
        self.affine.centre.len() + self.bend.as_ref().map_or(0, |map| map.scratch_len())
    }

    /// Writes the q of `w`, and returns what the potential in w exceeds V(q) by.
    pub fn position(&self, w: &[f64], q: &mut [f64], scratch: &mut [f64]) -> f64 {
        let Some(bend) = &self.bend else {
            self.affine.position(w, q);
            return 0.0;
        };
        let (x, scratch) = scratch.split_at_mut(w.len());
        self.affine.position(w, x);
        bend.position(x, q, scratch)
    }

    /// From ∇V, which is overwritten, to the gradient at the w of the last call of `position`.
    fn pull_back(&self, in_q: &mut [f64], in_w: &mut [f64], scratch: &mut [f64]) {
        if let Some(bend) = &self.bend {
            let (x, scratch) = scratch.split_at_mut(in_q.len());
            bend.pull_back(x, in_q, scratch);
        }
        self.affine.pull_back(in_q, in_w);
    }

    /// The w of `q`.
    pub fn coordinates(&self, q: &[f64]) -> Vec<f64> {
        match &self.bend {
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

/// Σ ln x, with one logarithm for many numbers unless their product leaves the range.
pub(crate) fn log_product(values: &[f64]) -> f64 {
    let of_chunk = |chunk: &[f64]| match chunk.iter().product::<f64>() {
        product if (HUGE.recip()..HUGE).contains(&product) => product.ln(),
        _ => chunk.iter().map(|value| value.ln()).sum(),
    };
    values.chunks(16).map(of_chunk).sum()
}
