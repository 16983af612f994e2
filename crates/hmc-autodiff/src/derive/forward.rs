//! Sparse gradients of many nodes at once, and from them Jacobians and Hessians.

use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::Error;
use crate::derive::reverse::Adjoint;
use crate::graph::tape::{Kind, Tape, Term};
use crate::numbers::function::Function;

/// The non-zero derivative in the variable at some place in the list of variables.
///
/// Within a row, a pick counts as one more variable, whose place is its node past the list's end.
type Entry = (usize, Term);

/// A term of a Hessian: an adjoint times the gradient of a node times the transposed gradient of a term.
pub(crate) type Bend = (Adjoint, usize, Term);

/// The gradients of nodes, each in increasing order of variable.
pub(crate) struct Gradients {
    spans: Vec<Range<u32>>,
    pub(crate) entries: Vec<Entry>,
    variables: Vec<usize>,
}

impl Gradients {
    pub(crate) fn span(&self, node: usize) -> Range<usize> {
        self.spans[node].start as usize..self.spans[node].end as usize
    }

    /// The variable or pick at a place.
    fn node_at(&self, place: usize) -> usize {
        self.variables.get(place).copied().unwrap_or_else(|| place - self.variables.len())
    }

    pub(crate) fn of(&self, node: usize) -> &[Entry] {
        &self.entries[self.span(node)]
    }
}

fn find(gradient: &[Entry], place: usize) -> Term {
    gradient.binary_search_by_key(&place, |entry| entry.0).map_or(Term::ZERO, |index| gradient[index].1)
}

impl Tape {
    /// Adds up the `parts` that have the same place, and appends the sums that are not zero.
    fn merge(&mut self, parts: &mut Vec<Entry>, out: &mut Vec<Entry>) {
        parts.sort_by_key(|part| part.0);
        for group in parts.chunk_by(|first, second| first.0 == second.0) {
            let sum = match group {
                [only] => only.1,
                _ => self.sum(&mut group.iter().map(|part| part.1).collect()),
            };
            out.extend((!sum.is_zero()).then_some((group[0].0, sum)));
        }
        parts.clear();
    }

    /// The gradients of `roots` and of all that they depend on.
    pub(crate) fn gradients(&mut self, roots: &[Term], variables: &[usize]) -> Gradients {
        let uses = self
            .uses(roots, |node| matches!(self.kind(node), Kind::Apply(Function::Detach | Function::Guard)));
        let active = self.dependants(variables);
        let mut found =
            Gradients { spans: vec![0..0; uses.len()], entries: Vec::new(), variables: variables.to_vec() };
        for (place, &node) in variables.iter().enumerate() {
            found.spans[node] = place as u32..place as u32 + 1;
            found.entries.push((place, Term::ONE));
        }
        let rows_select = (0..uses.len()).any(|node| self.kind(node) == Kind::Select && self.varies(node));
        let mut parts = Vec::new();
        for node in (0..uses.len()).filter(|&node| uses[node] > 0 && active[node]) {
            let incoming: usize =
                self.operands(node).iter().map(|operand| found.of(operand.node).len()).sum();
            if !self.has_room(found.entries.len() + incoming) {
                break;
            }
            let partials: Vec<(usize, Term)> = match (self.kind(node), self.operands(node)) {
                (Kind::Leaf, _) => continue,
                (Kind::Sum, terms) => {
                    terms.iter().map(|term| (term.node, Term::constant(term.slope()))).collect()
                }
                (Kind::Select, &[left, right, yes, no]) => {
                    for &(place, slope) in found.of(yes.node) {
                        let slope = self.scale(slope, yes.slope());
                        parts.push((place, self.select([left, right, slope, Term::ZERO])));
                    }
                    for &(place, slope) in found.of(no.node) {
                        let slope = self.scale(slope, no.slope());
                        parts.push((place, self.select([left, right, Term::ZERO, slope])));
                    }
                    Vec::new()
                }
                (Kind::Pick(_), _) => {
                    parts.push((variables.len() + node, Term::ONE));
                    Vec::new()
                }
                (Kind::Total { grouping, group }, &[term]) => {
                    self.partials_of_total(grouping, group, term.node, &found)
                }
                (Kind::Array(_), _) => {
                    self.fail(Error::FirstDerivativesOnly);
                    break;
                }
                (Kind::Residue | Kind::Column { .. }, _) => Vec::new(),
                (Kind::Product | Kind::Apply(_) | Kind::Select | Kind::Total { .. }, _) => {
                    self.partials(node).collect()
                }
            };
            for (operand, partial) in partials {
                let may_be_unused = rows_select && matches!(self.kind(node), Kind::Total { .. });
                for &(place, slope) in found.of(operand) {
                    let slope = if may_be_unused { self.unless_unused(slope, partial) } else { slope };
                    parts.push((place, self.multiply(partial, slope)));
                }
            }
            let start = found.entries.len() as u32;
            self.merge(&mut parts, &mut found.entries);
            found.spans[node] = start..found.entries.len() as u32;
        }
        found
    }

