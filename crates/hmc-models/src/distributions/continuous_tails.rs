//! Both tails and the mass between two bounds, for the laws of one number that `tails.rs` does not have.

use std::f64::consts::{LN_2, PI};

use hmc_autodiff::incomplete::{LnTails, incomplete_beta, incomplete_beta_of_shares, incomplete_gamma};
use hmc_autodiff::quadrature::mean;
use hmc_autodiff::special::{TINY, atan2};
use hmc_autodiff::{Expr, ln_beta};

use super::arcs::ln_arc;
use super::between::Span;
use super::continuous::student_formula;
use super::kernels::{Chance, ln_ratio};
use super::skewed::{exp_mod_normal_tails, skew_normal_tails};
use super::tails::{from_upper, of_log_hazard, of_logit, of_normal, on_the_half_line, on_the_line, within};

/// ln ∫ exp(`height`) from 0 to `width`, for a height that stays near zero but may have a bend.
fn ln_flat_integral(height: impl Fn(Expr) -> Expr, width: Expr) -> Expr {
    width.ln() + mean(12, |step| height(step).exp_m1(), width).ln_1p()
}

/// The logarithm of Student's density at zero.
fn student_peak(freedom: Expr) -> Expr {
    student_formula(0.0.into(), freedom, 1.0.into())
}

fn of_student(z: Expr, freedom: Expr) -> LnTails {
    if z.as_constant() == Some(0.0) {
        return from_upper((-LN_2).into());
    } else if freedom.as_constant() == Some(f64::INFINITY) {
        return of_normal(z);
    }
    let (square, is_left) = (z * z, z.below(0.0));
    let shares = [square, freedom].map(|part| part / (square + freedom));
    let beyond = incomplete_beta_of_shares(0.5.into(), 0.5 * freedom, shares).upper - LN_2;
    // That has no slope at zero.
    let bend = square + square / freedom;
    let near = (-2.0 * student_peak(freedom).exp() * z.abs() * (1.0 - bend / 6.0)).ln_1p() - LN_2;
    LnTails::of_one(is_left, bend.below(1e-8).select(near, beyond))
}

fn student_mass(span: &Span, freedom: Expr, location: Expr, scale: Expr) -> Expr {
    if freedom.as_constant() == Some(f64::INFINITY) {
        return span.on_the_line();
    }
    // With little freedom, the density of u is flat, where x is the location plus `unit` sinh u.
    let unit = scale * freedom.sqrt();
    let [first, last] = [span.lower, span.upper].map(|x| ((x - location) / unit).asinh());
    let flat = ln_flat_integral(|step| -freedom * (first + step).abs().cosh().ln(), last - first);
    span.with_room_or_flat(
        unit + (span.lower - location).abs(),
        student_peak(freedom) + 0.5 * freedom.ln() + flat,
    )
}

/// Of the law with the mass `skewness` below its mode, at twice the score.
fn of_laplace(z: Expr, skewness: Expr) -> LnTails {
    let is_left = z.below(0.0);
    LnTails::of_one(
        is_left,
        is_left.select(skewness.ln() + z * (1.0 - skewness), (-skewness).ln_1p() - z * skewness),
    )
}

fn laplace_mass(span: &Span, location: Expr, scale: Expr, skewness: Expr) -> Expr {
    let [first, last, width] =
        [span.lower - location, span.upper - location, span.width()].map(|length| 2.0 * length / scale);
    let rest = 1.0 - skewness;
    let left = skewness.ln() + last * rest + (-width * rest).ln_1m_exp();
    let right = (-skewness).ln_1p() - first * skewness + (-width * skewness).ln_1m_exp();
    let across = (-skewness * (first * rest).exp_m1() - rest * (-last * skewness).exp_m1()).ln();
    last.below(0.0).select(left, first.below(0.0).select(across, right))
}

fn of_beta(x: Expr, a: Expr, b: Expr) -> LnTails {
    within(x.below(TINY), (1.0 - x).below(TINY), incomplete_beta(a, b, x))
}

