//! Taking a function of some variables out of the graph that it was traced in.

use crate::arrays::unroll::unrolled;
use crate::graph::recording::with_graph;
use crate::graph::tape::{Kind, Term, UNIT};
use crate::{Expr, Graph};

/// A function in a graph of its own; not part of the API.
#[derive(Debug)]
pub struct Subgraph {
    /// That graph.
    pub graph: Graph,
    /// Its variables for the arguments.
    pub arguments: Vec<Expr>,
    /// Its variables for what the function captured.
    pub parameters: Vec<Expr>,
    /// Its results.
    pub outputs: Vec<Expr>,
    /// What the parameters stand for in the first graph.
    pub captured: Vec<Expr>,
}

/// `outputs` as a function of the variables `arguments`; not part of the API. The parameters are whichever
/// are fewer: the largest parts that do not depend on the arguments, or the variables under those.
pub fn subgraph(arguments: &[Expr], outputs: &[Expr]) -> Subgraph {
    let outputs = unrolled(outputs);
    with_graph(|outer| {
        let (nodes, roots) = (outer.variables(arguments), outer.terms(&outputs));
        let (tape, depends) = (&outer.tape, outer.tape.dependants(&nodes));
        let is_part = |node: usize| !depends[node] && !tape.varies(node) && tape.block_len(node).is_none();
        let is_variable = |node: usize| !depends[node] && tape.kind(node) == Kind::Leaf;
        let cut = |is_given: &dyn Fn(usize) -> bool| {
            let uses = tape.uses(&roots, is_given);
            (Vec::from_iter((UNIT + 1..uses.len()).filter(|&node| uses[node] > 0 && is_given(node))), uses)
        };
        let (parts, variables) = (cut(&is_part), cut(&is_variable));
        // The variables pay only if little more is computed from them at every call.
        let size = |uses: &[u32]| uses.iter().filter(|&&uses| uses > 0).count();
        let pays = variables.0.len() < parts.0.len() && size(&variables.1) < 2 * size(&parts.1);
        let (given, uses) = if pays && !tape.needs_arrays(&roots) { variables } else { parts };
        let (mut inner, mut images) = (tape.emptied(), vec![Term::ONE; uses.len()]);
        nodes.iter().chain(&given).for_each(|&node| images[node] = inner.push(Kind::Leaf, &[]));
        for node in (UNIT + 1..uses.len()).filter(|&node| uses[node] > 0 && tape.kind(node) != Kind::Leaf) {
            if given.binary_search(&node).is_err() {
                let mut operands = tape.operands(node).iter().map(|&it| inner.image(it, &images)).collect();
                images[node] = inner.make(tape.kind(node), &mut operands);
            }
        }
        let results: Vec<Term> = roots.iter().map(|&root| inner.image(root, &images)).collect();
        let graph = Graph::of(inner);
        let symbols = |nodes: &[usize]| nodes.iter().map(|&node| graph.symbol(images[node])).collect();
        Subgraph {
            arguments: symbols(&nodes),
            parameters: symbols(&given),
            outputs: results.into_iter().map(|term| graph.symbol(term)).collect(),
            captured: given.iter().map(|&node| outer.symbol(Term::of(node))).collect(),
            graph,
        }
    })
}
