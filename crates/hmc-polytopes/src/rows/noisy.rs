//! Telling a sum that cancels from one that is merely small.
//!
//! A fixed tolerance would depend on units, and a bound on the error grows too fast to be of use. So each number
//! carries two samples of its rounding error, which follow it through every operation to first order.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// A sum within so many times its error is zero. Both samples fall short by this factor once in 10⁷ times.
const DOUBT: f64 = 2000.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Noisy {
    pub(crate) value: f64,
    errors: [f64; 2],
}

/// Two numbers in [−1, 1] that depend on every bit of the `key`.
pub(crate) fn scatter(key: u64) -> [f64; 2] {
    let product = u128::from(key ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    let bits = ((product >> 64) as u64 ^ product as u64).wrapping_mul(0xd6e8_feb8_6659_fd93);
    [bits >> 32, bits ^ (bits >> 29)].map(|half| f64::from(half as i32) / f64::from(i32::MAX))
}

impl Noisy {
    pub(crate) const ZERO: Self = Self::exact(0.0);

    pub(crate) const fn exact(value: f64) -> Self {
        Self { value, errors: [0.0; 2] }
    }

    /// A number that has been rounded once, as a user's has.
    pub(crate) fn rounded(value: f64) -> Self {
        Self::after(value, |_| 0.0)
    }

    /// One that was added up from terms of this `size`. Zero is taken at its word.
    pub(crate) fn summed(value: f64, size: f64) -> Self {
        let errors =
            scatter(value.abs().to_bits() ^ 1).map(|share| share * f64::EPSILON * size.copysign(value));
        Self::after(value, |k| errors[k]).cleaned()
    }

    #[inline(always)]
    fn cleaned(self) -> Self {
        if self.value.abs() <= DOUBT * (self.errors[0].abs() + self.errors[1].abs()) {
            Self::ZERO
        } else {
            self
        }
    }

    #[inline(always)]
    fn after(value: f64, inherited: impl Fn(usize) -> f64) -> Self {
        if !value.is_finite() {
            return Self::exact(value);
        }
        let fresh = scatter(value.abs().to_bits());
        Self { value, errors: [0, 1].map(|k| inherited(k) + fresh[k] * f64::EPSILON * value) }
    }

    pub(crate) fn is_zero(self) -> bool {
        self.value == 0.0
    }
}

impl Neg for Noisy {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, errors: self.errors.map(|error| -error) }
    }
}

impl Add for Noisy {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        Self::after(self.value + other.value, |k| self.errors[k] + other.errors[k]).cleaned()
    }
}

impl Sub for Noisy {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

#[expect(clippy::suspicious_arithmetic_impl, reason = "the product rule")]
impl Mul for Noisy {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::after(self.value * other.value, |k| self.errors[k] * other.value + other.errors[k] * self.value)
    }
}

#[expect(clippy::suspicious_arithmetic_impl, reason = "the quotient rule")]
impl Div for Noisy {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let ratio = self.value / other.value;
        Self::after(ratio, |k| (self.errors[k] - other.errors[k] * ratio) / other.value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_cancels_in_two_stages_is_zero_and_what_is_small_is_not() {
        let n = Noisy::rounded;
        for unit in [1e-30, 1.0, 3e20] {
            assert!((n(0.1 * unit) + n(0.2 * unit) - n(0.3 * unit)).is_zero());
            let small = n(54.000_002 * unit) - n(54.0 * unit);
            assert!(!small.is_zero() && small.value != 2e-6 * unit && (small - n(2e-6 * unit)).is_zero());
            assert!(!(small - n(2.001e-6 * unit)).is_zero());
        }
    }
}
