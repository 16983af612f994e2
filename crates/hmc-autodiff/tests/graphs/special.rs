//! What dual numbers do not cover: ln Γ, extreme arguments and untaken branches.

use std::f64::consts::{LN_2, PI};

use hmc_autodiff::{Expr, log_sum_exp};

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
