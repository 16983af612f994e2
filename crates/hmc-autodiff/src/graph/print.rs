//! A graph as text.

use std::fmt::Write;

use super::tape::{Array, Kind, Tape, Term, UNIT};

/// Six digits, so that the text does not depend on rounding.
fn number(x: f64) -> String {
    format!("{:?}", format!("{x:.5e}").parse().unwrap_or(x))
}

fn term(&Term { scale, node }: &Term) -> String {
    match (node, scale) {
        (UNIT, _) => number(scale),
        (_, 1.0) => format!("v{node}"),
        _ => format!("{} v{node}", number(scale)),
    }
}

impl Tape {
    /// What `roots` need, a node to a line, and then the roots.
    pub(crate) fn print(&self, roots: &[Term]) -> String {
        let ((tape, roots), mut text) = (self.extract(roots), String::new());
        let list = |terms: &[Term]| terms.iter().map(term).collect::<Vec<_>>().join(", ");
        for node in UNIT + 1..tape.len() {
            let rows = |grouping: u32, group: u32| tape.data.grouping(grouping).sizes[group as usize];
            let name = match tape.kind(node) {
                Kind::Leaf => "variable".to_owned(),
                Kind::Apply(function) => function.name(),
                Kind::Column { table, column } => format!("column {column} of table {table}"),
                Kind::Pick(_) => "pick".to_owned(),
                Kind::Total { grouping, group } => format!("total of {} rows", rows(grouping, group)),
                Kind::Array(Array::Pack) => "pack".to_owned(),
                Kind::Array(Array::Collect(set)) => format!("collect {} rows", rows(set, 0)),
                Kind::Array(Array::Call(call)) => tape.calls.get(call).operation.name().to_owned(),
                Kind::Array(Array::Entry(at)) => format!("entry {at}"),
                Kind::Array(Array::Element { offset, .. }) => format!("elements from {offset}"),
                kind @ (Kind::Sum | Kind::Product | Kind::Select | Kind::Residue) => {
                    format!("{kind:?}").to_lowercase()
                }
            };
            let _ = writeln!(text, "v{node} = {name}({})", list(tape.operands(node)));
        }
        text + "return " + &list(&roots) + "\n"
    }
}
