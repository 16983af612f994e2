//! Symbols, and the functions of them.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use crate::Vector;
use crate::graph::hazards::Hazards;
use crate::graph::range::TINY;
use crate::graph::recording::{ANY_GRAPH, with_graph};
use crate::graph::tape::{Kind, Tape, Term};
use crate::numbers::function::Function;

/// A number that is not known yet. Arithmetic on it, with an `f64` on either side or another
/// `Expr`, is recorded in the [`Graph`](crate::Graph) that it belongs to.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Expr {
    pub(crate) term: Term,
    pub(crate) graph: u64,
}

/// A comparison whose result is not known yet.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Condition {
    smaller: Expr,
    larger: Expr,
}

impl Condition {
    /// `yes` where the condition holds, and `no` elsewhere, which includes comparisons with NaN.
    ///
    /// Both sides are computed, but the untaken one reaches neither the value nor any derivative.
    pub fn select(self, yes: impl Into<Expr>, no: impl Into<Expr>) -> Expr {
        let operands = [self.smaller, self.larger, yes.into(), no.into()];
        match operands.map(Expr::as_constant) {
            [Some(smaller), Some(larger), Some(yes), Some(no)] => {
                Expr::constant(if smaller < larger { yes } else { no })
            }
            _ => operate(operands, Tape::select),
        }
    }
}

pub(crate) fn operate<const N: usize>(
    operands: [Expr; N],
    operation: impl FnOnce(&mut Tape, [Term; N]) -> Term,
) -> Expr {
    with_graph(|graph| {
        // A closure cannot be stopped, so what is left of it is made cheap.
        if graph.tape.failure.is_some() {
            return Expr::INVALID;
        }
        let terms = operands.map(|operand| graph.term(operand));
        let result = operation(&mut graph.tape, terms);
        graph.symbol(result)
    })
}

macro_rules! functions {
    ($($name:ident $function:ident $doc:literal)*) => {$(
        #[doc = $doc]
        pub fn $name(self) -> Self {
            self.apply(Function::$function)
        }
    )*};
}

impl Expr {
    /// What an operation gives after an error. It is foreign to every graph.
    pub(crate) const INVALID: Self = Self { term: Term::NAN, graph: u64::MAX };

    pub(crate) const fn constant(value: f64) -> Self {
        Self { term: Term::constant(value), graph: ANY_GRAPH }
    }

    pub(crate) fn apply(self, function: Function) -> Self {
        match self.as_constant() {
            Some(number) => Self::constant(function.of_number(number)),
            None => operate([self], |tape, [argument]| tape.apply(function, argument)),
        }
    }

    pub(crate) fn may_be(self, hazards: Hazards) -> bool {
        if self.as_constant().is_some_and(f64::is_finite) && !hazards.has(Hazards::OF_UNIT) {
            return false;
        }
        with_graph(|graph| {
            let term = graph.term(self);
            graph.tape.may_be(term, hazards)
        })
    }

    pub(crate) fn if_nan(self, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        operate([self, yes.into(), no.into()], |tape, [x, yes, no]| tape.if_nan(x, yes, no))
    }

    functions! {
        recip Recip "1/x."
        sqrt Sqrt "The square root."
        exp Exp "The exponential."
        exp_m1 ExpM1 "exp(x) − 1, accurate near zero."
        ln Ln "The natural logarithm."
        ln_1p Ln1p "ln(1 + x), accurate near zero."
        sin Sin "The sine."
        cos Cos "The cosine."
        tan Tan "The tangent."
        asin Asin "The inverse sine."
        acos Acos "The inverse cosine."
        atan Atan "The inverse tangent."
        sinh Sinh "The hyperbolic sine."
        cosh Cosh "The hyperbolic cosine."
        tanh Tanh "The hyperbolic tangent."
        asinh Asinh "The inverse hyperbolic sine."
        acosh Acosh "The inverse hyperbolic cosine."
        atanh Atanh "The inverse hyperbolic tangent."
        softplus Softplus "ln(1 + exp(x)), without overflow."
        logistic Logistic "1/(1 + exp(−x)), without overflow."
        ln_gamma LnGamma "ln Γ(x); NaN for x < 0."
        ln_1m_exp Ln1mExp "ln(1 − exp(x)) for x ≤ 0, accurate at both ends."
        erf Erf "The error function."
        erfc Erfc "1 − erf(x), accurate in the right tail."
        ln_normal_cdf LnNormalCdf "ln Φ(x), accurate in both tails."
    }

