//! Proofs that variables cannot leave their bounds, or that no point meets the rows.
//!
//! Measure variables from a bound. If a sum of rows has a coefficient of its offset's sign for every variable in it,
//! each term is at least zero. With a right side of zero they all vanish, and with a negative one the set is empty.
//! No size is compared with a tolerance, so a thin body is never mistaken for a flat one.

use crate::rows::{Noisy, Row};

/// A coefficient that has cancelled to this share of its parts has no sure sign.
const UNSURE: f64 = 1e-6;
/// A row with a smaller share than this in a contradiction is left out, if the rest will do.
const SLIGHT: f64 = 1e-3;
/// A sum that still loses rows after so many rounds is given up.
const MOST_ROUNDS: usize = 50;

pub(super) struct Sum<'a> {
    pub(super) rows: &'a [Row],
    /// Their right sides, and the sign of each variable's offset, or zero.
    pub(super) values: &'a [Noisy],
    pub(super) sides: &'a [f64],
    pub(super) multipliers: &'a [f64],
}

impl Sum<'_> {
    /// What is left of these rows once those that spoil a sign are dropped.
    fn pruned(&self, mut kept: Vec<usize>) -> Vec<usize> {
        let mut totals = vec![[0.0; 2]; self.sides.len()];
        for _ in 0..MOST_ROUNDS {
            totals.fill([0.0; 2]);
            for &row in &kept {
                for &(variable, coefficient) in &self.rows[row].terms {
                    let (part, [sum, size]) =
                        (self.multipliers[row] * coefficient.value, &mut totals[variable]);
                    (*sum, *size) = (*sum + part * self.sides[variable], *size + part.abs());
                }
            }
            let before = kept.len();
            kept.retain(|&row| {
                self.rows[row].terms.iter().all(|term| totals[term.0][0] > UNSURE * totals[term.0][1])
            });
            if kept.len() == before {
                return kept;
            }
        }
        Vec::new()
    }

    pub(super) fn variables(&self, rows: &[usize]) -> Vec<usize> {
        let mut variables =
            Vec::from_iter(rows.iter().flat_map(|&row| &self.rows[row].terms).map(|term| term.0));
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// Variables that are at a bound in every point of the set.
    pub(super) fn pinned(&self) -> Vec<usize> {
        self.variables(&self.pruned((0..self.rows.len()).filter(|&row| self.values[row].is_zero()).collect()))
    }

    /// Rows that no point meets, as few as it can tell.
    pub(super) fn contradiction(&self, widths: &[f64]) -> Option<Vec<usize>> {
        let term = |&row: &usize| Noisy::exact(self.multipliers[row]) * self.values[row];
        let contradict =
            |rows: &Vec<usize>| rows.iter().map(term).fold(Noisy::ZERO, |sum, it| sum + it).value < 0.0;
        let all = Some(self.pruned((0..self.rows.len()).collect())).filter(contradict)?;
        let size = |&row: &usize| (self.multipliers[row] * self.rows[row].size(widths)).abs();
        let least = SLIGHT * all.iter().map(size).fold(0.0, f64::max);
        let main = self.pruned(all.iter().copied().filter(|row| size(row) > least).collect());
        let rows = if contradict(&main) { main } else { all };
        self.groups(&rows).into_iter().find(contradict).or(Some(rows))
    }

    /// These rows in groups that share no variable.
    fn groups(&self, rows: &[usize]) -> Vec<Vec<usize>> {
        let (mut holders, mut is_taken) = (vec![Vec::new(); self.sides.len()], vec![false; self.rows.len()]);
        rows.iter().for_each(|&row| self.rows[row].terms.iter().for_each(|term| holders[term.0].push(row)));
        let group = |&first: &usize| {
            let (mut group, mut waiting) = (Vec::new(), vec![first]);
            while let Some(row) = waiting.pop() {
                if !std::mem::replace(&mut is_taken[row], true) {
                    group.push(row);
                    self.rows[row].terms.iter().for_each(|term| waiting.append(&mut holders[term.0]));
                }
            }
            group
        };
        rows.iter().map(group).collect()
    }
}
