//! Dense matrices of symbols, and the forms in which their entries are held.

pub(super) mod patches;

use std::ops::Index;
use std::sync::{Arc, OnceLock};

use super::crossover::FEWEST_ROWS;
use crate::graph::blocks::Span;
use crate::graph::call::Origin;
use crate::graph::operation::MOST_INPUTS;
use crate::graph::recording::{refuse, refuse_sizes, with_graph};
use crate::graph::table::Table;
use crate::graph::tape::Term;
use crate::{Error, Expr, Graph, Operation, SIZE_LIMIT, Vector};
use patches::Patch;

/// A matrix of symbols or numbers, indexed by `[(row, column)]` from 0. Clones share their entries.
///
/// Operations on small matrices unroll, and entries that are the constant zero then cost nothing. On large
/// ones they stay whole, so [`map`](Self::map) and the operators are far cheaper there than a loop.
///
/// Sizes that do not match, and an index past the end, make the recording return an [`Error`].
#[derive(Clone, Debug, Default)]
pub struct Matrix {
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) form: Form,
    /// Column by column. The other forms make them when they are first asked for.
    pub(super) entries: Arc<OnceLock<Vec<Expr>>>,
}

#[derive(Clone, Debug, Default)]
pub(super) enum Form {
    #[default]
    Entries,
    Data(Arc<Table>),
    /// A term with one row for each entry.
    Rows(Expr),
    /// A part of a whole array, from this place on.
    Block(Expr, usize),
    /// Later ones lie over earlier ones, and the first is the whole.
    Patched(Arc<[Patch]>),
}

pub(super) fn symbols(values: &[impl Into<Expr> + Copy]) -> Vec<Expr> {
    values.iter().map(|&value| value.into()).collect()
}

impl Matrix {
    /// With so many entries, a node for each would slow the building of a model; not part of the API.
    #[doc(hidden)]
    pub const LONG: usize = crate::graph::blocks::LONG;

    /// The matrix whose entry (i, j) is `entry(i, j)`.
    pub fn from_fn<E: Into<Expr>>(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> E,
    ) -> Self {
        Self::filled(rows, columns, &mut |i, j| entry(i, j).into())
    }

