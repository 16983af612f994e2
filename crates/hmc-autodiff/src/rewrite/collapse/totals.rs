//! Taking out of a data-parallel term whatever need not be computed for each row.

use std::collections::BTreeMap;

use super::least_squares::{CONSTANT, ROW_COST, Squares, cost, is_ordinary};
use crate::graph::hazards::Hazards;
use crate::graph::tape::{Kind, Tape, Term, UNIT};

/// How far a term is multiplied out.
const DEPTH: u32 = 6;
/// A reduction that needs more numbers than this is given up.
const MOST_NUMBERS: usize = 1_000_000;

impl Tape {
    /// Computes once for each group what is the same in all its rows.
    pub(crate) fn hoist_into_groups(&mut self, root: Term) -> Term {
        let mut hoist = |tape: &mut Self, node: usize, images: &[Term]| {
            let (kind, rows) = (tape.kind(node), tape.data.rows(tape.set_of(node)?));
            if matches!(kind, Kind::Column { .. } | Kind::Pick(_)) {
                return None;
            }
            let operands = tape.operand_images(node, images);
            let is_coarse = operands.iter().any(|operand| {
                matches!(tape.kind(operand.node), Kind::Pick(_))
                    && 2 * tape.operands(operand.node).len() <= rows
            });
            is_coarse.then(|| tape.by_group(kind, &operands))?
        };
        self.rewrite(&[root], &self.uses(&[root], |_| false), &mut hoist)[0]
    }

    /// Sums what enters linearly, and reduces squares.
    pub(crate) fn collapse_totals(&mut self, root: Term) -> Term {
        let uses = self.uses(&[root], |_| false);
        let mut collapse = |tape: &mut Self, node: usize, images: &[Term]| {
            let Kind::Total { grouping: set, .. } = tape.kind(node) else { return None };
            if tape.data.grouping(set).set != set {
                return None;
            }
            let mut addends = Vec::new();
            tape.addends((Term::ONE, tape.operands(node)[0]), (&uses, images), DEPTH, &mut addends);
            let mut totals = addends.into_iter().map(|addend| tape.collapse_total(set, addend)).collect();
            Some(tape.sum(&mut totals))
        };
        self.rewrite(&[root], &uses, &mut collapse)[0]
    }

    /// Appends terms that add up to `factor` times the image of `x`. What has another reader is
    /// computed anyway, and stays whole.
    fn addends(
        &mut self,
        (factor, x): (Term, Term),
        graph: (&[u32], &[Term]),
        depth: u32,
        out: &mut Vec<Term>,
    ) {
        let (uses, images) = graph;
        let is_plain = |node: usize| !self.varies(node) || self.is_fixed(node);
        let is_open = depth > 0 && uses[x.node] == 1 && !is_plain(x.node);
        let sides = self
            .factors(x.node)
            .map(|(left, right)| if is_plain(left) { (left, right) } else { (right, left) });
        let (sides, factor) = (sides.filter(|sides| is_plain(sides.0)), self.scale(factor, x.scale));
        if is_open && self.kind(x.node) == Kind::Sum && !self.may_be(factor, Hazards::INFINITE) {
            for operand in self.operands(x.node).to_vec() {
                self.addends((factor, operand), graph, depth - 1, out);
            }
        } else if let Some((plain, rest)) = sides.filter(|_| is_open) {
            let factor = self.multiply(factor, images[plain]);
            self.addends((factor, Term::of(rest)), graph, depth - 1, out);
        } else {
            out.push(self.multiply(factor, images[x.node]));
        }
    }

    fn is_constant_in_groups(&self, node: usize) -> bool {
        !self.varies(node) || matches!(self.kind(node), Kind::Pick(_))
    }

