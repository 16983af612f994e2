//! Both tails of the laws of one number that `tails.rs` does not have.

use std::f64::consts::{LN_2, PI, TAU};

use hmc_autodiff::incomplete::{LnTails, incomplete_beta, incomplete_gamma};
use hmc_autodiff::special::{TINY, atan2, floor, integral, ln_exponential_cdf, ln_scaled_bessel, owens_t};
use hmc_autodiff::{Condition, Expr, log_diff_exp, log_sum_exp};

const NONE: f64 = f64::NEG_INFINITY;

pub(super) fn swapped(LnTails { lower, upper }: LnTails) -> LnTails {
    LnTails { lower: upper, upper: lower }
}

pub(super) fn from_upper(upper: Expr) -> LnTails {
    LnTails { lower: upper.ln_1m_exp(), upper }
}

/// `inside`, unless x `is_below` the support or `is_above` it.
pub(super) fn within(is_below: Condition, is_above: Condition, inside: LnTails) -> LnTails {
    LnTails {
        lower: is_below.select(NONE, is_above.select(0.0, inside.lower)),
        upper: is_below.select(0.0, is_above.select(NONE, inside.upper)),
    }
}

fn on_the_line(x: Expr, inside: LnTails) -> LnTails {
    let known = Expr::from(x.as_constant().unwrap_or(0.0));
    within(known.below(f64::MIN), known.above(f64::MAX), inside)
}

fn on_the_half_line(x: Expr, inside: LnTails) -> LnTails {
    within(x.below(TINY), Expr::from(x.as_constant().unwrap_or(0.0)).above(f64::MAX), inside)
}

/// From the logarithm of the tail beyond `z`, away from zero.
fn by_side(z: Expr, left: Expr, right: Expr) -> LnTails {
    let is_left = z.below(0.0);
    LnTails { lower: is_left.select(left, right.ln_1m_exp()), upper: is_left.select(left.ln_1m_exp(), right) }
}

/// The upper tail is exp(−exp u).
fn of_log_hazard(u: Expr) -> LnTails {
    LnTails { lower: ln_exponential_cdf(u), upper: -u.exp() }
}

fn of_student(z: Expr, freedom: Expr) -> LnTails {
    if z.as_constant() == Some(0.0) {
        return from_upper((-LN_2).into());
    }
    // Whichever share of z² + ν is the smaller keeps its digits.
    let (square, half) = (z * z, 0.5 * freedom);
    let is_near = square.below(freedom);
    let share = is_near.select(square, freedom) / (square + freedom);
    let tails = incomplete_beta(is_near.select(0.5, half), is_near.select(half, 0.5), share);
    let beyond = is_near.select(tails.upper, tails.lower) - LN_2;
    by_side(z, beyond, beyond)
}

fn of_beta(x: Expr, a: Expr, b: Expr) -> LnTails {
    within(x.below(TINY), (1.0 - x).below(TINY), incomplete_beta(a, b, x))
}

/// The circle is cut at ±π, wherever the `location` is.
fn of_von_mises(x: Expr, location: Expr, concentration: Expr) -> LnTails {
    let [end, cut] = [x - location, -PI - location].map(|angle| angle - TAU * floor((angle + PI) / TAU));
    let [to_end, to_cut] = [end, cut].map(|offset| about_the_mode(offset, concentration));
    let arc = |from: &LnTails, to: &LnTails| (to.lower.exp() - from.lower.exp()).ln();
    let round = |from: &LnTails, to: &LnTails| (from.upper.exp() + to.lower.exp()).ln();
    let inside = LnTails {
        lower: end.below(cut).select(round(&to_cut, &to_end), arc(&to_cut, &to_end)),
        upper: end.below(cut).select(arc(&to_end, &to_cut), round(&to_end, &to_cut)),
    };
    within((x + PI).below(TINY), (PI - x).below(TINY), inside)
}

fn about_the_mode(offset: Expr, concentration: Expr) -> LnTails {
    let density = |t: Expr| (-2.0 * concentration * (0.5 * t).sin().powi(2)).exp();
    let size = offset.abs();
    // It falls by e⁻⁴⁰ within this distance.
    let reach = (2.0 * (20.0 / concentration + (0.5 * size).sin().powi(2)).sqrt().asin()).min(PI);
    let beyond =
        integral(|t| density(size + t), reach - size).ln() - ln_scaled_bessel(concentration) - TAU.ln();
    within((offset + PI).below(TINY), (PI - offset).below(TINY), by_side(offset, beyond, beyond))
}

