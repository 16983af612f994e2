//! Flat programs, and the interpreter that runs them.

use hmc_core::{Lanes, Real};

use crate::function::Function;
use crate::kernels::{Access, Column, PACK, Sums, broadcast, store, stride};
use crate::regular::{Regular, SMALL_PROGRAM, index};
use crate::transfer::Transfer;

/// The register that holds the number one. The inputs follow it.
pub(crate) const ONE: u32 = 0;

/// Registers past the last, into which vector instructions may run.
const SPARE: usize = 2 * PACK;

/// A coefficient times two registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Monomial {
    pub(crate) coefficient: f64,
    pub(crate) left: u32,
    pub(crate) right: u32,
}

impl Monomial {
    /// Coefficient × left, for the operands of functions and selects.
    #[inline(always)]
    fn linear<T: Real, const SMALL: bool>(&self, registers: &[T]) -> T {
        registers[index::<SMALL>(self.left as usize)] * self.coefficient
    }

    #[inline(always)]
    fn plus<T: Real, const SMALL: bool>(&self, sum: T, registers: &[T]) -> T {
        self.linear::<T, SMALL>(registers).multiply_add(registers[index::<SMALL>(self.right as usize)], sum)
    }
}

/// Each instruction writes the next register, or the next few.
#[derive(Clone, Debug)]
#[repr(u8)]
pub(crate) enum Instruction {
    OneTerm(f64, Monomial),
    TwoTerms(f64, [Monomial; 2]),
    ThreeTerms(f64, [Monomial; 3]),
    Sum(f64, Box<[Monomial]>),
    /// The total of a column of this length.
    Total(usize, Box<Column>),
    Exp(Monomial),
    Recip(Monomial),
    Apply(Function, Monomial),
    Select(Box<[Monomial]>),
    Sums(Box<Sums>),
    /// Totals, in which one side advances or both do.
    TotalOfScaled(Regular),
    TotalOfProducts(Regular),
    /// Offsets plus a column in which no side advances, one does, or both do.
    Spread(Regular, Box<[f64]>),
    Scale(Regular, Box<[f64]>),
    Multiply(Regular, Box<[f64]>),
    /// The same columns, added to the vector last written.
    AddSpread(Regular),
    AddScaled(Regular),
    AddProducts(Regular),
    ApplyToEach(usize, Function, Box<Column>),
    SelectEach(usize, Box<[Column]>),
}

/// A compiled function from slices to slices. It is immutable, so threads can share it.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) inputs: Box<[Transfer]>,
    /// The register that the first instruction writes.
    pub(crate) first_result: usize,
    pub(crate) instructions: Box<[Instruction]>,
    pub(crate) outputs: Box<[Transfer]>,
    pub(crate) registers: usize,
}

impl Instruction {
    /// Its cost, in scalar multiplications and additions with their decoding.
    fn work(&self) -> usize {
        const FUNCTION: usize = 12;
        let column = |len: usize, column: &Column| {
            let gathers = [&column.left, &column.right].map(|side| matches!(side, Access::Scattered(_)));
            len * (1 + 2 * gathers.into_iter().filter(|&gathers| gathers).count()) / 4
        };
        2 + match self {
            Self::OneTerm(..) | Self::TwoTerms(..) | Self::ThreeTerms(..) => 1,
            Self::Recip(_) | Self::Select(_) => 4,
            Self::Sum(_, terms) => terms.len(),
            Self::Exp(_) | Self::Apply(..) => FUNCTION,
            Self::Total(len, terms) => column(*len, terms),
            Self::Sums(sums) => sums.columns.iter().map(|terms| column(sums.len, terms)).sum(),
            Self::TotalOfScaled(terms)
            | Self::TotalOfProducts(terms)
            | Self::Spread(terms, _)
            | Self::Scale(terms, _)
            | Self::Multiply(terms, _)
            | Self::AddSpread(terms)
            | Self::AddScaled(terms)
            | Self::AddProducts(terms) => 2 + terms.len() / 4,
            Self::ApplyToEach(len, ..) => FUNCTION + len * FUNCTION / 4,
            Self::SelectEach(len, _) => *len,
        }
    }

    /// The first register of each vector that a regular instruction reads.
    pub(crate) fn vector_starts(&self) -> Vec<usize> {
        match self {
            Self::TotalOfScaled(column) | Self::Scale(column, _) | Self::AddScaled(column) => {
                vec![column.left]
            }
            Self::TotalOfProducts(column) | Self::Multiply(column, _) | Self::AddProducts(column) => {
                vec![column.left, column.right]
            }
            _ => Vec::new(),
        }
    }
}

impl Program {
    pub(crate) fn empty() -> Self {
        let (inputs, instructions, outputs) = Default::default();
        Self { inputs, first_result: 0, instructions, outputs, registers: 0 }
    }

    /// How much scratch space [`run`](Self::run) needs.
    #[inline]
    pub fn registers(&self) -> usize {
        self.registers.max(SMALL_PROGRAM) + SPARE
    }

    /// How many instructions a run decodes. One instruction may compute a whole vector.
    pub fn instructions(&self) -> usize {
        self.instructions.len()
    }

