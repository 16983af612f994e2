//! Parts from which log-densities are built so that they do not cancel; not part of the API.

use crate::Expr;
use crate::function::Function;

/// The least positive number. `x.below(TINY)` is x ≤ 0, and vanishes if x is positive by construction.
pub const TINY: f64 = crate::range::TINY;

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
