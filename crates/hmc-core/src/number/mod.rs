//! The two widths at which everything runs: `f64`, and a pack of chains in SIMD lanes.

mod dispatch;
mod lanes;
#[cfg(any(run_time_lanes, all(test, target_arch = "x86_64")))]
mod portable;
mod scalar;
mod trigonometry;

use std::fmt::Debug;
use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, DivAssign, Mul, MulAssign, Neg, Not, Sub, SubAssign};

pub use dispatch::{vectorised, vectorised_in};
pub use lanes::{LaneMask, Lanes};

/// ln 2 in two parts. The first has 32 bits, so its multiples are exact.
const LN_2: [f64; 2] = [0.6931471803691238, 1.9082149292705877e-10];
/// Adding this rounds to the nearest integer, and leaves that integer in the lowest bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for bool {}
    impl Sealed for super::Lanes {}
    impl Sealed for super::LaneMask {}
}

/// One truth value per chain: `bool` for `f64`, [`LaneMask`] for [`Lanes`].
pub trait Mask:
    sealed::Sealed
    + Copy
    + Debug
    + Send
    + Sync
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + Not<Output = Self>
{
    /// True in every lane.
    const ALL: Self;
    /// False in every lane.
    const NONE: Self;
    /// Whether some lane is true.
    fn any(self) -> bool;
    /// Whether every lane is true.
    fn all(self) -> bool;
    /// The value in one lane.
    fn lane(self, lane: usize) -> bool;
}

/// One number per chain: `f64`, or [`Lanes`].
///
/// Every operation acts on each lane alone. In generic code a plain `f64` goes on the right of
/// an operator (`x * 2.0`), and a branch is written with [`Real::select`].
pub trait Real:
    sealed::Sealed
    + Copy
    + Debug
    + Send
    + Sync
    + 'static
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
{
    /// The result of a comparison.
    type Mask: Mask;
    /// The number of chains held.
    const WIDTH: usize;
    /// Zero in every lane.
    const ZERO: Self;
    /// One in every lane.
    const ONE: Self;
    /// NaN in every lane: what a model returns where it is not defined.
    const NAN: Self;

    /// The same value in every lane.
    fn splat(value: f64) -> Self;
    /// Fills the lanes in increasing order.
    fn from_fn(value_of_lane: impl FnMut(usize) -> f64) -> Self;
    /// The value in one lane, below [`Real::WIDTH`].
    fn lane(self, lane: usize) -> f64;
    /// Replaces the value in one lane, below [`Real::WIDTH`].
    fn set_lane(&mut self, lane: usize, value: f64);

    /// `yes` where the mask is true and `no` elsewhere.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// `self < other`; false if either is NaN.
    fn below(self, other: Self) -> Self::Mask;
    /// `self <= other`; false if either is NaN.
    fn at_most(self, other: Self) -> Self::Mask;
    /// `self == other`; false if either is NaN.
    fn equals(self, other: Self) -> Self::Mask;

    /// `self * factor + term`, fused only where the processor does so in hardware.
    fn multiply_add(self, factor: Self, term: Self) -> Self;
    /// The absolute value.
    fn abs(self) -> Self;
    /// The largest integer not above `self`.
    fn floor(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The exponential.
    fn exp(self) -> Self;
    /// `exp(self) - 1`, accurate near zero.
    fn exp_m1(self) -> Self;
    /// The natural logarithm.
    fn ln(self) -> Self;
    /// `ln(1 + self)`, accurate near zero.
    fn ln_1p(self) -> Self;
    /// The hyperbolic tangent.
    fn tanh(self) -> Self;

    /// The sine and the cosine.
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        trigonometry::sin_cos(self)
    }

    /// Applies a scalar function lane by lane, for functions that this trait lacks.
    #[inline(always)]
    fn map(self, mut function: impl FnMut(f64) -> f64) -> Self {
        Self::from_fn(|lane| function(self.lane(lane)))
    }

    /// The same slice, if this type is `f64`; not part of the API.
    #[doc(hidden)]
    #[inline(always)]
    fn as_numbers(_values: &mut [Self]) -> Option<&mut [f64]> {
        None
    }

    /// Neither infinite nor NaN.
    #[inline(always)]
    fn finite(self) -> Self::Mask {
        self.abs().below(Self::splat(f64::INFINITY))
    }

    /// `1 / self`.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::ONE / self
    }

    /// `self * self`.
    #[inline(always)]
    fn square(self) -> Self {
        self * self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn functions<T: Real>(x: T) -> [T; 9] {
        let (sin, cos) = x.sin_cos();
        [x.exp(), x.exp_m1(), x.ln(), x.ln_1p(), x.sqrt(), x.tanh(), x.floor(), sin, cos]
    }

    #[test]
    fn lanes_agree_with_f64_whatever_their_neighbours_hold() {
        let inf = f64::INFINITY;
        let values = [
            0.0,
            1e-300,
            1e-9,
            -1e-9,
            0.3,
            -0.7,
            -1.0,
            -2.5,
            40.0,
            700.0,
            -700.0,
            800.0,
            -800.0,
            inf,
            -inf,
            f64::NAN,
        ];
        for x in values {
            let alone = functions(Lanes::splat(x));
            for neighbour in values {
                let mixed = functions(Lanes::from_fn(|lane| if lane == 2 { x } else { neighbour }));
                for (index, exact) in functions(x).into_iter().enumerate() {
                    let (got, beside) = (alone[index].lane(2), mixed[index].lane(2));
                    let close = got == exact || (got - exact).abs() <= 1e-13 * exact.abs();
                    assert!(
                        close || (got.is_nan() && exact.is_nan()),
                        "function {index} at {x}: {got}, not {exact}"
                    );
                    assert!(
                        got == beside || (got.is_nan() && beside.is_nan()),
                        "function {index} at {x} beside {neighbour}"
                    );
                }
            }
        }
    }

    #[test]
    fn comparisons_with_nan_are_false() {
        let (nan, one) = (Lanes::NAN, Lanes::ONE);
        assert!(
            !(nan.below(one) | nan.at_most(one) | one.at_most(nan) | nan.equals(nan) | nan.finite()).any()
        );
        assert!((!nan.finite()).all());
    }
}
