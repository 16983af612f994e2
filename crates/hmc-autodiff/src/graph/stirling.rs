//! Ratios of gamma functions in Stirling's form, whose terms do not cancel; not part of the API.

use std::f64::consts::TAU;

use crate::Expr;
use crate::graph::special::{ln_1p_gap, polygamma, stirling_remainder};

/// a ln a − a − ln Γ(a).
pub fn gamma_peak(a: Expr) -> Expr {
    0.5 * (a.ln() - TAU.ln()) - stirling_remainder(a)
}

/// m − a − a ln(m/a), given the `gap` m − a and the logarithm.
pub fn deviance(a: Expr, gap: Expr, ln_ratio: Expr) -> Expr {
    (gap / a).powi(2).below(0.25).select(a * ln_1p_gap(gap / a), gap - a * ln_ratio)
}

/// ln Γ(`a` + `k`) − ln Γ(`a`).
pub fn ln_rising(a: Expr, k: Expr) -> Expr {
    (a - 0.5) * (k / a).ln_1p()
        + k * ((a + k).ln() - 1.0)
        + (stirling_remainder(a + k) - stirling_remainder(a))
}

/// The same, with all its digits however small `k` is.
pub fn ln_slightly_rising(a: Expr, k: Expr) -> Expr {
    let (middle, square) = (a + 0.5 * k, k * k);
    let slope = polygamma(0, middle) + square / 24.0 * polygamma(2, middle);
    k.below(1e-3 * a.min(1.0)).select(k * slope, ln_rising(a, k))
}

/// The hypergeometric log-probability of the table with the rows (a, b) and (c, d), which need not be whole.
pub fn ln_table(cells: [Expr; 4]) -> Expr {
    let [a, b, c, d] = cells.map(|cell| cell + 1.0);
    let (rows, columns) = ([a + b, c + d], [a + c, b + d]);
    let total = rows[0] + rows[1];
    let gap = (b * c - a * d) / total;
    let cell = |(at, (cell, gap)): (usize, (Expr, Expr))| {
        gamma_peak(cell) - deviance(cell, gap, (rows[at / 2] / total * (columns[at % 2] / cell)).ln())
    };
    let margin = |margin: Expr| gamma_peak(margin) + (margin - 1.0).ln();
    [(a, gap), (b, -gap), (c, -gap), (d, gap)].into_iter().enumerate().map(cell).sum::<Expr>()
        - rows.into_iter().chain(columns).map(margin).sum::<Expr>()
        + gamma_peak(total)
        + [1.0, 2.0, 3.0].map(|less| (total - less).ln()).iter().sum::<Expr>()
}
