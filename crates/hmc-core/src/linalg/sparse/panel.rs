//! A few neighbouring columns with the same rows below them, which share each visit to a later entry.

use super::pattern::{Pattern, Targets};
use crate::Real;
use crate::linalg::{add_scaled, dot};

/// `K` columns from the `first` on.
#[derive(Clone, Copy)]
pub(super) struct Panel<'a, const K: usize> {
    pub(super) pattern: &'a Pattern,
    pub(super) first: usize,
}

/// The standard one is not always inlined, and would then miss the instructions that are chosen at run time.
#[inline(always)]
fn from_fn<T: Copy, const K: usize>(entry: impl Fn(usize) -> T) -> [T; K] {
    let mut array = [entry(0); K];
    for k in 1..K {
        array[k] = entry(k);
    }
    array
}

/// Σₖ factorₖ × columnₖ, in one row.
#[inline(always)]
fn combined<T: Real, const K: usize>(factors: &[T; K], columns: &[&[T]; K], row: usize) -> T {
    let mut sum = factors[0] * columns[0][row];
    for k in 1..K {
        sum = factors[k].multiply_add(columns[k][row], sum);
    }
    sum
}

#[inline(always)]
fn subtract_in_turn<T: Real, const K: usize>(factors: &[T; K], columns: &[&[T]; K], out: &mut [T]) {
    let columns = from_fn(|k| &columns[k][..out.len()]);
    for row in 0..out.len() {
        out[row] -= combined(factors, &columns, row);
    }
}

/// The same in the `places` of `out`, which are counted from `base`.
#[inline(always)]
fn subtract_at<T: Real, const K: usize>(
    factors: &[T; K],
    columns: &[&[T]; K],
    (places, base): (&[u32], usize),
    out: &mut [T],
) {
    let columns = from_fn(|k| &columns[k][..places.len()]);
    for row in 0..places.len() {
        out[places[row] as usize - base] -= combined(factors, &columns, row);
    }
}

/// One row of a symmetric product: an entry's `value` acts on the rows `below`, and they on this `row`, whose sum is
/// returned. Two sums run in turn, so that neither waits for its last addition.
#[inline(always)]
fn exchange<T: Real, const K: usize>(
    value: impl Fn(usize) -> T,
    row: [T; K],
    below: &[[T; K]],
    out: &mut [[T; K]],
) -> [T; K] {
    let (out, mut sums) = (&mut out[..below.len()], [[T::ZERO; K]; 2]);
    for at in 0..below.len() {
        let (value, other, old) = (value(at), below[at], out[at]);
        sums = [sums[1], from_fn(|k| value.multiply_add(other[k], sums[0][k]))];
        out[at] = from_fn(|k| value.multiply_add(row[k], old[k]));
    }
    from_fn(|k| sums[0][k] + sums[1][k])
}

impl<'a, const K: usize> Panel<'a, K> {
    /// The rows below it, and the first of its last column's entries.
    #[inline(always)]
    fn rows(self) -> (&'a [u32], usize) {
        let entries = self.pattern.entries(self.first + K - 1);
        (&self.pattern.rows[entries.clone()], entries.start)
    }

    /// The place of column k's first entry in those rows.
    #[inline(always)]
    fn below(self, k: usize) -> usize {
        self.pattern.starts[self.first + k] + (K - 1 - k)
    }

    /// The place of column k's entry in the row of a later column j.
    #[inline(always)]
    fn within(self, j: usize, k: usize) -> usize {
        self.pattern.starts[self.first + k] + (j - k - 1)
    }

    #[inline(always)]
    fn columns<T>(self, lower: &[T]) -> [&[T]; K] {
        from_fn(|k| &lower[self.below(k)..][..self.rows().0.len()])
    }

    /// The first row below it, if the others follow with no gap.
    #[inline(always)]
    fn run(self) -> Option<usize> {
        let rows = self.rows().0;
        ((rows[rows.len() - 1] - rows[0]) as usize == rows.len() - 1).then_some(rows[0] as usize)
    }

