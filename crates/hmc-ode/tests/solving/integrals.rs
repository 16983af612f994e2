//! Integrals against their closed forms.

use std::f64::consts::{PI, TAU};

use hmc_autodiff::special::floor;
use hmc_autodiff::{Graph, ln_beta, log_sum_exp};
use hmc_chains::distributions::{cauchy, gamma, log_normal, normal};
use hmc_chains::{Expr, Model, Vector};
use hmc_ode::Quadrature;

use crate::{assert_is, errors_off, evaluate, is_unsolved};

const ENDLESS: f64 = f64::INFINITY;

fn integral(integrand: impl Fn(Expr) -> Expr, lower: impl Into<Expr>, upper: impl Into<Expr>) -> Expr {
    Quadrature::new().integrate(|x, _| integrand(x), lower, upper)
}

#[test]
fn slopes_in_parameters_and_limits_are_the_exact_ones() {
    let exact = |q: &Vector| ((q[0] * q[2]).sin() - (q[0] * q[1]).sin()) / q[0] + 1.0;
    for q in [[1.3, 0.2, 2.0], [40.0, -1.0, 3.0], [0.5, -7.0, -2.0], [1.0, 2.0, 2.0], [1e-3, 1e3, 1001.0]] {
        assert_is(&q, |q| integral(|x| (q[0] * x).cos(), q[1], q[2]) + 1.0, exact, 1e-8);
    }
    for q in [[0.3, -1.0], [0.3, 2.0], [0.0, 20.0]] {
        let bell = |q: &Vector, x: Expr| normal(x, q[0], 1.0).exp();
        assert_is(&q, |q| integral(|x| bell(q, x), q[1], ENDLESS), |q| (q[0] - q[1]).normal_cdf(), 1e-8);
        assert_is(&q, |q| integral(|x| bell(q, x), -ENDLESS, q[1]), |q| (q[1] - q[0]).normal_cdf(), 1e-8);
    }
}

#[test]
fn a_slope_is_held_to_the_tolerance_where_the_value_is_trivial() {
    let exact = |q: &Vector| 1.0 + q[0] * (1.0 - 200.0_f64.cos()) / 200.0 + 10.0 * q[1];
    let found = |q: &Vector| integral(|x| 1.0 + q[0] * (200.0 * x).sin() + q[1] * x.powf(-0.9), 0.0, 1.0);
    assert_is(&[0.0, 0.0], found, exact, 1e-8);
}

#[test]
fn singular_ends_and_heavy_tails_are_integrated() {
    for q in [[0.5, 0.5], [0.05, 0.1], [3.0, 0.2], [300.0, 500.0]] {
        let beta = |q: &Vector| {
            let rest = |x: Expr, gap: Expr| x.above(0.5).select(gap, 1.0 - x);
            Quadrature::new().integrate(|x, gap| x.powf(q[0] - 1.0) * rest(x, gap).powf(q[1] - 1.0), 0.0, 1.0)
        };
        assert_is(&q, beta, |q| ln_beta(q[0], q[1]).exp(), 1e-7);
    }
    for shape in [0.1, 2.0, 60.0] {
        // The power overflows in the tail.
        let found = |q: &Vector| integral(|x| x.powf(q[0] - 1.0) * (-x).exp(), 0.0, ENDLESS);
        assert_is(&[shape], found, |q| q[0].ln_gamma().exp(), 1e-7);
    }
    assert_is(&[1.1], |q| integral(|x| x.powf(-q[0]), 1.0, ENDLESS), |q| (q[0] - 1.0).recip(), 1e-7);
    assert_is(&[2.0], |q| integral(|x| q[0] * x.abs().ln(), -1.0, 1.0), |q| -2.0 * q[0], 1e-8);
    // The singular end moves, and is read through the gap or through the limit.
    let by_gap = |q: &Vector| {
        Quadrature::new().integrate(|x, gap| gap.above(0.0).select(gap, q[0] - x).powf(-0.7), 0.0, q[0])
    };
    assert_is(&[2.0], by_gap, |q| q[0].powf(0.3) / 0.3, 1e-7);
    assert_is(&[2.0], |q| integral(|x| (q[0] - x).powf(0.1), 0.0, q[0]), |q| q[0].powf(1.1) / 1.1, 1e-7);
    assert_is(&[2.0], |q| integral(|x| q[0] / (1.0 - x * x).sqrt(), -1.0, 1.0), |q| PI * q[0], 1e-7);
}

#[test]
fn the_gap_is_to_the_nearer_of_the_limits_and_zero() {
    let size = |lower: f64, upper: f64| {
        let found = Graph::new().record(|| Quadrature::new().integrate(|x, gap| x * gap, lower, upper));
        found.unwrap().as_constant().unwrap()
    };
    // Over a length L, ∫ x × gap is L³/24.
    assert!((size(1.0, 3.0) - 8.0 / 24.0).abs() < 1e-10 && (size(-1.0, 2.0) - 9.0 / 24.0).abs() < 1e-10);
    assert!(size(0.0, ENDLESS).is_nan() && size(2.0, 1.0).is_nan() && size(ENDLESS, ENDLESS).is_nan());
}

