//! Writing out the operations on whole arrays, for the sake of higher derivatives.

use rustc_hash::FxHashMap;

use crate::graph::blocks::Span;
use crate::graph::recording::with_graph;
use crate::graph::tape::{Array, Kind, Tape, Term, UNIT};
use crate::{Expr, SIZE_LIMIT};

/// An operation's unit of work unrolls into about this many nodes and operands, with its derivatives.
const SIZE_OF_WORK: usize = 40;

impl Tape {
    /// The grouping of `set` in which each row is a group.
    pub(crate) fn each_row(&mut self, set: u32) -> u32 {
        let rows = self.data.rows(set);
        self.data.add_grouping(set, (0..rows as u32).collect(), rows)
    }
}

/// The same functions of scalars alone. If that cannot be, or would not fit, they stay as they are.
pub(crate) fn unrolled(outputs: &[Expr]) -> Vec<Expr> {
    try_unrolling(outputs).unwrap_or_else(|| outputs.to_vec())
}

fn try_unrolling(outputs: &[Expr]) -> Option<Vec<Expr>> {
    let (roots, nodes) = with_graph(|graph| {
        let (roots, tape) = (graph.terms(outputs), &graph.tape);
        let uses = tape.needs_arrays(&roots).then(|| tape.uses(&roots, |_| false))?;
        let nodes: Vec<usize> = (UNIT + 1..uses.len()).filter(|&node| uses[node] > 0).collect();
        let work = |&node: &usize| {
            let Kind::Array(Array::Call(call)) = tape.kind(node) else { return 0 };
            tape.calls.get(call).operation.work()
        };
        (nodes.iter().map(work).sum::<usize>() <= SIZE_LIMIT / SIZE_OF_WORK).then_some((roots, nodes))
    })?;
    let mut images: Vec<Term> = (0..=*nodes.last()?).map(Term::of).collect();
    let mut blocks = FxHashMap::<usize, Vec<Term>>::default();
    for node in nodes {
        let call = with_graph(|graph| {
            let tape = &mut graph.tape;
            let Kind::Array(array) = tape.kind(node) else {
                images[node] = tape.rebuild(node, &images);
                return None;
            };
            let first = tape.operands(node)[0];
            match array {
                Array::Pack => drop(blocks.insert(node, tape.operand_images(node, &images))),
                Array::Collect(set) => {
                    let term = tape.image(first, &images);
                    blocks.insert(node, tape.in_rows(term, 0..tape.data.rows(set)));
                }
                Array::Entry(at) => images[node] = blocks[&first.node][at as usize],
                Array::Element { set, offset } => {
                    let (grouping, rows) = (tape.each_row(set), tape.data.rows(set));
                    images[node] = tape.pick(grouping, &blocks[&first.node][offset as usize..][..rows]);
                }
                Array::Call(call) => {
                    let symbols = |span: Span| match span {
                        Span::Data(table) => table.numbers().iter().map(Expr::from).collect(),
                        Span::Block { node, offset, len } => {
                            blocks[&node][offset..][..len].iter().map(|&term| graph.symbol(term)).collect()
                        }
                    };
                    let inputs: Vec<Vec<Expr>> =
                        graph.tape.spans(node, call).into_iter().map(symbols).collect();
                    return Some((graph.tape.calls.get(call).clone(), inputs));
                }
            }
            None
        });
        if let Some((call, inputs)) = call {
            let results = call.operation.unroll(&inputs.iter().map(Vec::as_slice).collect::<Vec<_>>());
            let results = results.filter(|results| results.len() == call.operation.output_len())?;
            blocks.insert(node, with_graph(|graph| graph.terms(&results)));
        }
    }
    with_graph(|graph| {
        let images: Vec<Term> = roots.iter().map(|&root| graph.tape.image(root, &images)).collect();
        Some(images.into_iter().map(|term| graph.symbol(term)).collect())
    })
}
