//! Gaussian elimination on the widest variables first. It finds the rows that say nothing new, and those whose wide
//! parts cancel.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Conflict, Noisy, Row, scatter};

/// A pivot is at least this share of the largest term in its row.
const THRESHOLD: f64 = 0.25;
/// A row with more terms than this, times the root of the number of variables, waits for all the shorter ones.
const LONG: f64 = 20.0;
/// A row with a smaller part than this in a conflict is not named.
const SLIGHT: f64 = 1e-9;

pub(crate) struct Echelon {
    /// Each row less multiples of those with earlier pivots. One that depends on them is left empty.
    pub(crate) rows: Vec<Row>,
    /// The row and the variable of each pivot, in order.
    pub(crate) pivots: Vec<(usize, usize)>,
    /// From the first row, the second was subtracted so many times.
    subtractions: Vec<(usize, usize, f64)>,
}

/// `row` − `times` × `pivot`, in which the variable `gone` cancels. Each variable that comes or goes is `noted`.
fn less(row: &Row, times: Noisy, pivot: &Row, gone: usize, mut note: impl FnMut(usize, bool)) -> Row {
    let (mut terms, mut own) =
        (Vec::with_capacity(row.terms.len() + pivot.terms.len()), row.terms.iter().peekable());
    for &(variable, theirs) in &pivot.terms {
        terms.extend(std::iter::from_fn(|| own.next_if(|term| term.0 < variable)));
        let before = own.next_if(|term| term.0 == variable).map_or(Noisy::ZERO, |term| term.1);
        let after = if variable == gone { Noisy::ZERO } else { before - times * theirs };
        if before.is_zero() != after.is_zero() {
            note(variable, before.is_zero());
        }
        terms.extend((!after.is_zero()).then_some((variable, after)));
    }
    terms.extend(own);
    Row { terms, value: row.value - times * pivot.value }
}

impl Echelon {
    pub(crate) fn new(rows: &[Row], widths: &[f64]) -> Result<Self, Conflict> {
        let mut this = Self { rows: rows.to_vec(), pivots: Vec::new(), subtractions: Vec::new() };
        let most = (LONG * (widths.len() as f64).sqrt()) as usize;
        let (short, long): (Vec<_>, Vec<_>) = (0..rows.len()).partition(|&row| rows[row].terms.len() <= most);
        this.eliminate(&short, widths);
        long.iter().for_each(|&row| this.catch_up(row, widths.len()));
        this.eliminate(&long, widths);
        match this.rows.iter().position(|row| row.terms.is_empty() && !row.value.is_zero()) {
            Some(row) => {
                Err(Conflict { rows: this.sources(&[(row, 1.0)], rows, widths), variables: Vec::new() })
            }
            None => Ok(this),
        }
    }

    /// Takes the shortest row next, and in it the wide variable that is in the fewest others.
    fn eliminate(&mut self, among: &[usize], widths: &[f64]) {
        let (mut holders, mut is_done) = (vec![Vec::new(); widths.len()], vec![false; self.rows.len()]);
        for &row in among {
            self.rows[row].terms.iter().for_each(|term| holders[term.0].push(row));
        }
        let mut counts = Vec::from_iter(holders.iter().map(Vec::len));
        let mut queue =
            BinaryHeap::from_iter(among.iter().map(|&row| Reverse((self.rows[row].terms.len(), row))));
        while let Some(Reverse((len, source))) = queue.pop() {
            if is_done[source] || len != self.rows[source].terms.len() {
                continue;
            }
            is_done[source] = true;
            let pivot = std::mem::take(&mut self.rows[source]);
            pivot.terms.iter().for_each(|term| counts[term.0] -= 1);
            let least = THRESHOLD * pivot.size(widths);
            let wide = pivot.terms.iter().filter(|term| term.1.value.abs() * widths[term.0] >= least);
            if let Some(&(variable, coefficient)) = wide.min_by_key(|term| counts[term.0]) {
                self.pivots.push((source, variable));
                for row in std::mem::take(&mut holders[variable]).into_iter().filter(|&row| !is_done[row]) {
                    let Some(times) = self.rows[row].coefficient(variable).map(|it| it / coefficient) else {
                        continue;
                    };
                    self.rows[row] = less(&self.rows[row], times, &pivot, variable, |other, has_come| {
                        counts[other] = if has_come { counts[other] + 1 } else { counts[other] - 1 };
                        holders[other].extend(has_come.then_some(row));
                    });
                    self.subtractions.push((row, source, times.value));
                    queue.push(Reverse((self.rows[row].terms.len(), row)));
                }
            }
            self.rows[source] = pivot;
        }
    }

    /// Clears a long row of all the pivots so far, at a cost that does not grow with its length for each.
    fn catch_up(&mut self, row: usize, variables: usize) {
        let (mut dense, mut value) = (vec![Noisy::ZERO; variables], self.rows[row].value);
        self.rows[row].terms.iter().for_each(|&(variable, it)| dense[variable] = it);
        for &(source, variable) in &self.pivots {
            let pivot = &self.rows[source];
            let Some(coefficient) = pivot.coefficient(variable).filter(|_| !dense[variable].is_zero()) else {
                continue;
            };
            let times = dense[variable] / coefficient;
            pivot.terms.iter().for_each(|&(other, it)| dense[other] = dense[other] - times * it);
            (dense[variable], value) = (Noisy::ZERO, value - times * pivot.value);
            self.subtractions.push((row, source, times.value));
        }
        self.rows[row] = Row::new(dense.into_iter().enumerate().collect(), value);
    }

    /// The `original` rows that make up a sum of its own.
    pub(crate) fn sources(&self, sum: &[(usize, f64)], original: &[Row], widths: &[f64]) -> Vec<usize> {
        let mut parts = vec![0.0; self.rows.len()];
        sum.iter().for_each(|&(row, times)| parts[row] += times);
        self.subtractions.iter().rev().for_each(|&(row, source, times)| parts[source] -= times * parts[row]);
        let size =
            |row: usize| parts[row].abs() * original[row].size(widths).max(original[row].value.value.abs());
        let least = SLIGHT * (0..parts.len()).map(size).fold(0.0, f64::max);
        (0..parts.len()).filter(|&row| size(row) > least).collect()
    }

    /// For each variable, whether a random solution of the rows with no right side leaves it at zero.
    pub(crate) fn idle(&self, variables: usize) -> Vec<bool> {
        let mut direction =
            Vec::from_iter((0..variables).map(|at| Noisy::exact(2.0 + scatter(at as u64)[0])));
        for &(row, variable) in self.pivots.iter().rev() {
            direction[variable] = Noisy::ZERO;
            let row = &self.rows[row];
            let sum = row.terms.iter().fold(Noisy::ZERO, |sum, term| sum - term.1 * direction[term.0]);
            direction[variable] = row.coefficient(variable).map_or(sum, |it| sum / it);
        }
        direction.into_iter().map(Noisy::is_zero).collect()
    }
}
