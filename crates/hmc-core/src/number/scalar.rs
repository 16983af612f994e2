//! One chain: `f64` and `bool`.

use super::{Mask, Real};

impl Mask for bool {
    const ALL: Self = true;
    const NONE: Self = false;

    #[inline(always)]
    fn any(self) -> bool {
        self
    }
    #[inline(always)]
    fn all(self) -> bool {
        self
    }
    #[inline(always)]
    fn lane(self, _: usize) -> bool {
        self
    }
}

macro_rules! from_std {
    ($($name:ident)*) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            f64::$name(self)
        }
    )*};
}

impl Real for f64 {
    type Mask = bool;
    const WIDTH: usize = 1;
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    const NAN: Self = f64::NAN;

    from_std!(abs floor sqrt exp exp_m1 ln ln_1p tanh);

    #[inline(always)]
    fn as_numbers(values: &mut [f64]) -> Option<&mut [f64]> {
        Some(values)
    }
    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn from_fn(mut value_of_lane: impl FnMut(usize) -> f64) -> Self {
        value_of_lane(0)
    }
    #[inline(always)]
    fn lane(self, _: usize) -> f64 {
        self
    }
    #[inline(always)]
    fn set_lane(&mut self, _: usize, value: f64) {
        *self = value;
    }
    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    #[inline(always)]
    fn below(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn at_most(self, other: Self) -> bool {
        self <= other
    }
    #[inline(always)]
    fn equals(self, other: Self) -> bool {
        self == other
    }
    #[inline(always)]
    fn multiply_add(self, factor: Self, term: Self) -> Self {
        if cfg!(any(target_feature = "fma", target_arch = "aarch64")) {
            self.mul_add(factor, term)
        } else {
            self * factor + term
        }
    }
}
