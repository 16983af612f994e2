//! Shortening the long sums that a loop over observations leaves.
//!
//! There the data are coefficients of many nodes, and in `totals.rs` columns under one. So each finds its own squares,
//! and both reduce them with `least_squares.rs`.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::least_squares::{CONSTANT, Entry, ROW_COST, Squares, cost, is_ordinary};
use crate::graph::algebra::is_moderate;
use crate::graph::hazards::Hazards;
use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;

/// The fewest terms worth a look.
const FEWEST: u32 = 4;
const FEWEST_LINEAR: usize = 16;
/// A sum that several rows share, such as a mean or a running total, is not multiplied out beyond
/// these many atoms: the first if many rows share it, and the second in any case.
const LONGEST_SHARED: [u32; 2] = [64, 256];
const MANY_USES: u32 = 8;
/// Multiplying out may make rows this many times longer before it is given up.
const MOST_GROWTH: usize = 32;

const UNREAD: u32 = 0;
const SHARED: u32 = u32::MAX;

/// The squares with one weight: each term, with the sum that it squares.
struct Family {
    weight: Vec<usize>,
    sign: f64,
    rows: Vec<(Term, usize)>,
}

struct Search {
    uses: Vec<u32>,
    /// For each sum that is multiplied out, how many atoms that gives at most; otherwise zero.
    lengths: Vec<u32>,
}

impl Tape {
    pub(crate) fn collapse_sums(&mut self, root: Term) -> Term {
        let uses = self.uses(&[root], |_| false);
        let mut sums = self.long_sums(root, &uses);
        if sums.is_empty() {
            return root;
        }
        let search = Search { lengths: self.lengths(&uses), uses };
        let mut shorten = |tape: &mut Self, node: usize, images: &[Term]| {
            let mut terms = sums.remove(&node)?;
            let mut reduced = search.reduce_squares(tape, &mut terms, images);
            reduced.extend(search.sum_linear_terms(tape, &mut terms, images));
            terms.iter_mut().for_each(|term| *term = tape.image(*term, images));
            let is_shorter = tape.pair_softpluses(&mut terms) || !reduced.is_empty();
            reduced.append(&mut terms);
            is_shorter.then(|| tape.sum(&mut reduced))
        };
        self.rewrite(&[root], &search.uses, &mut shorten)[0]
    }

    fn is_plain_sum(&self, node: usize) -> bool {
        self.kind(node) == Kind::Sum && !self.varies(node)
    }

    /// The terms of each outermost sum that has some products or functions among them. A sum that
    /// only serves another is part of it.
    fn long_sums(&self, root: Term, uses: &[u32]) -> FxHashMap<usize, Vec<Term>> {
        let (mut owners, mut factors) = (vec![UNREAD; uses.len()], vec![0.0; uses.len()]);
        let mut counts = vec![0; uses.len()];
        owners[root.node] = SHARED;
        for node in (UNIT + 1..uses.len()).rev().filter(|&node| uses[node] > 0) {
            if !self.is_plain_sum(node) {
                self.operands(node).iter().for_each(|operand| owners[operand.node] = SHARED);
                continue;
            }
            if owners[node] == SHARED || !is_moderate(factors[node]) {
                (owners[node], factors[node]) = (node as u32, 1.0);
            }
            let (owner, factor) = (owners[node], factors[node]);
            for &Term { scale, node: operand } in self.operands(node) {
                owners[operand] = if [UNREAD, owner].contains(&owners[operand]) { owner } else { SHARED };
                // ∞ − ∞ is NaN, whatever their factors add up to.
                if self.may_be_infinite(operand) && factors[operand] * factor * scale < 0.0 {
                    owners[operand] = SHARED;
                }
                factors[operand] += factor * scale;
                let is_bent = matches!(self.kind(operand), Kind::Product | Kind::Apply(Function::Softplus));
                counts[owner as usize] += u32::from(is_bent);
            }
        }
        let mut sums = FxHashMap::<usize, Vec<Term>>::default();
        for node in (UNIT + 1..uses.len()).filter(|&node| uses[node] > 0 && self.is_plain_sum(node)) {
            let owner = owners[node];
            if counts[owner as usize] < FEWEST {
                continue;
            }
            let is_term = |it: &&Term| !(self.is_plain_sum(it.node) && owners[it.node] == owner);
            let terms = self.operands(node).iter().filter(is_term);
            let scaled = terms.map(|term| Term { scale: term.scale * factors[node], ..*term });
            sums.entry(owner as usize).or_default().extend(scaled);
        }
        sums
    }

