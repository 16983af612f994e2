//! What dual numbers do not cover: ln Γ, extreme arguments and untaken branches.

use std::f64::consts::{LN_2, PI};

use hmc_autodiff::incomplete::{LnTails, incomplete_beta, incomplete_gamma};
use hmc_autodiff::special::ln_abs_gamma;
use hmc_autodiff::{Expr, Vector, gradient, log_sum_exp};

use crate::{assert_close, compile, jet, run};

#[test]
fn machine_code_and_the_interpreter_agree_on_their_functions_everywhere() {
    let edges = [0.0, 1.0, 700.0, 5e-324, 1e-310, 709.7, 709.9, 745.0, 745.2, 1e300, f64::INFINITY, f64::NAN];
    let grid = (0..40_000).map(|i| f64::from(i) * 0.018_77).chain((-7000..7000).map(|i| 1.105_f64.powi(i)));
    let near_one = (-2000..2000).map(|i| 1.0 + f64::from(i).powi(3) * 1e-10);
    let arguments: Vec<f64> = edges.into_iter().chain(grid).chain(near_one).flat_map(|x| [x, -x]).collect();
    let functions: [fn(Expr) -> Vec<Expr>; 3] =
        [|x| vec![x.exp()], |x| vec![x.ln(), (x * x).ln()], |x| vec![x.softplus(), x.logistic()]];
    let agree = |(&a, &b): (&f64, &f64)| {
        a == b
            || (a.is_nan() && b.is_nan())
            || (a - b).abs() <= 1e-323 + 3.0 * f64::EPSILON * a.abs().min(b.abs())
    };
    for function in functions {
        let single = compile(1, |x| function(x[0])).unwrap();
        let slow = (single.0.interpreted(), single.1);
        let vector = compile(4, |x| x.iter().flat_map(|&x| function(x)).collect()).unwrap();
        // Without machine code, vectors go to the lanes' functions, which have tests of their own.
        let has_code = format!("{:?}", vector.0).contains("native: Some");
        for x in arguments.chunks_exact(4) {
            let [found, expected] = [&single, &slow]
                .map(|program| x.iter().flat_map(|&x| run(program, &[x])).collect::<Vec<_>>());
            for found in [found].into_iter().chain(has_code.then(|| run(&vector, x))) {
                assert!(found.iter().zip(&expected).all(agree), "at {x:?}, {found:?} is not {expected:?}");
            }
        }
    }
}

#[test]
fn ln_gamma_has_its_known_derivatives() {
    let (euler, zeta_3) = (0.577_215_664_901_532_9, 1.202_056_903_159_594_2);
    let at_half = [0.5 * PI.ln(), -euler - 2.0 * LN_2, PI * PI / 2.0, -14.0 * zeta_3];
    assert_close(&jet(Expr::ln_gamma, 0.5), &at_half, 1e-13);
    assert_close(&jet(Expr::ln_gamma, 1.0), &[0.0, -euler, PI * PI / 6.0, -2.0 * zeta_3], 1e-13);
    for x in [1e-3, 3.7, 11.5, 15.5, 300.0] {
        assert_close(&jet(|x| (x + 1.0).ln_gamma() - x.ln_gamma(), x), &jet(Expr::ln, x), 1e-9);
    }
    assert!(jet(Expr::ln_gamma, -0.5)[0].is_nan() && jet(Expr::digamma, -0.5)[0].is_nan());
    // Γ(x + 1) = x Γ(x), below zero too.
    for x in [-0.5, -3.2, -40.9] {
        let shifted = |x: Expr| ln_abs_gamma(x + 50.0) - (0..50).map(|k| (x + k).abs().ln()).sum::<Expr>();
        assert_close(&jet(ln_abs_gamma, x), &jet(shifted, x), 1e-9);
    }
}

#[test]
fn tails_neither_overflow_nor_cancel() {
    let tiny = (-50.0f64).exp();
    assert_close(&jet(Expr::softplus, 50.0), &[50.0, 1.0, tiny, -tiny], 1e-14);
    assert_close(&jet(Expr::softplus, -50.0), &[tiny; 4], 1e-14);
    assert_eq!(jet(Expr::softplus, 1e4), [1e4, 1.0, 0.0, 0.0]);
    assert_eq!(jet(Expr::logistic, -1e4), [0.0; 4]);
    assert_close(&jet(|x| log_sum_exp([x, 1e4.into()]), 1e4), &[1e4 + LN_2, 0.5, 0.25, 0.0], 1e-14);
    assert_eq!(jet(|x| log_sum_exp([x, x]), f64::NEG_INFINITY)[0], f64::NEG_INFINITY);
}

#[test]
fn an_untaken_side_reaches_no_derivative() {
    assert_eq!(jet(|x| x.above(0.0).select(x.sqrt() * x.ln(), x.powi(3)), -2.0), [-8.0, 12.0, -12.0, 6.0]);
    assert_eq!(
        jet(|x| x.abs().below(1e-3).select(1.0 - x * x / 4.0, x.sin() / x), 0.0),
        [1.0, 0.0, -0.5, 0.0]
    );
    // One NaN node under two different conditions.
    let shared = |x: Expr| x.above(0.0).select(x.sqrt(), x) + x.above(1.0).select(x.sqrt().exp(), x * x);
    assert_eq!(jet(shared, -1.0), [0.0, -1.0, 2.0, 0.0]);
    assert!(jet(|x| x.below(0.0).select(x.sqrt(), x), -1.0).iter().all(|value| value.is_nan()));
}

