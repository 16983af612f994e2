//! Symbols, and the functions of them.

use crate::function::Function;
use crate::graph::{ANY_GRAPH, with_graph};
use crate::tape::{Tape, Term};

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
        operate([self.smaller, self.larger, yes.into(), no.into()], Tape::select)
    }
}

pub(crate) fn operate<const N: usize>(
    operands: [Expr; N],
    operation: impl FnOnce(&mut Tape, [Term; N]) -> Term,
) -> Expr {
    with_graph(|graph| {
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

    fn apply(self, function: Function) -> Self {
        operate([self], |tape, [argument]| tape.apply(function, argument))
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
    }

    /// The value, if it depends on no variable.
    pub fn as_constant(self) -> Option<f64> {
        (self.graph == ANY_GRAPH).then_some(self.term.scale)
    }

    /// An integer power.
    pub fn powi(self, exponent: i32) -> Self {
        self.powf(f64::from(exponent))
    }

    /// Any power. If the exponent is not constant, the base must be positive.
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        match exponent.as_constant() {
            Some(exponent) => operate([self], |tape, [base]| tape.power(base, exponent)),
            None => (exponent * self.ln()).exp(),
        }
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

    /// The larger of the two; `self` at a tie or if either is NaN.
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.below(other).select(other, self)
    }

    /// The smaller of the two; `self` at a tie or if either is NaN.
    pub fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.above(other).select(other, self)
    }
}

/// ln Σ exp(xᵢ), without overflow.
pub fn log_sum_exp(terms: impl IntoIterator<Item: Into<Expr>>) -> Expr {
    let terms: Vec<Expr> = terms.into_iter().map(Into::into).collect();
    let largest = terms.iter().fold(Expr::from(f64::MIN), |largest, term| largest.max(term));
    // The result is the same for any shift, so the shift needs no derivative.
    let shift = largest.apply(Function::Detach);
    terms.iter().map(|term| (term - shift).exp()).sum::<Expr>().ln() + shift
}
