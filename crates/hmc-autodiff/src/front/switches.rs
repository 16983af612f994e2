//! The places at which a function of one variable may change abruptly, as its graph shows them.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::enclosure::{Enclosure, Place};
use crate::Expr;
use crate::graph::recording::with_graph;
use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;

/// A few peaks under a logarithm are a mixture's. Many are the terms of a likelihood, which make one peak together.
const MOST_UNDER_LOGARITHMS: usize = 32;

/// What happens at a switch; not part of the API.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Change {
    /// A branch changes where the gap passes zero.
    Branch,
    /// A floor changes where it passes a whole number.
    Floor,
    /// An exponential has a peak where it falls through zero.
    Peak,
    /// A smooth step is steepest where it passes zero.
    Ramp,
}

/// A function of the variable that tells where something changes; not part of the API.
#[derive(Debug)]
pub struct Switch {
    /// What does.
    pub change: Change,
    /// That function.
    pub gap: Expr,
    /// The gap, its slope, and the argument of the peak or the ramp.
    pub enclosure: Enclosure,
    /// The earlier switches between which these are smooth.
    pub inner: Vec<usize>,
}

/// The switches of `outputs` that depend on `variable` and on none of `others`, and the fixed numbers that
/// their enclosures read; not part of the API.
pub fn switches(outputs: &[Expr], variable: Expr, others: &[Expr]) -> (Vec<Switch>, Vec<Expr>) {
    with_graph(|graph| {
        let (roots, variable, others) =
            (graph.terms(outputs), graph.variables(&[variable])[0], graph.variables(others));
        let mut fixed = FxHashMap::from_iter([(UNIT, 0)]);
        let found = graph.tape.deriving(|tape| {
            let roots = tape.without_totals(&roots, variable);
            let candidates = tape.candidates(&roots, variable, &others);
            tape.enclose(&candidates, variable, &mut fixed)
        });
        let mut numbers = vec![Expr::from(1.0); fixed.len()];
        fixed.into_iter().for_each(|(node, at)| numbers[at] = graph.symbol(Term::of(node)));
        let switch =
            |(change, gap, enclosure, inner)| Switch { change, gap: graph.symbol(gap), enclosure, inner };
        (found.into_iter().map(switch).collect(), numbers)
    })
}

/// A node, what happens in it, and the difference that it compares with zero or else its argument.
type Candidate = (usize, Change, Term);

impl Tape {
    /// Each row of a sum has switches of its own.
    fn without_totals(&mut self, roots: &[Term], variable: usize) -> Vec<Term> {
        let (uses, depends) = (self.uses(roots, |_| false), self.dependants(&[variable]));
        self.rewrite(roots, &uses, &mut |tape, node, images| {
            let (Kind::Total { grouping, group }, true) = (tape.kind(node), depends[node]) else {
                return None;
            };
            let (term, grouping) =
                (tape.operand_images(node, images)[0], tape.data.grouping(grouping).clone());
            let rows = (0..tape.data.rows(grouping.set)).filter(|&row| grouping.group(row) == group as usize);
            let mut terms = tape.in_rows(term, rows);
            Some(tape.sum(&mut terms))
        })
    }

