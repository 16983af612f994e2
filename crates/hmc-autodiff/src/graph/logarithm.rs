//! Logarithms that stay finite and accurate where their argument overflows, underflows or nears one.

use std::f64::consts::{LN_2, SQRT_2};

use crate::graph::hazards::Hazards;
use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;

/// How far below a node the rules look. It bounds both the recursion and the cost of a node.
const DEPTH: u32 = 4;
/// A longer sum is left alone, since every logarithm that shares it would go through it again.
const LONGEST_SUM: usize = 100;

impl Tape {
    pub(crate) fn ln(&mut self, x: Term) -> Term {
        self.ln_within(x, DEPTH)
    }

    pub(crate) fn ln_1p(&mut self, x: Term) -> Term {
        match self.without_cancelling(x, Term::ONE) {
            Some(sum) => self.ln(sum),
            None => self.ln_of_shifted(1.0, x, DEPTH).unwrap_or_else(|| self.plain(Function::Ln1p, x)),
        }
    }

    /// ln(1 − exp x).
    pub(crate) fn ln_1m_exp(&mut self, x: Term) -> Term {
        if let Kind::Apply(function @ (Function::LnNormalCdf | Function::Softplus)) = self.kind(x.node)
            && x.scale == if function == Function::Softplus { -1.0 } else { 1.0 }
        {
            let mirrored = self.plain(function, self.operands(x.node)[0].negated());
            self.scale(mirrored, x.scale)
        } else if self.is_exponential(x.negated(), DEPTH) {
            let exponent = self.ln(x.negated());
            self.apply(Function::LnExponentialCdf, exponent)
        } else {
            self.plain(Function::Ln1mExp, x)
        }
    }

    /// The largest of `terms`, and the logarithm of the sum of their exponentials less that.
    pub(crate) fn split_log_sum_exp(&mut self, terms: &[Term]) -> (Term, Term) {
        let larger = |largest, &term| self.select([largest, term, term, largest]);
        let largest = terms.iter().fold(Term::constant(f64::MIN), larger);
        let largest = match self.may_be(largest, Hazards::INFINITE) {
            true => self.select([Term::constant(f64::MAX), largest, Term::ZERO, largest]),
            false => largest,
        };
        // The result is the same for any shift, so the shift needs no derivative.
        let shift = self.apply(Function::Detach, largest);
        let exponential = |&term: &Term| {
            let excess = self.add(term, shift.negated());
            self.apply(Function::Exp, excess)
        };
        let mut exponentials = terms.iter().map(exponential).collect();
        let total = self.sum(&mut exponentials);
        // With `Ln`, every pass that rebuilds the graph would take this for a sum yet to be shifted.
        (shift, self.plain(Function::LnAbs, total))
    }

