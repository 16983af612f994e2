//! Measuring from zero the coordinates whose centre is near it.
//!
//! Where a neck closes on zero, b = c + (b − c) would round away all that is far smaller than c. The map
//! is the same about any origin, if g becomes g − Qc.

use std::collections::BTreeMap;

use super::{Addend, Conditional, FINEST_WIDTH};

/// In units of the coordinate's width at the centre.
const NEAR: f64 = 30.0;
/// Stands for the constant function.
const CONSTANT: u32 = u32::MAX;

impl Conditional {
    pub(super) fn move_origin(&mut self, centre: &[f64]) {
        let (n, log_widths) =
            (self.others.len(), self.log_widths(centre, &mut vec![0.0; self.scratch_len()]));
        let shift = |(centre, log_width): (&f64, &f64)| {
            if centre.abs() < NEAR * log_width.exp() { *centre } else { 0.0 }
        };
        let shifts: Vec<f64> = self.centre.iter().zip(&log_widths).map(shift).collect();
        // By function and row, the sum and the size of its terms.
        let mut slopes = BTreeMap::<(u32, usize), (f64, f64)>::new();
        let constants =
            (0..).zip(&self.constants).map(|(entry, &value)| Addend { entry, function: CONSTANT, value });
        for Addend { entry, function, value } in constants.chain(self.addends.iter().copied()) {
            let mut add = |row: usize, term: f64| {
                if term != 0.0 {
                    let (sum, size) = slopes.entry((function, row)).or_default();
                    (*sum, *size) = (*sum + term, *size + term.abs());
                }
            };
            match entry as usize {
                row if row < n => add(row, value),
                entry if entry < 2 * n => add(entry - n, -value * shifts[entry - n]),
                entry => {
                    let [row, column] =
                        [&self.pattern.rows, &self.pattern.owners].map(|it| it[entry - 2 * n] as usize);
                    add(row, -value * shifts[column]);
                    add(column, -value * shifts[row]);
                }
            }
        }
        self.constants[..n].fill(0.0);
        self.addends.retain(|addend| addend.entry as usize >= n);
        for ((function, row), (value, size)) in slopes {
            match function {
                _ if value.abs() <= 0.5 * FINEST_WIDTH * size => {}
                CONSTANT => self.constants[row] = value,
                _ => self.addends.push(Addend { entry: row as u32, function, value }),
            }
        }
        self.addends.sort_by_key(|addend| (addend.function, addend.entry));
        self.centre.iter_mut().zip(shifts).for_each(|(centre, shift)| *centre -= shift);
    }
}