fn beta_mass(span: &Span, a: Expr, b: Expr) -> Expr {
    // With two small shapes, the density of the logit is flat.
    let powers = |step: Expr| Chance::of_logit(span.lower.logit() + step).ln_powers(a, b);
    let width = span.ln_ratio() + (span.width() / (1.0 - span.upper)).ln_1p();
    let flat = ln_flat_integral(powers, width) - ln_beta(a, b);
    span.with_room_or_flat(span.lower.min(1.0 - span.upper), flat)
}

/// The circle is cut at ±π, wherever the `location` is.
fn of_von_mises(x: Expr, location: Expr, concentration: Expr) -> LnTails {
    let [lower, upper] =
        [(Expr::from(-PI), x), (x, PI.into())].map(|(from, to)| ln_arc(from, to, location, concentration));
    let is_lower = lower.below(upper);
    within(
        (x + PI).below(TINY),
        (PI - x).below(TINY),
        LnTails::of_one(is_lower, is_lower.select(lower, upper)),
    )
}

/// The upper tail is (1 + `excess`/`scale`)^−`shape`.
fn of_pareto(excess: Expr, scale: Expr, shape: Expr) -> LnTails {
    on_the_half_line(excess, from_upper(-shape * (excess / scale).ln_1p()))
}

tails! {
    student_t: fn student_t_lcdf, student_t_lccdf, student_t_between (x, freedom: Positive, location: Finite, scale: Positive) {
        let z = if (x - location).as_constant() == Some(0.0) { x - location } else { (x - location) / scale };
        on_the_line(x, of_student(z, freedom))
    } |span| student_mass(span, freedom, location, scale);

    cauchy: fn cauchy_lcdf, cauchy_lccdf, cauchy_between (x, location: Finite, scale: Positive) {
        let beyond = (atan2(scale, (x - location).abs()) / PI).ln();
        on_the_line(x, LnTails::of_one((x - location).below(0.0), beyond))
    } |span| span.on_the_line();

    laplace: fn laplace_lcdf, laplace_lccdf, laplace_between (x, location: Finite, scale: Positive) {
        on_the_line(x, of_laplace(2.0 * (x - location) / scale, 0.5.into()))
    } |span| laplace_mass(span, location, scale, 0.5.into());

    skew_laplace: fn skew_laplace_lcdf, skew_laplace_lccdf, skew_laplace_between (x, location: Finite, scale: Positive, skewness: Probability) {
        on_the_line(x, of_laplace(2.0 * (x - location) / scale, skewness))
    } |span| laplace_mass(span, location, scale, skewness);

    gumbel: fn gumbel_lcdf, gumbel_lccdf, gumbel_between (x, location: Finite, scale: Positive) {
        on_the_line(x, of_log_hazard((location - x) / scale).swapped())
    } |span| span.on_the_line();

    exp_mod_normal: fn exp_mod_normal_lcdf, exp_mod_normal_lccdf, exp_mod_normal_between (x, mean: Finite, sd: Positive, rate: Positive) {
        on_the_line(x, exp_mod_normal_tails(x - mean, sd, rate))
    } |span| span.on_the_line();

    skew_normal: fn skew_normal_lcdf, skew_normal_lccdf, skew_normal_between (x, location: Finite, scale: Positive, shape: Finite) {
        on_the_line(x, skew_normal_tails((x - location) / scale, shape))
    } |span| span.on_the_line();

    von_mises: fn von_mises_lcdf, von_mises_lccdf, von_mises_between (x, location: Finite, concentration: NotNegative) {
        of_von_mises(x, location, concentration)
    } |span| {
        let [lower, upper] = [span.lower, span.upper].map(|end| end.max(-PI).min(PI));
        ln_arc(lower, upper, location, concentration)
    };

    uniform: fn uniform_lcdf, uniform_lccdf, uniform_between (x, lower: Finite, upper: Finite) if (upper - lower) is Positive {
        let is_lower = (x - lower).below(upper - x);
        let inside = LnTails::of_one(is_lower, is_lower.select(x - lower, upper - x).ln() - (upper - lower).ln());
        within((x - lower).below(TINY), (upper - x).below(TINY), inside)
    } |span| (span.upper.min(upper) - span.lower.max(lower)).max(0.0).ln() - (upper - lower).ln();

    beta: fn beta_lcdf, beta_lccdf, beta_between (x, a: Positive, b: Positive) {
        of_beta(x, a, b)
    } |span| beta_mass(span, a, b);

    beta_proportion: fn beta_proportion_lcdf, beta_proportion_lccdf, beta_proportion_between (x, mean: Probability, precision: Positive) if (mean * (1.0 - mean)) is Positive {
        of_beta(x, mean * precision, (1.0 - mean) * precision)
    } |span| beta_mass(span, mean * precision, (1.0 - mean) * precision);

    gamma: fn gamma_lcdf, gamma_lccdf, gamma_between (x, shape: Positive, rate: Positive) {
        on_the_half_line(x, incomplete_gamma(shape, rate * x))
    } |span| span.with_room(span.lower);

    inverse_gamma: fn inverse_gamma_lcdf, inverse_gamma_lccdf, inverse_gamma_between (x, shape: Positive, scale: Positive) {
        on_the_half_line(x, incomplete_gamma(shape, scale / x).swapped())
    } |span| span.with_room(span.lower);

    chi_square: fn chi_square_lcdf, chi_square_lccdf, chi_square_between (x, freedom: Positive) {
        on_the_half_line(x, incomplete_gamma(0.5 * freedom, 0.5 * x))
    } |span| span.with_room(span.lower);

    inverse_chi_square: fn inverse_chi_square_lcdf, inverse_chi_square_lccdf, inverse_chi_square_between (x, freedom: Positive) {
        on_the_half_line(x, incomplete_gamma(0.5 * freedom, 0.5 / x).swapped())
    } |span| span.with_room(span.lower);

    scaled_inverse_chi_square: fn scaled_inverse_chi_square_lcdf, scaled_inverse_chi_square_lccdf, scaled_inverse_chi_square_between (x, freedom: Positive, scale: Positive) {
        on_the_half_line(x, incomplete_gamma(0.5 * freedom, 0.5 * freedom * scale * scale / x).swapped())
    } |span| span.with_room(span.lower);

    frechet: fn frechet_lcdf, frechet_lccdf, frechet_between (x, shape: Positive, scale: Positive) {
        on_the_half_line(x, of_log_hazard(-shape * ln_ratio(x, scale, shape)).swapped())
    } |span| span.in_the_logarithm();

    rayleigh: fn rayleigh_lcdf, rayleigh_lccdf, rayleigh_between (x, scale: Positive) {
        on_the_half_line(x, of_log_hazard(2.0 * (x.ln() - scale.ln()) - LN_2))
    } |span| span.on_the_line();

    log_logistic: fn log_logistic_lcdf, log_logistic_lccdf, log_logistic_between (x, scale: Positive, shape: Positive) {
        on_the_half_line(x, of_logit(shape * ln_ratio(x, scale, shape)))
    } |span| span.in_the_logarithm();

    pareto: fn pareto_lcdf, pareto_lccdf, pareto_between (x, minimum: Positive, shape: Positive) {
        on_the_line(x, of_pareto(x - minimum, minimum, shape))
    } |span| {
        let start = span.lower.max(minimum);
        (span.tails)(start).upper + of_pareto(span.upper - start, start, shape).lower
    };

    pareto_type_2: fn pareto_type_2_lcdf, pareto_type_2_lccdf, pareto_type_2_between (x, location: Finite, scale: Positive, shape: Positive) {
        on_the_line(x, of_pareto(x - location, scale, shape))
    } |span| span.with_room(scale + (span.lower - location));
}
