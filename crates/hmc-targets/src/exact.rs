//! One-dimensional targets by quadrature: exact averages and exact draws.

use hmc_core::Real;
use hmc_models::Potential;

use crate::problems::DoubleWell;

const CELLS: usize = 1 << 16;

/// A density proportional to exp(−V) on an interval, tabulated on a fine grid.
#[derive(Clone, Debug)]
pub struct Tabulated {
    left: f64,
    cell_width: f64,
    /// The probability to the left of each grid point.
    cumulative: Vec<f64>,
}

impl Tabulated {
    /// Tabulates exp(−`potential`) on [`left`, `right`], outside which it must be negligible.
    pub fn new(left: f64, right: f64, potential: impl Fn(f64) -> f64) -> Self {
        let cell_width = (right - left) / CELLS as f64;
        let mut cumulative = vec![0.0; CELLS + 1];
        for cell in 0..CELLS {
            cumulative[cell + 1] =
                cumulative[cell] + (-potential(left + (cell as f64 + 0.5) * cell_width)).exp();
        }
        let total = cumulative[CELLS];
        cumulative.iter_mut().for_each(|mass| *mass /= total);
        Self { left, cell_width, cumulative }
    }

    /// The position's law in the double well.
    pub fn double_well() -> Self {
        Self::new(-6.0, 6.0, |q| DoubleWell.evaluate(&[q], &mut [0.0], &mut []))
    }

    /// The mean of `function`.
    pub fn mean(&self, function: impl Fn(f64) -> f64) -> f64 {
        let cells = self.cumulative.windows(2).enumerate();
        cells
            .map(|(cell, ends)| {
                (ends[1] - ends[0]) * function(self.left + (cell as f64 + 0.5) * self.cell_width)
            })
            .sum()
    }

    /// The probability of lying below `x`.
    pub fn probability_below(&self, x: f64) -> f64 {
        let place = ((x - self.left) / self.cell_width).clamp(0.0, CELLS as f64);
        let cell = (place as usize).min(CELLS - 1);
        self.cumulative[cell] + (place - cell as f64) * (self.cumulative[cell + 1] - self.cumulative[cell])
    }

    /// The quantile of each lane's probability: an exact draw if that is uniform.
    pub fn quantile<T: Real>(&self, probability: T) -> T {
        probability.map(|probability| {
            let cell = self.cumulative.partition_point(|&mass| mass <= probability).clamp(1, CELLS) - 1;
            let (below, above) = (self.cumulative[cell], self.cumulative[cell + 1]);
            self.left + (cell as f64 + (probability - below) / (above - below)) * self.cell_width
        })
    }
}
