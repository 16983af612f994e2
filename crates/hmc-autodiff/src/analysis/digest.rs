//! Telling one graph from another.

use std::hash::{Hash, Hasher};

use crate::graph::call::Input;
use crate::graph::tape::{Array, Kind, Term};
use crate::{Expr, Graph};

/// Without the last bits, in which processors round a folded constant differently.
fn number(x: f64, hasher: &mut impl Hasher) {
    hasher.write_u64(if x.is_nan() { u64::MAX } else { (x.to_bits() + (1 << 11)) >> 12 });
}

fn terms(terms: &[Term], hasher: &mut impl Hasher) {
    hasher.write_usize(terms.len());
    for term in terms {
        hasher.write_usize(term.node);
        number(term.scale, hasher);
    }
}

impl Graph {
    /// Feeds `hasher` all that `symbols` depend on, but for the inside of an operation on arrays; not part of the API.
    #[doc(hidden)]
    pub fn digest(&self, symbols: &[Expr], mut hasher: &mut dyn Hasher) {
        let hasher = &mut hasher;
        let (tape, roots) = self.tape.extract(&symbols.iter().map(|symbol| symbol.term).collect::<Vec<_>>());
        for node in 0..tape.len() {
            tape.kind(node).hash(hasher);
            terms(tape.operands(node), hasher);
            match tape.kind(node) {
                Kind::Column { table, column } => {
                    let (set, table) = &tape.data.tables[table as usize];
                    (0..tape.data.rows(*set)).for_each(|row| number(table.at(row, column as usize), hasher));
                }
                Kind::Array(Array::Call(call)) => {
                    let call = tape.calls.get(call);
                    (call.operation.name(), call.operation.output_len(), call.operation.work()).hash(hasher);
                    for input in &call.inputs {
                        match input {
                            Input::Data(table) => table.numbers().iter().for_each(|&x| number(x, hasher)),
                            Input::Operand { offset, len } => (offset, len).hash(hasher),
                        }
                    }
                }
                _ => {}
            }
        }
        tape.data.groupings.iter().for_each(|grouping| (&grouping.of_row, &grouping.sizes).hash(hasher));
        terms(&roots, hasher);
    }
}
