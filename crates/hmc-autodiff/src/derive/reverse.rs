//! Reverse-mode differentiation, from graph to graph.
//!
//! The untaken side of a select may be NaN, and zero times NaN is NaN. So each adjoint travels
//! with an indicator of whether its node is in use, and is masked by a select before it meets
//! anything that is used elsewhere. The result is an ordinary graph, so this holds at every order.

use rustc_hash::FxHashMap;

use super::blocks::Parts;
use crate::Error;
use crate::graph::blocks::Span;
use crate::graph::hazards::Hazards;
use crate::graph::tape::{Array, Kind, Tape, Term};
use crate::numbers::function::Function;
use crate::numbers::order::sort_by_number;

/// The derivative of the output in one node.
#[derive(Clone, Copy)]
pub(crate) struct Adjoint {
    /// Garbage where the node is not in use.
    pub(crate) value: Term,
    /// One where the node is in use, and zero elsewhere.
    pub(crate) in_use: Term,
}

impl Adjoint {
    const UNUSED: Self = Self { value: Term::ZERO, in_use: Term::ZERO };
}

/// The contributions that each node has received, as linked lists in one allocation.
struct Inbox {
    latest: Vec<Option<u32>>,
    entries: Vec<(Adjoint, Option<u32>)>,
    /// For a node that varies by row, the adjoints of its totals, with their groupings and groups.
    from_totals: FxHashMap<usize, Vec<(u32, u32, Adjoint)>>,
    to_blocks: FxHashMap<usize, Parts>,
}

impl Inbox {
    fn send(&mut self, node: usize, value: Term, in_use: Term) {
        if !value.is_zero() && !in_use.is_zero() {
            let previous = self.latest[node].replace(self.entries.len() as u32);
            self.entries.push((Adjoint { value, in_use }, previous));
        }
    }

    fn received(&self, node: usize) -> impl Iterator<Item = Adjoint> {
        std::iter::successors(self.latest[node], |&entry| self.entries[entry as usize].1)
            .map(|entry| self.entries[entry as usize].0)
    }
}

impl Tape {
    /// `value` where `indicator` is positive, and zero elsewhere.
    pub(crate) fn mask(&mut self, value: Term, indicator: Term) -> Term {
        self.select(match (self.kind(indicator.node) == Kind::Select, self.operands(indicator.node)) {
            (true, &[left, right, Term::ONE, Term::ZERO]) => [left, right, value, Term::ZERO],
            (true, &[left, right, Term::ZERO, Term::ONE]) => [left, right, Term::ZERO, value],
            _ => [Term::ZERO, indicator, value, Term::ZERO],
        })
    }

    /// The sum over a group of an adjoint that has a value in each row.
    pub(crate) fn total_adjoint(
        &mut self,
        grouping: u32,
        group: u32,
        Adjoint { value, in_use }: Adjoint,
    ) -> Adjoint {
        if !self.varies(in_use.node) {
            return Adjoint { value: self.total(grouping, group, value), in_use };
        }
        let (masked, users) = (self.mask(value, in_use), self.total(grouping, group, in_use));
        Adjoint { value: self.total(grouping, group, masked), in_use: self.mask(Term::ONE, users) }
    }

    /// Hands each row of `node` the adjoint of its group's total.
    fn spread_totals(&mut self, inbox: &mut Inbox, node: usize) {
        let Some(mut totals) = inbox.from_totals.remove(&node) else { return };
        sort_by_number(&mut totals, |total| total.0.into());
        for totals in totals.chunk_by(|first, second| first.0 == second.0) {
            let (grouping, first) = (totals[0].0, totals[0].2);
            // An empty group may have any adjoint, and a like one spares a mask.
            let default = |&size: &usize| if size == 0 { first } else { Adjoint::UNUSED };
            let mut adjoints: Vec<Adjoint> = self.data.grouping(grouping).sizes.iter().map(default).collect();
            totals.iter().for_each(|&(_, group, adjoint)| adjoints[group as usize] = adjoint);
            let (values, in_use): (Vec<_>, Vec<_>) = adjoints.iter().map(|it| (it.value, it.in_use)).unzip();
            inbox.send(node, self.pick(grouping, &values), self.pick(grouping, &in_use));
        }
    }

    /// Sends a contribution from `node` to an operand. One that all rows share gets their sum.
    fn pass_on(&mut self, inbox: &mut Inbox, [node, operand]: [usize; 2], value: Term, in_use: Term) {
        let Adjoint { value, in_use } = match self.set_of(node).filter(|_| !self.varies(operand)) {
            Some(set) => self.total_adjoint(set, 0, Adjoint { value, in_use }),
            None => Adjoint { value, in_use },
        };
        inbox.send(operand, value, in_use);
    }

