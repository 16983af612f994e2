//! From the nodes that vary by row to the steps of a pass.

use std::collections::BTreeMap;
use std::mem::replace;

use rustc_hash::FxHashMap;

use super::Pass;
use super::steps::{Addend, Design, Operand, Operation, Source, Step};
use crate::graph::tape::{Array, Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;
use crate::numbers::order::sort_by_number;

/// The fewest neighbouring columns that go to faer.
const NARROWEST_DESIGN: usize = 4;

/// A column's table and place, and what goes with it.
type Placed<T> = ((u32, u32), T);

struct Planner<'a> {
    tape: &'a Tape,
    register_of: &'a dyn Fn(usize) -> Option<u32>,
    /// How often each node that varies is yet to be read. A product that one sum or total reads is
    /// computed by its reader, which then reads the factors.
    reads: BTreeMap<usize, u32>,
    slot_of: FxHashMap<usize, usize>,
    free: Vec<usize>,
    slots: usize,
    inputs: Vec<(f64, u32)>,
    steps: Vec<Step>,
}

impl Pass {
    /// The pass for `totals` and collections of one set of rows, and the place of each among its results.
    pub(crate) fn of_totals(
        tape: &Tape,
        set: u32,
        totals: &[usize],
        register_of: &dyn Fn(usize) -> Option<u32>,
    ) -> (Self, Vec<(usize, usize)>) {
        // All the groups of one term are summed at once.
        let mut sums = BTreeMap::<(usize, u32), Vec<(u32, usize)>>::new();
        for &node in totals {
            let Kind::Total { grouping, group } = tape.kind(node) else { continue };
            sums.entry((tape.operands(node)[0].node, grouping)).or_default().push((group, node));
        }
        let collections = || totals.iter().filter(|&&node| tape.block_len(node).is_some());
        let collected = collections().map(|&node| tape.operands(node)[0].node);
        let mut planner = Planner::new(tape, register_of, sums.keys().map(|key| key.0).chain(collected));
        let mut fused = planner.fused_in_sums();
        // Each total is taken as soon as it can be, which frees its slots.
        let mut due = FxHashMap::<usize, Vec<(usize, u32)>>::default();
        for &(term, grouping) in sums.keys() {
            let factors = tape.factors(term).filter(|&(left, right)| {
                planner.stored(term).is_none()
                    && grouping == set
                    && planner.reads[&term] == 1
                    && tape.varies(left)
                    && tape.varies(right)
            });
            fused.extend(factors.map(|_| term));
            due.entry(factors.map_or(term, |(left, right)| planner.later(left, right)))
                .or_default()
                .push((term, grouping));
        }
        fused.sort_unstable();
        let (mut places, mut results) = (Vec::new(), 0);
        for node in planner.order(&fused) {
            planner.compute(node, &fused);
            let (mut columns, mut read) = (Vec::new(), Vec::new());
            for (term, grouping) in due.remove(&node).unwrap_or_default() {
                let (members, factors) = (&sums[&(term, grouping)], planner.sides(term, &fused));
                read.extend(factors);
                let other = if factors[0] == node { factors[1] } else { factors[0] };
                let step = if grouping != set {
                    Step::GroupTotals(results, tape.data.grouping(grouping).clone(), planner.source(term))
                } else if let Kind::Column { table, column } = tape.kind(other) {
                    columns.push(((table, column), members[0].1));
                    continue;
                } else {
                    Step::Total(results, factors.map(|factor| planner.source(factor)))
                };
                planner.steps.push(step);
                places.extend(members.iter().map(|&(group, total)| (total, results + group as usize)));
                results += tape.data.grouping(grouping).sizes.len();
            }
            for (design, totals) in planner.designs(columns) {
                let source = planner.source(node);
                planner.steps.push(match design {
                    Design { table, first, len: 1 } => {
                        Step::Total(results, [Source::Column(table, first), source])
                    }
                    design => Step::DesignTotals(results, design, source),
                });
                places.extend(totals.iter().copied().zip(results..));
                results += totals.len();
            }
            read.into_iter().for_each(|node| planner.release(node));
        }
        for (array, &node) in collections().enumerate() {
            let operand = planner.operand(tape.operands(node)[0]);
            planner.steps.push(Step::Store(array, operand));
            places.push((node, results + array * tape.data.rows(set)));
        }
        (planner.finish(set, results), places)
    }

    /// The pass that computes `columns` of data, and where it leaves them.
    pub(crate) fn of_columns(tape: &Tape, set: u32, columns: &[Term]) -> (Self, Vec<Operand>) {
        let mut planner =
            Planner::new(tape, &|node| (node == UNIT).then_some(0), columns.iter().map(|column| column.node));
        let fused = planner.fused_in_sums();
        planner.order(&fused).into_iter().for_each(|node| planner.compute(node, &fused));
        let operands = columns.iter().map(|&column| planner.operand(column)).collect();
        (planner.finish(set, 0), operands)
    }
}

