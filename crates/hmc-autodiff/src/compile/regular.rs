//! Vector instructions whose pattern of access is part of the opcode.
//!
//! A small model spends its time decoding, and waiting on loads that straddle two recent stores,
//! which a processor cannot forward. So these decode once, and every short vector is written and
//! read in the same pieces: fours from its start, then a two, then a one.
//!
//! `kernels.rs` can run the same columns. With it alone, the hierarchies of the benchmark cost up to 1.2 times as much
//! in machine code, 1.6 times interpreted and 1.8 times in lanes.

use hmc_core::Real;

use crate::compile::kernels::{Access, Column};

/// A program for one chain with at most this many registers is small.
pub(crate) const SMALL_PROGRAM: usize = 256;

/// The same register number. In a small program it fits a byte, which spares its bounds check.
#[inline(always)]
pub(crate) fn index<const SMALL: bool>(register: usize) -> usize {
    if SMALL { register % SMALL_PROGRAM } else { register }
}

/// In a small program, compiles the body once for each short length, where its loops and bounds checks vanish, and
/// once for any length.
macro_rules! with_length {
    ($small:expr, $len:expr, |$name:ident| $body:expr) => {
        with_length!($small, $len, |$name| $body, 4 5 6 7 8 9 10 11 12 13 14 15 16)
    };
    ($small:expr, $len:expr, |$name:ident| $body:expr, $($short:literal)*) => {
        match $len {
            $($short if const { $small } => {
                let $name: usize = $short;
                $body
            })*
            $name => $body,
        }
    };
}

/// Runs the body with each piece's start and constant length. A number in lanes is a whole piece.
macro_rules! for_each_piece {
    ($number:ty, $len:expr, |$at:ident, $size:ident| $body:expr) => {{
        let (len, mut $at) = ($len, 0);
        if <$number>::WIDTH == 1 {
            while len - $at >= 4 {
                const $size: usize = 4;
                $body;
                $at += $size;
            }
            if len - $at >= 2 {
                const $size: usize = 2;
                $body;
                $at += $size;
            }
        }
        while $at < len {
            const $size: usize = 1;
            $body;
            $at += $size;
            if <$number>::WIDTH == 1 {
                break;
            }
        }
    }};
}

/// A [`Column`] without scattered registers. How many sides advance is up to the instruction.
#[derive(Clone, Debug)]
pub(crate) struct Regular {
    coefficients: Box<[f64]>,
    pub(crate) left: usize,
    pub(crate) right: usize,
}

/// The operands of a [`Regular`] column, cut to length.
struct Operands<'a, T, const ADVANCING: usize> {
    coefficients: &'a [f64],
    left: &'a [T],
    right: &'a [T],
    /// The product of the sides that do not advance.
    factor: T,
}

impl<T: Real, const ADVANCING: usize> Operands<'_, T, ADVANCING> {
    /// Adds the products from `at` on to `sums`.
    #[inline(always)]
    fn add_to<const SIZE: usize>(&self, sums: &mut [T], at: usize) {
        let side = |values: &[T], advances: bool| -> [T; SIZE] {
            let mut piece = [self.factor; SIZE];
            if advances {
                piece.copy_from_slice(&values[at..][..SIZE]);
            }
            piece
        };
        let (left, right) = (side(self.left, ADVANCING >= 1), side(self.right, ADVANCING == 2));
        let coefficients = &self.coefficients[at..][..SIZE];
        for i in 0..SIZE {
            let scaled = if ADVANCING == 0 { T::splat(coefficients[i]) } else { left[i] * coefficients[i] };
            sums[i] = scaled.multiply_add(right[i], sums[i]);
        }
    }
}

impl Regular {
    /// The column, and how many of its sides advance. If only one does, it is the left.
    pub(crate) fn new(len: usize, column: &Column) -> Option<(Self, usize)> {
        let (left, right, advancing) = match (&column.left, &column.right) {
            (&Access::Repeated(left), &Access::Repeated(right)) => (left, right, 0),
            (&Access::Consecutive(left), &Access::Repeated(right))
            | (&Access::Repeated(right), &Access::Consecutive(left)) => (left, right, 1),
            (&Access::Consecutive(left), &Access::Consecutive(right)) => (left, right, 2),
            _ => return None,
        };
        let coefficients = column.coefficients[..len].into();
        Some((Self { coefficients, left: left as usize, right: right as usize }, advancing))
    }

