//! Forward differences, for Jacobians that nobody supplied.

use crate::linalg::copy;
use crate::{Buffer, Real};

/// Scratch space for one Jacobian.
#[derive(Debug)]
pub(crate) struct Differences<T> {
    input: Buffer<T>,
    output: Buffer<T>,
}

impl<T: Real> Differences<T> {
    pub(crate) fn new(n: usize) -> Self {
        Self { input: Buffer::new(n), output: Buffer::new(n) }
    }

    /// Writes ∂fᵢ/∂xⱼ at `i * n + j`, given f(x) and an increment for each coordinate.
    #[inline]
    pub(crate) fn jacobian(
        &mut self,
        x: &[T],
        value: &[T],
        increment: impl Fn(usize) -> T,
        mut function: impl FnMut(&[T], &mut [T]),
        out: &mut [T],
    ) {
        let n = x.len();
        let (moved, moved_value) = (self.input.get_mut(n), self.output.get_mut(n));
        copy(x, moved);
        // Momenta come first: they reuse the site at which f(x) was computed.
        for j in (0..n).rev() {
            moved[j] = x[j] + increment(j);
            let inverse = (moved[j] - x[j]).recip();
            function(moved, moved_value);
            moved[j] = x[j];
            for i in 0..n {
                out[i * n + j] = (moved_value[i] - value[i]) * inverse;
            }
        }
    }
}
