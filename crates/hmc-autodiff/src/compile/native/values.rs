//! Which of a program's registers the processor's hold, and arithmetic on them.
//!
//! Every result is stored at once, so the processor's registers are a cache and nothing is spilled.

use rustc_hash::FxHashMap;

use super::assembler::{Assembler, Place, RBX, Simple};
use super::routines::Routines;

/// A store this many bytes of code back has reached memory.
const SETTLED: usize = 1000;

/// Some of a program's registers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Value {
    /// So many, from this one on.
    Run(usize, usize),
    /// One, in every place.
    Repeated(usize),
}

pub(super) struct Values {
    pub(super) code: Assembler,
    pub(super) routines: Routines,
    held: [Option<Value>; 16],
    /// The processor's registers, from the one unused for longest. No operation needs them all, so
    /// the first is always free.
    by_age: Vec<u8>,
    /// For each register, the first register and the width of its latest store, and where that is.
    stores: FxHashMap<usize, (usize, usize, usize)>,
}

impl Values {
    pub(super) fn new() -> Self {
        let mut code = Assembler::default();
        Self {
            routines: code.routines(),
            code,
            held: [None; 16],
            by_age: (0..16).collect(),
            stores: FxHashMap::default(),
        }
    }

    pub(super) fn touch(&mut self, vector: u8) -> u8 {
        self.by_age.retain(|&other| other != vector);
        self.by_age.push(vector);
        vector
    }

    pub(super) fn fresh(&mut self) -> u8 {
        self.held[usize::from(self.by_age[0])] = None;
        self.touch(self.by_age[0])
    }

    pub(super) fn call(&mut self, function: *const ()) {
        self.code.call(function);
        self.held = [None; 16];
    }

    /// Leaves the subroutine's results for `argument` in the first registers.
    pub(super) fn call_routine(&mut self, start: usize, argument: u8) {
        self.code.load(1, 0, Place::Vector(argument));
        self.code.call_routine(start);
        self.held = [None; 16];
    }

    pub(super) fn copy_of(&mut self, width: usize, place: Place) -> u8 {
        let out = self.fresh();
        self.code.load(width, out, place);
        out
    }

    pub(super) fn simple(&mut self, operation: Simple, width: usize, left: u8, right: Place) -> u8 {
        let out = self.fresh();
        self.code.simple(operation, width, out, left, right);
        out
    }

    pub(super) fn store(&mut self, register: usize, width: usize, vector: u8) {
        self.code.simple(Simple::Store, width, vector, 0, Place::Memory(RBX, register));
        self.held[usize::from(self.touch(vector))] = Some(Value::Run(register, width));
        self.stores
            .extend((register..register + width).map(|each| (each, (register, width, self.code.len()))));
    }

    /// Whether a load would span a recent store and something else, and so wait for the store to end.
    pub(super) fn straddles(&self, register: usize, width: usize) -> bool {
        let mut stores = (register..register + width).filter_map(|each| self.stores.get(&each));
        stores.any(|&(first, len, at)| {
            self.code.len() < at + SETTLED && (register < first || first + len < register + width)
        })
    }

    fn find(&mut self, value: Value) -> Option<u8> {
        let vector = self.held.iter().position(|&held| held == Some(value))?;
        Some(self.touch(vector as u8))
    }

    /// Where an instruction can read `value` as its last operand.
    fn place(&mut self, value: Value) -> Place {
        match (self.find(value), value) {
            (None, Value::Run(register, width)) if !self.straddles(register, width) => {
                Place::Memory(RBX, register)
            }
            _ => Place::Vector(self.vector(value)),
        }
    }

    /// A register of the processor that holds `value`, and must not be changed.
    pub(super) fn vector(&mut self, value: Value) -> u8 {
        if let Some(vector) = self.find(value) {
            return vector;
        }
        let out = match value {
            Value::Repeated(register) => {
                let (from, out) = (self.place(Value::Run(register, 1)), self.fresh());
                self.code.broadcast(out, from);
                out
            }
            Value::Run(register, width) if self.straddles(register, width) => {
                let halves =
                    [register, register + width / 2].map(|half| self.vector(Value::Run(half, width / 2)));
                let out = self.fresh();
                self.code.join(width, out, halves);
                out
            }
            Value::Run(register, width) => self.copy_of(width, Place::Memory(RBX, register)),
        };
        self.held[usize::from(out)] = Some(value);
        out
    }

    /// Adds `coefficients` times the `factors` that are not one to `sum`, or starts a sum. The result
    /// is in a register of its own, which holds no value of the program.
    pub(super) fn add(&mut self, sum: Option<u8>, coefficients: &[f64], factors: [Option<Value>; 2]) -> u8 {
        let width = coefficients.len();
        let [is_plus, is_minus] = [1.0, -1.0].map(|unit| coefficients.iter().all(|&it| it == unit));
        let is_unit = is_plus || (is_minus && sum.is_some());
        // Joining a factor from its pieces takes seven registers, so the sum is kept young meanwhile.
        let keep = |values: &mut Self| sum.map(|sum| values.touch(sum));
        keep(self);
        let (left, right) = match factors {
            [None, None] => {
                let constant = self.code.constant(coefficients);
                return match keep(self) {
                    Some(sum) => self.simple(Simple::Add, width, sum, constant),
                    None => self.copy_of(width, constant),
                };
            }
            [Some(only), None] | [None, Some(only)] if is_unit => {
                let (only, operation) =
                    (self.place(only), if is_minus { Simple::Subtract } else { Simple::Add });
                return match keep(self) {
                    Some(sum) => self.simple(operation, width, sum, only),
                    None => self.copy_of(width, only),
                };
            }
            // Not fused, as in the interpreter, so that equal multiples of equal values cancel.
            [Some(only), None] | [None, Some(only)] => {
                let (only, constant) = (self.vector(only), self.code.constant(coefficients));
                let product = self.simple(Simple::Multiply, width, only, constant);
                return keep(self)
                    .map_or(product, |sum| self.simple(Simple::Add, width, sum, Place::Vector(product)));
            }
            // The second factor is the older, so scaling it delays nothing.
            [Some(newer), Some(older)] => {
                let mut older = self.vector(older);
                if !is_unit {
                    let constant = self.code.constant(coefficients);
                    older = self.simple(Simple::Multiply, width, older, constant);
                }
                keep(self);
                (older, self.place(newer))
            }
        };
        let Some(sum) = keep(self) else { return self.simple(Simple::Multiply, width, left, right) };
        self.code.fused(is_unit && is_minus, width, sum, left, right);
        sum
    }
}