    /// Φ(x), the standard normal's distribution function.
    pub fn normal_cdf(self) -> Self {
        0.5 * (-FRAC_1_SQRT_2 * self).erfc()
    }

    /// ln(x/(1 − x)), the inverse of [`logistic`](Self::logistic).
    pub fn logit(self) -> Self {
        self.ln() - (-self).ln_1p()
    }

    /// The derivative of ln Γ; NaN for x ≤ 0.
    pub fn digamma(self) -> Self {
        self.below(TINY).select(f64::NAN, self.apply(Function::Polygamma(0)))
    }

    /// The second derivative of ln Γ; NaN for x ≤ 0.
    pub fn trigamma(self) -> Self {
        self.below(TINY).select(f64::NAN, self.apply(Function::Polygamma(1)))
    }

    /// The value, if it depends on no variable.
    pub fn as_constant(self) -> Option<f64> {
        (self.graph == ANY_GRAPH).then_some(self.term.scale)
    }

    /// What tells it from the other symbols of its graph; not part of the API.
    #[doc(hidden)]
    pub fn key(self) -> (usize, u64) {
        (self.term.node, self.term.scale.to_bits())
    }

    /// An integer power.
    pub fn powi(self, exponent: i32) -> Self {
        self.powf(f64::from(exponent))
    }

    /// Any power, as [`f64::powf`] has it: a negative base needs a whole exponent.
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        self.raised_to(exponent.into())
    }

    fn raised_to(self, exponent: Self) -> Self {
        if let Some(exponent) = exponent.as_constant() {
            if let Some(base) = self.as_constant() {
                return Self::constant(if exponent == 2.0 { base * base } else { base.powf(exponent) });
            }
            return operate([self], |tape, [base]| tape.power(base, exponent));
        }
        // At a base of zero, the logarithm would make every derivative 0 × ∞. Those in the base
        // are zero there up to the exponent's order, and the last is not if that is whole.
        let mut at_zero = exponent.below(0.0).select(f64::INFINITY, exponent.if_nan(f64::NAN, 0.0));
        for whole in 0..=3 {
            at_zero = (exponent - whole).abs().below(TINY).select(self.powi(whole), at_zero);
        }
        let (size, half) = (self.abs(), 0.5 * exponent);
        let parity = half.apply(Function::Floor).below(half).select(-1.0, 1.0);
        let fractional = self.below(f64::MIN).select(1.0, f64::NAN);
        let sign = self
            .below(0.0)
            .select(exponent.apply(Function::Floor).below(exponent).select(fractional, parity), 1.0);
        let power = size.below(TINY).select(at_zero, sign * (exponent * size.ln()).exp());
        // x⁰ and 1ᵖ are one, even if the other number is not finite.
        let is_doubtful = self.may_be(Hazards::NOT_FINITE) || exponent.may_be(Hazards::NOT_FINITE);
        let unless_trivial = |gap: Self, power: Self| match is_doubtful {
            true => power.if_nan(gap.abs().below(TINY).select(1.0, power), power),
            false => power,
        };
        let at_unit = exponent.abs().above(f64::MAX).select(size, self) - 1.0;
        unless_trivial(at_unit, unless_trivial(exponent, power))
    }

    /// The condition `self < other`.
    pub fn below(self, other: impl Into<Self>) -> Condition {
        Condition { smaller: self, larger: other.into() }
    }

    /// The condition `self > other`.
    pub fn above(self, other: impl Into<Self>) -> Condition {
        other.into().below(self)
    }

    /// The absolute value, with slope 1 at zero.
    pub fn abs(self) -> Self {
        self.below(0.0).select(-self, self)
    }

    /// The larger of the two, and `self` at a tie. Like [`f64::max`], it ignores NaN.
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.if_nan(other, self.below(other).select(other, self))
    }

    /// The smaller of the two, and `self` at a tie. Like [`f64::min`], it ignores NaN.
    pub fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.if_nan(other, self.above(other).select(other, self))
    }
}

