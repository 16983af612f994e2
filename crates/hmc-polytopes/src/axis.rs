//! The coordinate q of one variable y, in which the barrier's metric is one.
//!
//! With t = rate × q and softplus(t) = ln(1 + eᵗ), y = l + s [softplus(t − l/s) − softplus(t − u/s)]. Within the scale
//! s of a bound the slack is exponential in q, as under the logarithmic barrier, and beyond that y is linear.

use hmc_core::{Lanes, Real};

/// So many scales from a bound, it has no effect on a double.
const FAR: f64 = 40.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis<T = f64> {
    rate: T,
    scale: T,
    bounds: [T; 2],
    /// The bounds in scales.
    ends: [T; 2],
    /// exp(−width/s), and one less that.
    overlap: [T; 2],
}

/// y, dy/dq, and the derivative in q of the logarithm of that.
pub(crate) struct Image<T> {
    pub(crate) value: T,
    pub(crate) slope: T,
    pub(crate) bend: T,
}

impl Axis {
    pub(crate) fn new(rate: f64, scale: f64, bounds: [f64; 2]) -> Self {
        let width = (bounds[1] - bounds[0]) / scale;
        Self {
            rate,
            scale,
            bounds,
            ends: bounds.map(|bound| bound / scale),
            overlap: [(-width).exp(), -(-width).exp_m1()],
        }
    }

    /// The q of a `value` that is strictly within the bounds.
    pub(crate) fn coordinate(&self, value: f64) -> f64 {
        let [below, above] = [value - self.bounds[0], self.bounds[1] - value].map(|slack| slack / self.scale);
        let slack = below.min(above);
        if slack > FAR {
            return value / self.scale / self.rate;
        }
        let depth = slack.exp_m1().ln() - (-(-below.max(above)).exp_m1()).ln();
        (if below <= above { self.ends[0] + depth } else { self.ends[1] - depth }) / self.rate
    }

    /// dy/dq a scale from the nearer bound, or in the middle.
    pub(crate) fn width(&self) -> f64 {
        self.rate * self.scale.min(0.5 * (self.bounds[1] - self.bounds[0]))
    }
}

impl Axis<Lanes> {
    pub(crate) fn side_by_side(axes: [Axis; Lanes::WIDTH]) -> Self {
        let of = |part: &dyn Fn(&Axis) -> f64| Lanes::from_fn(|lane| part(&axes[lane]));
        let pair = |part: fn(&Axis) -> [f64; 2]| [0, 1].map(|side| of(&|axis| part(axis)[side]));
        let (rate, scale) = (of(&|it| it.rate), of(&|it| it.scale));
        Self {
            rate,
            scale,
            bounds: pair(|it| it.bounds),
            ends: pair(|it| it.ends),
            overlap: pair(|it| it.overlap),
        }
    }
}

impl<T: Real> Axis<T> {
    /// It is worked out from the nearer bound, so that a small slack keeps its digits.
    #[inline(always)]
    pub(crate) fn image(&self, q: T) -> Image<T> {
        let (t, far) = (q * self.rate, T::splat(FAR));
        let (below, above) = (t - self.ends[0], self.ends[1] - t);
        let is_lower = below.at_most(above);
        let (depth, sign) = (T::select(is_lower, below, above), T::select(is_lower, T::ONE, -T::ONE));
        let is_far = far.below(depth);
        let growth = T::select(is_far, far, depth).exp();
        let (near_part, far_part) = ((growth + 1.0).recip(), (growth * self.overlap[0] + 1.0).recip());
        let excess = growth * self.overlap[1] * far_part;
        let bound = T::select(is_lower, self.bounds[0], self.bounds[1]);
        Image {
            value: T::select(is_far, self.scale * t, bound + sign * self.scale * excess.ln_1p()),
            slope: self.scale * self.rate * excess * near_part,
            bend: sign * self.rate * (near_part + far_part - 1.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_axis_has_its_derivatives_and_its_inverse() {
        let end = f64::INFINITY;
        for bounds in
            [[0.0, 1e-3], [0.0, 3.0], [-500.0, 0.0], [0.0, end], [-end, 0.0], [-70.0, 2.0], [-end, end]]
        {
            let axis = Axis::new(1.3, 0.7, bounds);
            for q in [-9.0, -1.0, 0.0, 0.4, 3.0, 9.0] {
                let (image, [before, after]) = (axis.image(q), [q - 1e-4, q + 1e-4].map(|q| axis.image(q)));
                assert!(bounds[0] < image.value && image.value < bounds[1]);
                assert!(
                    ((after.value - before.value) / 2e-4 / image.slope - 1.0).abs() < 1e-6,
                    "{bounds:?} {q}"
                );
                assert!(
                    ((after.slope / before.slope).ln() / 2e-4 - image.bend).abs() < 1e-6,
                    "{bounds:?} {q}"
                );
                assert!((axis.coordinate(image.value) - q).abs() < 1e-9, "{bounds:?} {q}");
            }
        }
        let axis = Axis::new(1.0, 2.0, [0.0, 5.0]);
        assert!((axis.image(axis.coordinate(1e-200)).value / 1e-200 - 1.0).abs() < 1e-12);
    }
}
