//! Sums of squares of numbers whose squares may be out of range.

use std::ops::Range;

/// Here, a term that underflows is lost in rounding anyway.
const SAFE: Range<f64> = 1e-280..1e280;

/// The sum itself while that is safe, and afterwards minus its square root.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SumOfSquares(f64);

impl SumOfSquares {
    /// Adds the product of two numbers of the same sign.
    #[inline]
    pub(crate) fn add_product(&mut self, a: f64, b: f64) {
        let sum = self.0 + a * b;
        if self.0 >= 0.0 && SAFE.contains(&sum) {
            self.0 = sum;
        } else {
            self.add_square_of(a.abs().sqrt() * b.abs().sqrt());
        }
    }

    #[cold]
    fn add_square_of(&mut self, root: f64) {
        if root != 0.0 {
            self.0 = -self.root_over(1.0).hypot(root);
        }
    }

    pub(crate) fn add(&mut self, other: Self) {
        if other.0 >= 0.0 { self.add_product(other.0, 1.0) } else { self.add_square_of(-other.0) }
    }

    pub(crate) fn over(self, divisor: f64) -> f64 {
        if self.0 >= 0.0 { self.0 / divisor } else { self.root_over(divisor).powi(2) }
    }

    /// √(sum/`divisor`).
    pub(crate) fn root_over(self, divisor: f64) -> f64 {
        if self.0 >= 0.0 { (self.0 / divisor).sqrt() } else { -self.0 / divisor.sqrt() }
    }
}

/// NaN without values.
pub(crate) fn root_mean_square(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let (count, mut sum) = (values.len() as f64, SumOfSquares::default());
    values.for_each(|x| sum.add_product(x, x));
    sum.root_over(count)
}
