//! The operations on a block of rows.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use hmc_core::{Lanes, Real, vectorised};

use crate::compile::kernels::PACK;
use crate::graph::table::{BLOCK, Grouping, Table};
use crate::numbers::function::{Function, softplus_and_logistic, with_function};

static ONES: [f64; BLOCK] = [1.0; BLOCK];

/// A number for each row.
#[derive(Clone, Debug)]
pub(super) enum Source {
    Ones,
    Slot(usize),
    /// The array that starts at this register, which is read in place. Its slot holds a last block that is too short.
    Array(usize, usize),
    Column(Arc<Table>, usize),
}

/// An input times a source.
#[derive(Clone, Debug)]
pub(crate) struct Operand(pub(super) usize, pub(super) Source);

/// Neighbouring columns of a table.
#[derive(Clone, Debug)]
pub(super) struct Design {
    pub(super) table: Arc<Table>,
    pub(super) first: usize,
    pub(super) len: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Addend {
    Zero,
    /// What the slot holds.
    Own,
    Other(Operand),
}

/// What is written to a slot.
#[derive(Clone, Debug)]
pub(super) enum Operation {
    /// An operand times a source, and what that is added to.
    Multiply(Operand, Source, Addend),
    /// Adds the columns' product with the inputs from this one on.
    AddDesign(Design, usize),
    Apply(Function, Operand),
    Select(Box<[Operand; 4]>),
    /// The effects are the inputs from this one on.
    Pick(Arc<Grouping>, usize),
}

#[derive(Clone, Debug)]
pub(super) enum Step {
    Write(usize, Operation),
    SoftplusAndLogistic([usize; 2], Operand),
    /// Into a slot, from the array that starts at this register, unless that can be read in place.
    Load(usize, usize),
    /// Into the array of this number.
    Store(usize, Operand),
    /// Each of these adds to the results from this one on.
    Total(usize, [Source; 2]),
    DesignTotals(usize, Design, Source),
    GroupTotals(usize, Arc<Grouping>, Source),
}

impl Step {
    pub(super) fn loads(&self) -> Option<usize> {
        if let Self::Load(_, first) = *self { Some(first) } else { None }
    }

    /// Its cost for four rows.
    pub(super) fn work(&self) -> usize {
        match self {
            Self::Write(_, Operation::Multiply(..)) | Self::Total(..) | Self::Load(..) | Self::Store(..) => 1,
            Self::Write(_, Operation::AddDesign(design, _)) | Self::DesignTotals(_, design, _) => design.len,
            Self::Write(_, Operation::Select(_) | Operation::Pick(..)) => 3,
            Self::GroupTotals(..) => 6,
            Self::Write(_, Operation::Apply(..)) => 12,
            Self::SoftplusAndLogistic(..) => 16,
        }
    }
}

impl Design {
    #[inline(always)]
    fn matrix(&self, block: usize, rows: usize) -> MatRef<'_, f64> {
        let values = self.table.columns(block, self.first, self.len);
        MatRef::from_column_major_slice_with_stride(values, rows, self.len, BLOCK)
    }
}

/// Adds `matrix` × `vector` to `out`.
#[inline(never)]
fn add_product(out: &mut [f64], matrix: MatRef<'_, f64>, vector: &[f64]) {
    let (rows, columns) = matrix.shape();
    let out = MatMut::from_column_major_slice_mut(&mut out[..rows], rows, 1);
    let vector = MatRef::from_column_major_slice(&vector[..columns], columns, 1);
    matmul(out, Accum::Add, matrix, vector, 1.0, Par::Seq);
}

#[inline(always)]
fn load(vector: &[f64; BLOCK], pack: usize) -> Lanes {
    let values = &vector.as_chunks::<PACK>().0[pack % (BLOCK / PACK)];
    Lanes::from_fn(|lane| values[lane])
}

#[inline(always)]
fn store(vector: &mut [f64; BLOCK], pack: usize, value: Lanes) {
    vector.as_chunks_mut::<PACK>().0[pack % (BLOCK / PACK)] = std::array::from_fn(|lane| value.lane(lane));
}

