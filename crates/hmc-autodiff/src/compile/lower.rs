//! From a graph to a program.
//!
//! The nodes of one turn in the schedule get consecutive registers and become vector instructions,
//! which recovers the loops that the closure ran.

use std::cmp::Reverse;

use crate::Error;
use crate::compile::arrays::PlacedCall;
use crate::compile::instruction::{Instruction, Monomial, ONE};
use crate::compile::kernels::{Access, Column, PACK, Sums};
use crate::compile::pass::Pass;
use crate::compile::program::Program;
use crate::compile::regular::Regular;
use crate::compile::schedule::{Class, Schedule, schedule};
use crate::compile::transfer::Transfer;
use crate::graph::tape::{Array, Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;

/// The shortest regular run, and the fewest irregular elements, that repay a vector instruction.
const SHORTEST_RUN: usize = 4;
const FEWEST_SCATTERED: usize = 12;
/// The shortest run within one sum that repays a horizontal addition.
const SHORTEST_TOTAL: usize = 6;
/// Sums of more columns than this keep their running totals in the processor, and write once.
const MOST_PASSES: usize = 4;
/// Beyond this, a total gains more from wide packs than it loses to decoding.
const LONGEST_SHORT_TOTAL: usize = 48;
const UNASSIGNED: u32 = u32::MAX;
/// Four gigabytes for each chain.
const MOST_REGISTERS: usize = 1 << 29;

/// A node as the interpreter sees it.
struct Row {
    node: usize,
    constant: f64,
    terms: Vec<Monomial>,
}

struct Lowering<'a> {
    tape: &'a Tape,
    fused: Vec<bool>,
    register_of: Vec<u32>,
    /// For each register, the first one that the same instruction or input wrote.
    origins: Vec<u32>,
    instructions: Vec<Instruction>,
}

/// The program, and the register of each node. An input may be any node.
pub(crate) fn lower(
    tape: &mut Tape,
    inputs: &[Vec<usize>],
    outputs: &[Vec<Term>],
) -> Result<(Program, Vec<u32>), Error> {
    let outputs: Vec<Vec<Term>> =
        outputs.iter().map(|group| group.iter().map(|&term| tape.materialise(term)).collect()).collect();
    if let Some(error) = &tape.failure {
        return Err(error.clone());
    }
    let mut lowering = Lowering {
        tape,
        fused: Vec::new(),
        register_of: vec![UNASSIGNED; tape.len()],
        origins: Vec::new(),
        instructions: Vec::new(),
    };
    lowering.assign([UNIT]);
    inputs.iter().for_each(|group| lowering.assign(group.iter().copied()));
    let Schedule { turns, fused } =
        schedule(tape, &outputs.concat(), &|node| lowering.register_of[node] != UNASSIGNED)?;
    lowering.fused = fused;
    if turns.iter().filter_map(|turn| tape.block_len(turn.1)).sum::<usize>() > MOST_REGISTERS {
        return Err(Error::TooLarge);
    }
    for batch in turns.chunk_by(|first, second| first.0 == second.0) {
        let nodes = batch.iter().map(|&(_, node)| node);
        match batch[0].0.2 {
            Class::Pass(set) => lowering.emit_pass(set, &nodes.collect::<Vec<_>>()),
            Class::Array => nodes.for_each(|node| lowering.emit_array(node)),
            class => lowering.emit_batch(class, nodes),
        }
    }
    let starts = lowering.instructions.iter().flat_map(Instruction::vector_starts).collect();
    let mut end = ONE as usize + 1;
    let input = |group: &Vec<usize>| {
        end += group.len();
        Transfer::of_input(end - group.len(), end, &starts)
    };
    let output =
        |group: &Vec<Term>| Transfer::of_output(group.iter().map(|term| lowering.register_of[term.node]));
    let transfers = [inputs.iter().map(input).collect(), outputs.iter().map(output).collect()];
    let program = Program::new(transfers, lowering.instructions, end, lowering.origins.len());
    Ok((program, lowering.register_of))
}

