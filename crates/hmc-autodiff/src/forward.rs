//! Sparse gradients of many nodes at once, and from them Jacobians and Hessians.

use std::ops::Range;

use crate::function::Function;
use crate::tape::{Kind, Tape, Term};

/// The non-zero derivative in the variable at some place in the list of variables.
type Entry = (usize, Term);

/// The gradients of nodes, each in increasing order of variable.
pub(crate) struct Gradients {
    spans: Vec<Range<u32>>,
    pub(crate) entries: Vec<Entry>,
}

impl Gradients {
    pub(crate) fn span(&self, node: usize) -> Range<usize> {
        self.spans[node].start as usize..self.spans[node].end as usize
    }

    fn of(&self, node: usize) -> &[Entry] {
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
        let uses = self.uses(roots, |node| self.kind(node) == Kind::Apply(Function::Detach));
        let active = self.dependants(variables);
        let mut found = Gradients { spans: vec![0..0; uses.len()], entries: Vec::new() };
        for (place, &node) in variables.iter().enumerate() {
            found.spans[node] = place as u32..place as u32 + 1;
            found.entries.push((place, Term::ONE));
        }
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
                    terms.iter().map(|term| (term.node, Term::constant(term.scale))).collect()
                }
                (Kind::Select, &[left, right, yes, no]) => {
                    for &(place, slope) in found.of(yes.node) {
                        let slope = self.scale(slope, yes.scale);
                        parts.push((place, self.select([left, right, slope, Term::ZERO])));
                    }
                    for &(place, slope) in found.of(no.node) {
                        let slope = self.scale(slope, no.scale);
                        parts.push((place, self.select([left, right, Term::ZERO, slope])));
                    }
                    Vec::new()
                }
                _ => self.partials(node).collect(),
            };
            for (operand, partial) in partials {
                parts.extend(
                    found.of(operand).iter().map(|&(place, slope)| (place, self.multiply(partial, slope))),
                );
            }
            let start = found.entries.len() as u32;
            self.merge(&mut parts, &mut found.entries);
            found.spans[node] = start..found.entries.len() as u32;
        }
        found
    }

    /// Row by row; empty if it would not fit.
    pub(crate) fn jacobian(&mut self, outputs: &[Term], variables: &[usize]) -> Vec<Term> {
        let m = variables.len();
        if !self.has_room(outputs.len().saturating_mul(m)) {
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
        let output = self.simplify(&[output])[0];
        let mut curved = Vec::new();
        for (node, adjoint) in self.adjoints(output, variables).into_iter().enumerate() {
            let Some(adjoint) = adjoint else { continue };
            curved.extend(self.partials(node).map(|(operand, partial)| (adjoint, operand, partial)));
        }
        let roots: Vec<Term> =
            curved.iter().flat_map(|&(_, operand, partial)| [Term::of(operand), partial]).collect();
        let gradients = self.gradients(&roots, variables);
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