    /// The `slope` of an effect, or zero if that is not finite and its rows' `partial` is zero: they
    /// have the effect only on the untaken side of a select.
    fn unless_unused(&mut self, slope: Term, partial: Term) -> Term {
        let (size, weight) = (self.square(slope), self.square(partial));
        let is_used = self.mask(Term::ONE, weight);
        let is_kept = self.select([size, Term::constant(f64::INFINITY), Term::ONE, is_used]);
        self.mask(slope, is_kept)
    }

    /// The derivatives of a total of `term` in the variables and in the effects that it picks.
    fn partials_of_total(
        &mut self,
        grouping: u32,
        group: u32,
        term: usize,
        found: &Gradients,
    ) -> Vec<(usize, Term)> {
        let (set, mut partials) = (self.data.grouping(grouping).set, Vec::new());
        for &(place, slope) in found.of(term) {
            let source = found.node_at(place);
            for (joint, cell, other) in self.cells_within(grouping, group, self.grouping_of(source, set)) {
                let (effect, total) = (self.in_group(source, other), self.total(joint, cell, slope));
                partials.push((effect.node, self.scale(total, effect.scale)));
            }
        }
        partials
    }

    /// Appends bends that add up to the sum of one over its `set` of rows, in the lower triangle or
    /// on the diagonal.
    pub(crate) fn sum_bend(
        &mut self,
        (set, (adjoint, operand, partial)): (u32, Bend),
        gradients: &Gradients,
        diagonal_only: bool,
        out: &mut Vec<Bend>,
    ) {
        let (m, weight) = (gradients.variables.len(), self.scale(adjoint.value, partial.scale));
        for &(row, first) in gradients.of(operand) {
            let (left, weight) = (gradients.node_at(row), self.multiply(weight, first));
            let reach: FxHashSet<usize> = self.places_under(left, gradients).collect();
            for &(column, second) in gradients.of(partial.node) {
                let right = gradients.node_at(column);
                let is_wanted = match diagonal_only {
                    true => self.places_under(right, gradients).any(|place| reach.contains(&place)),
                    false => column <= row || column >= m,
                };
                if !is_wanted || !self.has_room(out.len()) {
                    continue;
                }
                let product = Adjoint { value: self.multiply(weight, second), ..adjoint };
                let (joint, cells) = self.data.joint([left, right].map(|side| self.grouping_of(side, set)));
                for (cell, groups) in (0..).zip(cells.iter()) {
                    let (left, right) =
                        (self.in_group(left, groups[0] as usize), self.in_group(right, groups[1] as usize));
                    let sum = self.total_adjoint(joint, cell, product);
                    out.push((Adjoint { value: self.scale(sum.value, left.scale), ..sum }, left.node, right));
                }
            }
        }
    }

    /// The places of the variables that a variable or a pick depends on.
    fn places_under<'a>(&'a self, node: usize, gradients: &'a Gradients) -> impl Iterator<Item = usize> + 'a {
        let effects =
            self.operands(node).iter().map(|effect| effect.node).chain((!self.varies(node)).then_some(node));
        effects.flat_map(|effect| gradients.of(effect)).map(|entry| entry.0)
    }