tails! {
    student_t: fn student_t_lcdf, student_t_lccdf (x: Number, freedom: Positive, location: Finite, scale: Positive) {
        let z = if (x - location).as_constant() == Some(0.0) { x - location } else { (x - location) / scale };
        on_the_line(x, of_student(z, freedom))
    }

    cauchy: fn cauchy_lcdf, cauchy_lccdf (x: Number, location: Finite, scale: Positive) {
        let beyond = (atan2(scale, (x - location).abs()) / PI).ln();
        on_the_line(x, by_side(x - location, beyond, beyond))
    }

    laplace: fn laplace_lcdf, laplace_lccdf (x: Number, location: Finite, scale: Positive) {
        let z = (x - location) / scale;
        on_the_line(x, by_side(z, z - LN_2, -z - LN_2))
    }

    skew_laplace: fn skew_laplace_lcdf, skew_laplace_lccdf (x: Number, location: Finite, scale: Positive, skewness: Probability) {
        let z = 2.0 * (x - location) / scale;
        on_the_line(x, by_side(z, skewness.ln() + z * (1.0 - skewness), (-skewness).ln_1p() - z * skewness))
    }

    gumbel: fn gumbel_lcdf, gumbel_lccdf (x: Number, location: Finite, scale: Positive) {
        on_the_line(x, swapped(of_log_hazard((location - x) / scale)))
    }

    exp_mod_normal: fn exp_mod_normal_lcdf, exp_mod_normal_lccdf (x: Number, mean: Finite, sd: Positive, rate: Positive) {
        let (z, shift) = ((x - mean) / sd, rate * sd);
        let moved = shift * (0.5 * shift - z) + (z - shift).ln_normal_cdf();
        let upper = log_sum_exp([(-z).ln_normal_cdf(), moved]);
        on_the_line(x, LnTails { lower: log_diff_exp(z.ln_normal_cdf(), moved), upper })
    }

    skew_normal: fn skew_normal_lcdf, skew_normal_lccdf (x: Number, location: Finite, scale: Positive, shape: Finite) {
        let z = (x - location) / scale;
        let moved = 2.0 * owens_t(z, shape);
        on_the_line(x, LnTails { lower: (z.normal_cdf() - moved).ln(), upper: ((-z).normal_cdf() + moved).ln() })
    }

    von_mises: fn von_mises_lcdf, von_mises_lccdf (x: Number, location: Finite, concentration: NotNegative) {
        of_von_mises(x, location, concentration)
    }

    uniform: fn uniform_lcdf, uniform_lccdf (x: Number, lower: Finite, upper: Finite) {
        let width = (upper - lower).ln();
        let inside = LnTails { lower: (x - lower).ln() - width, upper: (upper - x).ln() - width };
        within((x - lower).below(TINY), (upper - x).below(TINY), inside)
    }

    beta: fn beta_lcdf, beta_lccdf (x: Number, a: Positive, b: Positive) {
        of_beta(x, a, b)
    }

    beta_proportion: fn beta_proportion_lcdf, beta_proportion_lccdf (x: Number, mean: Probability, precision: Positive) {
        of_beta(x, mean * precision, (1.0 - mean) * precision)
    }

    gamma: fn gamma_lcdf, gamma_lccdf (x: Number, shape: Positive, rate: Positive) {
        on_the_half_line(x, incomplete_gamma(shape, rate * x))
    }

    inverse_gamma: fn inverse_gamma_lcdf, inverse_gamma_lccdf (x: Number, shape: Positive, scale: Positive) {
        on_the_half_line(x, swapped(incomplete_gamma(shape, scale / x)))
    }

    chi_square: fn chi_square_lcdf, chi_square_lccdf (x: Number, freedom: Positive) {
        on_the_half_line(x, incomplete_gamma(0.5 * freedom, 0.5 * x))
    }

    inverse_chi_square: fn inverse_chi_square_lcdf, inverse_chi_square_lccdf (x: Number, freedom: Positive) {
        on_the_half_line(x, swapped(incomplete_gamma(0.5 * freedom, 0.5 / x)))
    }

    scaled_inverse_chi_square: fn scaled_inverse_chi_square_lcdf, scaled_inverse_chi_square_lccdf (x: Number, freedom: Positive, scale: Positive) {
        on_the_half_line(x, swapped(incomplete_gamma(0.5 * freedom, 0.5 * freedom * scale * scale / x)))
    }

    frechet: fn frechet_lcdf, frechet_lccdf (x: Number, shape: Positive, scale: Positive) {
        on_the_half_line(x, swapped(of_log_hazard(shape * (scale.ln() - x.ln()))))
    }

    rayleigh: fn rayleigh_lcdf, rayleigh_lccdf (x: Number, scale: Positive) {
        on_the_half_line(x, of_log_hazard(2.0 * (x.ln() - scale.ln()) - LN_2))
    }

    log_logistic: fn log_logistic_lcdf, log_logistic_lccdf (x: Number, scale: Positive, shape: Positive) {
        let z = shape * (x.ln() - scale.ln());
        on_the_half_line(x, LnTails { lower: -(-z).softplus(), upper: -z.softplus() })
    }

    pareto: fn pareto_lcdf, pareto_lccdf (x: Number, minimum: Positive, shape: Positive) {
        on_the_line(x, on_the_half_line(x - minimum, from_upper(shape * (minimum.ln() - x.ln()))))
    }

    pareto_type_2: fn pareto_type_2_lcdf, pareto_type_2_lccdf (x: Number, location: Finite, scale: Positive, shape: Positive) {
        on_the_line(x, on_the_half_line(x - location, from_upper(-shape * ((x - location) / scale).ln_1p())))
    }
}
