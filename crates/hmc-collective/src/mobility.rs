//! How fast the diffusion is, across the collective variable and along it.

use std::ops::RangeInclusive;

use hmc_core::Error;

use crate::spline::{Grid, POINTS_OF_A_CLOSURE, Spline};

/// The number κ and the function a of D = κ(I + (a(ξ) − 1)P).
///
/// a is a spline, constant outside its range. Make one with
/// [`FreeEnergy::mobility`](crate::FreeEnergy::mobility), or give it yourself.
#[derive(Clone, Debug, PartialEq)]
pub struct Mobility {
    pub(crate) scale: f64,
    pub(crate) factor: Spline,
}

impl Mobility {
    /// From κ and a, which is read at 1,025 points of `range`. Both must be positive.
    pub fn from_fn(
        scale: f64,
        range: RangeInclusive<f64>,
        factor: impl FnMut(f64) -> f64,
    ) -> Result<Self, Error> {
        let grid = Grid::new(&range, POINTS_OF_A_CLOSURE)?;
        Self::on_grid(scale, grid, &grid.tabulate(factor))
    }

    pub(crate) fn on_grid(scale: f64, grid: Grid, factors: &[f64]) -> Result<Self, Error> {
        factors
            .iter()
            .try_for_each(|&factor| Error::unless_positive("a value of the mobility a(ξ)", factor))?;
        Error::unless_positive("the scale κ of the diffusion", scale)?;
        Ok(Self { scale, factor: Spline::new(grid, factors) })
    }

    /// κ.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// a at this value of ξ.
    pub fn factor(&self, variable: f64) -> f64 {
        self.factor.at(variable).0
    }
}
