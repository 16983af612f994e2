//! The density between ends that are one apart, by its two series.

use std::f64::consts::{PI, TAU};

use hmc_autodiff::Expr;

/// At this time each series is cut off at about 10⁻¹¹.
const CROSSOVER: f64 = 0.375;

/// At this time, from this start, with a drift that is normal with this mean and variance.
pub(super) fn ln_density([time, start, drift, variance]: [Expr; 4]) -> Expr {
    let (distance, is_far) = (1.0 - start, start.below(0.5));
    let (margin, rate, spread) = (is_far.select(start, distance), time.recip(), variance * time);

    // Short times: the images of the start. Two that straddle a whole number would cancel if it were near an end.
    let pair = |centre: Expr| -(centre + margin) * (-2.0 * centre * margin * rate).exp_m1() - 2.0 * margin;
    let (first, second) = (is_far.select(1.0, 2.0), is_far.select(3.0, 4.0));
    let nearest = is_far.select(pair(first), margin - (-2.0 * (1.0 - margin) * rate).exp() * pair(first));
    let fall = (is_far.select(2.0 * margin - 4.0, 4.0 * margin - 8.0) * rate).exp();
    let images = nearest + is_far.select(fall, -fall) * pair(second);

    // Long times: the modes of the interval.
    let (sine, decay) = ((PI * margin).sin(), -0.5 * PI * PI * time);
    let (cosine, ratio) = ((PI * distance).cos(), decay.exp());
    let modes = sine * (1.0 + 4.0 * cosine * ratio.powi(3) + (12.0 * cosine * cosine - 3.0) * ratio.powi(8));

    let is_short = time.below(CROSSOVER);
    let factor = is_short
        .select(-0.5 * TAU.ln() - 1.5 * time.ln(), PI.ln() + decay + 0.5 * distance * distance * rate);
    let miss = distance - drift * time;
    is_short.select(images, modes).ln() + factor
        - 0.5 * (miss * miss * rate / (1.0 + spread) + spread.ln_1p())
}
