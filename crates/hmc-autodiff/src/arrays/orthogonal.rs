//! The QR and singular value decompositions, which are written out in scalars; not part of the API.

use crate::graph::special::TINY;
use crate::{Expr, Matrix, Vector, dot, has_failed};

/// Reflects the last entries of each of `columns` in the plane normal to `normal`, whose squared length is 2 or 0.
fn reflect(normal: &[Expr], columns: &mut [Expr], rows: usize) {
    for column in columns.chunks_mut(rows).take_while(|_| !has_failed()) {
        let tail = &mut column[rows - normal.len()..];
        let share = dot(normal, tail);
        tail.iter_mut().zip(normal).for_each(|(entry, normal)| *entry -= share * normal);
    }
}

impl Matrix {
    /// The first `width` columns of Q and rows of R, whose diagonal is not negative, by Householder's reflections.
    #[doc(hidden)]
    pub fn qr(&self, width: usize) -> (Self, Self) {
        let (rows, mut upper, mut normals) = (self.rows, self.entries().to_vec(), Vec::new());
        for k in 0..rows.min(self.columns) {
            let mut normal = upper[k * rows + k..(k + 1) * rows].to_vec();
            let length = normal[0].below(0.0).select(-1.0, 1.0) * dot(&normal, &normal).sqrt();
            normal[0] += length;
            let factor = length.abs().below(TINY).select(0.0, (length * normal[0]).sqrt().recip());
            normal.iter_mut().for_each(|entry| *entry *= factor);
            reflect(&normal, &mut upper[k * rows..], rows);
            normals.push(normal);
        }
        let sign = |k: usize| {
            if k < normals.len() { upper[k * rows + k].below(0.0).select(-1.0, 1.0) } else { 1.0.into() }
        };
        let mut orthogonal = Self::from_fn(rows, width, |i, j| if i == j { sign(j) } else { 0.0.into() });
        normals.iter().rev().for_each(|normal| reflect(normal, orthogonal.entries_mut(), rows));
        (
            orthogonal,
            Self::from_fn(width, self.columns, |i, j| {
                if i > j { 0.0.into() } else { sign(i) * upper[j * rows + i] }
            }),
        )
    }

    /// U, the singular values in decreasing order, and V. Those below 10⁻⁸ of the largest have no digits.
    #[doc(hidden)]
    pub fn svd(&self) -> (Self, Vector, Self) {
        if self.rows < self.columns {
            let (right, values, left) = self.transpose().svd();
            return (left, values, right);
        }
        let n = self.columns;
        let right = (self.transpose() * self).eigen_symmetric().1.gather(n, n, |i, j| (n - 1 - j) * n + i);
        let (left, upper) = (self * &right).qr(n);
        (left, upper.diagonal_entries(), right)
    }
}
