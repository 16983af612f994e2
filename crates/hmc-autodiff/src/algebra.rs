//! Making nodes, with the rules that need only a look at the operands.

use crate::function::Function;
use crate::tape::{Kind, Tape, Term, UNIT};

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
            return Term::ZERO;
        }
        let term = if factor == 1.0 { term } else { self.moderate(term) };
        let scale = term.scale * factor;
        if scale == 0.0 { Term::constant(scale) } else { Term { scale, ..term } }
    }

    /// The sum of `terms`, which it reorders and merges.
    pub(crate) fn sum(&mut self, terms: &mut Vec<Term>) -> Term {
        terms.sort_by_key(|term| term.node);
        terms.dedup_by(|next, kept| {
            let alike = next.node == kept.node;
            if alike {
                kept.scale += next.scale;
            }
            alike
        });
        terms.retain(|term| !term.is_zero());
        match terms[..] {
            [] => Term::ZERO,
            [only] => only,
            _ => self.intern(Kind::Sum, terms),
        }
    }

    pub(crate) fn add(&mut self, left: Term, right: Term) -> Term {
        self.sum(&mut vec![left, right])
    }

    pub(crate) fn multiply(&mut self, left: Term, right: Term) -> Term {
        match (left.as_constant(), right.as_constant()) {
            (Some(factor), _) => return self.scale(right, factor),
            (_, Some(factor)) => return self.scale(left, factor),
            _ => {}
        }
        let (left, right) = (self.moderate(left), self.moderate(right));
        let product = match (self.exponent(left.node), self.exponent(right.node)) {
            (Some(first), Some(second)) if first.node == second.node => {
                let exponent = self.add(first, second);
                self.apply(Function::Exp, exponent)
            }
            _ => self.product_node(left.node, right.node),
        };
        self.scale(product, left.scale * right.scale)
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

    pub(crate) fn apply(&mut self, function: Function, argument: Term) -> Term {
        if let Some(value) = argument.as_constant() {
            return Term::constant(function.of_number(value));
        }
        match (function, self.exponent(argument.node)) {
            (Function::Ln, Some(exponent)) if argument.scale > 0.0 => {
                self.add(exponent, Term::constant(argument.scale.ln()))
            }
            (Function::Sqrt, Some(exponent)) if argument.scale > 0.0 => {
                self.power_of_exponential(argument.scale.sqrt(), exponent, 0.5)
            }
            (Function::Recip, Some(exponent)) => {
                self.power_of_exponential(argument.scale.recip(), exponent, -1.0)
            }
            (Function::Recip, None) if is_moderate(argument.scale) => {
                let reciprocal = self.intern(Kind::Apply(function), &[Term::of(argument.node)]);
                self.scale(reciprocal, argument.scale.recip())
            }
            _ => self.intern(Kind::Apply(function), &[argument]),
        }
    }

    fn power_of_exponential(&mut self, factor: f64, exponent: Term, power: f64) -> Term {
        let exponent = self.scale(exponent, power);
        let exponential = self.apply(Function::Exp, exponent);
        self.scale(exponential, factor)
    }

    pub(crate) fn power(&mut self, base: Term, exponent: f64) -> Term {
        if exponent == 0.5 {
            return self.apply(Function::Sqrt, base);
        }
        if exponent.fract() != 0.0 || exponent.abs() > 64.0 {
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

    /// Bounds on a term wherever it is not NaN. They spare bounded parameters a test of support.
    pub(crate) fn range(&self, term: Term) -> (f64, f64) {
        match self.kind(term.node) {
            _ if term.node == UNIT => (term.scale, term.scale),
            Kind::Apply(Function::Logistic) if term.scale > 0.0 => (0.0, term.scale),
            Kind::Apply(Function::Exp | Function::Softplus) if term.scale > 0.0 => (0.0, f64::INFINITY),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// `yes` if `left` < `right`, and otherwise `no`.
    pub(crate) fn select(&mut self, [left, right, yes, no]: [Term; 4]) -> Term {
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

    /// The derivative of a node `function(argument)` in the node of its argument.
    pub(crate) fn slope(&mut self, function: Function, node: usize) -> Term {
        let (x, value) = (self.operands(node)[0], Term::of(node));
        let slope = match function {
            Function::Recip => self.square(value).negated(),
            Function::Sqrt => self.apply(Function::Recip, Term { scale: 2.0, node }),
            Function::Exp => value,
            Function::ExpM1 => self.apply(Function::Exp, x),
            Function::Ln => self.apply(Function::Recip, x),
            Function::Ln1p => {
                let shifted = self.add(Term::ONE, x);
                self.apply(Function::Recip, shifted)
            }
            Function::Sin => self.apply(Function::Cos, x),
            Function::Cos => self.apply(Function::Sin, x).negated(),
            Function::Tan => self.quadratic_power(1.0, 1.0, value, 1.0),
            Function::Asin => self.quadratic_power(1.0, -1.0, x, -0.5),
            Function::Acos => self.quadratic_power(1.0, -1.0, x, -0.5).negated(),
            Function::Atan => self.quadratic_power(1.0, 1.0, x, -1.0),
            Function::Sinh => self.apply(Function::Cosh, x),
            Function::Cosh => self.apply(Function::Sinh, x),
            Function::Tanh => self.quadratic_power(1.0, -1.0, value, 1.0),
            Function::Asinh => self.quadratic_power(1.0, 1.0, x, -0.5),
            Function::Acosh => self.quadratic_power(-1.0, 1.0, x, -0.5),
            Function::Atanh => self.quadratic_power(1.0, -1.0, x, -1.0),
            Function::Softplus => self.apply(Function::Logistic, x),
            Function::Logistic => {
                // 1 − σ(x) would cancel in the right tail.
                let complement = self.apply(Function::Logistic, x.negated());
                self.multiply(value, complement)
            }
            Function::LnGamma => self.apply(Function::Polygamma(0), x),
            Function::Polygamma(order) => self.apply(Function::Polygamma(order + 1), x),
            Function::Power(bits) => {
                let lower = self.power(x, f64::from_bits(bits) - 1.0);
                self.scale(lower, f64::from_bits(bits))
            }
            Function::Detach => Term::ZERO,
        };
        self.scale(slope, x.scale)
    }

    /// (`constant` + `sign` x²) to the power 1, −1 or −½.
    fn quadratic_power(&mut self, constant: f64, sign: f64, x: Term, exponent: f64) -> Term {
        let square = self.square(x);
        let signed = self.scale(square, sign);
        let base = self.add(Term::constant(constant), signed);
        let base = if exponent == -0.5 { self.apply(Function::Sqrt, base) } else { base };
        self.power(base, exponent.signum())
    }
}
