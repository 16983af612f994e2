//! Stretching the far tails of z, which a standard normal hardly visits.
//!
//! An effect that its data bound on one side only is, where its scale is large, far wider than the
//! curvature at the centre says. Past an edge z therefore grows exponentially, so that a chain
//! crosses such a tail in a few steps and does not linger in it.

/// The edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tails(f64);

impl Tails {
    pub(crate) const PLAIN: Self = Self(f64::INFINITY);
    pub(crate) const STRETCHED: Self = Self(3.5);

    /// The z of a chart's coordinate, and its derivative.
    #[inline(always)]
    pub(super) fn stretch(self, x: f64) -> (f64, f64) {
        let beyond = x.abs() - self.0;
        if beyond > 0.0 { ((self.0 + beyond.sinh()).copysign(x), beyond.cosh()) } else { (x, 1.0) }
    }

    /// The slope in that coordinate, the Jacobian's included, from the slope in z.
    #[inline(always)]
    pub(super) fn pull_back(self, in_z: f64, z: f64, speed: f64) -> f64 {
        if z.abs() > self.0 { in_z * speed - (z - self.0.copysign(z)) / speed } else { in_z }
    }

    /// The inverse of [`stretch`](Self::stretch).
    pub(super) fn shrink(self, z: f64) -> f64 {
        if z.abs() > self.0 { (self.0 + (z.abs() - self.0).asinh()).copysign(z) } else { z }
    }
}