impl<'a> Planner<'a> {
    fn new(
        tape: &'a Tape,
        register_of: &'a dyn Fn(usize) -> Option<u32>,
        roots: impl Iterator<Item = usize>,
    ) -> Self {
        let (reads, slot_of, free, inputs, steps) = Default::default();
        let mut planner = Self { tape, register_of, reads, slot_of, free, slots: 0, inputs, steps };
        let mut pending: Vec<usize> = roots.collect();
        while let Some(node) = pending.pop() {
            let is_new =
                tape.varies(node) && *planner.reads.entry(node).and_modify(|it| *it += 1).or_insert(1) == 1;
            if is_new && planner.stored(node).is_none() {
                pending.extend(tape.operands(node).iter().map(|operand| operand.node));
            }
        }
        planner
    }

    /// The first register of an array that already holds `node` in each row.
    fn stored(&self, node: usize) -> Option<usize> {
        let (block, offset) = if let Kind::Array(Array::Element { offset, .. }) = self.tape.kind(node) {
            (self.tape.operands(node)[0].node, offset)
        } else {
            (self.tape.collection(node)?, 0)
        };
        Some(((self.register_of)(block)? + offset) as usize)
    }

    fn finish(self, set: u32, results: usize) -> Pass {
        Pass::new(self.tape.data.rows(set), self.inputs, self.steps, self.slots, results)
    }

    /// The products that only one sum reads, in increasing order.
    fn fused_in_sums(&self) -> Vec<usize> {
        let sums = self
            .reads
            .keys()
            .filter(|&&node| self.tape.kind(node) == Kind::Sum && self.stored(node).is_none());
        let terms = sums.flat_map(|&sum| self.tape.operands(sum)).map(|term| term.node);
        let is_fused = |node: &usize| {
            self.tape.kind(*node) == Kind::Product
                && self.reads.get(node) == Some(&1)
                && self.stored(*node).is_none()
        };
        let mut fused: Vec<usize> = terms.filter(is_fused).collect();
        fused.sort_unstable();
        fused
    }

    fn is_column(&self, node: usize) -> bool {
        matches!(self.tape.kind(node), Kind::Column { .. })
    }

    /// The nodes to compute. Columns need no computing, and come first.
    fn order(&self, fused: &[usize]) -> Vec<usize> {
        let mut nodes: Vec<usize> =
            self.reads.keys().copied().filter(|it| fused.binary_search(it).is_err()).collect();
        sort_by_number(&mut nodes, |&node| u64::from(!self.is_column(node)));
        nodes
    }

    fn later(&self, left: usize, right: usize) -> usize {
        std::cmp::max_by_key(left, right, |&node| (!self.is_column(node), node))
    }

    /// What a reader of `node` multiplies: its factors if it is fused, and otherwise it and one.
    fn sides(&self, node: usize, fused: &[usize]) -> [usize; 2] {
        let factors = self.tape.factors(node).filter(|_| fused.binary_search(&node).is_ok());
        factors.map_or([node, UNIT], Into::into)
    }

    fn source(&self, node: usize) -> Source {
        match self.tape.kind(node) {
            Kind::Column { table, column } => {
                Source::Column(self.tape.data.table(table).clone(), column as usize)
            }
            _ if self.tape.varies(node) => {
                let slot = self.slot_of[&node];
                self.stored(node).map_or(Source::Slot(slot), |first| Source::Array(slot, first))
            }
            Kind::Leaf
            | Kind::Sum
            | Kind::Product
            | Kind::Select
            | Kind::Apply(_)
            | Kind::Residue
            | Kind::Pick(_)
            | Kind::Total { .. }
            | Kind::Array(_) => Source::Ones,
        }
    }

    fn input(&mut self, Term { scale, node }: Term) -> usize {
        let register = (self.register_of)(if self.tape.varies(node) { UNIT } else { node });
        self.inputs.push((scale, register.unwrap_or(0)));
        self.inputs.len() - 1
    }

    fn operand(&mut self, term: Term) -> Operand {
        Operand(self.input(term), self.source(term.node))
    }

    fn allocate(&mut self, node: usize) -> usize {
        let slot = self.free.pop().unwrap_or(self.slots);
        self.slots = self.slots.max(slot + 1);
        self.slot_of.insert(node, slot);
        slot
    }

    fn release(&mut self, node: usize) {
        if let Some(reads) = self.reads.get_mut(&node) {
            *reads -= 1;
            self.free.extend(self.slot_of.get(&node).filter(|_| *reads == 0));
        }
    }

