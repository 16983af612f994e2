//! The turns of a loop as the rows of an array, so that its body is traced once.

use super::closing::Carried;
use super::crossover::forcing;
use crate::graph::hazards::Hazards;
use crate::graph::recording::{refuse, with_graph};
use crate::{Error, Expr, Matrix, Row};

/// A [`sum_rows`](crate::sum_rows) whose rows come in order, and hand on a `state`, as in a time series.
///
/// The closure runs once. It reads the state that the row before has left, and changes it for the next. Afterwards
/// `state` is what the last row left.
///
/// ```
/// # use hmc_autodiff::{Graph, fold_rows, variables};
/// let y = [0.9, 1.3, 1.6];
/// Graph::new().record(|| {
///     let (rate, mut level) = (variables(1)[0], [0.0.into()]);
///     fold_rows(3, &mut level, |row, level| {
///         let error = row.value(&y) - level[0];
///         level[0] += rate * error;
///         error * error
///     })
/// })?;
/// # Ok::<(), hmc_autodiff::Error>(())
/// ```
pub fn fold_rows(rows: usize, state: &mut [Expr], term: impl FnOnce(&Row, &mut [Expr]) -> Expr) -> Expr {
    let row = Row::new(rows);
    let before = Vec::from_iter(state.iter().map(|_| row.stand_in()));
    let mut after = before.clone();
    let term = forcing(false, || term(&row, &mut after));
    if rows == 0 {
        return row.total(term);
    }
    let carried =
        (0..state.len()).map(|at| Carried { before: before[at], after: after[at], first: state[at] });
    let Some(closed) = row.close(&Vec::from_iter(carried), &[term]) else {
        return refuse(Error::escaped_row());
    };
    state.copy_from_slice(&closed.lasts);
    row.total(closed.image(term))
}

#[doc(hidden)]
impl Row {
    /// Runs `body` on any one of so many turns.
    pub fn of_loop<R>(turns: usize, body: impl FnOnce(Self) -> R) -> R {
        let row = with_graph(|graph| {
            let set = graph.tape.data.array_set(turns, graph.tape.open_maps);
            graph.tape.open_maps += 1;
            Self { set, rows: turns, graph: graph.identity }
        });
        let result = body(row);
        with_graph(|graph| graph.tape.open_maps -= 1);
        result
    }

    /// A symbol for what an earlier turn has left, of which nothing is known until the loop is [closed](Self::close).
    pub fn stand_in(&self) -> Expr {
        with_graph(|graph| {
            let leaf = graph.tape.stand_in(Some(self.set), Hazards::ALL);
            graph.symbol(leaf)
        })
    }

    /// In each turn, that entry of `column`.
    pub fn each(&self, column: &Matrix) -> Expr {
        let column = column.unpatched();
        with_graph(|graph| {
            let term = column.by_row(graph, self.set);
            graph.symbol(term)
        })
    }

    /// The column that has `term` of each turn.
    pub fn column_of(&self, term: Expr) -> Matrix {
        Matrix::of_rows(self.rows, 1, self.set, term)
    }

    /// Whether `term` differs between turns.
    pub fn varies(&self, term: Expr) -> bool {
        term.as_constant().is_none()
            && with_graph(|graph| {
                let node = graph.term(term).node;
                graph.tape.varies(node)
            })
    }
}
