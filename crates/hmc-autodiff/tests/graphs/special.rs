//! What dual numbers do not cover: ln Γ, extreme arguments and untaken branches.

use std::f64::consts::{LN_2, PI};

use hmc_autodiff::{Expr, log_sum_exp};

use crate::{assert_close, jet};

#[test]
fn ln_gamma_has_its_known_derivatives() {
    let (euler, zeta_3) = (0.577_215_664_901_532_9, 1.202_056_903_159_594_2);
    let at_half = [0.5 * PI.ln(), -euler - 2.0 * LN_2, PI * PI / 2.0, -14.0 * zeta_3];
    assert_close(&jet(Expr::ln_gamma, 0.5), &at_half, 1e-13);
    assert_close(&jet(Expr::ln_gamma, 1.0), &[0.0, -euler, PI * PI / 6.0, -2.0 * zeta_3], 1e-13);
    for x in [1e-3, 3.7, 11.5, 15.5, 300.0] {
        assert_close(&jet(|x| (x + 1.0).ln_gamma() - x.ln_gamma(), x), &jet(Expr::ln, x), 1e-9);
    }
    assert!(jet(Expr::ln_gamma, -0.5).iter().all(|value| value.is_nan()));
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
