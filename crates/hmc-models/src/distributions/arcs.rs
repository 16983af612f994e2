//! The mass of an arc under von Mises's law.

use std::f64::consts::{PI, TAU};

use hmc_autodiff::Expr;
use hmc_autodiff::quadrature::{FALL, mean};
use hmc_autodiff::special::{detach, floor, ln_scaled_bessel};

/// A part of the circle on which the density falls, from the angle `start` with the mode.
struct Slope {
    start: Expr,
    length: Expr,
}

impl Slope {
    /// The log-density at its start, less that at the mode.
    fn height(&self, concentration: Expr) -> Expr {
        -2.0 * concentration * (0.5 * self.start).sin().powi(2)
    }

    /// Its mass over the density at its start.
    fn area(&self, concentration: Expr) -> Expr {
        let (sine, cosine, gain) =
            ((0.5 * self.start).sin(), (0.5 * self.start).cos(), 0.5 * FALL / concentration);
        let across = (sine * sine + gain).sqrt() * cosine + sine * (cosine * cosine - gain).sqrt();
        // It is NaN if the density never falls so far.
        let reach = detach(2.0 * (gain / across).asin());
        let end = reach.below(self.length).select(reach, self.length);
        let ratio = |t: Expr| (-2.0 * concentration * (self.start + 0.5 * t).sin() * (0.5 * t).sin()).exp();
        end * mean(24, ratio, end)
    }
}

/// The logarithm of the mass from `lower` to `upper`, which are at most one turn apart.
pub(super) fn ln_arc(lower: Expr, upper: Expr, location: Expr, concentration: Expr) -> Expr {
    // The half turn that an end is in, and its angle with the nearest mode.
    let [(first_half, first), (last_half, last)] = [lower, upper].map(|end| {
        let half = floor((end - location) / PI);
        (half, end - location - TAU * floor(0.5 * (half + 1.0)))
    });
    let is_monotone = (last_half - first_half).below(0.5);
    let (rises, ends_rising) = (first.below(0.0), last.below(0.0));
    let head = Slope {
        start: rises.select(is_monotone.select(-last, 0.0), first),
        length: is_monotone.select(upper - lower, rises.select(-first, PI - first)),
    };
    let tail = Slope { start: ends_rising.select(-last, 0.0), length: ends_rising.select(PI + last, last) };
    let halves = (last_half - first_half - 1.0).max(0.0);
    let heights = [head.height(concentration), is_monotone.select(f64::MIN, tail.height(concentration))];
    let top = detach(halves.above(0.5).select(0.0, heights[0].max(heights[1])));
    let ln_whole = ln_scaled_bessel(concentration) + TAU.ln();
    let area = head.area(concentration) * (heights[0] - top).exp()
        + is_monotone.select(0.0, tail.area(concentration) * (heights[1] - top).exp())
        + 0.5 * halves * ln_whole.exp();
    top + area.ln() - ln_whole
}
