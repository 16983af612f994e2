//! Computing at compile time what depends on the rows' data alone.

use rustc_hash::FxHashMap;

use crate::compile::lower::lower;
use crate::compile::pass::Pass;
use crate::graph::table::Table;
use crate::graph::tape::{Kind, Tape, Term, UNIT};

impl Tape {
    /// `roots`, with numbers for the totals of data.
    pub(crate) fn fold_data(&mut self, roots: &[Term]) -> Vec<Term> {
        let is_number = |node: usize| {
            node != UNIT && self.is_fixed(node) && !self.varies(node) && self.block_len(node).is_none()
        };
        let uses = self.uses(roots, is_number);
        let nodes: Vec<Term> =
            (0..uses.len()).filter(|&it| uses[it] > 0 && is_number(it)).map(Term::of).collect();
        if nodes.is_empty() {
            return roots.to_vec();
        }
        // It fails only if the tape has, and then nothing is used.
        let Ok((program, _)) = lower(self, &[], std::slice::from_ref(&nodes)) else { return roots.to_vec() };
        let mut values = vec![0.0; nodes.len()];
        program.run([], [&mut values], &mut vec![0.0; program.registers()]);
        let values: FxHashMap<usize, f64> = nodes.iter().map(|term| term.node).zip(values).collect();
        self.rewrite(roots, &uses, &mut |_, node, _| values.get(&node).copied().map(Term::constant))
    }

    /// The same, and with new columns for the functions of data, which are slower than memory.
    pub(crate) fn settle_data(&mut self, roots: &[Term]) -> Vec<Term> {
        if !self.has_rows() {
            return roots.to_vec();
        }
        let roots = self.fold_data(roots);
        let mut is_costly = vec![false; self.len()];
        for node in (0..self.len()).filter(|&node| self.is_fixed(node) && self.varies(node)) {
            is_costly[node] = matches!(self.kind(node), Kind::Apply(_))
                || self.operands(node).iter().any(|operand| is_costly[operand.node]);
        }
        let mut tabulate = |tape: &mut Self, node: usize, _: &[Term]| {
            let set = tape.set_of(node).filter(|_| is_costly[node])?;
            let table = tape.tabulate(set, Term::of(node));
            let table = tape.data.add_table(set, table);
            Some(tape.intern(Kind::Column { table, column: 0 }, &[]))
        };
        self.rewrite(&roots, &self.uses(&roots, |node| is_costly[node]), &mut tabulate)
    }

    /// A function of data, in each row.
    pub(crate) fn tabulate(&self, set: u32, term: Term) -> Table {
        let mut values = Vec::with_capacity(self.data.rows(set));
        self.scan(set, &[term], &mut |_, row| {
            values.push(row[0]);
            true
        });
        Table::of(&values)
    }

    /// Shows `visit` each row's number and its values of `columns`, for as long as that returns true.
    /// The columns are data, in which totals have been folded.
    pub(crate) fn scan(
        &self,
        set: u32,
        columns: &[Term],
        visit: &mut dyn FnMut(usize, &[f64]) -> bool,
    ) -> bool {
        let (pass, operands) = Pass::of_columns(self, set, columns);
        pass.scan(&operands, visit)
    }
}