    /// Sends the adjoint of a whole array on to what it is made of.
    fn pull_back_block(&mut self, inbox: &mut Inbox, node: usize, mut parts: Parts, active: &[bool]) {
        let Kind::Array(array) = self.kind(node) else { return };
        let users = if parts.in_use.contains(&Term::ONE) { Term::ONE } else { self.sum(&mut parts.in_use) };
        let in_use = self.mask(Term::ONE, users);
        let len = match array {
            Array::Call(call) => self.calls.get(call).operation.output_len(),
            Array::Pack | Array::Collect(_) | Array::Entry(_) | Array::Element { .. } => {
                self.block_len(node).unwrap_or(0)
            }
        };
        let adjoint = self.accumulate(len, parts);
        match array {
            Array::Pack => {
                for (at, operand) in self.operands(node).to_vec().into_iter().enumerate() {
                    if active[operand.node] {
                        let value = self.entry(&adjoint, at);
                        inbox.send(operand.node, self.scale(value, operand.slope()), in_use);
                    }
                }
            }
            Array::Collect(set) => {
                let (operand, value) = (self.operands(node)[0], self.element(set, &adjoint));
                let value = self.scale(value, operand.slope());
                let value = if self.varies(operand.node) { value } else { self.total(set, 0, value) };
                inbox.send(operand.node, value, in_use);
            }
            Array::Call(call) if self.calls.get(call).is_derived => {
                self.fail(Error::FirstDerivativesOnly);
            }
            Array::Call(call) => {
                for (input, slopes) in self.pull_back_call(node, call, adjoint, active) {
                    let Span::Block { node, offset, .. } = input else { continue };
                    let parts = inbox.to_blocks.entry(node).or_default();
                    parts.spans.push((offset, slopes));
                    parts.in_use.push(in_use);
                }
            }
            Array::Entry(_) | Array::Element { .. } => {}
        }
    }

    fn collect(&mut self, inbox: &Inbox, node: usize) -> Option<Adjoint> {
        let mut in_use = inbox.received(node).next()?.in_use;
        if inbox.received(node).any(|part| part.in_use == Term::ONE) {
            in_use = Term::ONE;
        } else if inbox.received(node).any(|part| part.in_use != in_use) {
            let users = self.sum(&mut inbox.received(node).map(|part| part.in_use).collect());
            in_use = self.mask(Term::ONE, users);
        }
        let masked = |part: Adjoint| {
            if part.in_use == in_use { part.value } else { self.mask(part.value, part.in_use) }
        };
        let mut parts = inbox.received(node).map(masked).collect();
        Some(Adjoint { value: self.sum(&mut parts), in_use })
    }

    /// For a product or a function, each operand's node with the derivative in it.
    pub(crate) fn partials(&mut self, node: usize) -> impl Iterator<Item = (usize, Term)> + use<> {
        let partials = match (self.kind(node), self.factors(node)) {
            (_, Some((left, right))) if left == right => {
                [Some((left, Term { scale: 2.0, node: left })), None]
            }
            (_, Some((left, right))) => [Some((left, Term::of(right))), Some((right, Term::of(left)))],
            (Kind::Apply(function), _) => {
                [Some((self.operands(node)[0].node, self.slope(function, node))), None]
            }
            (
                Kind::Leaf
                | Kind::Sum
                | Kind::Product
                | Kind::Select
                | Kind::Residue
                | Kind::Column { .. }
                | Kind::Pick(_)
                | Kind::Total { .. }
                | Kind::Array(_),
                None,
            ) => [None, None],
        };
        // Where a derivative is not finite over a whole region, as that of √max(x, 0), the node is flat.
        let is_at_risk = self.operands(node).iter().any(|&operand| self.may_be(operand, Hazards::INFINITE));
        let mut finite =
            |(operand, partial): (usize, Term)| match is_at_risk || self.may_be(partial, Hazards::INFINITE) {
                true => (operand, self.finite_part(partial)),
                false => (operand, partial),
            };
        partials.map(|partial| partial.map(&mut finite)).into_iter().flatten().filter(|it| !it.1.is_zero())
    }

