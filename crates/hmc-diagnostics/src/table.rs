//! The printed summary.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use crate::Summary;
use crate::text::{fixed, printable, significant};

const HEADINGS: [&str; 10] =
    ["name", "mean", "sd", "mcse", "5%", "50%", "95%", "ess_bulk", "ess_tail", "r_hat"];

/// The summaries of several parameters. It prints as aligned columns, with a dash for what is unknown.
#[derive(Clone, Debug)]
pub struct Table {
    rows: Vec<Summary>,
}

impl Table {
    /// A table with these rows, in this order.
    pub fn new(rows: Vec<Summary>) -> Self {
        Self { rows }
    }

    /// Every row.
    pub fn rows(&self) -> &[Summary] {
        &self.rows
    }

    /// The text of its cells, under their headings.
    #[doc(hidden)]
    pub fn cells(&self) -> Vec<[String; HEADINGS.len()]> {
        [HEADINGS.map(String::from)].into_iter().chain(self.rows.iter().map(cells)).collect()
    }

    /// The first row with this name.
    pub fn get(&self, name: &str) -> Option<&Summary> {
        self.rows.iter().find(|row| row.name() == name)
    }
}

fn cells(row: &Summary) -> [String; HEADINGS.len()] {
    let location = |value| significant(value, 3, row.sd());
    [
        printable(row.name()),
        location(row.mean()),
        significant(row.sd(), 3, f64::NAN),
        significant(row.mcse_mean(), 2, f64::NAN),
        location(row.quantile_5()),
        location(row.median()),
        location(row.quantile_95()),
        fixed(row.ess_bulk(), 0),
        fixed(row.ess_tail(), 0),
        fixed(row.r_hat(), 3),
    ]
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.cells();
        let widths: [usize; HEADINGS.len()] =
            std::array::from_fn(|column| lines.iter().map(|line| line[column].width()).max().unwrap_or(0));
        for (number, [name, figures @ ..]) in lines.iter().enumerate() {
            let separator = if number == 0 { "" } else { "\n" };
            write!(formatter, "{separator}{name}{}", " ".repeat(widths[0] - name.width()))?;
            for (figure, width) in figures.iter().zip(&widths[1..]) {
                write!(formatter, "  {figure:>width$}")?;
            }
        }
        Ok(())
    }
}