    /// An estimate of a run's cost in scalar operations, which is the same on every machine; not
    /// part of the API.
    #[doc(hidden)]
    pub fn work(&self) -> usize {
        self.instructions.iter().map(Instruction::work).sum()
    }

    /// Computes the outputs, in the groups that were compiled. It allocates nothing, and its
    /// results do not depend on what `registers` held, nor one lane's on another's.
    ///
    /// # Panics
    /// If the number of groups is wrong, or a slice is too short.
    #[inline]
    pub fn run<T: Real, const I: usize, const O: usize>(
        &self,
        inputs: [&[T]; I],
        outputs: [&mut [T]; O],
        registers: &mut [T],
    ) {
        assert!(I == self.inputs.len() && O == self.outputs.len(), "wrong number of groups");
        registers[ONE as usize] = T::ONE;
        for (input, transfer) in inputs.into_iter().zip(&self.inputs) {
            transfer.read(input, registers);
        }
        if const { T::WIDTH == 1 } && self.registers <= SMALL_PROGRAM {
            self.execute::<T, true>(registers);
        } else {
            self.execute::<T, false>(registers);
        }
        for (output, transfer) in outputs.into_iter().zip(&self.outputs) {
            transfer.write(registers, output);
        }
    }

    #[inline(never)]
    fn execute<T: Real, const SMALL: bool>(&self, registers: &mut [T]) {
        let mut next = self.first_result;
        let registers = if SMALL { &mut registers[..SMALL_PROGRAM + SPARE] } else { registers };
        macro_rules! write_vector {
            ($column:ident, $advancing:literal, $offsets:ident) => {{
                $column.write::<T, SMALL, $advancing>(Some($offsets), registers, next);
                next += $column.len();
                continue;
            }};
            ($column:ident, $advancing:literal) => {{
                $column.write::<T, SMALL, $advancing>(None, registers, next - $column.len());
                continue;
            }};
        }
        for instruction in &self.instructions {
            let value = match instruction {
                Instruction::OneTerm(constant, term) => term.plus::<T, SMALL>(T::splat(*constant), registers),
                Instruction::TwoTerms(constant, [first, second]) => {
                    second.plus::<T, SMALL>(first.plus::<T, SMALL>(T::splat(*constant), registers), registers)
                }
                Instruction::ThreeTerms(constant, terms) => {
                    terms.iter().fold(T::splat(*constant), |sum, term| term.plus::<T, SMALL>(sum, registers))
                }
                Instruction::Sum(constant, terms) => {
                    terms.iter().fold(T::splat(*constant), |sum, term| term.plus::<T, SMALL>(sum, registers))
                }
                Instruction::Total(len, column) => column.total(*len, registers),
                Instruction::Exp(argument) => argument.linear::<T, SMALL>(registers).exp(),
                Instruction::Recip(argument) => argument.linear::<T, SMALL>(registers).recip(),
                Instruction::Apply(function, argument) => {
                    apply(*function, argument.linear::<T, SMALL>(registers))
                }
                Instruction::Select(operands) => select(|i| operands[i].linear::<T, SMALL>(registers)),
                Instruction::TotalOfScaled(column) => column.total::<T, SMALL, 1>(registers),
                Instruction::TotalOfProducts(column) => column.total::<T, SMALL, 2>(registers),
                Instruction::Spread(column, offsets) => write_vector!(column, 0, offsets),
                Instruction::Scale(column, offsets) => write_vector!(column, 1, offsets),
                Instruction::Multiply(column, offsets) => write_vector!(column, 2, offsets),
                Instruction::AddSpread(column) => write_vector!(column, 0),
                Instruction::AddScaled(column) => write_vector!(column, 1),
                Instruction::AddProducts(column) => write_vector!(column, 2),
                Instruction::Sums(sums) => {
                    sums.run(registers, next);
                    next += sums.len;
                    continue;
                }
                Instruction::ApplyToEach(len, function, column) => {
                    each(*len, registers, next, |registers, at| {
                        function.of_lanes(column.linear(registers, at))
                    });
                    next += len;
                    continue;
                }
                Instruction::SelectEach(len, columns) => {
                    each(*len, registers, next, |registers, at| select(|i| columns[i].linear(registers, at)));
                    next += len;
                    continue;
                }
            };
            registers[index::<SMALL>(next)] = value;
            next += 1;
        }
    }
}

#[inline(always)]
fn select<T: Real>(operand: impl Fn(usize) -> T) -> T {
    T::select(operand(0).below(operand(1)), operand(2), operand(3))
}

#[inline(always)]
fn apply<T: Real>(function: Function, argument: T) -> T {
    if T::WIDTH == 1 {
        return T::splat(function.of_number(argument.lane(0)));
    }
    let result = function.of_lanes(broadcast(argument));
    T::from_fn(|lane| result.lane(lane))
}

#[inline(never)]
fn each<T: Real>(len: usize, registers: &mut [T], out: usize, pack: impl Fn(&[T], usize) -> Lanes) {
    for at in (0..len).step_by(stride::<T>()) {
        store(pack(registers, at), registers, out + at);
    }
}