    /// The adjoint of each node that lies between `variables` and `output`.
    pub(crate) fn adjoints(&mut self, output: Term, variables: &[usize]) -> Vec<Option<Adjoint>> {
        let active = self.dependants(variables);
        let mut inbox = Inbox {
            latest: vec![None; active.len()],
            entries: Vec::new(),
            from_totals: FxHashMap::default(),
            to_blocks: FxHashMap::default(),
        };
        let mut adjoints = vec![None; active.len()];
        if self.varies(output.node) {
            self.fail(Error::derivative_in_row());
        }
        inbox.send(output.node, Term::constant(output.scale), Term::ONE);
        for node in (0..active.len()).rev().filter(|&node| active[node]) {
            if self.varies(node) {
                self.spread_totals(&mut inbox, node);
            } else if let Some(parts) = inbox.to_blocks.remove(&node) {
                self.pull_back_block(&mut inbox, node, parts, &active);
            }
            adjoints[node] = self.collect(&inbox, node);
            let Some(Adjoint { value, in_use }) = adjoints[node] else { continue };
            match (self.kind(node), self.operands(node)) {
                (Kind::Sum, operands) => {
                    for index in 0..operands.len() {
                        let operand = self.operands(node)[index];
                        if active[operand.node] {
                            let value = self.scale(value, operand.slope());
                            self.pass_on(&mut inbox, [node, operand.node], value, in_use);
                        }
                    }
                }
                (Kind::Select, &[left, right, yes, no]) => {
                    for (side, if_yes, if_no) in [(yes, in_use, Term::ZERO), (no, Term::ZERO, in_use)] {
                        if active[side.node] {
                            let (taken, value) =
                                (self.select([left, right, if_yes, if_no]), self.scale(value, side.slope()));
                            self.pass_on(&mut inbox, [node, side.node], value, taken);
                        }
                    }
                }
                (Kind::Pick(grouping), effects) => {
                    for (group, effect) in
                        (0..).zip(effects.to_vec()).filter(|(_, effect)| active[effect.node])
                    {
                        let sum = self.total_adjoint(grouping, group, Adjoint { value, in_use });
                        inbox.send(effect.node, self.scale(sum.value, effect.slope()), sum.in_use);
                    }
                }
                (Kind::Total { grouping, group }, &[term]) => {
                    inbox.from_totals.entry(term.node).or_default().push((
                        grouping,
                        group,
                        Adjoint { value, in_use },
                    ));
                }
                (Kind::Array(Array::Entry(at)), &[block]) => {
                    let parts = inbox.to_blocks.entry(block.node).or_default();
                    parts.entries.push((at, self.mask(value, in_use)));
                    parts.in_use.push(in_use);
                }
                (Kind::Array(Array::Element { set, offset }), &[block]) => {
                    let (parts, masked) =
                        (inbox.to_blocks.entry(block.node).or_default(), self.mask(value, in_use));
                    parts.spans.push((offset as usize, self.collect_rows(set, masked)));
                    parts.in_use.push(if self.varies(in_use.node) { Term::ONE } else { in_use });
                }
                // One factor at a time, since the square of a reciprocal can overflow where this does not.
                (Kind::Apply(Function::Recip), &[operand])
                    if self.kind(operand.node) != Kind::Apply(Function::Sqrt)
                        && !self.may_be_infinite(node) =>
                {
                    let once = self.multiply(value, Term { scale: -operand.scale, node });
                    inbox.send(operand.node, self.multiply(once, Term::of(node)), in_use);
                }
                (Kind::Leaf | Kind::Residue | Kind::Column { .. } | Kind::Array(_), _) => {}
                (Kind::Product | Kind::Apply(_) | Kind::Select | Kind::Total { .. }, _) => {
                    for (operand, partial) in self.partials(node).filter(|&(operand, _)| active[operand]) {
                        let value = self.multiply(value, partial);
                        self.pass_on(&mut inbox, [node, operand], value, in_use);
                    }
                }
            }
        }
        adjoints
    }

    pub(crate) fn gradient(&mut self, output: Term, variables: &[usize]) -> Vec<Term> {
        self.value_and_gradient(output, variables).1
    }

    /// The gradient, after the form of `output` that it was taken from.
    pub(crate) fn value_and_gradient(&mut self, output: Term, variables: &[usize]) -> (Term, Vec<Term>) {
        let output = self.simplify(&[output])[0];
        let adjoints = self.deriving(|tape| tape.adjoints(output, variables));
        let entry = |&node: &usize| {
            adjoints[node].map_or(Term::ZERO, |adjoint| self.mask(adjoint.value, adjoint.in_use))
        };
        (output, variables.iter().map(entry).collect())
    }
}