#[test]
fn narrow_peaks_are_found_wherever_they_are() {
    let one = |q: &Vector| 1.0 + 0.0 * q[0];
    for q in [[1e3, 1.0], [-1e6, 3.0], [0.37, 1e-5], [0.0, 1e-20], [5.0, 1e12]] {
        let whole = |density: fn(Expr, Expr, Expr) -> Expr| {
            let found = |q: &Vector| integral(|x| density(x, q[0], q[1]).exp(), -ENDLESS, ENDLESS);
            let value = evaluate(&Model::from_potential(2, found).unwrap(), &q).0;
            assert!((value - 1.0).abs() < 1e-8, "{value} at {q:?}");
        };
        whole(|x, centre, width| normal(x, centre, width));
        whole(|x, centre, width| cauchy(x, centre, width));
        whole(|x, centre, width| -(x - centre).abs() / width - (2.0 * width).ln());
    }
    assert_is(&[12.0], |q| integral(|x| log_normal(x, q[0], 0.001).exp(), 0.0, ENDLESS), one, 1e-6);
    assert_is(&[1e6], |q| integral(|x| gamma(x, q[0], 2.0).exp(), 0.0, ENDLESS), one, 1e-7);
    for centres in [&[0.0, 1e3][..], &[-4e4, 7.0, 300.0, 330.0, 9e5]] {
        let mixture =
            |q: &Vector, x: Expr| log_sum_exp(centres.iter().map(|&centre| normal(x, centre, q[0])));
        let found = |q: &Vector| integral(|x| mixture(q, x).exp(), -ENDLESS, ENDLESS) / centres.len() as f64;
        assert_is(&[0.1], found, one, 1e-7);
    }
    // On a background, which alone would satisfy any estimate of the error.
    let found =
        |q: &Vector| integral(|x| 1.0 + (-0.5 * ((x - q[0]) / q[1]).powi(2)).exp() / q[1], 0.0, 100.0);
    assert_is(&[61.3, 0.002], found, |q| 100.0 + TAU.sqrt() + 0.0 * q[0], 1e-7);
}

#[test]
fn jumps_are_found_and_have_slopes_where_they_move() {
    let window = |q: &Vector| integral(|x| (x - q[0]).abs().below(q[1]).select(x, 0.0), -ENDLESS, ENDLESS);
    assert_is(&[300.0, 0.01], window, |q| 2.0 * q[0] * q[1], 1e-8);
    let stairs = |q: &Vector| integral(|x| floor(x / q[0]) * (-x).exp(), 0.0, ENDLESS);
    assert_is(&[0.7], stairs, |q| q[0].exp_m1().recip(), 1e-8);
}

#[test]
fn integrals_nest() {
    let triangle = |q: &Vector| integral(|x| integral(|y| q[0] * x * y, 0.0, x), 0.0, q[1]);
    assert_is(&[1.5, 2.0], triangle, |q| q[0] * q[1].powi(4) / 8.0, 1e-8);
}

#[test]
fn what_diverges_or_is_undefined_has_no_value() {
    assert!(is_unsolved(1.0, |q| integral(|x| q / x, 0.0, 1.0)));
    assert!(is_unsolved(1.0, |q| integral(|x| q / x, 1.0, ENDLESS)));
    assert!(is_unsolved(1.0, |q| integral(|x| (q * x).sin(), 0.0, ENDLESS)));
    // Without the gap, a fortieth of this lies where x has rounded to 1.
    assert!(is_unsolved(1.0, |q| integral(|x| q * (1.0 - x).powf(-0.9), 0.0, 1.0)));
    let root = Model::from_potential(1, |q| integral(|x| (q[0] - x).sqrt(), 0.0, 1.0)).unwrap();
    assert!([0.3, 0.9, 0.999].iter().all(|&q| evaluate(&root, &[q]).0.is_nan()));
    let pole = Model::from_potential(1, |q| integral(|x| (x - q[0]).powi(-2), 0.0, 1.0)).unwrap();
    assert!(evaluate(&pole, &[0.3]).0.is_nan());
    let careless =
        Model::from_potential(1, |q| Quadrature::new().with_tolerance(0.0).integrate(|x, _| x, 0.0, q[0]));
    assert!(careless.unwrap_err().to_string().contains("make it positive"));
}

#[test]
fn a_model_with_an_integral_is_sampled() {
    // One over the integral is the rate, so this is Gamma(4, 2) if the power is 3.
    let model = |power: f64| {
        let density = Model::from_log_density(|p| {
            let rate = p.positive("rate");
            -power * integral(|x| (-rate * x).exp(), 0.0, ENDLESS).ln() - 2.0 * rate
        });
        errors_off(&density.unwrap(), "rate", 2.0)
    };
    assert!(model(3.0) < 4.0 && model(3.5) > 4.0);
}
