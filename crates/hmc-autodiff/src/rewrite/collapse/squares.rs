//! Recognising a weighted square in a graph, and writing reduced squares back into it.

use super::least_squares::{CONSTANT, Entry, Square};
use crate::graph::tape::{Kind, Tape, Term};

const MOST_FACTORS: usize = 10;

impl Tape {
    /// Writes the factors of a product, however it is bracketed, in increasing order. False if they
    /// are too many.
    pub(super) fn all_factors(&self, node: usize, factors: &mut Vec<usize>) -> bool {
        factors.clear();
        factors.push(node);
        let mut next = 0;
        while next < factors.len() && factors.len() <= MOST_FACTORS {
            match self.factors(factors[next]) {
                Some((left, right)) => {
                    factors[next] = left;
                    factors.push(right);
                }
                None => next += 1,
            }
        }
        factors.sort_unstable();
        factors.len() <= MOST_FACTORS
    }

    /// The sum that `node` has twice as a factor, if any; the other factors are left in `weight`. Of
    /// several such sums it takes the one of lowest `rank`.
    pub(super) fn base_of_square(
        &self,
        node: usize,
        weight: &mut Vec<usize>,
        rank: impl Fn(usize) -> u32,
    ) -> Option<usize> {
        if self.kind(node) != Kind::Product || !self.all_factors(node, weight) {
            return None;
        }
        let is_base = |&at: &usize| weight[at - 1] == weight[at] && self.kind(weight[at]) == Kind::Sum;
        let at = (1..weight.len()).rev().filter(is_base).min_by_key(|&at| rank(weight[at]))?;
        weight.drain(at - 1..=at).next()
    }

    /// `constant` plus the `squares`, times the product of `weight`.
    pub(super) fn sum_of_squares(
        &mut self,
        (constant, squares): &(f64, Vec<Square>),
        weight: &[Term],
        image: &dyn Fn(usize) -> Term,
    ) -> Term {
        let mut terms = vec![Term::constant(*constant)];
        for Square { weight, entries, lacking } in squares {
            let mut parts_of = |entries: &[Entry]| -> Vec<Term> {
                let part = |&(atom, value): &Entry| {
                    self.scale(if atom == CONSTANT { Term::ONE } else { image(atom) }, value)
                };
                entries.iter().map(part).collect()
            };
            let (mut parts, lacking) = (parts_of(entries), lacking.as_deref().map(parts_of));
            let mut base = self.sum(&mut parts);
            if let Some(lacking) = lacking {
                let residue = self.make(Kind::Residue, &mut [parts, lacking, vec![base.negated()]].concat());
                base = self.sum(&mut vec![base, residue]);
            }
            let square = self.square(base);
            terms.push(self.scale(square, *weight));
        }
        let sum = self.sum(&mut terms);
        let weight = weight.iter().fold(Term::ONE, |product, &factor| self.multiply(product, factor));
        self.multiply(weight, sum)
    }
}