    /// Whether `x` is made of exponentials and positive numbers alone, so that ln x is always finite.
    fn is_exponential(&self, x: Term, depth: u32) -> bool {
        x.scale > 0.0
            && match self.kind(x.node) {
                Kind::Apply(Function::Exp | Function::Logistic) => true,
                Kind::Sum | Kind::Product | Kind::Apply(Function::Recip) if depth > 0 => {
                    let is_positive = |&operand: &Term| {
                        (operand.node == UNIT && operand.scale > 0.0)
                            || self.is_exponential(operand, depth - 1)
                    };
                    self.operands(x.node).len() <= LONGEST_SUM
                        && self.operands(x.node).iter().all(is_positive)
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
                | Kind::Array(_) => false,
            }
    }

    /// Whether `x` is not negative, and some rule gives its logarithm.
    fn has_rule(&self, x: Term, depth: u32) -> bool {
        let operands = self.operands(x.node);
        x.scale > 0.0
            && match self.kind(x.node) {
                Kind::Apply(Function::Softplus | Function::Erfc | Function::Cosh) => true,
                Kind::Product if operands[0] == operands[1] => true,
                Kind::Product | Kind::Apply(Function::Recip | Function::Sqrt) if depth > 0 => {
                    operands.iter().all(|&operand| self.has_rule(operand, depth - 1))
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
                | Kind::Array(_) => self.is_exponential(x, depth),
            }
    }

    fn ln_within(&mut self, x: Term, depth: u32) -> Term {
        let rewritten = (x.node != UNIT && depth > 0).then(|| self.rewritten_ln(x, depth - 1)).flatten();
        rewritten.unwrap_or_else(|| self.plain(Function::Ln, x))
    }

    fn rewritten_ln(&mut self, x: Term, depth: u32) -> Option<Term> {
        if let Some((Term { scale: constant, node: UNIT }, rest)) = self.halves(x) {
            let by_rule = self.ln_of_shifted(constant, rest, depth);
            return by_rule.or_else(|| (constant == 1.0).then(|| self.plain(Function::Ln1p, rest)));
        }
        let (kind, &u) = (self.kind(x.node), self.operands(x.node).first()?);
        let ln_size = match kind {
            Kind::Apply(Function::ExpM1) => self.ln_size_of_exp_m1(u, x.scale > 0.0),
            _ if x.scale.is_nan() || x.scale <= 0.0 => return None,
            Kind::Apply(function) => self.ln_of_function(function, u, depth)?,
            Kind::Product => self.ln_of_product(u, self.operands(x.node)[1], depth)?,
            Kind::Sum if self.is_exponential(x, depth + 1) => {
                let mut terms = self.operands(x.node).to_vec();
                terms.iter_mut().for_each(|term| *term = self.ln_within(*term, depth));
                let (shift, rest) = self.split_log_sum_exp(&terms);
                self.add(shift, rest)
            }
            Kind::Leaf
            | Kind::Sum
            | Kind::Select
            | Kind::Residue
            | Kind::Column { .. }
            | Kind::Pick(_)
            | Kind::Total { .. }
            | Kind::Array(_) => return None,
        };
        Some(self.add(ln_size, Term::constant(x.scale.abs().ln())))
    }

    /// ln(exp u − 1) if `positive`, and otherwise ln(1 − exp u).
    fn ln_size_of_exp_m1(&mut self, u: Term, positive: bool) -> Term {
        let tail = self.apply(Function::Ln1mExp, if positive { u.negated() } else { u });
        if positive { self.add(u, tail) } else { tail }
    }

    fn ln_of_function(&mut self, function: Function, u: Term, depth: u32) -> Option<Term> {
        Some(match function {
            Function::Exp => u,
            Function::Logistic => self.plain(Function::Softplus, u.negated()).negated(),
            Function::Softplus => self.plain(Function::LnSoftplus, u),
            Function::Recip if !self.may_be(u, Hazards::INFINITE) => self.ln_within(u, depth).negated(),
            // Under a root, a sum is usually a variance, whose one logarithm is worth keeping cheap.
            Function::Sqrt if self.kind(u.node) != Kind::Sum && self.has_rule(u, depth) => {
                let whole = self.ln_within(u, depth);
                self.scale(whole, 0.5)
            }
            Function::Power(bits)
                if f64::from_bits(bits).is_finite() && !self.may_be(u, Hazards::INFINITE) =>
            {
                let exponent = f64::from_bits(bits);
                let base =
                    if exponent % 2.0 == 0.0 { self.ln_abs(u, depth) } else { self.ln_within(u, depth) };
                self.scale(base, exponent)
            }
            Function::Erfc => {
                let score = self.scale(u, -SQRT_2);
                let ln_tail = self.apply(Function::LnNormalCdf, score);
                self.add(ln_tail, Term::constant(LN_2))
            }
            Function::Cosh | Function::Sinh if !self.may_be(u, Hazards::INFINITE) => {
                let exponent = self.scale(u, -2.0);
                let rest = if function == Function::Cosh { Function::Softplus } else { Function::Ln1mExp };
                let rest = self.apply(rest, exponent);
                self.sum(&mut vec![u, rest, Term::constant(-LN_2)])
            }
            _ => return None,
        })
    }

    fn ln_abs(&mut self, x: Term, depth: u32) -> Term {
        if self.has_rule(x, depth) { self.ln_within(x, depth) } else { self.plain(Function::LnAbs, x) }
    }

    fn ln_of_product(&mut self, left: Term, right: Term, depth: u32) -> Option<Term> {
        if left == right {
            let half = self.ln_abs(left, depth);
            return Some(self.scale(half, 2.0));
        }
        // Zero times a negative number has a logarithm, which the negative number has not.
        let splits = |positive: Term, other: Term| {
            self.has_rule(positive, depth) && (!self.may_vanish(positive) || self.range(other).0 >= 0.0)
        };
        (splits(left, right) || splits(right, left)).then(|| {
            let (left, right) = (self.ln_within(left, depth), self.ln_within(right, depth));
            self.add(left, right)
        })
    }

    /// ln(`constant` + `x`), as ln |constant| plus a function of their ratio.
    fn ln_of_shifted(&mut self, constant: f64, x: Term, depth: u32) -> Option<Term> {
        let ratio = Term { scale: x.scale / constant, ..x };
        let root = self.factors(x.node).filter(|(left, right)| left == right).map(|(root, _)| root);
        let rest = match (self.exponent(x.node), root) {
            _ if !ratio.scale.is_normal() => return None,
            (Some(exponent), _) if ratio.scale < 0.0 => {
                let exponent = self.add(exponent, Term::constant((-ratio.scale).ln()));
                self.ln_size_of_exp_m1(exponent, constant < 0.0)
            }
            _ if constant < 0.0 => return None,
            _ if self.is_exponential(x, depth) && self.range(x).1 == f64::INFINITY => {
                let exponent = self.ln_within(ratio, depth + 1);
                self.apply(Function::Softplus, exponent)
            }
            (_, Some(node)) if ratio.scale > 0.0 => {
                self.plain(Function::Ln1pSquare, Term { scale: ratio.scale.sqrt(), node })
            }
            (_, Some(node)) if ratio.scale == -1.0 && self.kind(node) == Kind::Apply(Function::Tanh) => {
                let ln_cosh = self.ln_of_function(Function::Cosh, self.operands(node)[0], depth)?;
                self.scale(ln_cosh, -2.0)
            }
            _ => return None,
        };
        Some(self.add(rest, Term::constant(constant.abs().ln())))
    }
}
