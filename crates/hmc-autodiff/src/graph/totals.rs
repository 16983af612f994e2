//! Making the nodes that lead into rows and out of them.
//!
//! A pick hands each row its group's symbol, and a total adds up the rows of one group. Each is the
//! other's transpose, so derivatives of any order need no further kind of node.

use crate::graph::tape::{Form, Kind, Tape, Term};

/// How far below a node to look for factors, and for the parts of an affine form.
const DEPTH: u32 = 8;
const LONGEST_FORM: usize = 10_000;

impl Tape {
    pub(crate) fn pick(&mut self, grouping: u32, effects: &[Term]) -> Term {
        match effects {
            [] => Term::ZERO,
            [first, others @ ..] if others.iter().all(|other| other == first) => *first,
            _ => self.intern(Kind::Pick(grouping), effects),
        }
    }

    /// What `node` is in the rows of one group, if it is a pick or does not vary.
    pub(crate) fn in_group(&self, node: usize, group: usize) -> Term {
        if self.varies(node) { self.operands(node)[group] } else { Term::of(node) }
    }

    /// The grouping in whose groups such a node is constant.
    pub(crate) fn grouping_of(&self, node: usize, set: u32) -> u32 {
        if let Kind::Pick(grouping) = self.kind(node) { grouping } else { set }
    }

    /// The sum over a set of rows, with the term as it was written, so that a failure can be traced through it.
    pub(crate) fn total_as_written(&mut self, set: u32, term: Term) -> Term {
        let rows = self.data.rows(set);
        if rows == 0 {
            return Term::ZERO;
        } else if !self.varies(term.node) {
            return self.scale(term, rows as f64);
        }
        // An infinite factor times terms of both signs is NaN, and cannot wait for their sum.
        let term = if term.scale.is_finite() { term } else { self.materialise(term) };
        let total = self.intern(Kind::Total { grouping: set, group: 0 }, &[Term::of(term.node)]);
        self.scale(total, term.scale)
    }

    /// The sum of `x` over the rows of one group, with the factors that they share outside.
    pub(crate) fn total(&mut self, grouping: u32, group: u32, x: Term) -> Term {
        let size = self.data.grouping(grouping).sizes[group as usize];
        if size == 0 || x.is_zero() {
            return Term::ZERO;
        }
        let keeps_order = self.data.is_extreme || self.may_be_infinite(x.node);
        let (shared, rest) = match x.scale.is_finite() {
            true => self.separate(x, if keeps_order { 0 } else { DEPTH }),
            false => (Term::ONE, self.materialise(x)),
        };
        let total = if self.varies(rest.node) {
            let total = self.intern(Kind::Total { grouping, group }, &[Term::of(rest.node)]);
            self.scale(total, rest.scale)
        } else {
            self.scale(rest, size as f64)
        };
        self.multiply(shared, total)
    }

    /// The factor of `x` that is the same in every row, and the rest.
    fn separate(&mut self, x: Term, depth: u32) -> (Term, Term) {
        if !self.varies(x.node) {
            return (x, Term::ONE);
        }
        if let Some((left, right)) = self.factors(x.node).filter(|_| depth > 0) {
            let [first, second] = [left, right].map(|side| self.separate(Term::of(side), depth - 1));
            if (first.1.node, second.1.node) != (left, right) {
                let shared = self.multiply(first.0, second.0);
                return (self.scale(shared, x.scale), self.multiply(first.1, second.1));
            }
        }
        (Term::constant(x.scale), Term::of(x.node))
    }

    /// The same as [`total`](Self::total), but where `x` is affine only its data are summed.
    pub(crate) fn total_by_parts(&mut self, grouping: u32, group: u32, x: Term) -> Term {
        let form = self.form(x.node).filter(|_| x.scale.is_finite());
        let Some(form) = form else { return self.total(grouping, group, x) };
        let (set, mut parts) = (self.data.grouping(grouping).set, Vec::new());
        for &(coefficient, atom) in form.iter() {
            for (joint, cell, other) in self.cells_within(grouping, group, self.grouping_of(atom.node, set)) {
                if self.data.grouping(joint).sizes[cell as usize] == 0 {
                    continue;
                }
                let total = self.total(joint, cell, coefficient);
                let part = self.multiply(total, self.in_group(atom.node, other));
                parts.push(self.scale(part, atom.scale));
            }
        }
        let sum = self.sum(&mut parts);
        self.scale(sum, x.scale)
    }