    fn lengths(&self, uses: &[u32]) -> Vec<u32> {
        let mut lengths = vec![0u32; uses.len()];
        for node in (0..uses.len()).filter(|&node| uses[node] > 0 && self.is_plain_sum(node)) {
            let parts = self.operands(node).iter().map(|operand| lengths[operand.node].max(1));
            let length = parts.fold(0, u32::saturating_add);
            let is_atom = uses[node] > 1 && length > LONGEST_SHARED[usize::from(uses[node] <= MANY_USES)];
            lengths[node] = if is_atom { 0 } else { length };
        }
        lengths
    }

    /// Where successes and failures have one predictor x, writes softplus(−x) as softplus(x) − x.
    /// The commoner outcome keeps its term, so at most one bit cancels.
    fn pair_softpluses(&mut self, terms: &mut Vec<Term>) -> bool {
        let argument = |term: &Term| {
            let is_softplus = self.kind(term.node) == Kind::Apply(Function::Softplus);
            (is_softplus && !self.may_be_infinite(term.node)).then(|| self.operands(term.node)[0])
        };
        let mut totals = FxHashMap::<(usize, u64), (usize, f64)>::default();
        for term in terms.iter() {
            if let Some(x) = argument(term) {
                totals.entry((x.node, x.scale.to_bits())).or_insert((term.node, 0.0)).1 += term.scale;
            }
        }
        let mut linear = Vec::new();
        for term in terms.iter_mut() {
            let Some(x) = argument(term) else { continue };
            let own = totals[&(x.node, x.scale.to_bits())].1;
            if let Some(&(mirror, other)) = totals.get(&(x.node, (-x.scale).to_bits()))
                && own * other > 0.0
                && (own.abs(), term.node) < (other.abs(), mirror)
                && (x.scale * term.scale).is_normal()
            {
                term.node = mirror;
                linear.push(Term { scale: x.scale * term.scale, ..x });
            }
        }
        terms.extend(&linear);
        !linear.is_empty()
    }
}

impl Search {
    /// Takes out of `terms` the squares that fewer can replace, and returns the replacements.
    fn reduce_squares(&self, tape: &mut Tape, terms: &mut Vec<Term>, images: &[Term]) -> Vec<Term> {
        let (mut families, mut places) = (Vec::<Family>::new(), FxHashMap::<Vec<usize>, usize>::default());
        let mut key = Vec::new();
        terms.retain(|&term| {
            let base = tape.base_of_square(term.node, &mut key, |base| self.uses[base]);
            let is_safe = term.scale != 0.0 && is_ordinary(term.scale) && !tape.may_be_infinite(term.node);
            let Some(base) = base.filter(|_| is_safe) else { return true };
            key.push(usize::from(term.scale > 0.0));
            let place = places.get(&key).copied().unwrap_or_else(|| {
                let weight = key[..key.len() - 1].to_vec();
                families.push(Family { weight, sign: term.scale.signum(), rows: Vec::new() });
                *places.entry(key.clone()).or_insert(families.len() - 1)
            });
            families[place].rows.push((term, base));
            false
        });
        let mut reduced = Vec::new();
        for Family { weight, sign, rows } in families {
            let mut doubtful = BTreeSet::new();
            let attempt =
                self.squares(tape, &rows, &mut doubtful).map(|(squares, plain)| (squares.finish(), plain));
            match attempt.filter(|(squares, plain)| 4 * cost(&squares.1) <= 3 * plain) {
                Some((squares, _)) => {
                    let mut weight: Vec<Term> = weight.iter().map(|&factor| images[factor]).collect();
                    weight.push(Term::constant(sign));
                    reduced.push(tape.sum_of_squares(&squares, &weight, &|atom| images[atom]));
                    reduced.extend(doubtful.into_iter().map(|atom| tape.guard(images[atom])));
                }
                None => terms.extend(rows.iter().map(|row| row.0)),
            }
        }
        reduced
    }

