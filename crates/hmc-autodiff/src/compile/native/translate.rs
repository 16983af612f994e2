//! From a program's instructions to machine code.

use super::assembler::{Place, R8, RBX, RCX, RDI, RDX, RSI, Simple};
use super::calls;
use super::values::{Value, Values};
use crate::compile::instruction::{Instruction, Monomial, ONE};
use crate::compile::kernels::{Access, Column};
use crate::compile::transfer::{Run, Transfer};
use crate::numbers::function::Function;

/// Longer vectors are left to the interpreter's loops, which are as quick and far shorter.
const LONGEST_VECTOR: usize = 48;
const LONGEST_FUNCTION: usize = 4;
const MOST_PRODUCTS: usize = 256;

fn is_translated(instruction: &Instruction) -> bool {
    match instruction {
        Instruction::ApplyToEach(len, Function::Exp | Function::Ln | Function::LnAbs, _)
        | Instruction::TwinsOfEach(len, _) => *len <= LONGEST_FUNCTION,
        Instruction::ApplyToEach(..)
        | Instruction::Pass(_)
        | Instruction::Call(_)
        | Instruction::Residue(_) => false,
        Instruction::Total(len, _) | Instruction::SelectEach(len, _) => *len <= LONGEST_VECTOR,
        Instruction::Sums(sums) => {
            sums.len <= LONGEST_VECTOR && sums.len * sums.columns.len() <= MOST_PRODUCTS
        }
        _ => instruction.written() <= LONGEST_VECTOR,
    }
}

/// The pieces in which a vector is written and read: each one's start and width.
fn pieces(len: usize, widest: usize) -> impl Iterator<Item = (usize, usize)> {
    let piece =
        move |at: usize| Some((at, [4, 2, 1].into_iter().find(|&width| width <= widest.min(len - at))?));
    std::iter::successors(piece(0), move |&(at, width)| piece(at + width))
}

fn widest(columns: &[Column]) -> usize {
    let is_scattered =
        |it: &Column| [&it.left, &it.right].iter().any(|side| matches!(side, Access::Scattered(_)));
    if columns.iter().any(is_scattered) { 1 } else { 4 }
}

fn single(register: u32) -> Option<Value> {
    (register != ONE).then_some(Value::Run(register as usize, 1))
}

fn piece_of(access: &Access, at: usize, width: usize) -> Option<Value> {
    match *access {
        Access::Repeated(register) if width == 1 || register == ONE => single(register),
        Access::Repeated(register) => Some(Value::Repeated(register as usize)),
        Access::Consecutive(first) => Some(Value::Run(first as usize + at, width)),
        Access::Scattered(ref registers) => single(registers[at]),
    }
}

impl Values {
    fn start(&mut self, constants: &[f64]) -> Option<u8> {
        constants.iter().any(|&constant| constant != 0.0).then(|| self.add(None, constants, [None; 2]))
    }

    fn sum(&mut self, constant: f64, terms: &[Monomial]) -> u8 {
        let start = self.start(&[constant]);
        let add =
            |sum, it: &Monomial| Some(self.add(sum, &[it.coefficient], [it.left, it.right].map(single)));
        terms.iter().fold(start, add).unwrap_or_else(|| self.add(None, &[0.0], [None; 2]))
    }

    /// An operand of a function or a select, which must not be changed.
    fn linear(&mut self, term: &Monomial) -> u8 {
        match single(term.left) {
            Some(value) if term.coefficient == 1.0 => self.vector(value),
            value => self.add(None, &[term.coefficient], [value, None]),
        }
    }

    fn add_piece(&mut self, sum: Option<u8>, column: &Column, (at, width): (usize, usize)) -> u8 {
        let factors = [&column.left, &column.right].map(|side| piece_of(side, at, width));
        self.add(sum, &column.coefficients[at..at + width], factors)
    }

    fn total(&mut self, len: usize, column: &Column) -> u8 {
        let (mut sum, mut width) = (None, 0);
        for piece in pieces(len, widest(std::slice::from_ref(column))) {
            sum = sum.map(|sum| self.narrow(sum, width, piece.1));
            (sum, width) = (Some(self.add_piece(sum, column, piece)), piece.1);
        }
        let sum = sum.unwrap_or_else(|| self.add(None, &[0.0], [None; 2]));
        self.narrow(sum, width, 1)
    }

