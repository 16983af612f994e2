//! Parts from which log-densities are built so that they do not cancel; not part of the API.

use crate::Expr;
use crate::graph::hazards::Hazards;
use crate::graph::recording::with_graph;
use crate::graph::tape::Kind;
use crate::numbers::function::Function;

/// The least positive number. `x.below(TINY)` is x ≤ 0, and vanishes if x is positive by construction.
pub const TINY: f64 = crate::graph::range::TINY;

/// The least and the most that `x` can be, as far as its graph shows.
pub fn bounds(x: Expr) -> (f64, f64) {
    if let Some(value) = x.as_constant() {
        return (value, value);
    }
    with_graph(|graph| {
        let term = graph.term(x);
        graph.tape.range(term)
    })
}

/// Whether the graph shows that `x` is finite almost everywhere, but for overflow.
pub fn is_finite(x: Expr) -> bool {
    !x.may_be(Hazards::NOT_FINITE)
}

/// Whether it shows that `x` is not NaN, in the same sense.
pub fn is_number(x: Expr) -> bool {
    !x.may_be(Hazards::NAN)
}

/// `yes` where `x` is NaN, and `no` elsewhere.
pub fn if_nan(x: Expr, yes: impl Into<Expr>, no: impl Into<Expr>) -> Expr {
    x.if_nan(yes, no)
}

/// The largest whole number that is not above `x`.
pub fn floor(x: Expr) -> Expr {
    x.apply(Function::Floor)
}

/// ln |Γ(x)|, below zero too.
pub fn ln_abs_gamma(x: Expr) -> Expr {
    x.apply(Function::LnAbsGamma)
}

/// The derivative of this order of the digamma function, below zero too.
pub fn polygamma(order: u32, x: Expr) -> Expr {
    x.apply(Function::Polygamma(order))
}

/// Whether `x` is a column of zeros and ones.
pub fn is_binary_column(x: Expr) -> bool {
    with_graph(|graph| {
        let term = graph.term(x);
        let Kind::Column { table, column } = graph.tape.kind(term.node) else { return false };
        term.scale == 1.0 && graph.tape.data.table(table).summaries[column as usize].is_binary
    })
}

/// ln Γ(x) − (x − ½) ln x + x − ½ ln 2π.
pub fn stirling_remainder(x: Expr) -> Expr {
    x.apply(Function::Stirling(0))
}

/// x − ln(1 + x).
pub fn ln_1p_gap(x: Expr) -> Expr {
    x.apply(Function::Ln1pGap)
}

/// ln(1 + x²), whose square overflows neither in a symbol nor in a constant.
pub fn ln_1p_square(x: Expr) -> Expr {
    if x.as_constant().is_some() { x.apply(Function::Ln1pSquare) } else { (x * x).ln_1p() }
}

/// ln(1 − exp(−exp x)).
pub fn ln_exponential_cdf(x: Expr) -> Expr {
    x.apply(Function::LnExponentialCdf)
}

/// ln I₀(x) − x.
pub fn ln_scaled_bessel(x: Expr) -> Expr {
    x.apply(Function::LnScaledBessel(0))
}

/// I₁(x)/I₀(x).
pub fn bessel_ratio(x: Expr) -> Expr {
    1.0 + x.apply(Function::LnScaledBessel(1))
}
