//! The ways in which a node may fail to be finite, which decide what a rewrite may do with it.
//!
//! Only what can happen on a set of positive measure counts. So 1/x is safe for a variable x, but not
//! for max(x, 0). Overflow does not count either: a rewrite is free to avoid it.

use std::ops::BitOr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hazards(u8);

impl Hazards {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const NAN: Self = Self(1);
    pub(crate) const INFINITE: Self = Self(2);
    pub(crate) const NOT_FINITE: Self = Self(1 | 2);
    /// It may be constant over a region, and so sit exactly on a pole.
    pub(crate) const FLAT: Self = Self(4);
    /// It has branches, so that a sum with it may be flat though no term is, as in x − |x|.
    pub(crate) const PIECEWISE: Self = Self(8);
    /// It is not known to be zero wherever it is a number, as a guard is.
    pub(crate) const NON_ZERO: Self = Self(16);
    pub(crate) const OF_UNIT: Self = Self(4 | 16);
    pub(crate) const ALL: Self = Self(31);

    pub(crate) fn has(self, any: Self) -> bool {
        self.0 & any.0 != 0
    }

    pub(crate) fn only(self, kept: Self) -> Self {
        Self(self.0 & kept.0)
    }

    pub(crate) fn without(self, dropped: Self) -> Self {
        Self(self.0 & !dropped.0)
    }

    pub(crate) fn when(self, holds: bool) -> Self {
        if holds { self } else { Self::NONE }
    }
}

impl BitOr for Hazards {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