    /// Adds the halves of `sum` until it has the width `to`.
    fn narrow(&mut self, mut sum: u8, mut width: usize, to: usize) -> u8 {
        while width > to {
            let upper = self.fresh();
            self.code.upper_half(width, upper, sum);
            width /= 2;
            sum = self.simple(Simple::Add, width, sum, Place::Vector(upper));
        }
        sum
    }

    fn side_by_side(&mut self, len: usize, offsets: &[f64], columns: &[Column], out: usize) {
        for (at, width) in pieces(len, widest(columns)) {
            let start = self.start(&offsets[at..at + width]);
            let sum =
                columns.iter().fold(start, |sum, column| Some(self.add_piece(sum, column, (at, width))));
            let sum = sum.unwrap_or_else(|| self.add(None, &offsets[at..at + width], [None; 2]));
            self.store(out + at, width, sum);
        }
    }

    /// The subroutine for `function`, if it has one.
    fn routine(&self, function: Function) -> Option<usize> {
        match function {
            Function::Exp => Some(self.routines.exp),
            Function::Ln => Some(self.routines.ln),
            Function::LnAbs => Some(self.routines.ln_abs),
            Function::Softplus => Some(self.routines.twins),
            _ => None,
        }
    }

    fn apply(&mut self, function: &Function, argument: &Monomial) -> u8 {
        let argument = self.linear(argument);
        if let Some(routine) = self.routine(*function) {
            self.call_routine(routine, argument);
            return 0;
        }
        self.code.load(1, 0, Place::Vector(argument));
        self.code.set(RDI, std::ptr::from_ref(function).expose_provenance());
        self.call(calls::apply as _);
        0
    }

    /// Writes so many `results` of a subroutine for each entry of `column`, one vector after the other.
    fn apply_to_each(&mut self, routine: usize, results: u8, (len, column): (usize, &Column), out: usize) {
        for at in 0..len {
            let argument = self.add_piece(None, column, (at, 1));
            self.call_routine(routine, argument);
            (0..results).for_each(|result| self.store(out + usize::from(result) * len + at, 1, result));
        }
    }

    fn select(&mut self, operands: &[Monomial]) -> u8 {
        let [left, right] = [0, 1].map(|index| self.linear(&operands[index]));
        let is_same = |this: usize, that: usize| {
            (operands[this].coefficient, operands[this].left)
                == (operands[that].coefficient, operands[that].left)
        };
        if is_same(1, 2) && is_same(0, 3) {
            return self.simple(Simple::Max, 1, right, Place::Vector(left));
        }
        let ([yes, no], out) = ([2, 3].map(|index| self.linear(&operands[index])), self.fresh());
        self.code.below(1, out, left, right);
        self.code.blend(1, out, [out, yes, no]);
        out
    }

    fn select_each(&mut self, len: usize, columns: &[Column], out: usize) {
        for piece @ (at, width) in pieces(len, widest(columns)) {
            let mut operands = [0; 4];
            for (index, column) in columns.iter().enumerate() {
                operands[index] = self.add_piece(None, column, piece);
                // Kept young, they outlast the next.
                operands[..=index].iter().for_each(|&operand| _ = self.touch(operand));
            }
            let ([left, right, yes, no], chosen) = (operands, self.fresh());
            self.code.below(width, chosen, left, right);
            self.code.blend(width, chosen, [chosen, yes, no]);
            self.store(out + at, width, chosen);
        }
    }

