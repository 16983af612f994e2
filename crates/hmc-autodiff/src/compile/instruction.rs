//! The instructions of a program, and their interpreter.

use hmc_core::{Real, vectorised};

use crate::compile::arrays::PlacedCall;
use crate::compile::kernels::{Access, Column, PACK, Sums, broadcast, store, stride};
use crate::compile::pass::Pass;
use crate::compile::regular::{Regular, SMALL_PROGRAM, index};
use crate::numbers::function::{Function, exact_dot, softplus_and_logistic, with_function};

/// The register that holds the number one. The inputs follow it.
pub(crate) const ONE: u32 = 0;

/// Registers past the last, into which vector instructions may run.
pub(crate) const SPARE: usize = 2 * PACK;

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
    /// The softplus, and then the logistic function.
    Twins(Monomial),
    Select(Box<[Monomial]>),
    Residue(Box<[Monomial]>),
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
    TwinsOfEach(usize, Box<Column>),
    SelectEach(usize, Box<[Column]>),
    Pass(Box<Pass>),
    Call(Box<PlacedCall>),
}

impl Instruction {
    /// Its cost, in scalar multiplications and additions with their decoding.
    pub(crate) fn work(&self) -> usize {
        const FUNCTION: usize = 12;
        let column = |len: usize, column: &Column| {
            let gathers = [&column.left, &column.right].map(|side| matches!(side, Access::Scattered(_)));
            len * (1 + 2 * gathers.into_iter().filter(|&gathers| gathers).count()) / 4
        };
        2 + match self {
            Self::OneTerm(..) | Self::TwoTerms(..) | Self::ThreeTerms(..) => 1,
            Self::Recip(_) | Self::Select(_) => 4,
            Self::Sum(_, terms) => terms.len(),
            Self::Residue(terms) => 4 * terms.len(),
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
            Self::Twins(_) => 2 * FUNCTION,
            Self::TwinsOfEach(len, _) => FUNCTION + len * FUNCTION / 3,
            Self::SelectEach(len, _) => *len,
            Self::Pass(pass) => pass.work(),
            Self::Call(placed) => 50 + placed.call.operation.work(),
        }
    }

    /// The column of a regular instruction, and how many of its sides advance.
    pub(crate) fn regular(&self) -> Option<(&Regular, usize)> {
        match self {
            Self::Spread(column, _) | Self::AddSpread(column) => Some((column, 0)),
            Self::TotalOfScaled(column) | Self::Scale(column, _) | Self::AddScaled(column) => {
                Some((column, 1))
            }
            Self::TotalOfProducts(column) | Self::Multiply(column, _) | Self::AddProducts(column) => {
                Some((column, 2))
            }
            _ => None,
        }
    }

    /// The first register of each vector that a regular instruction reads.
    pub(crate) fn vector_starts(&self) -> impl Iterator<Item = usize> {
        self.regular()
            .into_iter()
            .flat_map(|(column, advancing)| [column.left, column.right].into_iter().take(advancing))
    }

    /// How many new registers it writes.
    #[cfg(target_arch = "x86_64")]
    pub(crate) fn written(&self) -> usize {
        match self {
            Self::AddSpread(_) | Self::AddScaled(_) | Self::AddProducts(_) => 0,
            Self::Twins(_) => 2,
            Self::Sums(sums) => sums.len,
            Self::Spread(column, _) | Self::Scale(column, _) | Self::Multiply(column, _) => column.len(),
            Self::ApplyToEach(len, ..) | Self::SelectEach(len, _) => *len,
            Self::TwinsOfEach(len, _) => 2 * len,
            Self::Pass(pass) => pass.written(),
            Self::Call(placed) => placed.call.len(),
            _ => 1,
        }
    }
}

/// Runs `instructions`, the first of which writes the register `next`.
#[inline(never)]
pub(crate) fn execute<T: Real, const SMALL: bool>(
    instructions: &[Instruction],
    registers: &mut [T],
    next: usize,
) {
    if SMALL {
        return interpret::<T, SMALL>(instructions, registers, next);
    }
    vectorised(
        #[inline(always)]
        || interpret::<T, SMALL>(instructions, registers, next),
    );
}

#[inline(always)]
fn interpret<T: Real, const SMALL: bool>(instructions: &[Instruction], registers: &mut [T], mut next: usize) {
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
    for instruction in instructions {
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
            Instruction::Twins(argument) => {
                let (softplus, logistic) = softplus_and_logistic(argument.linear::<T, SMALL>(registers));
                registers[index::<SMALL>(next)] = softplus;
                next += 1;
                logistic
            }
            Instruction::Select(operands) => select(|i| operands[i].linear::<T, SMALL>(registers)),
            Instruction::Residue(terms) => T::from_fn(|lane| {
                exact_dot(
                    terms.iter().map(|term| (term.coefficient, registers[term.left as usize].lane(lane))),
                )
            }),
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
                apply_to_each(*len, *function, column, registers, next);
                next += len;
                continue;
            }
            Instruction::TwinsOfEach(len, column) => {
                twins(*len, column, registers, next);
                next += 2 * len;
                continue;
            }
            Instruction::Pass(pass) => {
                pass.run(registers, next);
                next += pass.written();
                continue;
            }
            Instruction::Call(placed) => {
                placed.run(registers, next);
                next += placed.call.len();
                continue;
            }
            Instruction::SelectEach(len, columns) => {
                select_each(*len, columns, registers, next);
                next += len;
                continue;
            }
        };
        registers[index::<SMALL>(next)] = value;
        next += 1;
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
fn twins<T: Real>(len: usize, column: &Column, registers: &mut [T], out: usize) {
    vectorised(
        #[inline(always)]
        || {
            // Backwards, since the last pack of the first vector may run into the second.
            for pack in (0..len.div_ceil(stride::<T>())).rev() {
                let at = pack * stride::<T>();
                let (softplus, logistic) = softplus_and_logistic(column.linear(registers, at));
                store(softplus, registers, out + at);
                store(logistic, registers, out + len + at);
            }
        },
    );
}

#[inline(never)]
fn apply_to_each<T: Real>(len: usize, function: Function, column: &Column, registers: &mut [T], out: usize) {
    vectorised(
        #[inline(always)]
        || {
            with_function!(function, |of| for at in (0..len).step_by(stride::<T>()) {
                store(of!(column.linear(registers, at)), registers, out + at);
            })
        },
    );
}

#[inline(never)]
fn select_each<T: Real>(len: usize, columns: &[Column], registers: &mut [T], out: usize) {
    vectorised(
        #[inline(always)]
        || {
            for at in (0..len).step_by(stride::<T>()) {
                let chosen = select(
                    #[inline(always)]
                    |i| columns[i].linear(registers, at),
                );
                store(chosen, registers, out + at);
            }
        },
    );
}
