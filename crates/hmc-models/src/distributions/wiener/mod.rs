//! The time at which a Brownian motion with drift leaves an interval by its upper end.
#![expect(clippy::too_many_arguments, reason = "the full law has seven parameters")]

mod averaged;
mod series;
mod unimodal;

use hmc_autodiff::Expr;
use hmc_autodiff::special::TINY;

use super::kernels::if_positive;
use averaged::{Part, averaged};

/// NaN unless all of `margins` are positive.
fn unless_outside(margins: [Expr; 2], result: Expr) -> Expr {
    margins.into_iter().fold(result, |result, margin| margin.below(TINY).select(f64::NAN, result))
}

fn density(time: Expr, boundary: Expr, bias: Expr, drift: Expr, drift_sd: Expr) -> Expr {
    let scaled = [time / (boundary * boundary), bias, drift * boundary, (drift_sd * boundary).powi(2)];
    if_positive(time, series::ln_density(scaled) - 2.0 * boundary.ln())
}

/// The `spreads` are those of the drift, the bias and the delay.
fn with_spreads(part: Part, [time, boundary, bias, drift]: [Expr; 4], spreads: [Expr; 3]) -> Expr {
    let [drift_sd, bias_range, delay_range] = spreads;
    let scaled = || {
        let (unit, variance) = (boundary * boundary, (drift_sd * boundary).powi(2));
        averaged(part, [bias, bias_range, drift * boundary, variance, time / unit, delay_range / unit])
    };
    let result = match (part, [bias_range, delay_range].map(Expr::as_constant)) {
        (Part::Density, [Some(0.0), Some(0.0)]) => density(time, boundary, bias, drift, drift_sd),
        (Part::Density, _) => if_positive(time, scaled() - 2.0 * boundary.ln()),
        (Part::Lower, _) => if_positive(time, scaled()),
        (Part::Upper, _) => scaled(),
    };
    unless_outside([bias - 0.5 * bias_range, 1.0 - bias - 0.5 * bias_range], result)
}

fn fixed() -> [Expr; 3] {
    [0.0.into(); 3]
}

distributions! {
    /// A `delay`, plus the time at which a Brownian motion with this `drift` reaches `boundary` before zero. It
    /// starts at `bias` × `boundary`. The mass is the chance that it does; for the other end, give 1 − `bias` and
    /// −`drift`.
    fn wiener(x: Positive, boundary: Positive, delay: Positive, bias: Probability, drift: Finite) {
        density(x - delay, boundary, bias, drift, 0.0.into())
    }

    /// [`wiener`] with a drift that is normal from trial to trial. The bias may not be 0 or 1.
    fn wiener_varying_drift(
        x: Positive, boundary: Positive, delay: NotNegative, bias: Probability, drift: Finite, drift_sd: NotNegative
    ) {
        with_spreads(Part::Density, [x - delay, boundary, bias, drift], [drift_sd, 0.0.into(), 0.0.into()])
    }

    /// [`wiener_varying_drift`] with a bias that is uniform over `bias_range` about `bias`, and a delay that is
    /// uniform over `delay_range` from `delay` on.
    ///
    /// This and the four tails are integrated numerically. They have only first derivatives, and cannot be
    /// in a sum over rows.
    fn wiener_full(
        x: Positive, boundary: Positive, delay: NotNegative, bias: Probability, drift: Finite,
        drift_sd: NotNegative, bias_range: Probability, delay_range: NotNegative
    ) {
        with_spreads(Part::Density, [x - delay, boundary, bias, drift], [drift_sd, bias_range, delay_range])
    }

    /// The logarithm of the mass of [`wiener`] up to `x`.
    fn wiener_lcdf(x: Positive, boundary: Positive, delay: NotNegative, bias: Probability, drift: Finite) {
        with_spreads(Part::Lower, [x - delay, boundary, bias, drift], fixed())
    }

    /// The logarithm of the mass of [`wiener`] past `x`, which must be past the delay.
    fn wiener_lccdf(x: Positive, boundary: Positive, delay: NotNegative, bias: Probability, drift: Finite) {
        with_spreads(Part::Upper, [x - delay, boundary, bias, drift], fixed())
    }

    /// The logarithm of the mass of [`wiener_full`] up to `x`.
    fn wiener_full_lcdf(
        x: Positive, boundary: Positive, delay: NotNegative, bias: Probability, drift: Finite,
        drift_sd: NotNegative, bias_range: Probability, delay_range: NotNegative
    ) {
        with_spreads(Part::Lower, [x - delay, boundary, bias, drift], [drift_sd, bias_range, delay_range])
    }

    /// The logarithm of the mass of [`wiener_full`] past `x`, which must be past the delay.
    fn wiener_full_lccdf(
        x: Positive, boundary: Positive, delay: NotNegative, bias: Probability, drift: Finite,
        drift_sd: NotNegative, bias_range: Probability, delay_range: NotNegative
    ) {
        with_spreads(Part::Upper, [x - delay, boundary, bias, drift], [drift_sd, bias_range, delay_range])
    }
}