    #[inline(always)]
    pub(super) fn eliminate<T: Real>(self, diagonal: &mut [T], lower: &mut [T]) {
        let (Self { pattern, first }, (rows, last)) = (self, self.rows());
        let mut inverses = [T::ZERO; K];
        for k in 0..K {
            inverses[k] = diagonal[first + k].recip();
            let end = pattern.starts[first + k + 1];
            let (own, later) = lower.split_at_mut(end);
            for j in k + 1..K {
                let entry = self.within(j, k);
                let (factor, below) = (own[entry] * inverses[k], &own[entry + 1..]);
                diagonal[first + j] -= factor * own[entry];
                add_scaled(-factor, below, &mut later[pattern.starts[first + j] - end..][..below.len()]);
                own[entry] = factor;
            }
        }
        let end = last + rows.len();
        let (own, later) = lower.split_at_mut(end);
        let columns = self.columns(own);
        for (at, &row) in rows.iter().enumerate() {
            let factors: [T; K] = from_fn(|k| columns[k][at] * inverses[k]);
            diagonal[row as usize] -= combined(&factors, &columns, at);
            let (below, len) = (from_fn(|k| &columns[k][at + 1..]), rows.len() - at - 1);
            match pattern.targets[last + at] {
                Targets::From(start) => {
                    subtract_in_turn(&factors, &below, &mut later[start as usize - end..][..len])
                }
                Targets::Listed(start) => {
                    subtract_at(&factors, &below, (&pattern.listed[start as usize..][..len], end), later)
                }
            }
        }
        for k in 0..K {
            own[self.below(k)..][..rows.len()].iter_mut().for_each(|entry| *entry *= inverses[k]);
        }
    }

    /// With S the symmetric matrix of the later slopes, a column's are L̄/D − S l.
    #[inline(always)]
    pub(super) fn undo<T: Real>(
        self,
        (inverses, lower): (&[T], &[T]),
        diagonal: &mut [T],
        slopes: &mut [T],
        spare: &mut [T],
    ) {
        let (Self { pattern, first }, (rows, last), columns) = (self, self.rows(), self.columns(lower));
        // The panel row by row, and its product with the part of S that lies below it.
        let (across, products) = spare.as_chunks_mut::<K>().0[..2 * rows.len()].split_at_mut(rows.len());
        for (at, &row) in rows.iter().enumerate() {
            across[at] = from_fn(|k| columns[k][at]);
            products[at] = from_fn(|k| columns[k][at] * (diagonal[row as usize] * 2.0));
        }
        for at in 0..rows.len() {
            let (row, below, out) = (across[at], &across[at + 1..], &mut products[at + 1..]);
            let sums = match pattern.targets[last + at] {
                Targets::From(start) => {
                    let values = &slopes[start as usize..][..below.len()];
                    exchange(|at| values[at], row, below, out)
                }
                Targets::Listed(start) => {
                    let places = &pattern.listed[start as usize..][..below.len()];
                    exchange(|at| slopes[places[at] as usize], row, below, out)
                }
            };
            products[at] = from_fn(|k| products[at][k] + sums[k]);
        }
        for k in (0..K).rev() {
            let entries = pattern.entries(first + k);
            let ((own, later), factors) = (slopes.split_at_mut(entries.end), &lower[entries.clone()]);
            let own = &mut own[entries.start..];
            own.iter_mut().for_each(|slope| *slope *= inverses[first + k]);
            let direct = dot(own, factors);
            own[K - 1 - k..].iter_mut().zip(&*products).for_each(|(slope, product)| *slope -= product[k]);
            for (at, j) in (k + 1..K).enumerate() {
                let row = &later[pattern.starts[first + j] - entries.end..][..factors.len() - at - 1];
                own[at] -= diagonal[first + j] * factors[at] * 2.0 + dot(row, &factors[at + 1..]);
                add_scaled(-factors[at], row, &mut own[at + 1..]);
            }
            diagonal[first + k] -= (direct + dot(own, factors)) * 0.5;
        }
    }

    #[inline(always)]
    pub(super) fn descend<T: Real>(self, lower: &[T], vector: &mut [T]) {
        let mut own: [T; K] = from_fn(|k| vector[self.first + k]);
        for k in 0..K {
            for j in k + 1..K {
                own[j] -= lower[self.within(j, k)] * own[k];
            }
        }
        vector[self.first..][..K].copy_from_slice(&own);
        let (rows, columns) = (self.rows().0, self.columns(lower));
        match self.run() {
            Some(start) => subtract_in_turn(&own, &columns, &mut vector[start..][..rows.len()]),
            None => subtract_at(&own, &columns, (rows, 0), vector),
        }
    }

    #[inline(always)]
    pub(super) fn ascend<T: Real>(self, lower: &[T], vector: &mut [T]) {
        let (rows, columns, mut sums) = (self.rows().0, self.columns(lower), [T::ZERO; K]);
        if let Some(start) = self.run().filter(|_| T::WIDTH == 1) {
            for k in 0..K {
                sums[k] = dot(columns[k], &vector[start..]);
            }
        } else {
            for (at, &row) in rows.iter().enumerate() {
                let value = vector[row as usize];
                for k in 0..K {
                    sums[k] = columns[k][at].multiply_add(value, sums[k]);
                }
            }
        }
        let mut own: [T; K] = from_fn(|k| vector[self.first + k] - sums[k]);
        for j in (0..K).rev() {
            for k in 0..j {
                own[k] -= lower[self.within(j, k)] * own[j];
            }
        }
        vector[self.first..][..K].copy_from_slice(&own);
    }
}