    fn collapse_total(&mut self, set: u32, x: Term) -> Term {
        if self.may_be(x, Hazards::INFINITE) {
            return self.total(set, 0, x);
        }
        let mut factors = Vec::new();
        let is_simple = |&factor: &usize| self.is_fixed(factor) || self.is_constant_in_groups(factor);
        if self.all_factors(x.node, &mut factors) && factors.iter().all(is_simple) {
            return self.total_by_parts(set, 0, x);
        }
        let base = self.base_of_square(x.node, &mut factors, |base| u32::from(is_simple(&base)));
        let base = base.filter(|_| factors.iter().all(is_simple));
        match base.and_then(|base| self.reduce_rows(set, base, &factors)) {
            Some(reduced) => self.scale(reduced, x.scale),
            None => self.total(set, 0, x),
        }
    }

    /// The sum over the rows of `base`² times `factors`, as a few squares.
    fn reduce_rows(&mut self, set: u32, base: usize, factors: &[usize]) -> Option<Term> {
        let (form, rows) = (self.form(base)?, self.data.rows(set));
        if rows < form.len() {
            return None;
        }
        let (fixed, shared): (Vec<usize>, Vec<usize>) = factors.iter().partition(|&&it| self.is_fixed(it));
        let weight = fixed.iter().fold(Term::ONE, |product, &it| self.multiply(product, Term::of(it)));
        let columns: Vec<Term> = form.iter().map(|part| part.0).chain([weight]).collect();
        let columns = self.fold_data(&columns);
        let in_row = |node: usize, row: usize| {
            self.in_group(node, self.data.grouping(self.grouping_of(node, set)).group(row))
        };
        // By the weight's factors, and then its sign.
        let mut families = BTreeMap::<Vec<usize>, Squares>::new();
        let (mut key, mut entries, mut numbers) = (Vec::new(), Vec::new(), 0);
        let mut add_row = |row: usize, values: &[f64]| {
            let mut weight = values[form.len()];
            key.clear();
            for factor in shared.iter().map(|&factor| in_row(factor, row)) {
                weight *= factor.scale;
                key.push(factor.node);
            }
            key.push(usize::from(weight > 0.0));
            entries.clear();
            for (&(_, atom), value) in form.iter().zip(values) {
                let Term { scale, node } = in_row(atom.node, row);
                entries.push((if node == UNIT { CONSTANT } else { node }, value * scale * atom.scale));
            }
            let is_safe = is_ordinary(weight) && entries.iter().all(|entry| is_ordinary(entry.1));
            if is_safe && weight != 0.0 {
                if !families.contains_key(&key) {
                    families.insert(key.clone(), Squares::default());
                }
                numbers += families.get_mut(&key).map_or(0, |family| family.add(weight.abs(), &mut entries));
            }
            is_safe && numbers <= MOST_NUMBERS
        };
        if !self.scan(set, &columns, &mut add_row) {
            return None;
        }
        let reduced: Vec<_> = families.into_iter().map(|(key, family)| (key, family.finish())).collect();
        // An entry in the graph costs about twice as much as one in a table.
        if 2 * reduced.iter().map(|(_, it)| cost(&it.1)).sum::<usize>() > rows * (form.len() + ROW_COST) {
            return None;
        }
        let family = |(mut key, squares): (Vec<usize>, _)| {
            let sign = Term::constant(if key.pop() == Some(1) { 1.0 } else { -1.0 });
            let weight: Vec<Term> = key.into_iter().map(Term::of).chain([sign]).collect();
            self.sum_of_squares(&squares, &weight, &Term::of)
        };
        let mut terms: Vec<Term> = reduced.into_iter().map(family).collect();
        // What the data multiply by zero has left no trace.
        for node in form.iter().map(|part| part.1.node).chain(shared) {
            let sizes = self.data.grouping(self.grouping_of(node, set)).sizes.clone();
            for group in (0..sizes.len()).filter(|&group| sizes[group] > 0) {
                terms.push(self.guard(self.in_group(node, group)));
            }
        }
        Some(self.sum(&mut terms))
    }
}
