//! Moore and Penrose's inverse, of a matrix of any rank.

use faer::diag::DiagMut;
use faer::linalg::svd::{ComputeSvdVectors::Thin, svd, svd_scratch};
use faer::{MatRef, Par};

use super::dense::{add_product, set_product, view, view_mut, with_stack, work};
use crate::graph::call::Origin;
use crate::{Failure, Matrix, Operation};

/// Of a matrix with at least as many rows as columns.
#[derive(Debug)]
struct PseudoInverse {
    rows: usize,
    columns: usize,
}

impl Operation for PseudoInverse {
    fn name(&self) -> &str {
        "generalized_inverse"
    }

    fn output_len(&self) -> usize {
        self.rows * self.columns
    }

    fn scratch_len(&self) -> usize {
        (self.rows + self.columns + 1) * self.columns
    }

    fn work(&self) -> usize {
        work(self.output_len() * (20 * self.columns + 400))
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], scratch: &mut [f64]) -> Result<(), Failure> {
        let (m, n) = (self.rows, self.columns);
        if !inputs[0].iter().all(|entry| entry.is_finite()) {
            return Err(Failure::Undefined("the matrix is not finite"));
        }
        // Scaled to order one, the iteration cannot overflow.
        let scale = inputs[0].iter().fold(f64::MIN_POSITIVE, |largest, entry| largest.max(entry.abs()));
        output.iter_mut().zip(inputs[0]).for_each(|(scaled, entry)| *scaled = entry / scale);
        let (left, rest) = scratch.split_at_mut(m * n);
        let (right, values) = rest.split_at_mut(n * n);
        with_stack(svd_scratch::<f64>(m, n, Thin, Thin, Par::Seq, Default::default()), |stack| {
            let (left, right) = (Some(view_mut(left, m, n)), Some(view_mut(right, n, n)));
            let values = DiagMut::from_slice_mut(values);
            svd(view(output, m, n), values, left, right, Par::Seq, stack, Default::default())
        })
        .map_err(|_| Failure::NotSolved("its iteration did not converge"))?;
        // A smaller singular value is rounding.
        let least = 4.0 * m as f64 * f64::EPSILON * values[0];
        for (column, &value) in right.chunks_mut(n).zip(&*values) {
            let factor = if value > least { (value * scale).recip() } else { 0.0 };
            column.iter_mut().for_each(|entry| *entry *= factor);
        }
        set_product(view_mut(output, n, m), view(right, n, n), view(left, m, n).transpose());
        Ok(())
    }

    /// At a constant rank it is −PᵀWPᵀ + (I − AP)WᵀPPᵀ + PᵀPWᵀ(I − PA), for the inverse P and its weights W.
    fn pull_back(
        &self,
        inputs: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        scratch: &mut [f64],
    ) {
        let (m, n) = (self.rows, self.columns);
        let (a, p, w) = (view(inputs[0], m, n), view(output, n, m), view(weights, n, m));
        let (tall, square) = scratch.split_at_mut(m * n);
        let mut triple = |out: &mut [f64], factor: f64, [x, y, z]: [MatRef<'_, f64>; 3]| {
            set_product(view_mut(square, n, n), y, z);
            add_product(view_mut(out, m, n), factor, x, view(square, n, n));
        };
        triple(slopes[0], -1.0, [p.transpose(), w, p.transpose()]);
        tall.fill(0.0);
        triple(tall, 1.0, [w.transpose(), p, p.transpose()]);
        triple(slopes[0], -1.0, [a, p, view(tall, m, n)]);
        slopes[0].iter_mut().zip(&mut *tall).for_each(|(slope, part)| *slope += std::mem::take(part));
        triple(tall, 1.0, [p.transpose(), p, w.transpose()]);
        triple(slopes[0], -1.0, [view(tall, m, n), p, a]);
        slopes[0].iter_mut().zip(&*tall).for_each(|(slope, part)| *slope += part);
    }
}

impl Matrix {
    /// A⁺, which has only first derivatives; not part of the API.
    #[doc(hidden)]
    pub fn pseudo_inverse(&self) -> Self {
        let (rows, columns) = (self.rows, self.columns);
        match rows < columns {
            _ if self.len() == 0 => self.transpose(),
            true => self.transpose().pseudo_inverse().transpose(),
            false => {
                Self::call(PseudoInverse { rows, columns }, &[self], Origin::Library).reshaped(columns, rows)
            }
        }
    }
}
