//! The inverse of a small matrix, which a stiff step applies to every sensitivity at every iteration.

/// Inverts `matrix` in place, by Gauss and Jordan's elimination with pivoting. A singular one gives NaN.
pub(crate) fn invert(n: usize, matrix: &mut [f64], pivots: &mut [f64]) {
    for k in 0..n {
        let size = |i: &usize| matrix[i * n + k].abs();
        let pivot = (k..n).max_by(|first, second| size(first).total_cmp(&size(second))).unwrap_or(k);
        pivots[k] = pivot as f64;
        (0..n).for_each(|j| matrix.swap(k * n + j, pivot * n + j));
        let (before, rest) = matrix.split_at_mut(k * n);
        let (row, after) = rest.split_at_mut(n);
        let inverse = std::mem::replace(&mut row[k], 1.0).recip();
        row.iter_mut().for_each(|entry| *entry *= inverse);
        for other in before.chunks_exact_mut(n).chain(after.chunks_exact_mut(n)) {
            let factor = std::mem::take(&mut other[k]);
            other.iter_mut().zip(&*row).for_each(|(entry, above)| *entry -= factor * above);
        }
    }
    for k in (0..n).rev() {
        matrix.chunks_exact_mut(n).for_each(|row| row.swap(k, pivots[k] as usize));
    }
}
