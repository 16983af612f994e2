//! The sparse factorisation Q = L D Lᵀ with a unit L, its solves, and its derivative.

use super::pattern::{Pattern, Targets};
use crate::Real;
use crate::linalg::{add_scaled, dot};

impl Pattern {
    /// Each column's number and its entries.
    #[inline(always)]
    pub fn columns(&self) -> impl DoubleEndedIterator<Item = (usize, std::ops::Range<usize>)> {
        self.starts.windows(2).map(|pair| pair[0]..pair[1]).enumerate()
    }

    /// Replaces Q's diagonal by D, and its lower entries by those of L.
    pub fn factorise<T: Real>(&self, diagonal: &mut [T], lower: &mut [T]) {
        for (column, entries) in self.columns().filter(|(_, entries)| !entries.is_empty()) {
            let (inverse, end) = (diagonal[column].recip(), entries.end);
            if entries.len() == 1 {
                let (entry, value) = (entries.start, lower[entries.start]);
                lower[entry] = value * inverse;
                diagonal[self.rows[entry] as usize] -= value * value * inverse;
                continue;
            }
            let (own, later) = lower.split_at_mut(end);
            for entry in entries {
                let (factor, below) = (own[entry] * inverse, &own[entry + 1..]);
                diagonal[self.rows[entry] as usize] -= factor * own[entry];
                match self.targets[entry] {
                    _ if below.is_empty() => {}
                    Targets::From(first) => {
                        add_scaled(-factor, below, &mut later[first as usize - end..][..below.len()]);
                    }
                    Targets::Listed(first) => {
                        for (&target, &value) in self.listed[first as usize..].iter().zip(below) {
                            later[target as usize - end] -= factor * value;
                        }
                    }
                }
                own[entry] = factor;
            }
        }
    }

    /// Turns the derivatives of a function in D and L into those in the entries of Q.
    pub fn pull_back<T: Real>(&self, (inverses, lower): (&[T], &[T]), diagonal: &mut [T], slopes: &mut [T]) {
        for (column, entries) in self.columns().rev().filter(|(_, entries)| !entries.is_empty()) {
            let (inverse, end) = (inverses[column], entries.end);
            // With S the symmetric matrix of the later slopes, this column's are L̄/D − S l.
            if entries.len() == 1 {
                let (entry, factor) = (entries.start, lower[entries.start]);
                let (direct, half) = (slopes[entry] * inverse, diagonal[self.rows[entry] as usize] * factor);
                slopes[entry] = direct - half * 2.0;
                diagonal[column] -= factor * (direct - half);
                continue;
            }
            let ((own, later), mut total) = (slopes.split_at_mut(end), T::ZERO);
            for entry in entries.clone() {
                own[entry] *= inverse;
                total += own[entry] * lower[entry];
            }
            for entry in entries {
                let (factor, below) = (lower[entry], &lower[entry + 1..end]);
                let (mut sum, own_below) =
                    (diagonal[self.rows[entry] as usize] * factor * 2.0, &mut own[entry + 1..]);
                match self.targets[entry] {
                    _ if below.is_empty() => {}
                    Targets::From(first) => {
                        let row = &later[first as usize - end..][..below.len()];
                        sum += dot(row, below);
                        add_scaled(-factor, row, own_below);
                    }
                    Targets::Listed(first) => {
                        let targets = self.listed[first as usize..].iter().zip(below);
                        for ((&target, &value), slope) in targets.zip(own_below) {
                            sum += later[target as usize - end] * value;
                            *slope -= later[target as usize - end] * factor;
                        }
                    }
                }
                own[entry] -= sum;
                total += own[entry] * factor;
            }
            diagonal[column] -= total * 0.5;
        }
    }

    /// Each entry's row and column. Most columns are short, so one flat loop beats two nested ones.
    #[inline(always)]
    pub fn places(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> + ExactSizeIterator {
        self.rows.iter().zip(&self.owners).map(|(&row, &column)| (row as usize, column as usize))
    }

    /// Replaces `vector` by L⁻¹ `vector`.
    pub fn solve_lower<T: Real>(&self, lower: &[T], vector: &mut [T]) {
        for ((row, column), &factor) in self.places().zip(lower) {
            vector[row] -= factor * vector[column];
        }
    }

    /// Replaces `vector` by L⁻ᵀ `vector`.
    pub fn solve_upper<T: Real>(&self, lower: &[T], vector: &mut [T]) {
        for ((row, column), &factor) in self.places().zip(lower).rev() {
            vector[column] -= factor * vector[row];
        }
    }
}
