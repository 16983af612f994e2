//! Finding the variables that set the widths of others, from the shape of a graph.
//!
//! With those held fixed, a hierarchical model is a sum of functions of affine forms. So a variable
//! is a scale if it multiplies others, or if it bends the centre of a square.

use crate::graph::tape::{Kind, Tape, Term};
use crate::numbers::function::Function;
use crate::{Expr, Graph};

/// How a node depends on the variables that are not scales.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Degree {
    Constant,
    Affine,
    Polynomial,
    Transcendental,
}

#[derive(Clone)]
struct Search<'a> {
    tape: &'a Tape,
    variables: &'a [usize],
    uses: Vec<u32>,
    degrees: Vec<Degree>,
    /// A bit for each of those variables, modulo 64: enough to tell few from many.
    supports: Vec<u64>,
}

impl Search<'_> {
    /// Makes scales of all the variables under `node`.
    fn fix(&mut self, node: usize) {
        let mut pending = vec![node];
        while let Some(node) = pending.pop() {
            if self.degrees[node] != Degree::Constant {
                (self.degrees[node], self.supports[node]) = (Degree::Constant, 0);
                pending.extend(self.tape.operands(node).iter().map(|operand| operand.node));
            }
        }
    }

    /// Applies `rule` to the factors of each product, with the degrees up to date at that point.
    fn sweep(&mut self, rule: impl Fn(&mut Self, usize, usize)) {
        for node in 0..self.tape.len() {
            let kind = self.tape.kind(node);
            if self.uses[node] == 0 || kind == Kind::Leaf {
                continue;
            }
            if let Some((left, right)) = self.tape.factors(node)
                && self.degrees[left].min(self.degrees[right]) > Degree::Constant
            {
                rule(self, left, right);
            }
            // Nothing is known of its curvature, so all that reaches it is held fixed.
            if self.tape.block_len(node).is_some() {
                self.tape.operands(node).iter().for_each(|operand| self.fix(operand.node));
            }
            // A condition picks a side, and has no curvature of its own.
            let skipped = match kind {
                Kind::Select => 2,
                Kind::Apply(Function::Guard | Function::Floor) => 1,
                Kind::Leaf
                | Kind::Sum
                | Kind::Product
                | Kind::Apply(_)
                | Kind::Residue
                | Kind::Column { .. }
                | Kind::Pick(_)
                | Kind::Total { .. }
                | Kind::Array(_) => 0,
            };
            let operands = &self.tape.operands(node)[skipped..];
            let degrees = || operands.iter().map(|operand| self.degrees[operand.node]);
            let highest = degrees().max().unwrap_or(Degree::Constant);
            let degree = match kind {
                Kind::Apply(_) if highest > Degree::Constant => Degree::Transcendental,
                Kind::Product if degrees().all(|degree| degree > Degree::Constant) => {
                    highest.max(Degree::Polynomial)
                }
                Kind::Leaf
                | Kind::Sum
                | Kind::Product
                | Kind::Select
                | Kind::Apply(_)
                | Kind::Residue
                | Kind::Column { .. }
                | Kind::Pick(_)
                | Kind::Total { .. }
                | Kind::Array(_) => highest,
            };
            self.degrees[node] = degree;
            // A row sees one of the effects that it picks from.
            let operands =
                if matches!(kind, Kind::Pick(_)) { &operands[operands.len() - 1..] } else { operands };
            self.supports[node] = operands.iter().fold(0, |bits, operand| bits | self.supports[operand.node]);
        }
    }

    /// In (θ − μ) exp(−u), u is the scale.
    fn fix_transcendental_factor(&mut self, left: usize, right: usize) {
        match [left, right].map(|side| self.degrees[side] == Degree::Transcendental) {
            [true, false] => self.fix(left),
            [false, true] => self.fix(right),
            _ => {}
        }
    }

    /// In φ (hₜ − μ), φ is: it is the factor with fewer variables, or else the more widely shared.
    fn fix_simpler_factor(&mut self, left: usize, right: usize) {
        let rank = |side: usize| (self.supports[side].count_zeros(), self.uses[side]);
        if left != right {
            self.fix(if rank(left) >= rank(right) { left } else { right });
        }
    }

    /// In (y − x²)², x is.
    fn fix_bend(&mut self, mut base: usize, other: usize) {
        if base != other {
            return;
        }
        while let Some((left, right)) = self.tape.factors(base) {
            match (self.degrees[left], self.degrees[right]) {
                (Degree::Constant, _) => base = right,
                (_, Degree::Constant) => base = left,
                _ => return,
            }
        }
        let terms = self.tape.operands(base);
        if self.tape.kind(base) == Kind::Sum
            && terms.iter().any(|term| self.degrees[term.node] == Degree::Affine)
        {
            for term in terms {
                if self.degrees[term.node] > Degree::Affine {
                    self.fix(term.node);
                }
            }
        }
    }

    fn scales(&self) -> impl Iterator<Item = bool> {
        self.variables.iter().map(|&node| self.degrees[node] == Degree::Constant)
    }

    fn others(&self) -> usize {
        self.scales().filter(|is_scale| !is_scale).count()
    }
}

impl Tape {
    /// How often each node would be read if every row had its own copy of what varies.
    fn uses_by_rows(&self, root: Term) -> Vec<u32> {
        let mut uses = self.uses(&[root], |_| false);
        for node in 0..uses.len() {
            let Some(set) = self.set_of(node).filter(|_| uses[node] > 0) else { continue };
            let (rows, operands) = (self.data.rows(set) as u32, self.operands(node));
            if matches!(self.kind(node), Kind::Pick(_)) {
                uses[node] = uses[node].saturating_mul(rows.div_ceil(operands.len() as u32));
                continue;
            }
            for shared in operands.iter().filter(|operand| !self.varies(operand.node)) {
                uses[shared.node] = uses[shared.node].saturating_add(rows - 1);
            }
        }
        uses
    }
}

impl Graph {
    /// Which of `variables` are scales of `output`; not part of the API.
    #[doc(hidden)]
    pub fn scales(&self, output: Expr, variables: &[Expr]) -> Vec<bool> {
        let variables: Vec<usize> = variables.iter().map(|variable| variable.term.node).collect();
        let mut search = Search {
            tape: &self.tape,
            variables: &variables,
            uses: self.tape.uses_by_rows(output.term),
            degrees: vec![Degree::Constant; self.tape.len()],
            supports: vec![0; self.tape.len()],
        };
        for (place, &node) in variables.iter().enumerate() {
            (search.degrees[node], search.supports[node]) = (Degree::Affine, 1 << (place % 64));
        }
        search.sweep(Search::fix_transcendental_factor);
        search.sweep(Search::fix_simpler_factor);
        // Where every state bends the next, fixing them all would leave nothing to condition.
        let mut unbent = search.clone();
        unbent.sweep(Search::fix_bend);
        if 2 * unbent.others() >= search.others() { unbent } else { search }.scales().collect()
    }
}
