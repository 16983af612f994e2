//! A pack of chains, on `wide`'s vectors.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, DivAssign, Mul, MulAssign, Neg, Not, Sub, SubAssign};

use wide::f64x8;

use super::{Mask, Real};

/// One number for each of [`Lanes::WIDTH`](Real::WIDTH) chains that advance together.
///
/// The instructions are chosen at build time: compile with `-C target-cpu=native`. Functions
/// agree with those of `f64` to rounding, except that the logarithm of a subnormal number is −∞.
#[derive(Clone, Copy, Debug)]
pub struct Lanes(f64x8);

/// One truth value for each chain of a [`Lanes`].
#[derive(Clone, Copy, Debug)]
pub struct LaneMask(f64x8);

impl Mask for LaneMask {
    const ALL: Self = Self(f64x8::from_array([f64::from_bits(u64::MAX); 8]));
    const NONE: Self = Self(f64x8::ZERO);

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
        self.0.to_bitmask() >> lane & 1 == 1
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

macro_rules! from_wide {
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
    const ZERO: Self = Self(f64x8::ZERO);
    const ONE: Self = Self(f64x8::ONE);
    const NAN: Self = Self(f64x8::from_array([f64::NAN; 8]));

    from_wide!(abs floor sqrt exp exp_m1 ln ln_1p tanh);

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self(f64x8::splat(value))
    }
    #[inline(always)]
    fn from_fn(value_of_lane: impl FnMut(usize) -> f64) -> Self {
        Self(f64x8::from_array(std::array::from_fn(value_of_lane)))
    }
    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        self.0.as_array()[lane]
    }
    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        self.0.as_mut_array()[lane] = value;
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
