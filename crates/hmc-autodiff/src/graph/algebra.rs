//! Making nodes, with the rules that need only a look at the operands.

use crate::graph::hazards::Hazards;
use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;

/// Whether a factor may stay outside its node. Factors pile up along a chain of products, and
/// would overflow while the node underflows.
pub(crate) fn is_moderate(scale: f64) -> bool {
    (1e-20..=1e20).contains(&scale.abs())
}

impl Tape {
    /// The same value, with a scale of one.
    pub(crate) fn materialise(&mut self, term: Term) -> Term {
        if term.scale == 1.0 { term } else { self.intern(Kind::Sum, &[term]) }
    }

    fn moderate(&mut self, term: Term) -> Term {
        if term.node == UNIT || is_moderate(term.scale) { term } else { self.materialise(term) }
    }

    pub(crate) fn scale(&mut self, term: Term, factor: f64) -> Term {
        if term.node != UNIT && factor == 0.0 {
            return self.guard(term);
        }
        let term = if factor == 1.0 { term } else { self.moderate(term) };
        let scale = term.scale * factor;
        if scale == 0.0 && term.node != UNIT { self.guard(term) } else { Term { scale, ..term } }
    }

    /// The sum of `terms`, which it reorders and merges.
    pub(crate) fn sum(&mut self, terms: &mut Vec<Term>) -> Term {
        terms.sort_by_key(|term| term.node);
        let mut cancelled = Vec::new();
        terms.dedup_by(|next, kept| {
            let alike = next.node == kept.node;
            if alike {
                let is_opposed = (kept.scale < 0.0) != (next.scale < 0.0);
                kept.scale += next.scale;
                let hazards = if kept.is_zero() { Hazards::NOT_FINITE } else { Hazards::INFINITE };
                if is_opposed && self.may_be(Term::of(kept.node), hazards) {
                    cancelled.push(Term::of(kept.node));
                }
            }
            alike
        });
        terms.retain(|term| !term.is_zero());
        if !cancelled.is_empty() && !self.is_deriving {
            terms.extend(cancelled.into_iter().map(|term| self.guard(term)));
            terms.sort_by_key(|term| term.node);
        }
        match terms[..] {
            [] => Term::ZERO,
            [only] => only,
            _ => self.intern(Kind::Sum, terms),
        }
    }

    pub(crate) fn add(&mut self, left: Term, right: Term) -> Term {
        self.without_cancelling(left, right).unwrap_or_else(|| self.sum(&mut vec![left, right]))
    }

    pub(crate) fn multiply(&mut self, left: Term, right: Term) -> Term {
        match (left.as_constant(), right.as_constant()) {
            (Some(factor), _) => return self.scale(right, factor),
            (_, Some(factor)) => return self.scale(left, factor),
            _ => {}
        }
        for (factor, other) in [(left, right), (right, left)] {
            if let Some((bare, guard)) = self.unguarded(factor) {
                let product = self.multiply(bare, other);
                return self.guarded(product, guard);
            }
        }
        let (left, right) = (self.moderate(left), self.moderate(right));
        let product = match (self.exponent(left.node), self.exponent(right.node)) {
            _ if self.may_be_infinite(left.node) => self.product_node(left.node, right.node),
            (Some(first), Some(second)) if first.node == second.node => {
                let exponent = self.add(first, second);
                self.apply(Function::Exp, exponent)
            }
            (Some(u), None) if self.is_logistic_of(right.node, u.negated()) => {
                self.plain(Function::Logistic, u)
            }
            _ => self.product_node(left.node, right.node),
        };
        self.scale(product, left.scale * right.scale)
    }

    fn is_logistic_of(&self, node: usize, argument: Term) -> bool {
        self.kind(node) == Kind::Apply(Function::Logistic) && self.operands(node)[0] == argument
    }

    pub(crate) fn product_node(&mut self, left: usize, right: usize) -> Term {
        self.intern(Kind::Product, &[Term::of(left.min(right)), Term::of(left.max(right))])
    }

    pub(crate) fn square(&mut self, term: Term) -> Term {
        self.multiply(term, term)
    }

    /// The argument of a node that is an exponential.
    pub(crate) fn exponent(&self, node: usize) -> Option<Term> {
        (self.kind(node) == Kind::Apply(Function::Exp)).then(|| self.operands(node)[0])
    }

    pub(crate) fn factors(&self, node: usize) -> Option<(usize, usize)> {
        (self.kind(node) == Kind::Product).then(|| (self.operands(node)[0].node, self.operands(node)[1].node))
    }

    /// `function` of `argument`, with no rule but the folding of constants.
    pub(crate) fn plain(&mut self, function: Function, argument: Term) -> Term {
        match argument.as_constant() {
            Some(value) => Term::constant(function.of_number(value)),
            None => self.intern(Kind::Apply(function), &[argument]),
        }
    }