impl Lowering<'_> {
    /// Gives the next registers to `nodes`.
    fn assign(&mut self, nodes: impl IntoIterator<Item = usize>) {
        let origin = self.origins.len() as u32;
        for node in nodes {
            self.register_of[node] = self.origins.len() as u32;
            self.origins.push(origin);
        }
    }

    /// Gives the next registers to the nodes of `rows`, or to their softpluses and then their logistics.
    fn assign_rows(&mut self, class: Class, rows: &[&Row]) {
        if class != Class::Twins {
            return self.assign(rows.iter().map(|row| row.node));
        }
        let tape = self.tape;
        for function in [Function::Softplus, Function::Logistic] {
            let twin = |node: usize| tape.twin(node).filter(|_| tape.kind(node) != Kind::Apply(function));
            self.assign(rows.iter().map(|row| twin(row.node).unwrap_or(row.node)));
        }
    }

    fn emit_pass(&mut self, set: u32, totals: &[usize]) {
        let (pass, places) = Pass::of_totals(self.tape, set, totals, &|node| {
            Some(self.register_of[node]).filter(|&it| it != UNASSIGNED)
        });
        let origin = self.origins.len();
        places.into_iter().for_each(|(node, place)| self.register_of[node] = (origin + place) as u32);
        self.origins.resize(origin + pass.written(), origin as u32);
        self.instructions.push(Instruction::Pass(Box::new(pass)));
    }

    fn emit_array(&mut self, node: usize) {
        let (tape, operands, origin) = (self.tape, self.tape.operands(node), self.origins.len());
        let registers = |operand: &Term| {
            let first = self.register_of[operand.node] as usize;
            first..first + tape.block_len(operand.node).unwrap_or(1)
        };
        match tape.kind(node) {
            Kind::Array(Array::Entry(at)) => {
                return self.register_of[node] = self.register_of[operands[0].node] + at;
            }
            Kind::Array(Array::Call(call)) => {
                let (call, operands) =
                    (tape.calls.get(call).clone(), operands.iter().map(registers).collect());
                self.instructions.push(Instruction::Call(Box::new(PlacedCall { call, operands })));
            }
            Kind::Leaf
            | Kind::Sum
            | Kind::Product
            | Kind::Select
            | Kind::Apply(_)
            | Kind::Residue
            | Kind::Column { .. }
            | Kind::Pick(_)
            | Kind::Total { .. }
            | Kind::Array(_) => {
                let terms: Vec<Monomial> = operands.iter().map(|&it| self.monomial(it, false)).collect();
                let (first, len) = (terms[0].left, terms.len());
                if terms.iter().zip(first..).all(|(it, at)| it.coefficient == 1.0 && it.left == at) {
                    return self.register_of[node] = first;
                }
                let (offsets, column) =
                    (padded(terms.iter().map(|_| 0.0), 0.0), column(&Vec::from_iter(&terms)));
                self.instructions.extend(side_by_side(Sums { len, offsets, columns: [column].into() }));
            }
        }
        self.register_of[node] = origin as u32;
        self.origins.resize(origin + tape.block_len(node).unwrap_or(0), origin as u32);
    }

    fn monomial(&self, Term { scale, node }: Term, expand: bool) -> Monomial {
        let (left, right) = match self.tape.factors(node).filter(|_| expand) {
            Some((left, right)) => (self.register_of[left], self.register_of[right]),
            None => (self.register_of[node], ONE),
        };
        Monomial { coefficient: scale, left: left.max(right), right: left.min(right) }
    }

    fn origin(&self, term: &Monomial) -> (u32, u32) {
        (self.origins[term.left as usize], self.origins[term.right as usize])
    }

    fn row(&self, node: usize) -> Row {
        let mut row = Row { node, constant: 0.0, terms: Vec::new() };
        let (kind, operands) = (self.tape.kind(node), self.tape.operands(node));
        if kind == Kind::Product {
            row.terms.push(self.monomial(Term::of(node), true));
            return row;
        }
        for &operand in operands {
            match operand.as_constant() {
                Some(constant) if kind == Kind::Sum => row.constant += constant,
                _ => row.terms.push(self.monomial(operand, self.fused[operand.node])),
            }
        }
        if kind == Kind::Sum {
            row.terms.sort_by_key(|term| (self.origin(term), term.left, term.right));
        }
        row
    }

    fn emit_batch(&mut self, class: Class, nodes: impl Iterator<Item = usize>) {
        let mut rows: Vec<Row> = nodes.map(|node| self.row(node)).collect();
        let origin = |term: &Monomial| self.origin(term);
        let place = |term: &Monomial| (term.left, term.right);
        rows.sort_by(|first, second| {
            let (first, second) = (first.terms.iter(), second.terms.iter());
            let by_origin = first.clone().map(origin).cmp(second.clone().map(origin));
            by_origin.then_with(|| first.map(place).cmp(second.map(place)))
        });
        let (runs, singles) = split_into_runs(&rows, |row| &row.terms, SHORTEST_RUN);
        for run in runs {
            // A few long sums are better vectorised along their terms.
            if run[0].terms.len() > run.len().max(SHORTEST_TOTAL)
                || self.tape.kind(run[0].node) == Kind::Residue
            {
                run.iter().for_each(|row| self.emit_single(class, row));
            } else {
                self.emit_vector(class, &run);
            }
        }
        singles.iter().for_each(|row| self.emit_single(class, row));
    }

    fn emit_vector(&mut self, class: Class, rows: &[&Row]) {
        let len = rows.len();
        let nth = |index: usize| column(&rows.iter().map(|row| &row.terms[index]).collect::<Vec<_>>());
        let columns = || (0..rows[0].terms.len()).map(nth).collect();
        self.instructions.extend(match class {
            Class::Twins => vec![Instruction::TwinsOfEach(len, Box::new(nth(0)))],
            Class::Plain(Reverse(Kind::Apply(function)), ..) => {
                vec![Instruction::ApplyToEach(len, function, Box::new(nth(0)))]
            }
            Class::Plain(Reverse(Kind::Select), ..) => vec![Instruction::SelectEach(len, columns())],
            _ => {
                let offsets = padded(rows.iter().map(|row| row.constant), 0.0);
                side_by_side(Sums { len, offsets, columns: columns() })
            }
        });
        self.assign_rows(class, rows);
    }

    fn emit_single(&mut self, class: Class, row: &Row) {
        let instruction = match self.tape.kind(row.node) {
            _ if class == Class::Twins => Instruction::Twins(row.terms[0]),
            Kind::Apply(Function::Exp) => Instruction::Exp(row.terms[0]),
            Kind::Apply(Function::Recip) => Instruction::Recip(row.terms[0]),
            Kind::Apply(function) => Instruction::Apply(function, row.terms[0]),
            Kind::Select => Instruction::Select(row.terms[..].into()),
            Kind::Residue => Instruction::Residue(row.terms[..].into()),
            Kind::Sum | Kind::Product => self.sum(row),
            Kind::Leaf | Kind::Column { .. } | Kind::Pick(_) | Kind::Total { .. } | Kind::Array(_) => {
                unreachable!("these have turns of their own")
            }
        };
        self.instructions.push(instruction);
        self.assign_rows(class, &[row]);
    }

    /// The instruction that finishes a sum, after emitting those that total its long runs.
    fn sum(&mut self, row: &Row) -> Instruction {
        let (runs, singles) = split_into_runs(&row.terms, std::slice::from_ref, SHORTEST_TOTAL);
        let mut terms: Vec<Monomial> = singles.into_iter().copied().collect();
        let is_whole = runs.len() == 1 && terms.is_empty() && row.constant == 0.0;
        for run in runs {
            let total = total(run.len(), column(&run));
            if is_whole {
                return total;
            }
            let register = self.origins.len() as u32;
            self.instructions.push(total);
            self.origins.push(register);
            terms.push(Monomial { coefficient: 1.0, left: register, right: ONE });
        }
        match terms[..] {
            [only] => Instruction::OneTerm(row.constant, only),
            [first, second] => Instruction::TwoTerms(row.constant, [first, second]),
            [first, second, third] => Instruction::ThreeTerms(row.constant, [first, second, third]),
            _ => Instruction::Sum(row.constant, terms.into()),
        }
    }
}

