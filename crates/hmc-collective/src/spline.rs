//! A function of one variable, tabulated on an interval and constant beyond it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use hmc_core::{Error, Real};

/// Where a closure is tabulated.
pub(crate) const POINTS_OF_A_CLOSURE: usize = 1025;
const MOST_POINTS: usize = 1_000_000;

/// Equally spaced points, with one at each end of an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid {
    pub(crate) left: f64,
    pub(crate) spacing: f64,
    pub(crate) len: usize,
}

impl Grid {
    pub(crate) fn new(range: &RangeInclusive<f64>, len: usize) -> Result<Self, Error> {
        if !(2..=MOST_POINTS).contains(&len) {
            return Err(Error::setting("the number of points of a profile", len, "from 2 to 1,000,000"));
        }
        let spacing = (range.end() - range.start()) / (len - 1) as f64;
        if !(spacing.is_normal() && spacing > 0.0) {
            let requirement = "finite, with the lower end first";
            return Err(Error::setting(
                "the range of the collective variable",
                format!("{range:?}"),
                requirement,
            ));
        }
        Ok(Self { left: *range.start(), spacing, len })
    }

    pub(crate) fn point(self, index: usize) -> f64 {
        self.left + self.spacing * index as f64
    }

    pub(crate) fn tabulate(self, function: impl FnMut(f64) -> f64) -> Vec<f64> {
        (0..self.len).map(|index| self.point(index)).map(function).collect()
    }

    /// The point within half a spacing of `z`, if there is one.
    pub(crate) fn nearest(self, z: f64) -> Option<usize> {
        let index = ((z - self.left) / self.spacing).round();
        (0.0..self.len as f64).contains(&index).then_some(index as usize)
    }
}

/// The quadratic B-spline of values on a grid. Its slope is continuous, at the ends too, and it
/// stays between its neighbouring values, so positive values give a positive function.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Spline {
    grid: Grid,
    /// Around each point, the coefficients of a polynomial in the offset from it, in spacings.
    cells: Arc<[[f64; 3]]>,
}

impl Spline {
    pub(crate) fn new(grid: Grid, values: &[f64]) -> Self {
        let cell = |index: usize| {
            let own = values[index];
            let (before, after) = (values[index.saturating_sub(1)], values[(index + 1).min(grid.len - 1)]);
            let bend = 0.5 * ((before - own) + (after - own));
            [own + 0.25 * bend, 0.5 * (after - before), bend]
        };
        Self { grid, cells: (0..grid.len).map(cell).collect() }
    }

    /// The value and the slope.
    #[inline(always)]
    pub(crate) fn at<T: Real>(&self, z: T) -> (T, T) {
        let (density, last) = (self.grid.spacing.recip(), T::splat((self.grid.len - 1) as f64));
        let place = (z - self.grid.left) * density;
        let place = T::select(place.below(T::splat(-0.5)), T::splat(-0.5), place);
        let place = T::select((last + 0.5).below(place), last + 0.5, place);
        let index = (place + 0.5).floor();
        // NaN takes the last cell, and stays in the offset.
        let index = T::select(index.below(last), index, last);
        let coefficient = |power: usize| index.map(|index| self.cells[index as usize][power]);
        let (offset, slope, bend) = (place - index, coefficient(1), coefficient(2));
        (coefficient(0) + offset * (slope + offset * bend), (slope + offset * bend * 2.0) * density)
    }
}
