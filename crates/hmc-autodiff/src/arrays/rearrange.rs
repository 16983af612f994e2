//! Selecting, repeating and moving the entries of a matrix.

use rustc_hash::FxHashSet;

use super::crossover::FEWEST_ROWS;
use super::gather::Gather;
use super::matrix::{Form, patches};
use crate::graph::blocks::LONGEST_ARRAY;
use crate::graph::call::Origin;
use crate::graph::recording::with_graph;
use crate::graph::tape::Kind;
use crate::{Error, Matrix, SIZE_LIMIT};

impl Matrix {
    /// The same entries, column by column, in another shape.
    pub fn reshaped(&self, rows: usize, columns: usize) -> Self {
        if rows.checked_mul(columns) != Some(self.len()) {
            return self.mismatch("reshaped", format!("the shape {rows} × {columns}"));
        }
        Self { rows, columns, ..self.clone() }
    }

    /// The matrix whose entry (i, j) is the one at `place(i, j)` among this one's, counted column by column.
    /// It repeats, selects or rearranges entries without making a node for each.
    pub fn gather(&self, rows: usize, columns: usize, place: impl Fn(usize, usize) -> usize) -> Self {
        if !Self::fits(rows, columns, LONGEST_ARRAY) {
            return Self::default();
        }
        let places = (0..columns).flat_map(|j| (0..rows).map(move |i| (i, j)));
        self.gather_at(
            rows,
            columns,
            places.map(|(i, j)| place(i, j).min(u32::MAX as usize) as u32).collect(),
        )
    }

    fn gather_at(&self, rows: usize, columns: usize, places: Box<[u32]>) -> Self {
        let (len, each) = (places.len(), || places.iter().map(|&at| at as usize));
        if let Some(place) = each().find(|&at| at >= self.len()) {
            return self.mismatch("gather", format!("the place {place}"));
        } else if len == self.len() && each().eq(0..len) {
            return self.reshaped(rows, columns);
        }
        let is_short = len < FEWEST_ROWS;
        let known = |at: usize| self.entry(at).as_constant();
        if matches!(self.form, Form::Entries | Form::Data(_))
            && let Some(numbers) = each().map(known).collect::<Option<Vec<_>>>()
        {
            return Self::of_numbers(rows, columns, &numbers);
        }
        match self.form {
            Form::Patched(ref patches) if !is_short => {
                patches::gathered(patches, &mut each()).reshaped(rows, columns)
            }
            // Few effects for many rows, as in a hierarchy.
            Form::Entries if !is_short && 2 * self.len() <= len => {
                let picked = with_graph(|graph| {
                    let (effects, tape) = (graph.terms(self.entries()), &mut graph.tape);
                    let set = tape.data.array_set(len, tape.open_maps);
                    let grouping = tape.data.add_grouping(set, places, effects.len());
                    if effects.iter().any(|effect| tape.varies(effect.node)) {
                        tape.fail(Error::escaped_row());
                    }
                    let picked = tape.pick(grouping, &effects);
                    graph.symbol(picked)
                });
                Self::with_form(rows, columns, Form::Rows(picked))
            }
            _ if !is_short && self.is_fed() => {
                let gather = Gather::new(each());
                match gather.offset() {
                    Some(offset) => self.part(offset, rows, columns),
                    None => Self::call(gather, &[self], Origin::Library).reshaped(rows, columns),
                }
            }
            Form::Rows(_) if !is_short && 2 * self.len() <= len => {
                Self::of(self.rows, self.columns, self.entries().to_vec()).gather_at(rows, columns, places)
            }
            Form::Rows(_) if len > SIZE_LIMIT / 256 => {
                Self::call(Gather::new(each()), &[self], Origin::Library).reshaped(rows, columns)
            }
            _ => Self::of(rows, columns, self.make_entries(&mut each())),
        }
    }

    /// A column of the entries at these `places`. A long term of rows is stored for that, and not written out; not part of
    /// the API.
    #[doc(hidden)]
    pub fn gather_whole(&self, places: Box<[u32]>) -> Self {
        let is_all = places.iter().map(|&at| at as usize).eq(0..self.len());
        let stores = matches!(self.form, Form::Rows(_)) && places.len() >= FEWEST_ROWS && !is_all;
        if stores { self.stored() } else { self.clone() }.gather_at(places.len(), 1, places)
    }

    /// Whether it comes from an operation on whole arrays, and so has no higher derivatives to lose.
    pub(super) fn is_fed(&self) -> bool {
        let Form::Rows(term) = self.form else {
            return matches!(self.form, Form::Block(..) | Form::Patched(_));
        };
        with_graph(|graph| {
            let (mut pending, mut seen) = (vec![graph.term(term).node], FxHashSet::default());
            while let Some(node) = pending.pop() {
                if matches!(graph.tape.kind(node), Kind::Array(_)) {
                    return true;
                } else if graph.tape.varies(node) && seen.insert(node) {
                    pending.extend(graph.tape.operands(node).iter().map(|operand| operand.node));
                }
            }
            false
        })
    }

    /// The same, computed once and kept as a whole array; not part of the API.
    #[doc(hidden)]
    pub fn stored(&self) -> Self {
        self.part(0, self.rows, self.columns)
    }

    /// Neighbouring entries, from the place `first` on.
    pub(super) fn part(&self, first: usize, rows: usize, columns: usize) -> Self {
        let whole = self.unpatched();
        Self::of_span(rows, columns, with_graph(|graph| whole.span(graph)).part(first, rows * columns))
    }

    /// Aᵀ.
    pub fn transpose(&self) -> Self {
        self.gather(self.columns, self.rows, |i, j| i * self.rows + j)
    }
}
