//! Tests of whether a matrix of symbols is symmetric, or lower triangular.

use super::crossover::factorises_whole;
use super::dense::work;
use crate::graph::call::Origin;
use crate::graph::special::bounds;
use crate::{Expr, Failure, Matrix, Operation};

/// How far two mirrored entries may differ, as a share of their size if that is above one.
const TOLERANCE: f64 = 1e-8;

/// Counts the entries above the diagonal that are not their mirror images, or else not zero.
#[derive(Debug)]
struct Misfits {
    rows: usize,
    columns: usize,
    is_mirrored: bool,
}

impl Operation for Misfits {
    fn name(&self) -> &str {
        "a test of a matrix"
    }

    fn output_len(&self) -> usize {
        1
    }

    fn work(&self) -> usize {
        work(4 * self.rows * self.columns)
    }

    fn never_fails(&self) -> bool {
        true
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        let of_column = |j: usize| {
            let above = inputs[0][j * self.rows..][..j.min(self.rows)].iter();
            match self.is_mirrored {
                true => {
                    let mirrors = inputs[0][j..].iter().step_by(self.rows);
                    above
                        .zip(mirrors)
                        .filter(|(upper, lower)| !Matrix::are_mirrored(**lower, **upper))
                        .count()
                }
                false => above.filter(|upper| **upper != 0.0).count(),
            }
        };
        output[0] = (0..self.columns).map(of_column).sum::<usize>() as f64;
        Ok(())
    }

    /// A count has no slope.
    fn pull_back(&self, _: &[&[f64]], _: &[f64], _: &[f64], _: &mut [&mut [f64]], _: &mut [f64]) {}
}

impl Matrix {
    /// Whether two entries are equal enough for a symmetric matrix; not part of the API.
    #[doc(hidden)]
    #[inline]
    pub fn are_mirrored(lower: f64, upper: f64) -> bool {
        (lower - upper).abs() <= TOLERANCE * lower.abs().max(1.0)
    }

    fn unless_misfits(&self, is_mirrored: bool) -> Expr {
        let misfits = Misfits { rows: self.rows, columns: self.columns, is_mirrored };
        Self::call(misfits, &[self], Origin::Library)[(0, 0)].below(0.5).select(0.0, f64::NAN)
    }

    fn sum_above_diagonal(&self, term: impl Fn(usize, usize) -> Expr) -> Expr {
        let places = (0..self.columns).flat_map(|j| (0..j.min(self.rows)).map(move |i| (i, j)));
        places.map(|(i, j)| term(i, j)).filter(|term| term.as_constant() != Some(0.0)).sum()
    }

    /// 0 where a square matrix is symmetric, and NaN elsewhere; not part of the API.
    #[doc(hidden)]
    pub fn unless_asymmetric(&self) -> Expr {
        if self.is_whole() && factorises_whole(self.rows) {
            return self.unless_misfits(true);
        }
        self.sum_above_diagonal(|i, j| {
            let (lower, upper) = (self[(j, i)], self[(i, j)]);
            let gap = lower - upper;
            match bounds(gap) == (0.0, 0.0) {
                true => gap,
                false => gap.abs().below(TOLERANCE * lower.abs().max(1.0)).select(0.0, f64::NAN),
            }
        })
    }

    /// 0 where it is lower triangular, and NaN elsewhere; not part of the API.
    #[doc(hidden)]
    pub fn unless_above_diagonal(&self) -> Expr {
        if self.is_fed() {
            return self.unless_misfits(false);
        }
        self.sum_above_diagonal(|i, j| match self[(i, j)] {
            entry if bounds(entry) == (0.0, 0.0) => entry,
            entry => entry.abs().below(f64::MIN_POSITIVE).select(0.0, f64::NAN),
        })
    }
}