/// The largest of `terms`, and what ln Σ exp(xᵢ) has above that.
fn split_log_sum_exp(terms: &[Expr]) -> (Expr, Expr) {
    if terms.iter().all(|term| term.as_constant().is_some()) {
        let numbers = || terms.iter().map(|term| term.term.scale);
        let shift = Some(numbers().fold(f64::MIN, f64::max)).filter(|it| it.is_finite()).unwrap_or(0.0);
        return (shift.into(), numbers().map(|x| (x - shift).exp()).sum::<f64>().ln().into());
    }
    with_graph(|graph| {
        let terms = graph.terms(terms);
        let (shift, rest) = graph.tape.split_log_sum_exp(&terms);
        (graph.symbol(shift), graph.symbol(rest))
    })
}

/// ln Σ exp(xᵢ), without overflow.
pub fn log_sum_exp(terms: impl IntoIterator<Item: Into<Expr>>) -> Expr {
    let (shift, rest) = split_log_sum_exp(&terms.into_iter().map(Into::into).collect::<Vector>());
    rest + shift
}

/// The logarithm of each entry of [`softmax`].
pub fn log_softmax(terms: impl IntoIterator<Item: Into<Expr>>) -> Vector {
    let terms: Vector = terms.into_iter().map(Into::into).collect();
    let (shift, rest) = split_log_sum_exp(&terms);
    terms.iter().map(|term| term - shift - rest).collect()
}

/// exp(xᵢ)/Σ exp(xⱼ) for each i, without overflow.
pub fn softmax(terms: impl IntoIterator<Item: Into<Expr>>) -> Vector {
    log_softmax(terms).into_iter().map(Expr::exp).collect()
}

/// Two values of ln Φ or of ln σ with the same difference of exponentials, from the side that does not
/// round to zero. Other terms are left as they are.
fn in_smaller_tail(larger: Expr, smaller: Expr) -> (Expr, Expr) {
    let argument = |x: Expr, function: Function, sign: f64| {
        (x.as_constant().is_none() && x.term.scale == sign).then_some(())?;
        with_graph(|graph| {
            let node = graph.term(x).node;
            (graph.tape.kind(node) == Kind::Apply(function))
                .then(|| graph.symbol(graph.tape.operands(node)[0]))
        })
    };
    let mirrored = |(function, sign): (Function, f64)| {
        let (upper, lower) = (argument(larger, function, sign)?, argument(smaller, function, sign)?);
        let is_right = (-sign * lower).below(sign * upper);
        let tail = |own: Expr, other: Expr| sign * is_right.select(-other, own).apply(function);
        Some((tail(upper, lower), tail(lower, upper)))
    };
    [(Function::LnNormalCdf, 1.0), (Function::Softplus, -1.0)]
        .into_iter()
        .find_map(mirrored)
        .unwrap_or((larger, smaller))
}

/// ln(exp(`larger`) − exp(`smaller`)), as for the mass between two values of a log-CDF.
pub fn log_diff_exp(larger: impl Into<Expr>, smaller: impl Into<Expr>) -> Expr {
    let (larger, smaller) = in_smaller_tail(larger.into(), smaller.into());
    smaller.below(f64::MIN).select(larger, larger + (smaller - larger).ln_1m_exp())
}

/// ln B(a, b) = ln Γ(a) + ln Γ(b) − ln Γ(a + b), accurate where those terms would cancel.
pub fn ln_beta(a: impl Into<Expr>, b: impl Into<Expr>) -> Expr {
    fn formula(a: Expr, b: Expr) -> Expr {
        let (total, ln_ratio) = (a + b, b.ln() - a.ln());
        let remainder = |x: Expr| x.apply(Function::Stirling(0));
        let remainders = remainder(a) + remainder(b) - remainder(total);
        0.5 * (TAU.ln() - total.ln()) - (a - 0.5) * ln_ratio.softplus() - (b - 0.5) * (-ln_ratio).softplus()
            + remainders
    }
    formula(a.into(), b.into())
}
