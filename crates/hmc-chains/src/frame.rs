//! Reading a kernel's position in the model's coordinates, which need not be its own.

use std::sync::Arc;

use hmc_core::Real;
use hmc_warmup::Chart;

use crate::methods::Kernel;

pub(crate) struct Frame {
    chart: Option<Arc<Chart>>,
    own: Vec<f64>,
    position: Vec<f64>,
    scratch: Vec<f64>,
}

impl Frame {
    pub(crate) fn new(chart: Option<&Arc<Chart>>, dimension: usize) -> Self {
        let scratch = vec![0.0; chart.map_or(0, |chart| chart.scratch_len())];
        Self { chart: chart.cloned(), own: vec![0.0; dimension], position: vec![0.0; dimension], scratch }
    }

    /// One lane's q, and V there.
    pub(crate) fn read<T: Real>(&mut self, kernel: &dyn Kernel<T>, lane: usize) -> (&[f64], f64) {
        let (position, excess) = self.locate(kernel.position(), lane);
        (position, kernel.potential().lane(lane) - excess)
    }

    /// The q of one lane of a `point` in the kernel's coordinates, and what its potential exceeds V by.
    pub(crate) fn locate<T: Real>(&mut self, point: &[T], lane: usize) -> (&[f64], f64) {
        self.own.iter_mut().zip(point).for_each(|(to, from)| *to = from.lane(lane));
        let Some(chart) = &self.chart else { return (&self.own, 0.0) };
        let excess = chart.position(&self.own, &mut self.position, &mut self.scratch);
        (&self.position, excess)
    }

    /// The q of the last reading.
    pub(crate) fn last(&self) -> &[f64] {
        if self.chart.is_some() { &self.position } else { &self.own }
    }

    /// The kernel's own coordinates at the last reading, if they are not q.
    pub(crate) fn coordinates(&self) -> Option<Vec<f64>> {
        self.chart.as_ref().map(|_| self.own.clone())
    }

    /// The kernel's coordinates of `position`: those `stored` if they still give exactly that, as
    /// they do on the build that stored them.
    pub(crate) fn restore(&mut self, position: &[f64], stored: Option<&[f64]>) -> Vec<f64> {
        let Some(chart) = &self.chart else { return position.to_vec() };
        let is_exact = |stored: &&[f64]| {
            chart.position(stored, &mut self.position, &mut self.scratch);
            self.position == position
        };
        let stored = stored.filter(|stored| stored.len() == position.len()).filter(is_exact);
        stored.map_or_else(|| chart.coordinates(position), <[f64]>::to_vec)
    }
}