#[inline(always)]
fn dot(left: &[f64; BLOCK], right: &[f64; BLOCK], rows: usize) -> f64 {
    let (mut sums, whole) = ([Lanes::ZERO; 2], rows / (2 * PACK));
    for pair in 0..whole {
        for i in 0..2 {
            sums[i] = load(left, 2 * pair + i).multiply_add(load(right, 2 * pair + i), sums[i]);
        }
    }
    let (sum, rest) = (sums[0] + sums[1], (whole * 2 * PACK..rows).map(|row| left[row] * right[row]));
    (0..PACK).map(|lane| sum.lane(lane)).chain(rest).sum()
}

#[inline(always)]
fn sum(values: &[f64]) -> f64 {
    let (packs, rest) = values.as_chunks::<PACK>();
    let sums = packs.iter().fold(Lanes::ZERO, |sums, pack| sums + Lanes::from_fn(|lane| pack[lane]));
    (0..PACK).map(|lane| sums.lane(lane)).sum::<f64>() + rest.iter().sum::<f64>()
}

/// The slots that a step may read, around one that it writes.
struct Readable<'a> {
    inputs: &'a [f64],
    registers: &'a [f64],
    before: &'a [[f64; BLOCK]],
    after: &'a [[f64; BLOCK]],
    block: usize,
}

impl<'a> Readable<'a> {
    #[inline(always)]
    fn slot(&self, slot: usize) -> &'a [f64; BLOCK] {
        self.before.get(slot).unwrap_or_else(|| &self.after[slot - self.before.len() - 1])
    }

    #[inline(always)]
    fn source(&self, source: &'a Source) -> &'a [f64; BLOCK] {
        match source {
            Source::Ones => &ONES,
            Source::Slot(slot) => self.slot(*slot),
            Source::Array(slot, first) => {
                self.registers[first + self.block * BLOCK..].first_chunk().unwrap_or_else(|| self.slot(*slot))
            }
            Source::Column(table, column) => &table.columns(self.block, *column, 1).as_chunks().0[0],
        }
    }

    #[inline(always)]
    fn operand(&self, Operand(input, source): &'a Operand) -> (f64, &'a [f64; BLOCK]) {
        (self.inputs[*input], self.source(source))
    }

    /// What is written past the last row is never summed.
    #[inline(always)]
    fn write(&self, operation: &'a Operation, out: &mut [f64; BLOCK], rows: usize) {
        let packs = 0..rows.div_ceil(PACK);
        match operation {
            Operation::Multiply(left, right, Addend::Other(other)) => {
                let ((factor, left), right) = (self.operand(left), self.source(right));
                let (weight, other) = self.operand(other);
                for pack in packs {
                    let before = load(other, pack) * weight;
                    store(out, pack, (load(left, pack) * factor).multiply_add(load(right, pack), before));
                }
            }
            Operation::Multiply(left, right, addend) => {
                let ((factor, left), right) = (self.operand(left), self.source(right));
                let adds = matches!(addend, Addend::Own);
                for pack in packs {
                    let before = if adds { load(out, pack) } else { Lanes::ZERO };
                    store(out, pack, (load(left, pack) * factor).multiply_add(load(right, pack), before));
                }
            }
            Operation::AddDesign(design, first) => {
                add_product(out, design.matrix(self.block, rows), &self.inputs[*first..]);
            }
            Operation::Apply(function, argument) => {
                let (factor, argument) = self.operand(argument);
                with_function!(*function, |of| for pack in packs {
                    store(out, pack, of!(load(argument, pack) * factor));
                });
            }
            Operation::Select(operands) => {
                let operands = operands.each_ref().map(|operand| self.operand(operand));
                for pack in packs {
                    let side = |index: usize| load(operands[index].1, pack) * operands[index].0;
                    store(out, pack, Lanes::select(side(0).below(side(1)), side(2), side(3)));
                }
            }
            Operation::Pick(grouping, first) => {
                let (groups, effects) = (&grouping.of_row[self.block * BLOCK..], &self.inputs[*first..]);
                match grouping.runs(self.block) {
                    Some(runs) => runs.for_each(
                        #[inline(always)]
                        |(group, rows)| out[rows].fill(effects[group]),
                    ),
                    None => {
                        out.iter_mut().zip(groups).for_each(|(out, &group)| *out = effects[group as usize])
                    }
                }
            }
        }
    }
}

