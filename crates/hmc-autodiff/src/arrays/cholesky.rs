//! The Cholesky factor, from the lower triangle.

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{MatMut, MatRef};

use super::dense::{Lower, Upper, Whole, add_parts, divide_by_upper, factorise, view, view_mut, work};
use crate::{Expr, Failure, Operation, Vector};

/// The side below which the reverse rule runs entry by entry.
const SMALLEST_BLOCK: usize = 16;

#[derive(Debug)]
pub(super) struct Cholesky(pub(super) usize);

/// Turns the slopes in the lower triangle of `factor` into those in the lower triangle of its square, by
/// undoing the steps of a factorisation by halves.
fn reverse(factor: MatRef<'_, f64>, mut slopes: MatMut<'_, f64>) {
    let n = factor.nrows();
    if n <= SMALLEST_BLOCK {
        for j in (0..n).rev() {
            for k in j + 1..n {
                for i in k..n {
                    let slope = slopes[(i, k)];
                    slopes[(i, j)] -= slope * factor[(k, j)];
                    slopes[(k, j)] -= slope * factor[(i, j)];
                }
            }
            let inverse = factor[(j, j)].recip();
            for i in j + 1..n {
                slopes[(i, j)] *= inverse;
                slopes[(j, j)] -= slopes[(i, j)] * factor[(i, j)];
            }
            slopes[(j, j)] *= 0.5 * inverse;
        }
        return;
    }
    let (first, _, below, last) = factor.split_at(n / 2, n / 2);
    let (mut in_first, _, mut in_below, mut in_last) = slopes.split_at_mut(n / 2, n / 2);
    reverse(last, in_last.rb_mut());
    add_parts((in_below.rb_mut(), Whole), -1.0, (in_last.rb(), Lower), (below, Whole));
    add_parts((in_below.rb_mut(), Whole), -1.0, (in_last.rb().transpose(), Upper), (below, Whole));
    divide_by_upper(first.transpose(), in_below.rb_mut().transpose_mut());
    add_parts((in_first.rb_mut(), Lower), -1.0, (in_below.rb().transpose(), Whole), (below, Whole));
    reverse(first, in_first);
}

impl Operation for Cholesky {
    fn name(&self) -> &str {
        "cholesky"
    }

    fn output_len(&self) -> usize {
        self.0 * self.0
    }

    fn work(&self) -> usize {
        work(self.0.pow(3) / 4 + 16 * self.output_len())
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        factorise(inputs[0], self.0, output)?;
        (0..self.0).for_each(|j| output[j * self.0..][..j].fill(0.0));
        Ok(())
    }

    fn pull_back(
        &self,
        _: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        _: &mut [f64],
    ) {
        let n = self.0;
        (0..n).for_each(|j| {
            slopes[0][j * n + j..(j + 1) * n].copy_from_slice(&weights[j * n + j..(j + 1) * n])
        });
        reverse(view(output, n, n), view_mut(slopes[0], n, n));
    }

    fn unroll(&self, inputs: &[&[Expr]]) -> Option<Vector> {
        let (n, mut factor) = (self.0, vec![Expr::from(0.0); self.output_len()]);
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let known = (0..j).map(|k| -factor[k * n + i] * factor[k * n + j]);
            let rest: Expr = known.chain([inputs[0][j * n + i]]).sum();
            factor[j * n + i] = if i == j { rest.sqrt() } else { rest / factor[j * n + j] };
        }
        Some(factor.into_iter().collect())
    }
}
