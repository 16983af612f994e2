//! Flat programs, and the interpreter that runs them.

use hmc_core::{Lanes, Real};

use crate::function::Function;
use crate::kernels::{Column, PACK, Sums, broadcast, store, stride};

/// The register that holds the number one. The inputs follow it.
pub(crate) const ONE: u32 = 0;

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
    fn linear<T: Real>(&self, registers: &[T]) -> T {
        registers[self.left as usize] * self.coefficient
    }

    #[inline(always)]
    fn plus<T: Real>(&self, sum: T, registers: &[T]) -> T {
        self.linear(registers).multiply_add(registers[self.right as usize], sum)
    }
}

/// Each instruction writes the next register, or the next few.
#[derive(Clone, Debug)]
#[repr(u8)]
pub(crate) enum Instruction {
    OneTerm(f64, Monomial),
    TwoTerms(f64, [Monomial; 2]),
    Sum(f64, Box<[Monomial]>),
    /// The total of a column of this length.
    Total(usize, Box<Column>),
    Exp(Monomial),
    Recip(Monomial),
    Apply(Function, Monomial),
    Select(Box<[Monomial]>),
    Sums(Sums),
    ApplyToEach(usize, Function, Box<Column>),
    SelectEach(usize, Box<[Column]>),
}

/// A run of outputs: `len` consecutive registers, or one register `len` times.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transfer {
    pub(crate) first: u32,
    pub(crate) len: u32,
    pub(crate) repeated: bool,
}

/// A compiled function from slices to slices. It is immutable, so threads can share it.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub(crate) input_lengths: Box<[usize]>,
    pub(crate) instructions: Box<[Instruction]>,
    pub(crate) outputs: Box<[Box<[Transfer]>]>,
    pub(crate) registers: usize,
}

/// Copies a short slice without the call that `copy_from_slice` makes.
#[inline(always)]
fn copy<T: Real>(from: &[T], to: &mut [T]) {
    #[inline(always)]
    fn both_ends<T: Copy, const N: usize>(from: &[T], to: &mut [T]) {
        let tail = from.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[tail..tail + N].copy_from_slice(&from[tail..]);
    }
    match from.len() {
        1 => to[0] = from[0],
        2..=3 if T::WIDTH == 1 => both_ends::<T, 2>(from, to),
        4..=7 if T::WIDTH == 1 => both_ends::<T, 4>(from, to),
        8..=16 if T::WIDTH == 1 => both_ends::<T, 8>(from, to),
        _ => to.copy_from_slice(from),
    }
}

impl Program {
    /// How much scratch space [`run`](Self::run) needs.
    #[inline]
    pub fn registers(&self) -> usize {
        self.registers + PACK
    }

    /// How many instructions a run decodes. One instruction may compute a whole vector.
    pub fn instructions(&self) -> usize {
        self.instructions.len()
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
        assert!(I == self.input_lengths.len() && O == self.outputs.len(), "wrong number of groups");
        registers[ONE as usize] = T::ONE;
        let mut next = ONE as usize + 1;
        for (input, &len) in inputs.into_iter().zip(&self.input_lengths) {
            copy(&input[..len], &mut registers[next..next + len]);
            next += len;
        }
        self.execute(registers, next);
        for (output, transfers) in outputs.into_iter().zip(&self.outputs) {
            let mut at = 0;
            for transfer in transfers {
                let (first, len) = (transfer.first as usize, transfer.len as usize);
                if len == 1 {
                    output[at] = registers[first];
                } else if transfer.repeated {
                    output[at..at + len].fill(registers[first]);
                } else {
                    copy(&registers[first..first + len], &mut output[at..at + len]);
                }
                at += len;
            }
        }
    }

    #[inline(never)]
    fn execute<T: Real>(&self, registers: &mut [T], mut next: usize) {
        for instruction in &self.instructions {
            let value = match instruction {
                Instruction::OneTerm(constant, term) => term.plus(T::splat(*constant), registers),
                Instruction::TwoTerms(constant, [first, second]) => {
                    second.plus(first.plus(T::splat(*constant), registers), registers)
                }
                Instruction::Sum(constant, terms) => {
                    terms.iter().fold(T::splat(*constant), |sum, term| term.plus(sum, registers))
                }
                Instruction::Total(len, column) => column.total(*len, registers),
                Instruction::Exp(argument) => argument.linear(registers).exp(),
                Instruction::Recip(argument) => argument.linear(registers).recip(),
                Instruction::Apply(function, argument) => apply(*function, argument.linear(registers)),
                Instruction::Select(operands) => select(|i| operands[i].linear(registers)),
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
            registers[next] = value;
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