    /// Takes out of `terms` the products of a common factor with sums that nothing else reads, and
    /// returns that factor times their sum.
    fn sum_linear_terms(&self, tape: &mut Tape, terms: &mut Vec<Term>, images: &[Term]) -> Vec<Term> {
        let split = |term: &Term| {
            let (left, right) = tape.factors(term.node).filter(|_| is_moderate(term.scale))?;
            [(left, right), (right, left)].into_iter().find(|&(factor, sum)| {
                self.uses[sum] == 1 && tape.is_plain_sum(sum) && !tape.may_be_infinite(factor)
            })
        };
        let mut families = BTreeMap::<usize, Vec<Term>>::new();
        for term in terms.iter() {
            if let Some((factor, node)) = split(term) {
                families.entry(factor).or_default().push(Term { node, ..*term });
            }
        }
        families.retain(|_, sums| sums.len() >= FEWEST_LINEAR);
        terms.retain(|term| !split(term).is_some_and(|(factor, _)| families.contains_key(&factor)));
        let product = |(factor, sums): (usize, Vec<Term>)| {
            let mut parts = Vec::new();
            for sum in sums {
                let operands = tape.operand_images(sum.node, images);
                parts.extend(operands.into_iter().map(|operand| tape.scale(operand, sum.scale)));
            }
            let sum = tape.sum(&mut parts);
            tape.multiply(images[factor], sum)
        };
        families.into_iter().map(product).collect()
    }

    /// The rows multiplied out, and what they cost as they are. An atom may cancel, so those that may be
    /// NaN are noted in `doubtful`.
    fn squares(
        &self,
        tape: &Tape,
        rows: &[(Term, usize)],
        doubtful: &mut BTreeSet<usize>,
    ) -> Option<(Squares, usize)> {
        let (mut seen, mut plain, mut length) = (FxHashSet::default(), 0, 0);
        let mut pending = Vec::new();
        for &(_, base) in rows {
            length +=
                tape.operands(base).iter().map(|it| self.lengths[it.node].max(1) as usize).sum::<usize>();
            // Its square reads the base twice.
            if self.uses[base] <= 2 || seen.insert(base) {
                pending.push(base);
                plain += 1 + ROW_COST;
            }
            while let Some(sum) = pending.pop() {
                plain += tape.operands(sum).len() - 1;
                let inner = tape.operands(sum).iter().map(|it| it.node).filter(|&it| self.lengths[it] > 0);
                pending.extend(inner.filter(|&it| self.uses[it] == 1 || seen.insert(it)));
            }
        }
        // With no more rows than each has entries, there is little to gain.
        if rows.len() < 2 || length > MOST_GROWTH * plain || length > 2 * rows.len() * rows.len() {
            return None;
        }
        let (mut squares, mut entries, mut pending) = (Squares::default(), Vec::<Entry>::new(), Vec::new());
        for &(term, base) in rows {
            entries.clear();
            pending.push(Term::of(base));
            while let Some(sum) = pending.pop() {
                for &Term { scale, node } in tape.operands(sum.node) {
                    let scale = Some(scale * sum.scale).filter(|&scale| is_ordinary(scale))?;
                    match node {
                        UNIT => entries.push((CONSTANT, scale)),
                        _ if self.lengths[node] > 0 => pending.push(Term { scale, node }),
                        _ => {
                            doubtful.extend(tape.may_be(Term::of(node), Hazards::NAN).then_some(node));
                            entries.push((node, scale));
                        }
                    }
                }
            }
            squares.add(term.scale.abs(), &mut entries);
        }
        Some((squares, plain))
    }
}