    /// Translates an instruction that writes from register `out` on, with those that add to it.
    fn group(&mut self, group: &[Instruction], out: usize) {
        let result = match &group[0] {
            Instruction::OneTerm(constant, term) => self.sum(*constant, &[*term]),
            Instruction::TwoTerms(constant, terms) => self.sum(*constant, terms),
            Instruction::ThreeTerms(constant, terms) => self.sum(*constant, terms),
            Instruction::Sum(constant, terms) => self.sum(*constant, terms),
            Instruction::Exp(argument) => self.apply(&Function::Exp, argument),
            Instruction::Apply(Function::Detach, argument) => self.sum(0.0, &[*argument]),
            Instruction::Apply(Function::Sqrt, argument) => {
                let argument = self.linear(argument);
                self.simple(Simple::Root, 1, argument, Place::Vector(argument))
            }
            Instruction::Apply(function, argument) => self.apply(function, argument),
            Instruction::Twins(argument) => {
                let softplus = self.apply(&Function::Softplus, argument);
                self.store(out + 1, 1, 1);
                softplus
            }
            Instruction::ApplyToEach(len, function, column)
                if let Some(routine) = self.routine(*function) =>
            {
                return self.apply_to_each(routine, 1, (*len, column), out);
            }
            Instruction::TwinsOfEach(len, column) => {
                return self.apply_to_each(self.routines.twins, 2, (*len, column), out);
            }
            Instruction::Recip(argument) => {
                let (argument, one) = (self.linear(argument), self.add(None, &[1.0], [None; 2]));
                self.simple(Simple::Divide, 1, one, Place::Vector(argument))
            }
            Instruction::Select(operands) => self.select(operands),
            Instruction::SelectEach(len, columns) => return self.select_each(*len, columns, out),
            Instruction::Total(len, column) => self.total(*len, column),
            Instruction::TotalOfScaled(column) => self.total(column.len(), &column.general(1)),
            Instruction::TotalOfProducts(column) => self.total(column.len(), &column.general(2)),
            Instruction::Sums(sums) => return self.side_by_side(sums.len, &sums.offsets, &sums.columns, out),
            Instruction::Spread(first, offsets)
            | Instruction::Scale(first, offsets)
            | Instruction::Multiply(first, offsets) => {
                let columns = group.iter().filter_map(Instruction::regular);
                let columns: Vec<Column> =
                    columns.map(|(column, advancing)| column.general(advancing)).collect();
                return self.side_by_side(first.len(), offsets, &columns, out);
            }
            _ => unreachable!("left to the interpreter"),
        };
        self.store(out, 1, result);
    }

    fn interpret(&mut self, instructions: &[Instruction], out: usize, registers: usize) {
        if !instructions.is_empty() {
            self.code.set(RDI, instructions.as_ptr().expose_provenance());
            self.code.set(RSI, instructions.len());
            self.code.address(RDX, 0);
            self.code.set(RCX, registers);
            self.code.set(R8, out);
            self.call(calls::interpret as _);
        }
    }

    fn read(&mut self, base: u8, run: &Run) {
        for (at, width) in pieces(run.len as usize, 4) {
            let piece = self.copy_of(width, Place::Memory(base, run.at as usize + at));
            self.store(run.register as usize + at, width, piece);
        }
    }

    fn write(&mut self, base: u8, run: &Run) {
        let (first, mut at) = (run.register as usize, 0);
        while at < run.len as usize {
            let fits = |&width: &usize| {
                at + width <= run.len as usize && (run.repeated || !self.straddles(first + at, width))
            };
            let width = [4, 2].into_iter().find(fits).unwrap_or(1);
            let piece = self.vector(if run.repeated {
                Value::Repeated(first)
            } else {
                Value::Run(first + at, width)
            });
            self.code.simple(Simple::Store, width, piece, 0, Place::Memory(base, run.at as usize + at));
            at += width;
        }
    }
}

/// The code, and the start in it, of a function of the addresses of the registers, two inputs and two outputs. It keeps the
/// address of `instructions`, which write from `first_result` on, and has so many `registers`.
pub(super) fn translate(
    [inputs, outputs]: [&[Transfer]; 2],
    instructions: &[Instruction],
    first_result: usize,
    registers: usize,
) -> (Vec<u8>, usize) {
    let mut values = Values::new();
    let entry = values.code.len();
    values.code.enter();
    let one = values.add(None, &[1.0], [None; 2]);
    values.code.simple(Simple::Store, 1, one, 0, Place::Memory(RBX, ONE as usize));
    for (transfer, base) in inputs.iter().zip([RSI, RDX]) {
        transfer.all_runs().for_each(|run| values.read(base, run));
    }
    let (mut out, mut index, mut waiting) = (first_result, 0, (0, first_result));
    for group in instructions.chunk_by(|_, next| next.written() == 0) {
        if is_translated(&group[0]) {
            values.interpret(&instructions[waiting.0..index], waiting.1, registers);
            values.group(group, out);
            waiting = (index + group.len(), out + group[0].written());
        }
        (out, index) = (out + group[0].written(), index + group.len());
    }
    values.interpret(&instructions[waiting.0..], waiting.1, registers);
    values.code.restore_arguments();
    for (transfer, base) in outputs.iter().zip([RCX, R8]) {
        transfer.all_runs().for_each(|run| values.write(base, run));
    }
    values.code.leave();
    (values.code.finish(), entry)
}
