//! The turns of a front end's loop as the rows of an array, so that its body is traced once. Not part of the API.

use crate::graph::recording::with_graph;
use crate::{Expr, Matrix, Row};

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
