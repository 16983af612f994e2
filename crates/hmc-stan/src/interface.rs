//! A program's variables, as Stan's tools ask for them.

use serde_json::{Value, json};

use crate::check::Checked;
use crate::syntax::tree::{Declared, Statement, declarations};
use crate::types::{Element, Shape};

fn described(kind: &Declared, depth: usize) -> Value {
    match kind {
        Declared::Array(_, element) => described(element, depth + 1),
        Declared::Tuple(parts) => {
            json!({ "type": Vec::from_iter(parts.iter().map(|part| described(part, 0))), "dimensions": depth })
        }
        Declared::Simple { kind, .. } => {
            let own = match kind.element {
                Element::Dense(Shape::Matrix) => 2,
                Element::Dense(_) => 1,
                _ => 0,
            };
            json!({ "type": if kind.element == Element::Int { "int" } else { "real" }, "dimensions": depth + own })
        }
    }
}

/// In the order of their declarations, which a map would lose.
fn variables(block: &[Statement]) -> String {
    let entries = declarations(block).map(|it| format!("{}: {}", json!(it.name), described(&it.kind, 0)));
    format!("{{{}}}", entries.collect::<Vec<_>>().join(", "))
}

pub(crate) fn of(Checked { tree, sources, .. }: &Checked) -> String {
    let blocks = [
        ("inputs", &tree.data),
        ("parameters", &tree.parameters),
        ("transformed parameters", &tree.transformed_parameters),
        ("generated quantities", &tree.generated_quantities),
    ];
    let blocks = blocks.map(|(name, block)| format!("  {name:?}: {},\n", variables(block))).concat();
    format!("{{\n{blocks}  \"included_files\": {}\n}}", json!(Vec::from_iter(sources.names().skip(1))))
}
