//! Eight numbers in a build that does not know its processor.
//!
//! `wide` would fix SSE2 there. Each operation here is written for one lane, so that the compiler
//! picks the instructions anew in each version that [`vectorised`](super::vectorised) makes.

mod exponentials;
#[cfg(test)]
mod tests;

use std::arch::x86_64::__m512d;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// The part of `wide::f64x8` that [`Lanes`](super::Lanes) needs. The field is only storage, which
/// needs no AVX-512. It tells the compiler what belongs together, so that no lane is left scalar.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pack(__m512d);

macro_rules! each_lane {
    (|$i:ident| $value:expr) => {
        each_lane!($i $value; 0 1 2 3 4 5 6 7)
    };
    ($i:ident $value:expr; $($lane:literal)*) => {
        Pack::from_array([$({ let $i = $lane; $value }),*])
    };
}

#[inline(always)]
fn truth(holds: bool) -> f64 {
    f64::from_bits(if holds { u64::MAX } else { 0 })
}

impl Pack {
    pub(super) const ZERO: Self = Self::splat(0.0);
    pub(super) const ONE: Self = Self::splat(1.0);

    #[inline(always)]
    #[expect(unsafe_code)]
    pub(super) const fn from_array(lanes: [f64; 8]) -> Self {
        // SAFETY: both are 64 bytes, of which every pattern is valid.
        Self(unsafe { std::mem::transmute::<[f64; 8], __m512d>(lanes) })
    }

    #[inline(always)]
    #[expect(unsafe_code)]
    pub(super) const fn to_array(self) -> [f64; 8] {
        // SAFETY: as above.
        unsafe { std::mem::transmute::<__m512d, [f64; 8]>(self.0) }
    }

    #[inline(always)]
    pub(super) const fn splat(value: f64) -> Self {
        Self::from_array([value; 8])
    }

    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let lanes = self.to_array();
        each_lane!(|i| function(lanes[i]))
    }

    #[inline(always)]
    fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let (left, right) = (self.to_array(), other.to_array());
        each_lane!(|i| function(left[i], right[i]))
    }

    #[inline(always)]
    pub(super) fn simd_lt(self, other: Self) -> Self {
        self.zip(other, |a, b| truth(a < b))
    }

    #[inline(always)]
    pub(super) fn simd_le(self, other: Self) -> Self {
        self.zip(other, |a, b| truth(a <= b))
    }

    #[inline(always)]
    pub(super) fn simd_eq(self, other: Self) -> Self {
        self.zip(other, |a, b| truth(a == b))
    }

    #[inline(always)]
    pub(super) fn select(self, yes: Self, no: Self) -> Self {
        let (mask, yes, no) = (self.to_array(), yes.to_array(), no.to_array());
        each_lane!(|i| if mask[i].is_sign_negative() { yes[i] } else { no[i] })
    }

    #[inline(always)]
    pub(super) fn any(self) -> bool {
        let bits = |lane: usize| self.to_array()[lane].to_bits();
        (bits(0) | bits(1) | bits(2) | bits(3) | bits(4) | bits(5) | bits(6) | bits(7)) >> 63 == 1
    }

    #[inline(always)]
    pub(super) fn all(self) -> bool {
        !(!self).any()
    }

    #[inline(always)]
    pub(super) fn abs(self) -> Self {
        self.map(f64::abs)
    }

    #[inline(always)]
    pub(super) fn floor(self) -> Self {
        self.map(f64::floor)
    }

    #[inline(always)]
    pub(super) fn sqrt(self) -> Self {
        self.map(f64::sqrt)
    }

    /// Not fused: without the instruction that would be a call for each lane.
    #[inline(always)]
    pub(super) fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
}

macro_rules! binary {
    ($($trait:ident $method:ident $function:expr;)*) => {$(
        impl $trait for Pack {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, $function)
            }
        }
    )*};
}

binary! {
    Add add |a, b| a + b;
    Sub sub |a, b| a - b;
    Mul mul |a, b| a * b;
    Div div |a, b| a / b;
    BitAnd bitand |a, b| f64::from_bits(a.to_bits() & b.to_bits());
    BitOr bitor |a, b| f64::from_bits(a.to_bits() | b.to_bits());
}

impl Not for Pack {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        self.map(|a| f64::from_bits(!a.to_bits()))
    }
}

impl Neg for Pack {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map(|a| -a)
    }
}