    /// Branches and floors in the graph's order, and then peaks and ramps.
    fn candidates(&mut self, roots: &[Term], variable: usize, others: &[usize]) -> Vec<Candidate> {
        let depends = self.dependants(&[variable]);
        let is_opaque = |&node: &usize| matches!(self.kind(node), Kind::Array(_)) || self.varies(node);
        let opaque = (0..self.len()).filter(is_opaque).filter(|&node| depends[node]);
        let is_hidden = self.dependants(&Vec::from_iter(opaque.chain(others.iter().copied())));
        // What is detached cancels.
        let is_detached = |node: usize| self.kind(node) == Kind::Apply(Function::Detach);
        let is_logarithm =
            |node: usize| matches!(self.kind(node), Kind::Apply(Function::Ln | Function::Ln1p));
        let uses = self.uses(roots, is_detached);
        let bare_uses = self.uses(roots, |node| is_detached(node) || is_logarithm(node));
        let (mut sharp, mut smooth) = (Vec::new(), Vec::new());
        for node in (0..uses.len()).filter(|&node| uses[node] > 0 && depends[node]) {
            let read = &self.operands(node)[..if self.kind(node) == Kind::Select { 2 } else { 0 }];
            let read = if read.is_empty() { self.operands(node) } else { read };
            if read.iter().any(|it| is_hidden[it.node] || !it.scale.is_finite()) {
                continue;
            }
            match (self.kind(node), read) {
                (Kind::Select, &[left, right]) if depends[left.node] || depends[right.node] => {
                    sharp.push((node, Change::Branch, self.add(left, right.negated())));
                }
                (Kind::Apply(Function::Floor), &[x]) => sharp.push((node, Change::Floor, x)),
                (Kind::Apply(Function::Exp), &[x]) => smooth.push((node, Change::Peak, x)),
                (
                    Kind::Apply(
                        Function::Logistic | Function::Tanh | Function::Erf | Function::Erfc | Function::Cosh,
                    ),
                    &[x],
                ) => smooth.push((node, Change::Ramp, x)),
                _ => {}
            }
        }
        if smooth.len() > MOST_UNDER_LOGARITHMS {
            smooth.retain(|candidate| bare_uses[candidate.0] > 0);
        }
        [sharp, smooth].concat()
    }

    fn enclose(
        &mut self,
        candidates: &[Candidate],
        variable: usize,
        fixed: &mut FxHashMap<usize, usize>,
    ) -> Vec<(Change, Term, Enclosure, Vec<usize>)> {
        let arguments: Vec<Term> = candidates.iter().map(|it| it.2).collect();
        let slopes = self.jacobian(&arguments, &[variable]);
        let of_peaks = |(it, &slope): (&Candidate, _)| if it.1 == Change::Peak { slope } else { Term::ZERO };
        let bends = self.jacobian(&Vec::from_iter(candidates.iter().zip(&slopes).map(of_peaks)), &[variable]);
        let depends = self.dependants(&[variable]);
        let (mut found, mut by_gap, mut by_node) = (Vec::new(), FxHashMap::default(), FxHashMap::default());
        for (k, &(node, change, argument)) in candidates.iter().enumerate() {
            let (change, outputs) = match change {
                // It changes only where an inner switch does.
                _ if slopes[k].is_zero() => continue,
                Change::Peak if !bends[k].is_zero() => (change, [slopes[k], bends[k], argument]),
                Change::Peak => (Change::Ramp, [argument, slopes[k], argument]),
                _ => (change, [argument, slopes[k], argument]),
            };
            let index =
                *by_gap.entry((change, argument.scale.to_bits(), argument.node)).or_insert_with(|| {
                    let cone = self.cone(&outputs, &depends);
                    let inner: BTreeSet<usize> =
                        cone.iter().filter_map(|it| by_node.get(it).copied()).collect();
                    found.push((
                        change,
                        outputs[0],
                        self.enclosure(&cone, outputs, fixed),
                        Vec::from_iter(inner),
                    ));
                    found.len() - 1
                });
            if matches!(change, Change::Branch | Change::Floor) {
                by_node.insert(node, index);
            }
        }
        found
    }

    /// The nodes under `outputs` that depend on the variable, which is the first.
    fn cone(&self, outputs: &[Term], depends: &[bool]) -> Vec<usize> {
        let (mut cone, mut pending) = (BTreeSet::new(), outputs.to_vec());
        while let Some(Term { node, .. }) = pending.pop() {
            if depends[node] && cone.insert(node) {
                pending.extend(self.operands(node));
            }
        }
        cone.into_iter().collect()
    }

    fn enclosure(
        &self,
        cone: &[usize],
        outputs: [Term; 3],
        fixed: &mut FxHashMap<usize, usize>,
    ) -> Enclosure {
        let mut place = |Term { scale, node }: Term| {
            let next = fixed.len();
            let unless_found = |_| Place::Fixed(*fixed.entry(node).or_insert(next));
            (scale, cone.binary_search(&node).map_or_else(unless_found, Place::Register))
        };
        let step =
            |&node: &usize| (self.kind(node), self.operands(node).iter().map(|&it| place(it)).collect());
        Enclosure { steps: cone.iter().skip(1).map(step).collect(), outputs: outputs.map(place) }
    }
}