/// Groups of items that deserve a vector instruction, and the items left over. In a regular run,
/// each register read either stays or advances by one from item to item.
fn split_into_runs<I>(
    items: &[I],
    terms: impl Fn(&I) -> &[Monomial],
    shortest: usize,
) -> (Vec<Vec<&I>>, Vec<&I>) {
    let steps = |index: usize| {
        let pairs = terms(&items[index]).iter().zip(terms(&items[index + 1]));
        pairs
            .flat_map(|(this, next)| [next.left.wrapping_sub(this.left), next.right.wrapping_sub(this.right)])
    };
    let (mut runs, mut rest, mut start) = (Vec::new(), Vec::new(), 0);
    while start < items.len() {
        let continues =
            |&index: &usize| steps(index).zip(steps(start)).all(|(step, first)| step == first && step <= 1);
        let len = 1 + (start..items.len() - 1).take_while(continues).count();
        if len >= shortest {
            runs.push(items[start..start + len].iter().collect());
            start += len;
        } else {
            rest.push(&items[start]);
            start += 1;
        }
    }
    if rest.len() >= FEWEST_SCATTERED {
        runs.push(std::mem::take(&mut rest));
    }
    (runs, rest)
}

/// One pass for each column if they are few and regular, and otherwise one instruction for all.
fn side_by_side(sums: Sums) -> Vec<Instruction> {
    let pass = |(index, column)| {
        let (column, advancing) = Regular::new(sums.len, column)?;
        Some(match (index, advancing) {
            (0, 0) => Instruction::Spread(column, sums.offsets.clone()),
            (0, 1) => Instruction::Scale(column, sums.offsets.clone()),
            (0, _) => Instruction::Multiply(column, sums.offsets.clone()),
            (_, 0) => Instruction::AddSpread(column),
            (_, 1) => Instruction::AddScaled(column),
            _ => Instruction::AddProducts(column),
        })
    };
    let few = (1..=MOST_PASSES).contains(&sums.columns.len());
    let passes = few.then(|| sums.columns.iter().enumerate().map(pass).collect()).flatten();
    passes.unwrap_or_else(|| vec![Instruction::Sums(Box::new(sums))])
}

fn total(len: usize, column: Column) -> Instruction {
    match Regular::new(len, &column).filter(|_| len <= LONGEST_SHORT_TOTAL) {
        Some((column, 1)) => Instruction::TotalOfScaled(column),
        Some((column, 2)) => Instruction::TotalOfProducts(column),
        _ => Instruction::Total(len, Box::new(column)),
    }
}

fn padded<V: Copy>(values: impl Iterator<Item = V>, padding: V) -> Box<[V]> {
    let mut values: Vec<V> = values.collect();
    values.resize(values.len().next_multiple_of(PACK), padding);
    values.into()
}

fn column(terms: &[&Monomial]) -> Column {
    let access = |register: fn(&Monomial) -> u32| {
        let (first, registers) = (register(terms[0]), || terms.iter().map(|term| register(term)));
        if registers().all(|other| other == first) {
            Access::Repeated(first)
        } else if registers().eq(first..first + terms.len() as u32) {
            Access::Consecutive(first)
        } else {
            Access::Scattered(padded(registers(), ONE))
        }
    };
    Column {
        coefficients: padded(terms.iter().map(|term| term.coefficient), 0.0),
        left: access(|term| term.left),
        right: access(|term| term.right),
    }
}
