//! A radix-2 Fourier transform: all that autocovariances need, without an FFT library's dependencies.

use std::f64::consts::TAU;

/// The real and imaginary parts.
pub(crate) type Complex = [f64; 2];

/// The discrete Fourier transform of one length.
pub(crate) struct Fourier {
    roots: Vec<Complex>,
}

impl Fourier {
    /// `length` is a power of two, at least 2.
    pub(crate) fn new(length: usize) -> Self {
        let root = |k: usize| (-TAU * k as f64 / length as f64).sin_cos();
        Self { roots: (0..length / 2).map(root).map(|(sin, cos)| [cos, sin]).collect() }
    }

    pub(crate) fn transform(&self, values: &mut [Complex]) {
        let bits = values.len().ilog2();
        for index in 0..values.len() {
            let mirrored = index.reverse_bits() >> (usize::BITS - bits);
            if index < mirrored {
                values.swap(index, mirrored);
            }
        }
        for half in (0..bits).map(|level| 1 << level) {
            let roots = self.roots.iter().step_by(self.roots.len() / half);
            for block in values.chunks_exact_mut(2 * half) {
                let (evens, odds) = block.split_at_mut(half);
                for ((even, odd), [cos, sin]) in evens.iter_mut().zip(odds).zip(roots.clone()) {
                    let turned = [odd[0] * cos - odd[1] * sin, odd[0] * sin + odd[1] * cos];
                    *odd = [even[0] - turned[0], even[1] - turned[1]];
                    *even = [even[0] + turned[0], even[1] + turned[1]];
                }
            }
        }
    }
}
