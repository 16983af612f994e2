//! The vector instructions for long or irregular vectors.
//!
//! They work on `Lanes` at both widths: eight consecutive registers of one chain, or one register
//! of eight chains. The last packs may run past the end of a vector. What they read there is never
//! used, and what they write lands in registers that are yet to be computed.

use hmc_core::{Lanes, Real, vectorised};

/// The length to a multiple of which coefficients and indices are padded.
pub(crate) const PACK: usize = Lanes::WIDTH;
/// Long sums take this many packs at a time, to spread the decoding and hide the latency.
const BLOCK: usize = 4;

/// The registers that the elements of a vector read.
#[derive(Clone, Debug)]
pub(crate) enum Access {
    Repeated(u32),
    Consecutive(u32),
    Scattered(Box<[u32]>),
}

/// A vector of products: coefficient × left × right.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    /// Padded with zeros.
    pub(crate) coefficients: Box<[f64]>,
    pub(crate) left: Access,
    pub(crate) right: Access,
}

/// How many registers one pack covers.
#[inline(always)]
pub(crate) const fn stride<T: Real>() -> usize {
    PACK / T::WIDTH
}

#[inline(always)]
pub(crate) fn broadcast<T: Real>(value: T) -> Lanes {
    Lanes::from_fn(|lane| value.lane(lane % T::WIDTH))
}

/// `N` packs from `values[start..]`, which holds one entry per register.
#[inline(always)]
fn packs<T: Real, V: Copy, const N: usize>(
    values: &[V],
    start: usize,
    lane_of: impl Fn(V, usize) -> f64,
) -> [Lanes; N] {
    let (values, mut packs) = (&values[start..start + N * stride::<T>()], [Lanes::ZERO; N]);
    for i in 0..N {
        packs[i] =
            Lanes::from_fn(|lane| lane_of(values[i * stride::<T>() + lane / T::WIDTH], lane % T::WIDTH));
    }
    packs
}

#[inline(always)]
pub(crate) fn store<T: Real>(pack: Lanes, registers: &mut [T], start: usize) {
    for (i, register) in registers[start..start + stride::<T>()].iter_mut().enumerate() {
        *register = T::from_fn(|lane| pack.lane(i + lane));
    }
}

/// For each chain, the sum of what the pack holds of it.
#[inline(always)]
fn horizontal_sum<T: Real>(pack: Lanes) -> T {
    let pair = |lane: usize| pack.lane(lane) + pack.lane(lane + 4);
    T::from_fn(|lane| if T::WIDTH == 1 { (pair(0) + pair(2)) + (pair(1) + pair(3)) } else { pack.lane(lane) })
}

#[inline(always)]
fn constants<T: Real, const N: usize>(values: &[f64], at: usize) -> [Lanes; N] {
    packs::<T, _, N>(values, at, |value, _| value)
}

impl Access {
    #[inline(always)]
    fn load<T: Real, const N: usize>(&self, registers: &[T], at: usize) -> [Lanes; N] {
        match self {
            Self::Repeated(register) => [broadcast(registers[*register as usize]); N],
            Self::Consecutive(first) => packs::<T, _, N>(registers, *first as usize + at, T::lane),
            Self::Scattered(indices) => {
                let mut packs = [Lanes::ZERO; N];
                for i in 0..N {
                    packs[i] = gather(registers, &indices[at + i * stride::<T>()..]);
                }
                packs
            }
        }
    }
}

#[inline(always)]
fn gather<T: Real>(registers: &[T], indices: &[u32]) -> Lanes {
    packs::<T, _, 1>(indices, 0, |index, lane| registers[index as usize].lane(lane))[0]
}

impl Column {
    /// Coefficient × left, for the operands of functions and selects.
    #[inline(always)]
    pub(crate) fn linear<T: Real>(&self, registers: &[T], at: usize) -> Lanes {
        constants::<T, 1>(&self.coefficients, at)[0] * self.left.load::<T, 1>(registers, at)[0]
    }

    #[inline(always)]
    fn add_to<T: Real, const N: usize>(&self, sums: &mut [Lanes; N], registers: &[T], at: usize) {
        let coefficients = constants::<T, N>(&self.coefficients, at);
        let (left, right) = (self.left.load::<T, N>(registers, at), self.right.load::<T, N>(registers, at));
        for i in 0..N {
            sums[i] = (coefficients[i] * left[i]).multiply_add(right[i], sums[i]);
        }
    }

    /// The sum of the first `len` elements.
    #[inline(never)]
    pub(crate) fn total<T: Real>(&self, len: usize, registers: &[T]) -> T {
        vectorised(
            #[inline(always)]
            || self.total_inline(len, registers),
        )
    }

    #[inline(always)]
    fn total_inline<T: Real>(&self, len: usize, registers: &[T]) -> T {
        let (mut sum, mut at) = (Lanes::ZERO, 0);
        if len >= BLOCK * stride::<T>() {
            at = len - len % (BLOCK * stride::<T>());
            sum = self.total_of_blocks(at, registers);
        }
        while at < len {
            let mut next = [sum];
            self.add_to(&mut next, registers, at);
            let padding = constants::<T, 1>(&self.coefficients, at)[0].equals(Lanes::ZERO);
            sum = if T::WIDTH == 1 { Lanes::select(padding, sum, next[0]) } else { next[0] };
            at += stride::<T>();
        }
        horizontal_sum(sum)
    }

    #[inline(always)]
    fn total_of_blocks<T: Real>(&self, len: usize, registers: &[T]) -> Lanes {
        let mut sums = [Lanes::ZERO; BLOCK];
        for at in (0..len).step_by(BLOCK * stride::<T>()) {
            self.add_to(&mut sums, registers, at);
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }
}

/// `len` sums side by side: `offsets` plus all the `columns`.
#[derive(Clone, Debug)]
pub(crate) struct Sums {
    pub(crate) len: usize,
    pub(crate) offsets: Box<[f64]>,
    pub(crate) columns: Box<[Column]>,
}

impl Sums {
    #[inline(never)]
    pub(crate) fn run<T: Real>(&self, registers: &mut [T], out: usize) {
        vectorised(
            #[inline(always)]
            || self.run_inline(registers, out),
        );
    }

    #[inline(always)]
    fn run_inline<T: Real>(&self, registers: &mut [T], out: usize) {
        let mut at = 0;
        if self.len >= BLOCK * stride::<T>() {
            at = self.len - self.len % (BLOCK * stride::<T>());
            self.run_blocks(at, registers, out);
        }
        while at < self.len {
            self.run_packs::<T, 1>(at, registers, out);
            at += stride::<T>();
        }
    }

    #[inline(always)]
    fn run_blocks<T: Real>(&self, len: usize, registers: &mut [T], out: usize) {
        for at in (0..len).step_by(BLOCK * stride::<T>()) {
            self.run_packs::<T, BLOCK>(at, registers, out);
        }
    }

    #[inline(always)]
    fn run_packs<T: Real, const N: usize>(&self, at: usize, registers: &mut [T], out: usize) {
        let mut sums = constants::<T, N>(&self.offsets, at);
        for column in &self.columns {
            column.add_to(&mut sums, registers, at);
        }
        for i in 0..N {
            store(sums[i], registers, out + at + i * stride::<T>());
        }
    }
}
