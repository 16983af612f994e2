//! faer's factorisations, applied to one lane at a time in reused scratch space.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt;
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::lu::partial_pivoting::factor as lu;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, MatMut, MatRef, Par};

use crate::Real;

pub(super) struct Large {
    side: usize,
    input: Vec<f64>,
    other: Vec<f64>,
    output: Vec<f64>,
    permutation: Vec<usize>,
    stack: MemBuffer,
}

fn gather<T: Real>(from: &[T], lane: usize, to: &mut [f64]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to = from.lane(lane);
    }
}

fn scatter<T: Real>(from: &[f64], lane: usize, to: &mut [T]) {
    for (to, &from) in to.iter_mut().zip(from) {
        to.set_lane(lane, from);
    }
}

fn columns(data: &[f64], n: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(&data[..n * n], n, n)
}

fn columns_mut(data: &mut [f64], n: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(&mut data[..n * n], n, n)
}

impl Large {
    pub(super) fn new(n: usize) -> Self {
        let needs = if n == 0 {
            StackReq::EMPTY
        } else {
            StackReq::any_of(&[
                lu::lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default()),
                llt::factor::cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()),
                llt::inverse::inverse_scratch::<f64>(n, Par::Seq),
                evd::self_adjoint_evd_scratch::<f64>(
                    n,
                    ComputeEigenvectors::Yes,
                    Par::Seq,
                    Default::default(),
                ),
            ])
        };
        let matrix = || vec![0.0; n * n];
        Self {
            side: n,
            input: matrix(),
            other: matrix(),
            output: matrix(),
            permutation: vec![0; 2 * n],
            stack: MemBuffer::new(needs),
        }
    }

    fn make_room(&mut self, n: usize) {
        if n > self.side {
            *self = Self::new(n);
        }
    }

    pub(super) fn solve<T: Real>(&mut self, matrix: &[T], rhs: &mut [T]) -> T::Mask {
        let n = rhs.len();
        self.make_room(n);
        let invertible = T::from_fn(|lane| {
            gather(&matrix[..n * n], lane, &mut self.input);
            gather(rhs, lane, &mut self.other);
            let invertible = self.solve_lane(n);
            scatter(&self.output, lane, rhs);
            f64::from(invertible)
        });
        T::ZERO.below(invertible)
    }

    fn solve_lane(&mut self, n: usize) -> bool {
        super::transpose(n, &mut self.input);
        let (rows, inverse_rows) = self.permutation[..2 * n].split_at_mut(n);
        let stack = MemStack::new(&mut self.stack);
        lu::lu_in_place(
            columns_mut(&mut self.input, n),
            rows,
            inverse_rows,
            Par::Seq,
            stack,
            Default::default(),
        );
        for i in 0..n {
            self.output[i] = self.other[rows[i]];
        }
        let mut solution = MatMut::from_column_major_slice_mut(&mut self.output[..n], n, 1);
        solve_unit_lower_triangular_in_place(columns(&self.input, n), solution.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(columns(&self.input, n), solution, Par::Seq);
        // faer does not report a singular matrix, so look at the pivots.
        (0..n).all(|k| {
            let column = &self.input[k * n..][..=k];
            let size: f64 = column[..k].iter().map(|entry| entry.abs()).sum();
            size * n as f64 * f64::EPSILON < column[k].abs()
        })
    }

    pub(super) fn cholesky<T: Real>(&mut self, n: usize, matrix: &mut [T]) {
        self.make_room(n);
        for lane in 0..T::WIDTH {
            gather(&matrix[..n * n], lane, &mut self.input);
            self.cholesky_lane(n);
            scatter(&self.input[..n * n], lane, matrix);
        }
    }

    fn cholesky_lane(&mut self, n: usize) {
        super::transpose(n, &mut self.input);
        let stack = MemStack::new(&mut self.stack);
        let result = llt::factor::cholesky_in_place(
            columns_mut(&mut self.input, n),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        );
        super::transpose(n, &mut self.input);
        for i in 0..n {
            self.input[i * n + i] = if result.is_ok() { self.input[i * n + i].recip() } else { f64::NAN };
        }
    }

    pub(super) fn inverse<T: Real>(&mut self, n: usize, factor: &[T], out: &mut [T]) {
        self.make_room(n);
        for lane in 0..T::WIDTH {
            gather(&factor[..n * n], lane, &mut self.input);
            self.inverse_lane(n);
            scatter(&self.output[..n * n], lane, out);
        }
    }

    fn inverse_lane(&mut self, n: usize) {
        super::transpose(n, &mut self.input);
        for i in 0..n {
            self.input[i * n + i] = self.input[i * n + i].recip();
        }
        let stack = MemStack::new(&mut self.stack);
        llt::inverse::inverse(columns_mut(&mut self.output, n), columns(&self.input, n), Par::Seq, stack);
        // faer writes the lower triangle only.
        for j in 0..n {
            for i in 0..j {
                self.output[j * n + i] = self.output[i * n + j];
            }
        }
    }

    pub(super) fn multiply<T: Real>(&mut self, n: usize, left: &[T], right: &[T], out: &mut [T]) {
        self.make_room(n);
        for lane in 0..T::WIDTH {
            gather(&left[..n * n], lane, &mut self.input);
            gather(&right[..n * n], lane, &mut self.other);
            self.multiply_lane(n);
            scatter(&self.output[..n * n], lane, out);
        }
    }

    fn multiply_lane(&mut self, n: usize) {
        // Read by columns, every matrix is transposed, so the factors swap.
        let (left, right) = (columns(&self.other, n), columns(&self.input, n));
        matmul(columns_mut(&mut self.output, n), Accum::Replace, left, right, 1.0, Par::Seq);
    }

    pub(super) fn eigen<T: Real>(&mut self, matrix: &[T], values: &mut [T], vectors: &mut [T]) {
        let n = values.len();
        self.make_room(n);
        for lane in 0..T::WIDTH {
            gather(&matrix[..n * n], lane, &mut self.input);
            self.eigen_lane(n);
            scatter(&self.other, lane, values);
            scatter(&self.output[..n * n], lane, vectors);
        }
    }

    fn eigen_lane(&mut self, n: usize) {
        let entries = &mut self.input[..n * n];
        let finite = entries.iter().all(|entry| entry.is_finite());
        // Scaled to order one, the iteration cannot overflow and run to its cap.
        let scale = entries.iter().fold(f64::MIN_POSITIVE, |largest, entry| largest.max(entry.abs()));
        entries.iter_mut().for_each(|entry| *entry /= scale);
        let values = DiagMut::from_slice_mut(&mut self.other[..n]);
        let vectors = Some(columns_mut(&mut self.output, n));
        let stack = MemStack::new(&mut self.stack);
        if finite
            && evd::self_adjoint_evd(
                columns(&self.input, n),
                values,
                vectors,
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok()
        {
            self.other[..n].iter_mut().for_each(|value| *value *= scale);
        } else {
            self.other[..n].fill(f64::NAN);
            self.output[..n * n].fill(f64::NAN);
        }
    }
}