    pub(crate) fn apply(&mut self, function: Function, argument: Term) -> Term {
        if let Some((bare, guard)) = self.unguarded(argument) {
            let value = self.apply(function, bare);
            return self.guarded(value, guard);
        }
        match (function, self.exponent(argument.node)) {
            _ if argument.node == UNIT => self.plain(function, argument),
            (Function::Guard, _) => self.guard(argument),
            (Function::LnAbsGamma, _) if self.range(argument).0 >= 0.0 => {
                self.apply(Function::LnGamma, argument)
            }
            (Function::Ln, _) => self.ln(argument),
            (Function::Ln1p, _) => self.ln_1p(argument),
            (Function::Ln1mExp, _) => self.ln_1m_exp(argument),
            (Function::LnGamma, _) if self.may_be(argument, Hazards::INFINITE) => {
                self.plain(function, argument)
            }
            // Γ(x) is Γ(1 + x)/x, in which an exponential may underflow.
            (Function::LnGamma, Some(_)) if argument.scale > 0.0 => {
                let (shifted, ln_x) = (self.add(Term::ONE, argument), self.ln(argument));
                let rest = self.plain(function, shifted);
                self.add(rest, ln_x.negated())
            }
            (Function::Exp, _)
                if argument.scale == -1.0 && self.kind(argument.node) == Kind::Apply(Function::Softplus) =>
            {
                self.plain(Function::Logistic, self.operands(argument.node)[0].negated())
            }
            (Function::Sqrt, Some(exponent)) if argument.scale > 0.0 => {
                self.power_of_exponential(argument.scale.sqrt(), exponent, 0.5)
            }
            // An exponential factor may underflow, and the root has no slope at zero.
            (Function::Sqrt, None) if argument.scale > 0.0 => self.root_by_factors(argument),
            (Function::Recip, Some(exponent)) => {
                self.power_of_exponential(argument.scale.recip(), exponent, -1.0)
            }
            (Function::Recip, None) => self.reciprocal(argument),
            _ => self.plain(function, argument),
        }
    }

    fn reciprocal(&mut self, x: Term) -> Term {
        // 1/(c + d exp u) is a logistic function, whose derivatives do not overflow.
        if let Some((Term { scale: constant, node: UNIT }, rest)) = self.halves(x)
            && let Some(exponent) = self.exponent(rest.node)
            && is_moderate(constant)
            && (constant > 0.0) == (rest.scale > 0.0)
        {
            let logit = self.add(exponent, Term::constant(rest.scale.abs().ln() - constant.abs().ln()));
            let share = self.plain(Function::Logistic, logit.negated());
            return self.scale(share, constant.recip());
        }
        if !is_moderate(x.scale) {
            return self.plain(Function::Recip, x);
        }
        let reciprocal = self.plain(Function::Recip, Term::of(x.node));
        self.scale(reciprocal, x.scale.recip())
    }

    fn root_by_factors(&mut self, x: Term) -> Term {
        let mut factors =
            self.factors(x.node).into_iter().flat_map(|(left, right)| [(left, right), (right, left)]);
        let Some((exponent, rest)) = factors.find_map(|(one, rest)| Some((self.exponent(one)?, rest))) else {
            return self.plain(Function::Sqrt, x);
        };
        let root = match self.exponent(rest) {
            Some(exponent) => self.power_of_exponential(1.0, exponent, 0.5),
            None => self.plain(Function::Sqrt, Term::of(rest)),
        };
        let half = self.power_of_exponential(x.scale.sqrt(), exponent, 0.5);
        self.multiply(root, half)
    }

    fn power_of_exponential(&mut self, factor: f64, exponent: Term, power: f64) -> Term {
        let exponent = self.scale(exponent, power);
        let exponential = self.apply(Function::Exp, exponent);
        self.scale(exponential, factor)
    }

    pub(crate) fn power(&mut self, base: Term, exponent: f64) -> Term {
        if exponent == 0.5 && !self.may_be(base, Hazards::INFINITE) {
            return self.apply(Function::Sqrt, base);
        }
        if exponent.fract() != 0.0 || exponent.abs() > 64.0 {
            // Exponentials run in lanes, and share the logarithm among all the powers of one base.
            if base.node != UNIT && exponent.is_finite() && self.range(base).0 > 0.0 {
                let ln_base = self.ln(base);
                return self.power_of_exponential(1.0, ln_base, exponent);
            }
            return self.apply(Function::Power(exponent.to_bits()), base);
        }
        let base = if exponent < 0.0 { self.apply(Function::Recip, base) } else { base };
        let (mut result, count) = (Term::ONE, exponent.abs() as u32);
        for bit in (0..u32::BITS - count.leading_zeros()).rev() {
            result = self.square(result);
            if count >> bit & 1 == 1 {
                result = self.multiply(result, base);
            }
        }
        result
    }

    /// `yes` if `left` < `right`, and otherwise `no`.
    pub(crate) fn select(&mut self, [left, right, yes, no]: [Term; 4]) -> Term {
        // A side that tests the same again, as after `if` and `else`, knows the answer.
        let [yes, no] = [(yes, 2), (no, 3)].map(|(side, taken)| match self.operands(side.node) {
            inner
                if self.kind(side.node) == Kind::Select
                    && inner[..2] == [left, right]
                    && side.scale == 1.0 =>
            {
                inner[taken]
            }
            _ => side,
        });
        if yes == no || self.range(left).0 >= self.range(right).1 {
            return no;
        }
        if let (Some(left), Some(right)) = (left.as_constant(), right.as_constant()) {
            return if left < right { yes } else { no };
        }
        // With the factor outside, all the multiples of one masked value share a node.
        let (sides, factor) = match (yes, no) {
            _ if no.is_zero() && is_moderate(yes.scale) => ([Term::of(yes.node), Term::ZERO], yes.scale),
            _ if yes.is_zero() && is_moderate(no.scale) => ([Term::ZERO, Term::of(no.node)], no.scale),
            _ => ([yes, no], 1.0),
        };
        let selected = self.intern(Kind::Select, &[left, right, sides[0], sides[1]]);
        self.scale(selected, factor)
    }
}
