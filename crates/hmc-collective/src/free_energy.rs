//! The free energy along a collective variable, and the diffusion that it calls for.

use std::ops::RangeInclusive;

use hmc_core::Error;

use crate::Mobility;
use crate::spline::{Grid, POINTS_OF_A_CLOSURE, Spline};

/// F(z), minus the log-density of ξ on a range, shifted so that its minimum is zero; and σ², the
/// typical |∇ξ|². Give it, or have a [`Pilot`](crate::Pilot) estimate it.
///
/// An error in either makes a chain slower, never biased.
#[derive(Clone, Debug, PartialEq)]
pub struct FreeEnergy {
    grid: Grid,
    values: Vec<f64>,
    spline: Spline,
    squared_gradient: f64,
}

impl FreeEnergy {
    /// From F, up to a constant, at equally spaced points that include both ends of `range`.
    pub fn from_values(
        range: RangeInclusive<f64>,
        values: impl Into<Vec<f64>>,
        squared_gradient: f64,
    ) -> Result<Self, Error> {
        let mut values = values.into();
        let grid = Grid::new(&range, values.len())?;
        Error::unless_positive("the squared gradient of the collective variable", squared_gradient)?;
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            let found = format!("{} at {}", values[index], grid.point(index));
            return Err(Error::setting("the free energy", found, "finite throughout its range"));
        }
        let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
        values.iter_mut().for_each(|value| *value -= lowest);
        Ok(Self { grid, spline: Spline::new(grid, &values), values, squared_gradient })
    }

    /// From F, up to a constant, which is read at 1,025 points of `range`.
    pub fn from_fn(
        range: RangeInclusive<f64>,
        free_energy: impl FnMut(f64) -> f64,
        squared_gradient: f64,
    ) -> Result<Self, Error> {
        let values = Grid::new(&range, POINTS_OF_A_CLOSURE)?.tabulate(free_energy);
        Self::from_values(range, values, squared_gradient)
    }

    /// F at its equally spaced points, as [`from_values`](Self::from_values) takes it.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// σ².
    pub fn squared_gradient(&self) -> f64 {
        self.squared_gradient
    }

    /// F at this value of ξ, by a spline that is constant outside the range.
    pub fn at(&self, variable: f64) -> f64 {
        self.spline.at(variable).0
    }

    /// a = exp(`strength` × F)/σ², with 1/κ = ∫ √(m − 1 + a²) exp(−F) dz in the `dimension` m.
    ///
    /// A strength of 1 is optimal in one dimension. Beyond the outermost minima of F, a is held
    /// constant: there is no barrier to cross there, and a chain seldom enters where a is very large.
    pub fn mobility(&self, strength: f64, dimension: usize) -> Result<Mobility, Error> {
        Error::unless_positive("the dimension", dimension as f64)?;
        let (values, end) = (&self.values, self.grid.len - 1);
        let first = (0..end).find(|&index| values[index] <= values[index + 1]).unwrap_or(end);
        let last = (first + 1..=end).rfind(|&index| values[index] <= values[index - 1]).unwrap_or(first);
        let factor =
            |index: usize| (strength * values[index.clamp(first, last)]).exp() / self.squared_gradient;
        let factors: Vec<f64> = (0..=end).map(factor).collect();
        Mobility::on_grid(self.scale(dimension, |index| factors[index]), self.grid, &factors)
    }

    /// That κ for a = 1: the constant diffusion of the same size, to compare with.
    pub fn constant_diffusion(&self, dimension: usize) -> f64 {
        self.scale(dimension, |_| 1.0)
    }

    fn scale(&self, dimension: usize, factor: impl Fn(usize) -> f64) -> f64 {
        let height =
            |index: usize| factor(index).hypot((dimension as f64 - 1.0).sqrt()) * (-self.values[index]).exp();
        let area: f64 = (1..self.grid.len).map(|index| 0.5 * (height(index - 1) + height(index))).sum();
        (area * self.grid.spacing).recip()
    }
}
