//! Terms that are traced once and summed over the rows of some data.

use crate::graph::recording::with_graph;
use crate::graph::table::Table;
use crate::graph::tape::Kind;
use crate::{Error, Expr, Vector, dot};

/// The most rows that one [`sum_rows`] may have.
const ROW_LIMIT: usize = 2_000_000_000;

/// Any one row of a [`sum_rows`]. Its methods copy the data that they are given, and return symbols
/// that are valid inside that sum's closure.
#[derive(Debug)]
pub struct Row {
    pub(crate) set: u32,
    pub(crate) rows: usize,
    pub(crate) graph: u64,
}

/// The sum over `rows` rows of a `term`, whose closure runs once, however many they are.
///
/// ```
/// # use hmc_autodiff::{Graph, sum_rows, variables};
/// let (x, y) = ([1.0, 0.2, 1.0, -1.1, 1.0, 0.7], [0.9, -1.3, 1.6]);
/// Graph::new().record(|| {
///     let beta = variables(2);
///     sum_rows(3, |row| (row.value(&y) - row.dot(&x, &beta)).powi(2))
/// })?;
/// # Ok::<(), hmc_autodiff::Error>(())
/// ```
pub fn sum_rows(rows: usize, term: impl FnOnce(&Row) -> Expr) -> Expr {
    let row = Row::new(rows);
    row.total(term(&row))
}

fn refuse(problem: String) -> Expr {
    with_graph(|graph| graph.tape.fail(Error::Rows { problem }));
    Expr::INVALID
}

impl Row {
    pub(crate) fn new(rows: usize) -> Self {
        if rows > ROW_LIMIT {
            let _ = refuse(format!("{rows} rows are past the limit of {ROW_LIMIT}: split the sum"));
        }
        with_graph(|graph| Self { set: graph.tape.data.add_set(rows), rows, graph: graph.identity })
    }

    fn is_usable(&self) -> bool {
        with_graph(|graph| {
            if graph.identity != self.graph {
                graph.tape.fail(Error::ForeignSymbol);
            }
            graph.tape.failure.is_none()
        })
    }

    /// The sum of `term` over the rows; not part of the API.
    #[doc(hidden)]
    pub fn total(&self, term: Expr) -> Expr {
        if !self.is_usable() {
            return Expr::INVALID;
        }
        with_graph(|graph| {
            let term = graph.term(term);
            let total = graph.tape.total_as_written(self.set, term);
            graph.symbol(total)
        })
    }

    /// This row's entry of a `column` of numbers, counts or truth values.
    pub fn value(&self, column: &[impl Into<Expr> + Copy]) -> Expr {
        let mut fill = |first: usize, _, part: &mut [f64]| {
            for (out, &entry) in part.iter_mut().zip(&column[first..]) {
                *out = entry.into().as_constant().unwrap_or(f64::NAN);
            }
        };
        self.store("value", column.len(), 1, &mut fill).first().copied().unwrap_or(Expr::INVALID)
    }

    /// This row of a `matrix` with so many `columns`, which is given row by row.
    pub fn values(&self, matrix: &[f64], columns: usize) -> Vector {
        self.matrix("values", matrix, columns)
    }

    /// The product with `coefficients` of this row of a `matrix`, which is given row by row.
    pub fn dot(&self, matrix: &[f64], coefficients: &[Expr]) -> Expr {
        dot(&self.matrix("dot", matrix, coefficients.len()), coefficients)
    }

    /// The one of `effects` that this row's entry of `groups` names, counting from 0.
    pub fn pick(&self, groups: &[usize], effects: &[Expr]) -> Expr {
        let (rows, len) = (self.rows, effects.len());
        if !self.is_usable() {
            return Expr::INVALID;
        } else if groups.len() != rows {
            return refuse(format!(
                "`pick` was given {} indices for {rows} rows: give one a row",
                groups.len()
            ));
        } else if let Some(row) = groups.iter().position(|&group| group >= len) {
            let group = groups[row];
            return refuse(format!(
                "`pick` of {len} effects has the index {group} in row {row}: both start at 0"
            ));
        }
        with_graph(|graph| {
            let (effects, of_row) = (graph.terms(effects), groups.iter().map(|&group| group as u32));
            let picked = if effects.iter().any(|effect| graph.tape.varies(effect.node)) {
                let problem =
                    "the effects of a `pick` depend on the row: pick first, and combine then".into();
                graph.tape.fail(Error::Rows { problem })
            } else {
                let grouping = graph.tape.data.add_grouping(self.set, of_row.collect(), len);
                graph.tape.pick(grouping, &effects)
            };
            graph.symbol(picked)
        })
    }

    fn matrix(&self, method: &str, matrix: &[f64], width: usize) -> Vector {
        let mut fill = |first: usize, column: usize, part: &mut [f64]| {
            let rows = matrix[first * width..].chunks_exact(width);
            part.iter_mut().zip(rows).for_each(|(out, row)| *out = row[column]);
        };
        self.store(method, matrix.len(), width, &mut fill)
    }

    /// The columns of a new table, or none after an error.
    fn store(
        &self,
        method: &str,
        len: usize,
        width: usize,
        fill: &mut dyn FnMut(usize, usize, &mut [f64]),
    ) -> Vector {
        let rows = self.rows;
        let refused = |problem| {
            let _ = refuse(format!("`{method}` was given {problem}"));
            Vector::default()
        };
        if rows.checked_mul(width) != Some(len) {
            return refused(format!("{len} numbers for {rows} rows of {width}: make their sizes agree"));
        } else if !self.is_usable() || !with_graph(|graph| graph.tape.has_room(width)) {
            return Vector::default();
        }
        let table = Table::new(rows, width, fill);
        if let Some(column) = table.summaries.iter().position(|summary| summary.has_nan) {
            let row = (0..rows).position(|row| table.at(row, column).is_nan()).unwrap_or(0);
            return refused(format!(
                "NaN or a symbol in row {row}, column {column}, from 0: drop or fill missing data, and \
                 use `pick` for symbols"
            ));
        }
        with_graph(|graph| {
            let table = graph.tape.data.add_table(self.set, table);
            let symbol = |column| {
                let term = graph.tape.intern(Kind::Column { table, column }, &[]);
                graph.symbol(term)
            };
            (0..width as u32).map(symbol).collect()
        })
    }
}