    /// The parts into which `other` cuts one group: each as a grouping and its group, and then its
    /// group in `other`.
    pub(crate) fn cells_within(
        &mut self,
        grouping: u32,
        group: u32,
        other: u32,
    ) -> impl Iterator<Item = (u32, u32, usize)> + use<> {
        let (joint, cells) = self.data.joint([grouping, other]);
        let [first, end] = [group, group + 1].map(|group| cells.partition_point(|cell| cell[0] < group));
        (first..end).map(move |cell| (joint, cell as u32, cells[cell][1] as usize))
    }

    /// `node` as a sum of data times atoms, if it is one. A square is never multiplied out.
    pub(crate) fn form(&mut self, node: usize) -> Option<Form> {
        self.form_within(node, DEPTH)
    }

    fn form_within(&mut self, node: usize, depth: u32) -> Option<Form> {
        if let Some(known) = self.forms.get(&node) {
            return known.clone();
        }
        let form = match self.kind(node) {
            _ if self.is_fixed(node) => Some(vec![(Term::of(node), Term::ONE)]),
            kind if !self.varies(node) || matches!(kind, Kind::Pick(_)) => {
                Some(vec![(Term::ONE, Term::of(node))])
            }
            _ if depth == 0 => return None,
            _ if self.may_be_infinite(node) => None,
            Kind::Sum => self.form_of_sum(node, depth - 1),
            Kind::Product => self.form_of_product(node, depth - 1),
            Kind::Leaf
            | Kind::Select
            | Kind::Apply(_)
            | Kind::Residue
            | Kind::Column { .. }
            | Kind::Pick(_)
            | Kind::Total { .. }
            | Kind::Array(_) => None,
        };
        self.forms.entry(node).or_insert(form.map(Into::into)).clone()
    }

    fn form_of_sum(&mut self, node: usize, depth: u32) -> Option<Vec<(Term, Term)>> {
        let mut parts = Vec::new();
        for operand in self.operands(node).to_vec() {
            let form = self.form_within(operand.node, depth).filter(|_| parts.len() < LONGEST_FORM)?;
            parts.extend(
                form.iter().map(|&(coefficient, atom)| (self.scale(coefficient, operand.scale), atom)),
            );
        }
        Some(parts)
    }

    fn form_of_product(&mut self, node: usize, depth: u32) -> Option<Vec<(Term, Term)>> {
        let (left, right) = self.factors(node)?;
        let (left, right) = (self.form_within(left, depth)?, self.form_within(right, depth)?);
        let (&[(factor, common)], long) = (match (&left[..], &right[..]) {
            (short @ [_], long) | (long, short) => (short, long),
        }) else {
            return None;
        };
        let times = |&(coefficient, atom): &(Term, Term)| {
            let product = if [atom, common].iter().any(|it| it.as_constant().is_some()) {
                self.multiply(atom, common)
            } else {
                self.by_group(Kind::Product, &[atom, common])?
            };
            Some((self.multiply(coefficient, factor), product))
        };
        long.iter().map(times).collect()
    }

    /// An operation done once for each group, if all its operands that vary are picks by one grouping.
    pub(crate) fn by_group(&mut self, kind: Kind, operands: &[Term]) -> Option<Term> {
        let mut kinds = operands.iter().filter(|it| self.varies(it.node)).map(|it| self.kind(it.node));
        let Some(first) = kinds.next() else { return Some(self.make(kind, &mut operands.to_vec())) };
        let Kind::Pick(grouping) = first else { return None };
        if kinds.any(|kind| kind != first) {
            return None;
        }
        let groups = 0..self.data.grouping(grouping).sizes.len();
        let effect = |group: usize| {
            let mut operands: Vec<Term> =
                operands.iter().map(|it| self.scale(self.in_group(it.node, group), it.scale)).collect();
            self.make(kind, &mut operands)
        };
        let effects: Vec<Term> = groups.map(effect).collect();
        Some(self.pick(grouping, &effects))
    }
}
