//! Parts from which log-densities are built so that they do not cancel; not part of the API.

use std::f64::consts::PI;

use crate::Expr;
use crate::graph::hazards::Hazards;
use crate::graph::quadrature::mean;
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

/// Whether `x` may be infinite over a region, as an open end of a truncation is.
pub fn may_be_infinite(x: Expr) -> bool {
    x.as_constant().map_or_else(|| x.may_be(Hazards::INFINITE), f64::is_infinite)
}

/// `x`, with no slope.
pub fn detach(x: Expr) -> Expr {
    x.apply(Function::Detach)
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

/// φ(x)/Φ(x), the slope of ln Φ.
pub fn normal_hazard(x: Expr) -> Expr {
    x.apply(Function::HazardTail(0))
}

/// x + φ(x)/Φ(x), the slope of ln(Φ/φ).
pub fn normal_excess(x: Expr) -> Expr {
    x.below(0.0).select(x.apply(Function::HazardTail(1)), x + normal_hazard(x))
}

/// ln I₀(x) − x.
pub fn ln_scaled_bessel(x: Expr) -> Expr {
    x.apply(Function::LnScaledBessel(0))
}

/// I₁(x)/I₀(x).
pub fn bessel_ratio(x: Expr) -> Expr {
    1.0 + x.apply(Function::LnScaledBessel(1))
}

/// Bessel's J of this order.
pub fn bessel_j(order: i32, x: Expr) -> Expr {
    x.apply(Function::BesselJ(order))
}

/// Bessel's Y of this order.
pub fn bessel_y(order: i32, x: Expr) -> Expr {
    x.apply(Function::BesselY(order))
}

/// ln I(x) of this order, which may not be negative.
pub fn ln_bessel_i(order: f64, x: Expr) -> Expr {
    x.apply(Function::LnBesselI(order.to_bits()))
}

/// ln K(x) of this order.
pub fn ln_bessel_k(order: f64, x: Expr) -> Expr {
    x.apply(Function::LnBesselK(order.abs().to_bits()))
}

/// The angle of the point (x, y), from −π to π.
pub fn atan2(y: Expr, x: Expr) -> Expr {
    if let Some((y, x)) = y.as_constant().zip(x.as_constant()) {
        return y.atan2(x).into();
    }
    let turn = y.below(0.0).select(-PI, PI);
    let flat = x.abs().below(TINY).select(0.0 * y, (y / x).atan() + x.below(0.0).select(turn, 0.0));
    x.abs().below(y.abs()).select(0.5 * turn - (x / y).atan(), flat)
}

/// ∫ `function` from 0 to `end`, by the Gauss–Legendre rule of 32 points.
pub fn integral(function: impl Fn(Expr) -> Expr, end: Expr) -> Expr {
    end * mean(32, function, end)
}

/// Owen's T function.
pub fn owens_t(h: Expr, a: Expr) -> Expr {
    let (h, size) = (h.abs(), a.abs());
    let is_wide = size.above(1.0);
    let (height, width) = (is_wide.select(h * size, h), is_wide.select(size.recip(), size));
    // Past nine widths of the bell there is nothing left.
    let end = (height * width).above(9.0).select(9.0 / height, width);
    let narrow =
        integral(|t| (-0.5 * height * height * (1.0 + t * t)).exp() / (1.0 + t * t), end) / (2.0 * PI);
    let (first, second) = ((-h).normal_cdf(), (-height).normal_cdf());
    a.below(0.0).select(-1.0, 1.0) * is_wide.select(0.5 * (first + second) - first * second - narrow, narrow)
}
