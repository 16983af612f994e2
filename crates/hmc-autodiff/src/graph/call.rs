//! An operation with its constant inputs, as a graph stores it and a program runs it.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::operation::{Failure, MOST_INPUTS, Operation, UNSOLVED};
use super::table::Table;

/// A pull-back takes the output and its weights too.
const MOST_ARRAYS: usize = MOST_INPUTS + 2;

thread_local! {
    /// Kept from one call to the next, so that only a thread's first allocates.
    static SCRATCH: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

#[derive(Clone, Debug)]
pub(crate) enum Input {
    Data(Arc<Table>),
    /// A part of the node's next operand.
    Operand {
        offset: usize,
        len: usize,
    },
}

impl PartialEq for Input {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Data(this), Self::Data(that)) => this.is_same(that),
            (Self::Operand { offset, len }, Self::Operand { offset: start, len: size }) => {
                (offset, len) == (start, size)
            }
            _ => false,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Call {
    pub(crate) operation: Arc<dyn Operation>,
    pub(crate) inputs: Vec<Input>,
    /// Whether it is part of a derivative, and so has none of its own.
    pub(crate) is_derived: bool,
}

impl Call {
    /// How many numbers it writes.
    pub(crate) fn len(&self) -> usize {
        self.operation.output_len().saturating_add(self.operation.kept_len())
    }

    /// `operand` gives the numbers of each operand, and may give more.
    pub(crate) fn run<'a>(
        &'a self,
        operand: &dyn Fn(usize) -> &'a [f64],
        out: &mut [f64],
    ) -> Result<(), Failure> {
        let (mut arrays, mut operands) = ([&[][..]; MOST_ARRAYS], 0..);
        for (array, input) in arrays.iter_mut().zip(&self.inputs) {
            *array = match *input {
                Input::Data(ref table) => table.numbers(),
                Input::Operand { offset, len } => &operand(operands.next().unwrap_or(0))[offset..][..len],
            };
        }
        let (mut scratch, len) = (SCRATCH.take(), self.operation.scratch_len());
        scratch.resize(scratch.len().max(len), 0.0);
        let result = self.operation.forward(&arrays[..self.inputs.len()], out, &mut scratch[..len]);
        SCRATCH.set(scratch);
        result.inspect_err(|failure| {
            out.fill(f64::NAN);
            UNSOLVED.set(UNSOLVED.get() + u64::from(matches!(failure, Failure::NotSolved(_))));
        })
    }
}

/// Whose operation is called.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// Its `Debug` form says all there is to it, so equal calls can share a node.
    Library,
    User,
    Derivative,
}

/// The calls of a graph.
#[derive(Clone, Debug, Default)]
pub(crate) struct Calls {
    all: Vec<Arc<Call>>,
    by_description: FxHashMap<String, Vec<u32>>,
    /// The arrays that some normal density has as its covariance.
    pub(crate) covariances: FxHashSet<usize>,
}

impl Calls {
    pub(crate) fn get(&self, call: u32) -> &Arc<Call> {
        &self.all[call as usize]
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(crate) fn add(&mut self, call: Call, origin: Origin) -> u32 {
        let next = self.all.len() as u32;
        if origin == Origin::Library {
            let alike = self.by_description.entry(format!("{:?}", call.operation)).or_default();
            if let Some(&known) = alike.iter().find(|&&it| self.all[it as usize].inputs == call.inputs) {
                return known;
            }
            alike.push(next);
        }
        self.all.push(Arc::new(call));
        next
    }
}
