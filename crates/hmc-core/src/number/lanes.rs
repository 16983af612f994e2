//! A pack of chains in vector registers.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, DivAssign, Mul, MulAssign, Neg, Not, Sub, SubAssign};

#[cfg(not(run_time_lanes))]
use wide::f64x8 as Pack;

#[cfg(run_time_lanes)]
use super::portable::Pack;
use super::{LN_2, Mask, ROUNDER, Real};

/// One number for each of [`Lanes::WIDTH`](Real::WIDTH) chains that advance together.
///
/// On x86-64 the instructions are chosen at run time, for code that is inlined into a step, unless
/// the build names a processor with AVX2. Functions agree with those of `f64` to rounding, except
/// that the logarithm of a subnormal number is −∞.
#[derive(Clone, Copy, Debug)]
pub struct Lanes(Pack);

/// One truth value for each chain of a [`Lanes`].
#[derive(Clone, Copy, Debug)]
pub struct LaneMask(Pack);

impl Mask for LaneMask {
    const ALL: Self = Self(Pack::from_array([f64::from_bits(u64::MAX); 8]));
    const NONE: Self = Self(Pack::ZERO);

    #[inline(always)]
    fn any(self) -> bool {
        self.0.any()
    }
    #[inline(always)]
    fn all(self) -> bool {
        self.0.all()
    }
    #[inline(always)]
    fn lane(self, lane: usize) -> bool {
        self.0.to_array()[lane].is_sign_negative()
    }
}

macro_rules! binary {
    ($type:ident: $($trait:ident $method:ident),*) => {$(
        impl $trait for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}

binary!(LaneMask: BitAnd bitand, BitOr bitor);
binary!(Lanes: Add add, Sub sub, Mul mul, Div div);

macro_rules! with_scalar_and_in_place {
    ($($trait:ident $method:ident $assign_trait:ident $assign:ident),*) => {$(
        impl $trait<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
        impl $assign_trait for Lanes {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    )*};
}

with_scalar_and_in_place!(
    Add add AddAssign add_assign, Sub sub SubAssign sub_assign,
    Mul mul MulAssign mul_assign, Div div DivAssign div_assign
);

impl Not for LaneMask {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

macro_rules! from_pack {
    ($($name:ident)*) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            Self(self.0.$name())
        }
    )*};
}

impl Real for Lanes {
    type Mask = LaneMask;
    const WIDTH: usize = 8;
    const ZERO: Self = Self(Pack::ZERO);
    const ONE: Self = Self(Pack::ONE);
    const NAN: Self = Self(Pack::from_array([f64::NAN; 8]));

    from_pack!(abs floor sqrt exp exp_m1 ln ln_1p);

    /// With e^(−2|x|) = 2ⁿ eʳ and Padé's eʳ = (even + odd)/(even − odd), one division does it all.
    #[inline(always)]
    fn tanh(self) -> Self {
        let (n, exponent) = (Self::splat, self.abs() * -2.0);
        let exponent = Self::select(exponent.below(n(-40.0)), n(-40.0), exponent);
        let shifted = exponent.multiply_add(n(std::f64::consts::LOG2_E), n(ROUNDER));
        let whole = shifted - ROUNDER;
        let r = whole.multiply_add(n(-LN_2[1]), whole.multiply_add(n(-LN_2[0]), exponent));
        let square = r * r;
        let even =
            square.multiply_add(n(1.0 / 665_280.0), n(1.0 / 792.0)).multiply_add(square, n(5.0 / 44.0));
        let even = even.multiply_add(square, Self::ONE);
        let odd = r * square.multiply_add(n(1.0 / 15_840.0), n(1.0 / 66.0)).multiply_add(square, n(0.5));
        let scale = shifted.map(|it| f64::from_bits(it.to_bits().wrapping_add(1023) << 52));
        let (less, more) = (Self::ONE - scale, Self::ONE + scale);
        let ratio = less.multiply_add(even, -(more * odd)) / more.multiply_add(even, -(less * odd));
        Self(ratio.abs().0 | (self.0 & Pack::splat(-0.0)))
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(Pack::splat(value))
    }
    #[inline(always)]
    fn from_fn(value_of_lane: impl FnMut(usize) -> f64) -> Self {
        Self(Pack::from_array(std::array::from_fn(value_of_lane)))
    }
    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        self.0.to_array()[lane]
    }
    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        let mut lanes = self.0.to_array();
        lanes[lane] = value;
        self.0 = Pack::from_array(lanes);
    }
    #[inline(always)]
    fn select(mask: LaneMask, yes: Self, no: Self) -> Self {
        Self(mask.0.select(yes.0, no.0))
    }
    #[inline(always)]
    fn below(self, other: Self) -> LaneMask {
        LaneMask(self.0.simd_lt(other.0))
    }
    #[inline(always)]
    fn at_most(self, other: Self) -> LaneMask {
        LaneMask(self.0.simd_le(other.0))
    }
    #[inline(always)]
    fn equals(self, other: Self) -> LaneMask {
        LaneMask(self.0.simd_eq(other.0))
    }
    #[inline(always)]
    fn multiply_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }
}
