//! The exponential, the logarithm and their relatives for a [`Pack`], without branches.

use std::f64::consts::{LOG2_E, SQRT_2};

use super::Pack;
use crate::number::{LN_2, ROUNDER};

const FRACTION_BITS: u32 = 52;
const BIAS: u64 = 1023;

/// 1/2!, 1/3!, …: enough for |x| ≤ ½ ln 2.
const EXPONENTIAL: [f64; 12] = {
    let (mut coefficients, mut i) = ([0.5; 12], 1);
    while i < 12 {
        coefficients[i] = coefficients[i - 1] / (i + 2) as f64;
        i += 1;
    }
    coefficients
};

/// 2/3, 2/5, …, of 2 artanh s in s²: more than enough for |s| ≤ 0.172.
const LOGARITHM: [f64; 12] = {
    let (mut coefficients, mut i) = ([0.0; 12], 0);
    while i < 12 {
        coefficients[i] = 2.0 / (2 * i + 3) as f64;
        i += 1;
    }
    coefficients
};

#[inline(always)]
fn number(value: f64) -> Pack {
    Pack::splat(value)
}

#[inline(always)]
fn cubic(x: Pack, square: Pack, c: &[f64]) -> Pack {
    (x * number(c[3]) + number(c[2])) * square + (x * number(c[1]) + number(c[0]))
}

#[inline(always)]
fn polynomial(x: Pack, c: &[f64; 12]) -> Pack {
    let square = x * x;
    let fourth = square * square;
    (cubic(x, square, &c[8..]) * fourth + cubic(x, square, &c[4..])) * fourth + cubic(x, square, c)
}

/// 2ⁿ, from n + [`ROUNDER`].
#[inline(always)]
fn power_of_two(shifted: Pack) -> Pack {
    shifted.map(|n| f64::from_bits(n.to_bits().wrapping_add(BIAS) << FRACTION_BITS))
}

impl Pack {
    /// Leaves NaN as it is.
    #[inline(always)]
    fn clamp(self, low: f64, high: f64) -> Self {
        let raised = self.simd_lt(number(low)).select(number(low), self);
        number(high).simd_lt(raised).select(number(high), raised)
    }

    /// n + [`ROUNDER`] and y, where eˣ = 2ⁿ (1 + y).
    #[inline(always)]
    fn reduce(self) -> (Self, Self) {
        let shifted = self * number(LOG2_E) + number(ROUNDER);
        let n = shifted - number(ROUNDER);
        let rest = self - n * number(LN_2[0]) - n * number(LN_2[1]);
        (shifted, rest * rest * polynomial(rest, &EXPONENTIAL) + rest)
    }

    #[inline(always)]
    pub(crate) fn exp(self) -> Self {
        // At these ends 2ⁿ is zero and infinite.
        let (shifted, excess) = self.clamp(-709.0, 710.0).reduce();
        power_of_two(shifted) * (excess + Self::ONE)
    }

    #[inline(always)]
    pub(crate) fn exp_m1(self) -> Self {
        let (shifted, excess) = self.clamp(-709.0, 710.0).reduce();
        let scale = power_of_two(shifted);
        scale.simd_eq(number(f64::INFINITY)).select(scale, scale * excess + (scale - Self::ONE))
    }

    /// ln(x + `remainder`), where the remainder is below the rounding of x.
    #[inline(always)]
    fn ln_with(self, remainder: Option<Self>) -> Self {
        // x = 2ⁿ m, with m between 1/√2 and √2.
        let offset = 1_f64.to_bits() - (SQRT_2 / 2.0).to_bits();
        let biased = self.map(|x| f64::from_bits(x.to_bits().wrapping_add(offset)));
        let n = biased.map(|x| f64::from_bits(x.to_bits() >> FRACTION_BITS | ROUNDER.to_bits()))
            - number(ROUNDER + BIAS as f64);
        let fraction = (1 << FRACTION_BITS) - 1;
        let m = biased.map(|x| f64::from_bits((x.to_bits() & fraction) + (SQRT_2 / 2.0).to_bits()));
        let excess = m - Self::ONE;
        let s = excess / (m + Self::ONE);
        let mut small = n * number(LN_2[1]) - s * (excess - s * s * polynomial(s * s, &LOGARITHM));
        if let Some(remainder) = remainder {
            small = small + remainder / self;
        }
        let value = n * number(LN_2[0]) + (excess + small);
        let value = self.simd_lt(number(f64::INFINITY)).select(value, self);
        let edge = self.simd_lt(Self::ZERO).select(number(f64::NAN), number(f64::NEG_INFINITY));
        self.simd_lt(number(f64::MIN_POSITIVE)).select(edge, value)
    }

    #[inline(always)]
    pub(crate) fn ln(self) -> Self {
        self.ln_with(None)
    }

    #[inline(always)]
    pub(crate) fn ln_1p(self) -> Self {
        let sum = self + Self::ONE;
        sum.ln_with(Some(self - (sum - Self::ONE)))
    }
}
