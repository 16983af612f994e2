//! A matrix times a vector, where the matrix is too large for a core's own cache. Columns that lie far apart
//! are read side by side, since the processor fetches a few long streams faster than one.

use std::array::from_fn;

use hmc_core::linalg::{add_scaled, dot};
use hmc_core::{Lanes, Real, vectorised};

/// Below this many entries faer's is as fast.
pub(super) const FEWEST_ENTRIES: usize = 1 << 16;
const STREAMS: usize = 4;

/// `out` = `matrix` × `vector`.
pub(super) fn multiply(matrix: &[f64], vector: &[f64], out: &mut [f64]) {
    let (rows, apart) = (out.len(), vector.len() / STREAMS);
    out.fill(0.0);
    vectorised(
        #[inline(always)]
        || {
            for first in 0..apart {
                let columns: [&[f64]; STREAMS] = from_fn(|k| &matrix[(k * apart + first) * rows..][..rows]);
                let factors: [f64; STREAMS] = from_fn(|k| vector[k * apart + first]);
                for i in 0..rows {
                    out[i] = (0..STREAMS).fold(out[i], |sum, k| columns[k][i].multiply_add(factors[k], sum));
                }
            }
        },
    );
    (STREAMS * apart..vector.len()).for_each(|j| add_scaled(vector[j], &matrix[j * rows..], out));
}

/// `out` = `matrix`ᵀ × `vector`.
pub(super) fn multiply_transposed(matrix: &[f64], vector: &[f64], out: &mut [f64]) {
    let (rows, apart, (packs, rest)) = (vector.len(), out.len() / STREAMS, vector.as_chunks::<8>());
    let column = |j: usize| &matrix[j * rows..][..rows];
    vectorised(
        #[inline(always)]
        || {
            for first in 0..apart {
                let columns: [_; STREAMS] = from_fn(|k| column(k * apart + first).as_chunks::<8>());
                let mut sums = [Lanes::ZERO; STREAMS];
                for (at, pack) in packs.iter().enumerate() {
                    for k in 0..STREAMS {
                        let entries = Lanes::from_fn(|lane| columns[k].0[at][lane]);
                        sums[k] = entries.multiply_add(Lanes::from_fn(|lane| pack[lane]), sums[k]);
                    }
                }
                for k in 0..STREAMS {
                    let [a, b, c, d] = from_fn(|lane| sums[k].lane(lane) + sums[k].lane(lane + 4));
                    let tail: f64 = columns[k].1.iter().zip(rest).map(|(entry, factor)| entry * factor).sum();
                    out[k * apart + first] = (a + c) + (b + d) + tail;
                }
            }
        },
    );
    (STREAMS * apart..out.len()).for_each(|j| out[j] = dot(column(j), vector));
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_products_are_the_sums_written_out() {
        let (rows, columns) = (19, 14);
        let numbers = |len: usize| Vec::from_iter((0..len).map(|at| (at * at % 23) as f64 - 9.0));
        let (matrix, x, y) = (numbers(rows * columns), numbers(columns), numbers(rows));
        let (mut tall, mut wide) = (y.clone(), x.clone());
        super::multiply(&matrix, &x, &mut tall);
        super::multiply_transposed(&matrix, &y, &mut wide);
        assert!((0..rows).all(|i| tall[i] == (0..columns).map(|j| matrix[j * rows + i] * x[j]).sum()));
        assert!((0..columns).all(|j| wide[j] == (0..rows).map(|i| matrix[j * rows + i] * y[i]).sum()));
    }
}