    /// Runs of neighbouring columns, and single columns.
    fn designs<T: Copy>(&self, mut columns: Vec<Placed<T>>) -> Vec<(Design, Vec<T>)> {
        sort_by_number(&mut columns, |&((table, column), _)| u64::from(table) << 32 | u64::from(column));
        let runs = columns.chunk_by(|(this, _), (next, _)| (this.0, this.1 + 1) == *next);
        let runs = runs.flat_map(|run| run.chunks(if run.len() < NARROWEST_DESIGN { 1 } else { run.len() }));
        let design = |run: &[Placed<T>]| {
            let (table, first) = (self.tape.data.table(run[0].0.0).clone(), run[0].0.1 as usize);
            (Design { table, first, len: run.len() }, run.iter().map(|column| column.1).collect())
        };
        runs.map(design).collect()
    }

    fn compute(&mut self, node: usize, fused: &[usize]) {
        let (tape, operands) = (self.tape, self.tape.operands(node));
        if self.is_column(node) {
            return;
        } else if let Some(first) = self.stored(node) {
            let slot = self.allocate(node);
            return self.steps.push(Step::Load(slot, first));
        } else if self.slot_of.contains_key(&node) {
            // Its twin has computed it.
            return self.release(operands[0].node);
        }
        let slot = self.allocate(node);
        let operation = match tape.kind(node) {
            Kind::Sum => {
                let terms: Vec<_> =
                    operands.iter().map(|it| (it.scale, self.sides(it.node, fused))).collect();
                return self.sum(slot, &terms);
            }
            Kind::Product => return self.sum(slot, &[(1.0, [operands[0].node, operands[1].node])]),
            Kind::Apply(function) => match tape
                .twin(node)
                .filter(|twin| self.reads.contains_key(twin) && self.stored(*twin).is_none())
            {
                Some(twin) => {
                    let mut slots = [slot, self.allocate(twin)];
                    slots.rotate_left(usize::from(function == Function::Logistic));
                    let argument = self.operand(operands[0]);
                    self.steps.push(Step::SoftplusAndLogistic(slots, argument));
                    return self.release(operands[0].node);
                }
                None => Operation::Apply(function, self.operand(operands[0])),
            },
            Kind::Select => {
                Operation::Select(Box::new([0, 1, 2, 3].map(|index| self.operand(operands[index]))))
            }
            Kind::Pick(grouping) => {
                let first = self.inputs(operands);
                Operation::Pick(tape.data.grouping(grouping).clone(), first)
            }
            Kind::Leaf | Kind::Residue | Kind::Column { .. } | Kind::Total { .. } | Kind::Array(_) => {
                unreachable!("not computed by row")
            }
        };
        self.steps.push(Step::Write(slot, operation));
        operands.iter().for_each(|operand| self.release(operand.node));
    }

    /// The first of new inputs for `terms`.
    fn inputs(&mut self, terms: &[Term]) -> usize {
        terms.iter().fold(0, |_, &term| self.input(term) + 1) - terms.len()
    }

    /// Writes a sum of numbers times pairs of nodes.
    fn sum(&mut self, slot: usize, terms: &[(f64, [usize; 2])]) {
        let (mut columns, mut products) = (Vec::new(), Vec::new());
        for &(scale, mut sides) in terms {
            // A side that does not vary goes into the input. Of two such, the second is one.
            if self.tape.varies(sides[0]) {
                sides.reverse();
            }
            let shared = Term { scale, node: sides[0] };
            if let Kind::Column { table, column } = self.tape.kind(sides[1])
                && !self.tape.varies(shared.node)
            {
                columns.push(((table, column), shared));
            } else {
                products.push((self.operand(shared), self.source(sides[1])));
            }
        }
        let mut designs = Vec::new();
        for (design, coefficients) in self.designs(columns) {
            let input = self.inputs(&coefficients);
            match design {
                Design { table, first, len: 1 } => {
                    products.push((Operand(input, Source::Ones), Source::Column(table, first)));
                }
                design => designs.push(Operation::AddDesign(design, input)),
            }
        }
        if products.is_empty() {
            products.push((self.operand(Term::ZERO), Source::Ones));
        }
        // One term with a single factor that varies needs no step of its own.
        let is_linear = |(Operand(_, left), _): &(Operand, Source)| matches!(left, Source::Ones);
        let mut addend = match products.iter().position(is_linear).filter(|_| products.len() > 1) {
            Some(at) => {
                let (Operand(input, _), source) = products.remove(at);
                Addend::Other(Operand(input, source))
            }
            None => Addend::Zero,
        };
        let multiply = |(left, right)| Operation::Multiply(left, right, replace(&mut addend, Addend::Own));
        let products = products.into_iter().map(multiply);
        self.steps.extend(products.chain(designs).map(|operation| Step::Write(slot, operation)));
        terms.iter().flat_map(|term| term.1).for_each(|side| self.release(side));
    }
}