/// The arrays that a pass collects.
pub(super) enum Stores<'a> {
    /// End to end.
    Whole(&'a mut [f64]),
    /// Each from this row on.
    Parts(usize, Vec<&'a mut [f64]>),
}

pub(super) struct Workspace<'a> {
    inputs: &'a [f64],
    registers: &'a [f64],
    slots: &'a mut [[f64; BLOCK]],
}

impl<'a> Workspace<'a> {
    pub(super) fn new(
        (inputs, registers): (&'a [f64], &'a [f64]),
        scratch: &'a mut Vec<f64>,
        slots: usize,
    ) -> Self {
        scratch.resize(scratch.len().max(slots * BLOCK + PACK), 0.0);
        let aligned = scratch.as_ptr().align_offset(size_of::<Lanes>()) % PACK;
        Self { inputs, registers, slots: scratch[aligned..].as_chunks_mut().0 }
    }

    #[inline(always)]
    fn readable(&self, block: usize) -> Readable<'_> {
        Readable { inputs: self.inputs, registers: self.registers, before: self.slots, after: &[], block }
    }

    pub(super) fn read<'b>(&'b self, operand: &'b Operand, block: usize) -> (f64, &'b [f64; BLOCK]) {
        self.readable(block).operand(operand)
    }

    /// Runs `steps` on one block of a set of `rows` rows.
    #[inline(never)]
    pub(super) fn run(
        &mut self,
        steps: &[Step],
        block: usize,
        rows: usize,
        totals: &mut [f64],
        stores: &mut Stores<'_>,
    ) {
        vectorised(
            #[inline(always)]
            || self.run_inline(steps, block, rows, totals, stores),
        );
    }

    #[inline(always)]
    fn run_inline(
        &mut self,
        steps: &[Step],
        block: usize,
        all: usize,
        totals: &mut [f64],
        stores: &mut Stores<'_>,
    ) {
        let rows = BLOCK.min(all - block * BLOCK);
        for step in steps {
            match step {
                Step::Write(slot, operation) => {
                    let (before, rest) = self.slots.split_at_mut(*slot);
                    let (out, after) = rest.split_at_mut(1);
                    Readable { inputs: self.inputs, registers: self.registers, before, after, block }.write(
                        operation,
                        &mut out[0],
                        rows,
                    );
                }
                Step::SoftplusAndLogistic([first, second], argument) => {
                    let (factor, &argument) = self.read(argument, block);
                    for pack in 0..rows.div_ceil(PACK) {
                        let (softplus, logistic) = softplus_and_logistic(load(&argument, pack) * factor);
                        store(&mut self.slots[*first], pack, softplus);
                        store(&mut self.slots[*second], pack, logistic);
                    }
                }
                Step::Load(slot, first) => {
                    let rest = &self.registers[first + block * BLOCK..];
                    if rest.len() < BLOCK {
                        self.slots[*slot][..rows].copy_from_slice(&rest[..rows]);
                    }
                }
                Step::Store(array, operand) => {
                    let out = match stores {
                        Stores::Whole(arrays) => &mut arrays[array * all + block * BLOCK..],
                        Stores::Parts(first, arrays) => &mut arrays[*array][block * BLOCK - *first..],
                    };
                    let (factor, vector) = self.read(operand, block);
                    out[..rows].iter_mut().zip(vector).for_each(|(out, value)| *out = factor * value);
                }
                Step::Total(result, [left, right]) => {
                    let slots = self.readable(block);
                    totals[*result] += dot(slots.source(left), slots.source(right), rows);
                }
                Step::DesignTotals(first, design, source) => {
                    let vector = self.readable(block).source(source);
                    add_product(&mut totals[*first..], design.matrix(block, rows).transpose(), vector);
                }
                Step::GroupTotals(first, grouping, source) => {
                    let (vector, totals) = (self.readable(block).source(source), &mut totals[*first..]);
                    let groups = grouping.of_row[block * BLOCK..].iter().zip(vector);
                    match grouping.runs(block) {
                        Some(runs) => runs.for_each(
                            #[inline(always)]
                            |(group, rows)| totals[group] += sum(&vector[rows]),
                        ),
                        None => groups.for_each(|(&group, value)| totals[group as usize] += value),
                    }
                }
            }
        }
    }
}
