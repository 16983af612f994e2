//! The sparse factorisation Q = L D Lᵀ with a unit L, its solves, and its derivative.

use std::ops::Range;

use super::panel::Panel;
use super::pattern::{Pattern, Targets};
use crate::linalg::{add_scaled, dot};
use crate::{Real, vectorised};

/// Does `$panel`'s method on a panel, whose width is then a constant, and `$plain` on any other block.
macro_rules! on_block {
    ($pattern:expr, $block:expr, $panel:ident $arguments:tt, $plain:ident $own:tt) => {{
        let (pattern, first) = ($pattern, $block.columns.start);
        match $block.columns.len() {
            _ if !$block.is_panel => pattern.$plain $own,
            1 => Panel::<1> { pattern, first }.$panel $arguments,
            2 => Panel::<2> { pattern, first }.$panel $arguments,
            4 => Panel::<4> { pattern, first }.$panel $arguments,
            _ => Panel::<8> { pattern, first }.$panel $arguments,
        }
    }};
}

impl Pattern {
    /// Each column's number and its entries.
    #[inline(always)]
    pub fn columns(&self) -> impl DoubleEndedIterator<Item = (usize, Range<usize>)> {
        self.starts.windows(2).map(|pair| pair[0]..pair[1]).enumerate()
    }

    #[inline(always)]
    fn filled_among(&self, columns: &Range<usize>) -> impl DoubleEndedIterator<Item = (usize, Range<usize>)> {
        columns
            .clone()
            .map(|column| (column, self.entries(column)))
            .filter(|(_, entries)| !entries.is_empty())
    }

    /// Replaces Q's diagonal by D, and its lower entries by those of L.
    pub fn factorise<T: Real>(&self, diagonal: &mut [T], lower: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                for block in &self.blocks {
                    on_block!(
                        self,
                        block,
                        eliminate(diagonal, lower),
                        eliminate(&block.columns, diagonal, lower)
                    );
                }
            },
        );
    }

    #[inline(always)]
    fn eliminate<T: Real>(&self, columns: &Range<usize>, diagonal: &mut [T], lower: &mut [T]) {
        for (column, entries) in self.filled_among(columns) {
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
    pub fn pull_back<T: Real>(
        &self,
        factor: (&[T], &[T]),
        diagonal: &mut [T],
        slopes: &mut [T],
        spare: &mut [T],
    ) {
        vectorised(
            #[inline(always)]
            || {
                for block in self.blocks.iter().rev() {
                    on_block!(
                        self,
                        block,
                        undo(factor, diagonal, slopes, spare),
                        undo(&block.columns, factor, diagonal, slopes)
                    );
                }
            },
        );
    }

    #[inline(always)]
    fn undo<T: Real>(
        &self,
        columns: &Range<usize>,
        (inverses, lower): (&[T], &[T]),
        diagonal: &mut [T],
        slopes: &mut [T],
    ) {
        for (column, entries) in self.filled_among(columns).rev() {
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

    /// The row, the column and the value of each entry in these `columns`.
    #[inline(always)]
    fn values<'a, T>(
        &'a self,
        columns: &Range<usize>,
        lower: &'a [T],
    ) -> impl DoubleEndedIterator<Item = ((&'a u32, &'a u32), &'a T)> {
        let entries = self.starts[columns.start]..self.starts[columns.end];
        self.rows[entries.clone()].iter().zip(&self.owners[entries.clone()]).zip(&lower[entries])
    }

    /// Replaces `vector` by L⁻¹ `vector`.
    pub fn solve_lower<T: Real>(&self, lower: &[T], vector: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                for block in &self.blocks {
                    on_block!(self, block, descend(lower, vector), descend(&block.columns, lower, vector));
                }
            },
        );
    }

    #[inline(always)]
    fn descend<T: Real>(&self, columns: &Range<usize>, lower: &[T], vector: &mut [T]) {
        for ((&row, &column), &factor) in self.values(columns, lower) {
            vector[row as usize] -= factor * vector[column as usize];
        }
    }

    /// Replaces `vector` by L⁻ᵀ `vector`.
    pub fn solve_upper<T: Real>(&self, lower: &[T], vector: &mut [T]) {
        vectorised(
            #[inline(always)]
            || {
                for block in self.blocks.iter().rev() {
                    on_block!(self, block, ascend(lower, vector), ascend(&block.columns, lower, vector));
                }
            },
        );
    }

    #[inline(always)]
    fn ascend<T: Real>(&self, columns: &Range<usize>, lower: &[T], vector: &mut [T]) {
        for ((&row, &column), &factor) in self.values(columns, lower).rev() {
            vector[column as usize] -= factor * vector[row as usize];
        }
    }
}