    /// The column that it was made from, without padding.
    #[cfg(target_arch = "x86_64")]
    pub(crate) fn general(&self, advancing: usize) -> Column {
        let side = |register: usize, advances: bool| match advances {
            true => Access::Consecutive(register as u32),
            false => Access::Repeated(register as u32),
        };
        Column {
            coefficients: self.coefficients.clone(),
            left: side(self.left, advancing >= 1),
            right: side(self.right, advancing == 2),
        }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.coefficients.len()
    }

    #[inline(always)]
    fn operands<'a, T: Real, const SMALL: bool, const ADVANCING: usize>(
        &'a self,
        len: usize,
        registers: &'a [T],
    ) -> Operands<'a, T, ADVANCING> {
        let vector = |first: usize| &registers[index::<SMALL>(first)..][..len];
        let (left, right, factor) = match ADVANCING {
            0 => (
                &[][..],
                &[][..],
                registers[index::<SMALL>(self.left)] * registers[index::<SMALL>(self.right)],
            ),
            1 => (vector(self.left), &[][..], registers[index::<SMALL>(self.right)]),
            _ => (vector(self.left), vector(self.right), T::ONE),
        };
        Operands { coefficients: &self.coefficients[..len], left, right, factor }
    }

    /// The sum of all the products.
    #[inline(always)]
    pub(crate) fn total<T: Real, const SMALL: bool, const ADVANCING: usize>(&self, registers: &[T]) -> T {
        with_length!(SMALL, self.len(), |len| self.total_of::<T, SMALL, ADVANCING>(len, registers))
    }

    #[inline(always)]
    fn total_of<T: Real, const SMALL: bool, const ADVANCING: usize>(&self, len: usize, registers: &[T]) -> T {
        let operands = self.operands::<T, SMALL, ADVANCING>(len, registers);
        // One set of partial sums for each size of piece. Adding −0 is free, as it changes nothing.
        let mut sums = [[-T::ZERO; 4]; 3];
        for_each_piece!(T, len, |at, SIZE| operands.add_to::<SIZE>(&mut sums[SIZE / 2], at));
        let [[one, ..], [first, second, ..], [a, b, c, d]] = sums;
        if T::WIDTH == 1 { ((a + c + first) + (b + d + second)) + one } else { one }
    }

    /// Writes the products plus `offsets` from register `out` on, or with no offsets adds them to
    /// what is there.
    #[inline(always)]
    pub(crate) fn write<T: Real, const SMALL: bool, const ADVANCING: usize>(
        &self,
        offsets: Option<&[f64]>,
        registers: &mut [T],
        out: usize,
    ) {
        let (computed, fresh) = registers.split_at_mut(index::<SMALL>(out));
        with_length!(SMALL, self.len(), |len| self
            .write_to::<T, SMALL, ADVANCING>(len, offsets, computed, fresh))
    }

    #[inline(always)]
    fn write_to<T: Real, const SMALL: bool, const ADVANCING: usize>(
        &self,
        len: usize,
        offsets: Option<&[f64]>,
        computed: &[T],
        fresh: &mut [T],
    ) {
        let (operands, out) = (self.operands::<T, SMALL, ADVANCING>(len, computed), &mut fresh[..len]);
        let offsets = offsets.map(|offsets| &offsets[..len]);
        for_each_piece!(T, len, |at, SIZE| {
            let (out, mut sums) = (&mut out[at..][..SIZE], [T::ZERO; SIZE]);
            for i in 0..SIZE {
                sums[i] = offsets.map_or(out[i], |offsets| T::splat(offsets[at..][..SIZE][i]));
            }
            operands.add_to::<SIZE>(&mut sums, at);
            out.copy_from_slice(&sums);
        });
    }
}