    fn filled(rows: usize, columns: usize, entry: &mut dyn FnMut(usize, usize) -> Expr) -> Self {
        if !Self::fits(rows, columns, SIZE_LIMIT) {
            return Self::default();
        }
        // A symbol takes three times the room of a number.
        let (mut numbers, mut entries) = (vec![0.0; rows * columns], Vec::new());
        for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
            let entry = entry(i, j);
            match entry.as_constant() {
                Some(number) if entries.is_empty() => numbers[j * rows + i] = number,
                _ if entries.is_empty() => entries = symbols(&std::mem::take(&mut numbers)),
                _ => {}
            }
            entries.get_mut(j * rows + i).into_iter().for_each(|place| *place = entry);
        }
        if entries.is_empty() {
            Self::of_numbers(rows, columns, &numbers)
        } else {
            Self::of(rows, columns, entries)
        }
    }

    pub(super) fn fits(rows: usize, columns: usize, limit: usize) -> bool {
        let fits = rows.max(1).saturating_mul(columns.max(1)) <= limit;
        if !fits {
            let _ = refuse(Error::TooLarge);
        }
        fits
    }

    pub(super) fn with_form(rows: usize, columns: usize, form: Form) -> Self {
        Self { rows, columns, form, entries: Arc::default() }
    }

    /// From its entries, column by column; not part of the API.
    #[doc(hidden)]
    pub fn of(rows: usize, columns: usize, entries: Vec<Expr>) -> Self {
        if entries.len() >= FEWEST_ROWS
            && let Some(numbers) = entries.iter().map(|entry| entry.as_constant()).collect::<Option<Vec<_>>>()
        {
            return Self::of_numbers(rows, columns, &numbers);
        }
        Self { rows, columns, form: Form::Entries, entries: Arc::new(entries.into()) }
    }

    pub(super) fn of_numbers(rows: usize, columns: usize, numbers: &[f64]) -> Self {
        match numbers.len() < FEWEST_ROWS {
            true => Self::of(rows, columns, symbols(numbers)),
            false => Self::with_form(rows, columns, Form::Data(Arc::new(Table::of(numbers)))),
        }
    }

    pub(super) fn of_span(rows: usize, columns: usize, span: Span) -> Self {
        match span {
            Span::Data(table) if table.numbers().len() < FEWEST_ROWS => {
                Self::of_numbers(rows, columns, table.numbers())
            }
            Span::Data(table) => Self::with_form(rows, columns, Form::Data(table)),
            Span::Block { node, offset, .. } => Self::with_form(
                rows,
                columns,
                Form::Block(with_graph(|graph| graph.symbol(Term::of(node))), offset),
            ),
        }
    }

    /// What an operation gives after an error, so that what is left of the closure is cheap.
    pub(super) fn invalid(rows: usize, columns: usize) -> Self {
        Self::with_form(rows, columns, Form::Rows(Expr::INVALID))
    }

    /// From rows of equal length, such as `[[1.0, 0.5], [0.5, 2.0]]` or a `&Vec<Vec<f64>>`.
    pub fn from_rows(rows: impl IntoIterator<Item: IntoIterator<Item: Into<Expr>>>) -> Self {
        let rows: Vec<Vector> =
            rows.into_iter().map(|row| row.into_iter().map(Into::into).collect()).collect();
        Self::stacked(&rows)
    }

    fn stacked(rows: &[Vector]) -> Self {
        let columns = rows.first().map_or(0, |row| row.len());
        if let Some(other) = rows.iter().find(|row| row.len() != columns) {
            let [left, right] = [columns, other.len()].map(|len| format!("a row of length {len}"));
            let _ = refuse_sizes("from_rows", left, right);
        }
        Self::from_fn(rows.len(), columns, |i, j| rows[i][j])
    }

    /// The matrix of one column.
    pub fn from_column(entries: &[impl Into<Expr> + Copy]) -> Self {
        Self::from_fn(entries.len(), 1, |i, _| entries[i])
    }

    /// The square matrix with these entries on its diagonal, and zeros elsewhere.
    pub fn diagonal(entries: &[impl Into<Expr> + Copy]) -> Self {
        let (n, entries) = (entries.len(), Self::from_column(&[symbols(entries), vec![0.0.into()]].concat()));
        entries.gather(n, n, |i, j| if i == j { i } else { n })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    pub(super) fn len(&self) -> usize {
        self.rows * self.columns
    }

    /// One row.
    pub fn row(&self, row: usize) -> Vector {
        self.at((0..self.columns).map(|column| (row, column)))
    }

    /// One column.
    pub fn column(&self, column: usize) -> Vector {
        self.at((0..self.rows).map(|row| (row, column)))
    }

    /// The entries on the diagonal.
    pub fn diagonal_entries(&self) -> Vector {
        self.at((0..self.rows.min(self.columns)).map(|i| (i, i)))
    }

    /// All the entries, column by column. As with an index, each is then a node of the graph.
    #[doc(hidden)]
    pub fn entries(&self) -> &[Expr] {
        self.entries.get_or_init(|| match self.len() > 0 && Self::fits(self.rows, self.columns, SIZE_LIMIT) {
            true => self.make_entries(&mut (0..self.len())),
            false => Vec::new(),
        })
    }

    /// The entry at a place, counted column by column; not part of the API.
    #[doc(hidden)]
    #[inline]
    pub fn entry(&self, place: usize) -> Expr {
        match &self.form {
            Form::Data(table) => table.numbers().get(place).map(Expr::from),
            _ if self.takes_patches() && self.entries.get().is_none() && place < self.len() => {
                self.make_entries(&mut [place].into_iter()).pop()
            }
            _ => self.entries().get(place).copied(),
        }
        .unwrap_or(Expr::INVALID)
    }

    /// The entries column by column, held one by one from now on; not part of the API.
    #[doc(hidden)]
    pub fn entries_mut(&mut self) -> &mut [Expr] {
        self.entries();
        self.form = Form::Entries;
        Arc::make_mut(&mut self.entries).get_mut().map_or(&mut [], Vec::as_mut_slice)
    }

    fn has(&self, row: usize, column: usize) -> bool {
        let (rows, columns) = (self.rows, self.columns);
        let is_inside = row < rows && column < columns;
        if !is_inside {
            let _ = refuse(Error::Entry { row, column, rows, columns });
        }
        is_inside
    }

    /// The entries at some rows and columns; not part of the API.
    #[doc(hidden)]
    pub fn at(&self, places: impl Iterator<Item = (usize, usize)> + Clone) -> Vector {
        if !places.clone().all(|(row, column)| self.has(row, column)) {
            return places.map(|_| Expr::INVALID).collect();
        }
        self.make_entries(&mut places.map(|(row, column)| column * self.rows + row)).into_iter().collect()
    }

    pub(super) fn make_entries(&self, places: &mut dyn Iterator<Item = usize>) -> Vec<Expr> {
        if matches!(self.form, Form::Data(_) | Form::Entries) || self.entries.get().is_some() {
            return places.map(|at| self.entry(at)).collect();
        }
        if let Form::Patched(patches) = &self.form {
            return patches::entries_at(patches, places);
        }
        with_graph(|graph| {
            let terms = match self.form {
                Form::Rows(term) => {
                    let term = graph.term(term);
                    graph.tape.in_rows(term, places)
                }
                _ => {
                    let span = self.span(graph);
                    places.map(|at| graph.tape.entry(&span, at)).collect()
                }
            };
            terms.into_iter().map(|term| graph.symbol(term)).collect()
        })
    }

    /// An entry, if it is a number that is known without making any node; not part of the API.
    #[doc(hidden)]
    pub fn known(&self, row: usize, column: usize) -> Option<f64> {
        match &self.form {
            Form::Entries => self[(row, column)].as_constant(),
            Form::Data(table) => table.numbers().get(column * self.rows + row).copied(),
            Form::Rows(_) | Form::Block(..) | Form::Patched(_) => None,
        }
    }

    /// Whether its entries are not held one by one; not part of the API.
    #[doc(hidden)]
    pub fn is_whole(&self) -> bool {
        !matches!(self.form, Form::Entries)
    }

    /// The same with its patches put together, as it must be before its [`span`](Self::span) is taken.
    pub(super) fn unpatched(&self) -> Self {
        let Form::Patched(patches) = &self.form else { return self.clone() };
        patches::gathered(patches, &mut (0..self.len())).reshaped(self.rows, self.columns)
    }

    /// Its numbers as the input of a call.
    pub(super) fn span(&self, graph: &mut Graph) -> Span {
        match self.form {
            Form::Patched(_) => unreachable!("patches are put together first"),
            Form::Entries => {
                let terms = graph.terms(self.entries.get().map_or(&[], Vec::as_slice));
                graph.tape.pack(&terms)
            }
            Form::Data(ref table) => Span::Data(table.clone()),
            Form::Block(block, offset) => {
                Span::Block { node: graph.term(block).node, offset, len: self.len() }
            }
            Form::Rows(term) => {
                let (term, tape) = (graph.term(term), &mut graph.tape);
                let set =
                    tape.set_of(term.node).unwrap_or_else(|| tape.data.array_set(self.len(), tape.open_maps));
                tape.collect_rows(set, term)
            }
        }
    }

    /// The results of `operation` on up to sixteen matrices, as one column.
    pub fn apply(operation: impl Operation, inputs: &[&Self]) -> Self {
        if inputs.len() > MOST_INPUTS {
            let _ = refuse_sizes(
                "apply",
                format!("{} inputs", inputs.len()),
                format!("a limit of {MOST_INPUTS}"),
            );
        }
        Self::call(operation, inputs, Origin::User)
    }

    pub(super) fn call(operation: impl Operation, inputs: &[&Self], origin: Origin) -> Self {
        Self::call_shared(Arc::new(operation), inputs, origin)
    }

    fn call_shared(operation: Arc<dyn Operation>, inputs: &[&Self], origin: Origin) -> Self {
        let (len, inputs) =
            (operation.output_len(), Vec::from_iter(inputs.iter().map(|input| input.unpatched())));
        let span = with_graph(|graph| {
            let spans: Vec<Span> = inputs.iter().map(|input| input.span(graph)).collect();
            graph.tape.failure.is_none().then(|| graph.tape.call(operation, &spans, origin))
        });
        span.map_or(Self::invalid(len, 1), |span| Self::of_span(len, 1, span.part(0, len)))
    }

    pub(super) fn describe(&self) -> String {
        format!("a {} × {} matrix", self.rows, self.columns)
    }

    pub(super) fn mismatch(&self, operation: &'static str, other: String) -> Self {
        let _ = refuse_sizes(operation, self.describe(), other);
        Self::invalid(self.rows, self.columns)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Expr;

    fn index(&self, (row, column): (usize, usize)) -> &Expr {
        let entry = self.has(row, column).then(|| self.entries().get(column * self.rows + row));
        entry.flatten().unwrap_or(&Expr::INVALID)
    }
}