#[test]
fn kinks_and_powers_at_zero() {
    assert_eq!(jet(Expr::abs, -2.0), [2.0, -1.0, 0.0, 0.0]);
    assert_eq!(jet(|x| x.max(1.0) + (x * x).min(9.0), -2.0), [5.0, -4.0, 2.0, 0.0]);
    assert_eq!(jet(|x| x.powi(0) + x.powf(2.0) + x.powi(100), 0.0), [1.0, 0.0, 2.0, 0.0]);
}

#[test]
fn constant_factors_do_not_pile_up_along_a_chain() {
    // The logistic map at 2.5 settles on 0.6, while 2.5 to this power would overflow.
    let settled = jet(|x| (0..2000).fold(x, |x, _| 2.5 * x * (1.0 - x)), 0.3)[0];
    assert_close(&[settled], &[0.6], 1e-12);
}

#[test]
fn constants_fold_outside_any_recording() {
    assert_eq!((Expr::from(3.0).powi(2) + 7.0).sqrt().as_constant(), Some(4.0));
}

/// ln ∫ exp(`log_density`) from `end` outwards by Simpson's rule, on a grid that widens from `width`.
fn ln_tail(log_density: impl Fn(f64) -> f64, end: f64, width: f64) -> f64 {
    let term = |i: u32| {
        let (k, weight) = (f64::from(i) * 1e-3, [2.0, 4.0][i as usize % 2] - f64::from(i == 0));
        weight * k.cosh() * (log_density(end + width * k.sinh()) - log_density(end)).exp()
    };
    ((0..16_000).map(term).filter(|term| term.is_finite()).sum::<f64>() * 1e-3 / 3.0 * width.abs()).ln()
        + log_density(end)
}

/// Holds the logarithms of both tails against `exact`, and their slopes against its differences.
fn assert_tails(
    tails: fn(&[Expr]) -> LnTails,
    exact: impl Fn(&[f64]) -> [f64; 2],
    points: impl Iterator<Item = Vec<f64>>,
) {
    let mut points = points.peekable();
    let jets = |x: &Vector| {
        [tails(x).lower, tails(x).upper]
            .into_iter()
            .flat_map(|tail| [&[tail], &gradient(tail, x)[..]].concat())
            .collect()
    };
    let program = compile(points.peek().unwrap().len(), jets).unwrap();
    for point in points {
        for (side, jet) in run(&program, &point).chunks(1 + point.len()).enumerate() {
            let value = exact(&point)[side];
            assert!((jet[0] - value).abs() < 1e-8 * (1.0 + value.abs()), "{point:?}: {jet:?} is not {value}");
            for (i, slope) in jet[1..].iter().enumerate() {
                let step = 1e-5 * point[i].min((1.0 - point[i]).abs().max(1e-3));
                let moved =
                    |step: f64| exact(&[&point[..i], &[point[i] + step], &point[i + 1..]].concat())[side];
                let change = 0.5 * (moved(step) - moved(-step));
                assert!(
                    (slope * step - change).abs() < 1e-4 * change.abs() + 1e-10,
                    "{point:?}: slope {i} of {jet:?}"
                );
            }
        }
    }
}

/// The shares of the whole on either side of `end`, as logarithms.
fn ln_shares(log_density: impl Fn(f64) -> f64, end: f64, width: f64) -> [f64; 2] {
    let tails = [-0.05 * width, 0.05 * width].map(|width| ln_tail(&log_density, end, width));
    [-(tails[1] - tails[0]).exp().ln_1p(), -(tails[0] - tails[1]).exp().ln_1p()]
}

#[test]
fn the_incomplete_functions_are_integrals_with_slopes_in_every_argument() {
    let (shapes, scores) = ([0.05, 0.5, 3.0, 40.5, 199.0, 201.0, 5000.0], [-6.0, -1.0, 0.01, 0.7, 4.0]);
    let width = |shape: f64| shape.max(1.0).powf(-0.5);
    let gamma =
        |at: &[f64]| ln_shares(|u| at[0] * (u - at[1].ln()) - (u.exp() - at[1]), at[1].ln(), width(at[0]));
    let points = shapes.iter().flat_map(|&a| scores.map(|z| vec![a, a * (z * width(a)).exp()]));
    assert_tails(|x| incomplete_gamma(x[0], x[1]), gamma, points);
    let beta = |at: &[f64]| {
        let softplus = |u: f64| u.max(0.0) + (-u.abs()).exp().ln_1p();
        ln_shares(
            |u| -at[0] * softplus(-u) - at[1] * softplus(u),
            (at[2] / (1.0 - at[2])).ln(),
            width(at[0].min(at[1])),
        )
    };
    let pairs = shapes.iter().flat_map(|&a| shapes.map(|b| (a, b)));
    let points = pairs
        .flat_map(|(a, b)| scores.map(|z| vec![a, b, (1.0 + b / a * (-z * width(a.min(b))).exp()).recip()]));
    assert_tails(|x| incomplete_beta(x[0], x[1], x[2]), beta, points.filter(|point| point[2] < 0.9999));
}
