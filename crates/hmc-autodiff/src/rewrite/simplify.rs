//! Rewrites that need to know how often each node is used.

use rustc_hash::FxHashMap;

use crate::graph::algebra::is_moderate;
use crate::graph::tape::{Kind, Tape, Term};
use crate::numbers::function::Function;
use crate::numbers::order::sort_by_number;

/// How many terms of a sum must share a factor for it to be taken out.
const SHARED: u32 = 3;

impl Tape {
    /// Equal expressions in which nested sums are flat and their common factors stand outside.
    pub(crate) fn simplify(&mut self, roots: &[Term]) -> Vec<Term> {
        let uses = self.uses(roots, |_| false);
        let absorbed = self.absorbed_sums(roots, &uses);
        let mut images: Vec<Term> = (0..uses.len()).map(Term::of).collect();
        for node in (0..uses.len()).filter(|&node| uses[node] > 0 && absorbed[node].is_none()) {
            images[node] = if self.kind(node) == Kind::Sum {
                self.remaking(node, |tape| tape.flat_sum(node, &images, &uses, &absorbed))
            } else if let Some((left, right)) = self.square_of_scaled(node, &uses) {
                self.remaking(node, |tape| {
                    let (left, right) = (tape.square(images[left]), tape.square(images[right]));
                    tape.multiply(left, right)
                })
            } else {
                self.rebuild(node, &images)
            };
        }
        let finish = |&root: &Term| match absorbed[root.node] {
            Some(_) => self.remaking(root.node, |tape| tape.flat_sum(root.node, &images, &uses, &absorbed)),
            None => self.image(root, &images),
        };
        roots.iter().map(finish).collect()
    }

    /// For each sum that only another sum or a root reads, its factor in the outermost one.
    fn absorbed_sums(&self, roots: &[Term], uses: &[u32]) -> Vec<Option<f64>> {
        let mut absorbed = vec![None; uses.len()];
        let absorbs =
            |node: usize, factor: f64| uses[node] == 1 && self.kind(node) == Kind::Sum && is_moderate(factor);
        for root in roots.iter().filter(|root| absorbs(root.node, root.scale)) {
            absorbed[root.node] = Some(root.scale);
        }
        for node in (0..uses.len()).rev().filter(|&node| uses[node] > 0 && self.kind(node) == Kind::Sum) {
            for operand in self.operands(node) {
                let factor = absorbed[node].unwrap_or(1.0) * operand.scale;
                if absorbs(operand.node, factor) {
                    absorbed[operand.node] = Some(factor);
                }
            }
        }
        absorbed
    }

    /// The factors of (x s)² if s is widely shared, like a standard deviation. Written x² s², it
    /// lets s² leave the sum.
    fn square_of_scaled(&self, node: usize, uses: &[u32]) -> Option<(usize, usize)> {
        let (base, _) = self.factors(node).filter(|&(left, right)| left == right && uses[left] == 2)?;
        let is_square = |node| self.factors(node).is_some_and(|(left, right)| left == right);
        // Data in extreme units, like higher powers, could overflow where the product does not.
        let is_safe = |node| {
            let is_extreme = |operand: &Term| !(1e-100..1e100).contains(&operand.scale.abs());
            !is_square(node) && !self.operands(node).iter().any(is_extreme)
        };
        self.factors(base).filter(|&(left, right)| {
            left != right && uses[left].max(uses[right]) >= SHARED && is_safe(left) && is_safe(right)
        })
    }

    fn flat_sum(&mut self, node: usize, images: &[Term], uses: &[u32], absorbed: &[Option<f64>]) -> Term {
        let (mut pending, mut terms, mut products) = (vec![node], Vec::new(), Vec::new());
        while let Some(sum) = pending.pop() {
            for index in 0..self.operands(sum).len() {
                let operand = self.operands(sum)[index];
                if absorbed[operand.node].is_some() {
                    pending.push(operand.node);
                    continue;
                }
                let term = self.scale(images[operand.node], operand.scale * absorbed[sum].unwrap_or(1.0));
                match self.factors(term.node) {
                    Some(factors) if uses[operand.node] == 1 => products.push((term, factors)),
                    _ => terms.push(term),
                }
            }
        }
        self.take_out_factors(&products, &mut terms);
        self.sum(&mut terms)
    }

    /// Appends terms that add up to `products`.
    fn take_out_factors(&mut self, products: &[(Term, (usize, usize))], terms: &mut Vec<Term>) {
        let mut counts = FxHashMap::<usize, u32>::default();
        for &(_, (left, right)) in products {
            *counts.entry(left).or_default() += 1;
            *counts.entry(right).or_default() += u32::from(left != right);
        }
        let mut shared = Vec::new();
        for &(term, (left, right)) in products {
            let (common, other) = if counts[&left] >= counts[&right] { (left, right) } else { (right, left) };
            if counts[&common] >= SHARED && !self.may_be_infinite(common) {
                shared.push((common, Term { node: other, ..term }));
            } else {
                terms.push(term);
            }
        }
        sort_by_number(&mut shared, |&(common, _)| common as u64);
        for group in shared.chunk_by(|first, second| first.0 == second.0) {
            let inner = self.sum(&mut group.iter().map(|&(_, other)| other).collect());
            terms.push(self.multiply(Term::of(group[0].0), inner));
        }
    }

    /// Computes exp(−x) and exp(2x) from exp(x). It comes last, as it lengthens derivatives.
    pub(crate) fn share_exponentials(&mut self, roots: &[Term]) -> Vec<Term> {
        let uses = self.uses(roots, |_| false);
        let mut images: Vec<Term> = (0..uses.len()).map(Term::of).collect();
        let mut known = FxHashMap::<(usize, u64), Term>::default();
        for node in (0..uses.len()).filter(|&node| uses[node] > 0) {
            let Some(exponent) = self.exponent(node) else {
                images[node] = self.rebuild(node, &images);
                continue;
            };
            let key = |ratio: f64| (exponent.node, (exponent.scale * ratio).to_bits());
            images[node] = match (known.get(&key(-1.0)), known.get(&key(0.5))) {
                (Some(&inverse), _) => self.intern(Kind::Apply(Function::Recip), &[inverse]),
                (_, Some(&root)) if root.scale == 1.0 => self.product_node(root.node, root.node),
                _ => self.rebuild(node, &images),
            };
            known.insert(key(1.0), images[node]);
        }
        roots.iter().map(|&root| self.image(root, &images)).collect()
    }
}
