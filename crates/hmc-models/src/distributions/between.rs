//! The mass between two bounds.
//!
//! It is a difference of the two lower tails or the two upper ones, whichever are smaller. Where even those
//! cancel, the density hardly changes between the bounds, and three of its values give its integral.

use hmc_autodiff::Expr;
use hmc_autodiff::incomplete::LnTails;
use hmc_autodiff::quadrature::gauss_legendre;
use hmc_autodiff::special::may_be_infinite;

/// Tails whose logarithms differ by less are not subtracted, if the density is smooth between the bounds.
const CLOSE: f64 = 1e-2;
/// Nor are these, if it is smooth in some other variable.
const VERY_CLOSE: f64 = 1e-6;
/// It is smooth over this share of the distance to a singularity.
const SMOOTH: f64 = 0.02;

/// ln P(lower < X ≤ upper) for a law of your own, from its `[lcdf, lccdf]` at each bound.
///
/// It subtracts the smaller pair of tails, and so keeps its digits far out on either side. The laws here
/// have functions such as [`normal_between`](super::normal_between), which keep them between close bounds too.
pub fn log_mass_between(at_lower: [Expr; 2], at_upper: [Expr; 2]) -> Expr {
    let [at_lower, at_upper] = [at_lower, at_upper].map(|[lower, upper]| LnTails { lower, upper });
    Difference::of(at_lower, at_upper).mass
}

/// The logarithm of a difference of tails.
#[derive(Clone, Copy)]
pub(super) struct Difference {
    pub(super) mass: Expr,
    /// The difference of their logarithms.
    gap: Expr,
}

impl Difference {
    pub(super) fn new(larger: Expr, smaller: Expr) -> Self {
        let gap = larger - smaller;
        // Very far out the gap may be lost in rounding, and then so is the share that it stands for.
        let is_lost = gap.abs().below(larger.below(-1e10).select(-1e-13 * larger, 0.0));
        let mass = larger + is_lost.select(0.0, (-gap).ln_1m_exp());
        Self { mass: smaller.below(f64::MIN).select(larger, mass), gap }
    }

    fn of(at_lower: LnTails, at_upper: LnTails) -> Self {
        let is_right = at_lower.upper.below(at_upper.lower);
        Self::new(
            is_right.select(at_lower.upper, at_upper.lower),
            is_right.select(at_upper.upper, at_lower.lower),
        )
    }

    fn unless_within(self, gap: impl Into<Expr>, integral: Expr) -> Self {
        Self { mass: self.gap.below(gap).select(integral, self.mass), ..self }
    }

    pub(super) fn unless_close(self, integral: Expr) -> Expr {
        self.unless_within(CLOSE, integral).mass
    }
}

/// ln Σ w exp f, for values f that are close to each other.
fn ln_weighted_sum(terms: [(Expr, Expr); 3]) -> Expr {
    let [(first_weight, first), (_, middle), (last_weight, last)] = terms;
    // Far out, the values differ by their rounding, which may be large.
    let excess = |value: Expr| (value - middle).abs().below(1.0).select((value - middle).exp_m1(), 0.0);
    middle + (first_weight * excess(first) + last_weight * excess(last)).ln_1p()
}

/// ln ∫ exp(`ln_density`) from 0 to `width`, where it hardly changes.
pub(super) fn ln_short_integral(ln_density: impl Fn(Expr) -> Expr, width: Expr) -> Expr {
    let term = |at: usize| {
        let (node, weight) = gauss_legendre(3)[at];
        (weight.into(), ln_density(node * width))
    };
    width.ln() + ln_weighted_sum([0, 1, 2].map(term))
}

/// Two bounds, and a law.
pub(super) struct Span<'a> {
    pub(super) lower: Expr,
    pub(super) upper: Expr,
    pub(super) tails: &'a dyn Fn(Expr) -> LnTails,
    pub(super) density: &'a dyn Fn(Expr) -> Expr,
}

impl Span<'_> {
    /// The mass, which is `inside` where both bounds cut something off.
    pub(super) fn mass(&self, inside: impl FnOnce(&Self) -> Expr) -> Expr {
        let (at_lower, at_upper) = ((self.tails)(self.lower), (self.tails)(self.upper));
        let is_empty = |tail: Expr| tail.as_constant() == Some(f64::NEG_INFINITY);
        let mut mass = match (is_empty(at_lower.lower), is_empty(at_upper.upper)) {
            (true, _) => at_upper.lower,
            (_, true) => at_lower.upper,
            _ => inside(self),
        };
        if may_be_infinite(self.lower) {
            mass = self.lower.below(f64::MIN).select(at_upper.lower, mass);
        }
        if may_be_infinite(self.upper) {
            mass = self.upper.above(f64::MAX).select(at_lower.upper, mass);
        }
        self.upper.below(self.lower).select(f64::NAN, mass)
    }

    pub(super) fn width(&self) -> Expr {
        self.upper - self.lower
    }

    /// ln(`upper`/`lower`).
    pub(super) fn ln_ratio(&self) -> Expr {
        (self.width() / self.lower).ln_1p()
    }

    pub(super) fn difference(&self) -> Difference {
        Difference::of((self.tails)(self.lower), (self.tails)(self.upper))
    }

    fn integral(&self) -> Expr {
        ln_short_integral(|step| (self.density)(self.lower + step), self.width())
    }

    /// The `difference`, or else the `integral`, for a density with no singularity within `room`.
    fn within(&self, room: Expr, difference: Difference, integral: Expr) -> Expr {
        difference.unless_within(self.width().below(SMOOTH * room).select(CLOSE, f64::MIN), integral).mass
    }

    /// For a density that changes no faster than its tails do.
    pub(super) fn on_the_line(&self) -> Expr {
        self.difference().unless_close(self.integral())
    }

    /// For one that is singular at this distance from the bounds.
    pub(super) fn with_room(&self, room: Expr) -> Expr {
        self.within(room, self.difference(), self.integral())
    }

    /// For one that may also be flat over a wide range of another variable, in which it has this `integral`.
    pub(super) fn with_room_or_flat(&self, room: Expr, integral: Expr) -> Expr {
        self.within(room, self.difference().unless_within(VERY_CLOSE, integral), self.integral())
    }

    /// For a law with a location and a scale in ln x.
    pub(super) fn in_the_logarithm(&self) -> Expr {
        let density = |step: Expr| (self.density)(self.lower * step.exp()) + step;
        self.difference().unless_close(self.lower.ln() + ln_short_integral(density, self.ln_ratio()))
    }

    /// The same as [`Self::with_room`], for a law of counts.
    pub(super) fn of_counts(&self, room: Expr) -> Expr {
        self.within(room, self.difference(), self.sum())
    }

    /// For one whose tails may both be flat over a wide range, where its masses have this `sum`.
    pub(super) fn of_counts_or_flat(&self, room: Expr, sum: Expr) -> Expr {
        self.within(room, self.difference().unless_within(VERY_CLOSE, sum), self.sum())
    }

    /// By Gauss's rule for a sum, which is exact for up to three terms.
    fn sum(&self) -> Expr {
        let (square, middle) = (self.width().powi(2), 0.5 * (self.lower + self.upper + 1.0));
        let spread = (3.0 * square - 7.0) / 20.0;
        let (reach, weight) = (spread.max(0.0).sqrt(), (square - 1.0) / (24.0 * spread));
        let terms = [-1.0, 0.0, 1.0].map(|side| (weight, (self.density)(middle + side * reach)));
        self.width().ln() + ln_weighted_sum(terms)
    }
}
