//! Stretching the far tails of z, which a standard normal hardly visits.
//!
//! An effect that its data bound on one side only is, where its scale is large, far wider than the
//! curvature at the centre says. Past the edge z therefore grows exponentially, so that a chain
//! crosses such a tail in a few steps and does not linger in it.

const EDGE: f64 = 3.5;

/// The z of a chart's coordinate, and its derivative.
#[inline(always)]
pub(super) fn stretch(x: f64) -> (f64, f64) {
    let beyond = x.abs() - EDGE;
    if beyond > 0.0 { ((EDGE + beyond.sinh()).copysign(x), beyond.cosh()) } else { (x, 1.0) }
}

/// The slope in that coordinate, the Jacobian's included, from the slope in z.
#[inline(always)]
pub(super) fn pull_back(in_z: f64, z: f64, speed: f64) -> f64 {
    if z.abs() > EDGE { in_z * speed - (z - EDGE.copysign(z)) / speed } else { in_z }
}

/// The inverse of [`stretch`].
pub(super) fn shrink(z: f64) -> f64 {
    if z.abs() > EDGE { (EDGE + (z.abs() - EDGE).asinh()).copysign(z) } else { z }
}
