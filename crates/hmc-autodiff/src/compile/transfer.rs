//! Copying inputs into the registers, and outputs out of them.

use std::collections::BTreeSet;

use hmc_core::Real;

/// An input is cut in at most this many places.
const MOST_CUTS: usize = 3;

/// `len` numbers from place `at` of a slice, and the registers that hold them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub(crate) at: u32,
    pub(crate) register: u32,
    pub(crate) len: u32,
    /// Whether one register holds them all.
    pub(crate) repeated: bool,
}

/// The registers of one input or output.
#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    singles: Box<[Run]>,
    runs: Box<[Run]>,
}

impl Transfer {
    fn new(runs: impl IntoIterator<Item = Run>) -> Self {
        let (singles, runs): (Vec<_>, Vec<_>) =
            runs.into_iter().filter(|run| run.len > 0).partition(|run| run.len == 1);
        Self { singles: singles.into(), runs: runs.into() }
    }

    /// Into the registers `first..end`. It is cut where vectors start, so that they are written in
    /// the pieces in which they will be read.
    pub(crate) fn of_input(first: usize, end: usize, vector_starts: &BTreeSet<usize>) -> Self {
        let cuts = vector_starts.range(first..end).copied().take(MOST_CUTS);
        let ends: Vec<u32> = [first].into_iter().chain(cuts).chain([end]).map(|end| end as u32).collect();
        let run = |pair: &[u32]| Run {
            at: pair[0] - ends[0],
            register: pair[0],
            len: pair[1] - pair[0],
            repeated: false,
        };
        Self::new(ends.windows(2).map(run))
    }

    /// Out of these registers, in order.
    pub(crate) fn of_output(registers: impl Iterator<Item = u32>) -> Self {
        let mut runs: Vec<Run> = Vec::new();
        for (at, register) in (0..).zip(registers) {
            match runs.last_mut() {
                Some(last) if register == last.register && (last.repeated || last.len == 1) => {
                    (last.len, last.repeated) = (last.len + 1, true);
                }
                Some(last) if register == last.register + last.len && !last.repeated => last.len += 1,
                _ => runs.push(Run { at, register, len: 1, repeated: false }),
            }
        }
        Self::new(runs)
    }

    #[cfg(target_arch = "x86_64")]
    pub(crate) fn all_runs(&self) -> impl Iterator<Item = &Run> {
        self.singles.iter().chain(&self.runs)
    }

    /// How long the slice must be.
    #[cfg(target_arch = "x86_64")]
    pub(crate) fn len(&self) -> usize {
        self.all_runs().map(|run| run.span(run.at).end).max().unwrap_or(0)
    }

    #[inline(always)]
    pub(crate) fn read<T: Real>(&self, input: &[T], registers: &mut [T]) {
        for single in &self.singles {
            registers[single.register as usize] = input[single.at as usize];
        }
        for run in &self.runs {
            copy(&input[run.span(run.at)], &mut registers[run.span(run.register)]);
        }
    }

    #[inline(always)]
    pub(crate) fn write<T: Real>(&self, registers: &[T], output: &mut [T]) {
        for single in &self.singles {
            output[single.at as usize] = registers[single.register as usize];
        }
        for run in &self.runs {
            if run.repeated {
                output[run.span(run.at)].fill(registers[run.register as usize]);
            } else {
                copy(&registers[run.span(run.register)], &mut output[run.span(run.at)]);
            }
        }
    }
}

impl Run {
    #[inline(always)]
    fn span(&self, start: u32) -> std::ops::Range<usize> {
        start as usize..start as usize + self.len as usize
    }
}

/// Copies without a library call if the numbers are few.
#[inline(always)]
fn copy<T: Real>(from: &[T], to: &mut [T]) {
    let len = from.len();
    if T::WIDTH > 1 || len > 16 {
        return to.copy_from_slice(from);
    }
    let mut piece = |at: usize, size: usize| to[at..at + size].copy_from_slice(&from[at..at + size]);
    if len >= 8 {
        piece(0, 8);
        // The last piece may overlap the first.
        match len - 8 {
            0..=2 => piece(len - 2, 2),
            3..=4 => piece(len - 4, 4),
            _ => piece(len - 8, 8),
        }
    } else {
        for size in [4, 2, 1].into_iter().filter(|size| len & size != 0) {
            piece(len & !(2 * size - 1), size);
        }
    }
}