    /// The same sum of bends, with none that varies by row.
    fn sum_bends(
        &mut self,
        bends: Vec<(Option<u32>, Bend)>,
        gradients: &Gradients,
        diagonal_only: bool,
    ) -> Vec<Bend> {
        let mut summed = Vec::new();
        for (set, bend) in bends {
            match set {
                Some(set) => self.sum_bend((set, bend), gradients, diagonal_only, &mut summed),
                None => summed.push(bend),
            }
        }
        summed
    }

    /// Row by row; empty if it would not fit.
    pub(crate) fn jacobian(&mut self, outputs: &[Term], variables: &[usize]) -> Vec<Term> {
        let m = variables.len();
        if !self.has_room(outputs.len().saturating_mul(m)) {
            return Vec::new();
        }
        if outputs.iter().any(|output| self.varies(output.node)) {
            self.fail(Error::derivative_in_row());
            return Vec::new();
        }
        let outputs = self.simplify(outputs);
        let gradients = self.gradients(&outputs, variables);
        let mut matrix = vec![Term::ZERO; outputs.len() * m];
        for (row, output) in outputs.iter().enumerate() {
            for &(column, slope) in gradients.of(output.node) {
                matrix[row * m + column] = self.scale(slope, output.scale);
            }
        }
        matrix
    }

    /// The Hessian row by row, or its diagonal; empty if it would not fit.
    ///
    /// It is the sum, over each operand x of each nonlinear node y, of adjoint(y) ∇x ∇(∂y/∂x)ᵀ.
    /// The diagonal of such a term costs only as much as the shorter of its two gradients.
    pub(crate) fn hessian(&mut self, output: Term, variables: &[usize], diagonal_only: bool) -> Vec<Term> {
        let m = variables.len();
        let len = if diagonal_only { m } else { m.saturating_mul(m) };
        if !self.has_room(len) {
            return Vec::new();
        }
        if self.needs_arrays(&[output]) {
            self.fail(Error::FirstDerivativesOnly);
            return Vec::new();
        }
        let output = self.simplify(&[output])[0];
        let mut curved = Vec::new();
        for (node, adjoint) in self.adjoints(output, variables).into_iter().enumerate() {
            let Some(adjoint) = adjoint else { continue };
            let set = self.set_of(node);
            curved.extend(self.partials(node).map(|(operand, partial)| (set, (adjoint, operand, partial))));
        }
        let roots: Vec<Term> =
            curved.iter().flat_map(|&(_, (_, operand, partial))| [Term::of(operand), partial]).collect();
        let gradients = self.gradients(&roots, variables);
        let curved = self.sum_bends(curved, &gradients, diagonal_only);
        let cost = curved.iter().fold(0, |cost: usize, &(_, operand, partial)| {
            let (rows, columns) = (gradients.of(operand).len(), gradients.of(partial.node).len());
            cost.saturating_add(if diagonal_only {
                rows.min(columns)
            } else {
                rows.saturating_mul(columns) / 2
            })
        });
        if !self.has_room(cost) {
            return Vec::new();
        }
        let mut parts = Vec::new();
        for (adjoint, operand, partial) in curved {
            let weight = self.scale(adjoint.value, partial.scale);
            let mut add = |place: usize, first: Term, second: Term| {
                if !second.is_zero() {
                    let product = self.multiply(first, second);
                    let product = self.multiply(weight, product);
                    parts.push((place, self.mask(product, adjoint.in_use)));
                }
            };
            let (rows, columns) = (gradients.of(operand), gradients.of(partial.node));
            if diagonal_only {
                let (short, long) =
                    if rows.len() <= columns.len() { (rows, columns) } else { (columns, rows) };
                short.iter().for_each(|&(place, slope)| add(place, slope, find(long, place)));
                continue;
            }
            for &(row, first) in rows {
                for &(column, second) in columns.iter().take_while(|entry| entry.0 <= row) {
                    add(row * m + column, first, second);
                }
            }
        }
        let (mut entries, mut matrix) = (Vec::new(), vec![Term::ZERO; len]);
        self.merge(&mut parts, &mut entries);
        for (place, entry) in entries {
            matrix[place] = entry;
            if !diagonal_only {
                matrix[place % m * m + place / m] = entry;
            }
        }
        matrix
    }
}
