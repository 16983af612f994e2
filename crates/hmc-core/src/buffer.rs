//! Scratch storage that costs nothing when its length is a compile-time constant.

use crate::Real;

/// Scratch numbers: inline up to `INLINE` of them, on the heap beyond.
///
/// Every access names its length. When that comes from a `dimension()` that returns a constant,
/// the compiler drops the branch and unrolls the loops, so no type needs a dimension parameter.
/// Read data back with the length it was written with.
#[derive(Clone, Debug)]
pub struct Buffer<T, const INLINE: usize = 8> {
    inline: [T; INLINE],
    heap: Vec<T>,
}

impl<T: Real, const INLINE: usize> Buffer<T, INLINE> {
    /// Zeros, with room for `len` of them.
    pub fn new(len: usize) -> Self {
        let heap = if len <= INLINE { Vec::new() } else { vec![T::ZERO; len] };
        Self { inline: [T::ZERO; INLINE], heap }
    }

    /// The `len` numbers last written.
    ///
    /// # Panics
    /// If the buffer never had room for `len`.
    #[inline(always)]
    pub fn get(&self, len: usize) -> &[T] {
        if len <= INLINE { &self.inline[..len] } else { &self.heap[..len] }
    }

    /// `len` numbers to write. Allocates only if the buffer was made too short.
    #[inline(always)]
    pub fn get_mut(&mut self, len: usize) -> &mut [T] {
        if len <= INLINE {
            return &mut self.inline[..len];
        }
        if self.heap.len() < len {
            grow(&mut self.heap, len);
        }
        &mut self.heap[..len]
    }

    /// Lends `len` numbers that are forgotten afterwards, so that a few can live in registers.
    #[inline(always)]
    pub fn lend<R>(&mut self, len: usize, borrower: impl FnOnce(&mut [T]) -> R) -> R {
        let mut local = [T::ZERO; INLINE];
        borrower(if len <= INLINE { &mut local[..len] } else { self.get_mut(len) })
    }
}

#[cold]
fn grow<T: Real>(heap: &mut Vec<T>, len: usize) {
    heap.resize(len, T::ZERO);
}
