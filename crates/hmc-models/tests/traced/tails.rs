//! The mass between two bounds, and the tails at their edges.

use hmc_models::distributions::*;
use hmc_models::{Expr, Model, log_diff_exp, sum_rows};

use crate::{assert_close, evaluate};

const INFINITY: f64 = f64::INFINITY;

/// The value and the slopes, in a location and the logarithm of a scale.
fn jet(term: impl Fn(Expr, Expr) -> Expr, at: [f64; 2]) -> Vec<f64> {
    let (value, slopes) = evaluate(&Model::from_potential(2, |q| term(q[0], q[1].exp())).unwrap(), &at);
    [vec![value], slopes].concat()
}

#[test]
fn differences_of_tails_keep_their_digits_on_either_side() {
    for mean in [-2000.0, -48.0, -30.0, 0.3, 48.0] {
        let at = [mean, 0.0];
        let (normal, logistic) =
            (jet(|m, s| normal_between(0, 1, m, s), at), jet(|m, s| logistic_between(0, 1, m, s), at));
        let tails = |x: f64, m: Expr, s: Expr| [normal_lcdf(x, m, s), normal_lccdf(x, m, s)];
        assert_close(&jet(|m, s| log_mass_between(tails(0.0, m, s), tails(1.0, m, s)), at), &normal, 1e-11);
        assert_close(
            &jet(|m, s| log_diff_exp(normal_lcdf(1, m, s), normal_lcdf(0, m, s)), at),
            &normal,
            1e-11,
        );
        assert_close(
            &jet(|m, s| log_diff_exp(normal_lccdf(0, m, s), normal_lccdf(1, m, s)), at),
            &normal,
            1e-11,
        );
        let by_hand = |m, s| log_diff_exp(logistic_lcdf(1, m, s), logistic_lcdf(0, m, s));
        assert_close(&jet(by_hand, at), &logistic, 1e-11);
    }
}

/// Each is the mass between two bounds, and the lower tail.
type Law = (fn(Expr, Expr, Expr, Expr) -> Expr, fn(Expr, Expr, Expr) -> Expr);

macro_rules! law {
    ($between:ident $lcdf:ident $($extra:literal)?) => {
        (|a, b, m, s| $between(a, b, m, s $(, $extra)?), |x, m, s| $lcdf(x, m, s $(, $extra)?))
    };
}

const LAWS: [Law; 12] = [
    law!(normal_between normal_lcdf),
    law!(log_normal_between log_normal_lcdf),
    law!(laplace_between laplace_lcdf),
    law!(cauchy_between cauchy_lcdf),
    law!(student_t_between student_t_lcdf 1.5),
    law!(exp_mod_normal_between exp_mod_normal_lcdf 2.0),
    law!(skew_normal_between skew_normal_lcdf 3.0),
    law!(von_mises_between von_mises_lcdf),
    law!(gamma_between gamma_lcdf),
    law!(weibull_between weibull_lcdf),
    law!(pareto_between pareto_lcdf),
    law!(neg_binomial_2_between neg_binomial_2_lcdf),
];

#[test]
fn a_difference_of_lower_tails_holds_while_the_upper_ones_are_doubles() {
    for (index, from) in [(3, 1e12), (4, 1e12), (5, 200.0), (6, 30.0), (8, 500.0), (9, 5000.0), (11, 700.0)] {
        let ((between, lcdf), [a, b]) = (LAWS[index], [from, 2.0 * from].map(Expr::from));
        let expected = jet(|m, s| between(a, b, m, s), [0.7, 0.1]);
        assert_close(&jet(|m, s| log_diff_exp(lcdf(b, m, s), lcdf(a, m, s)), [0.7, 0.1]), &expected, 1e-9);
    }
}

#[test]
fn a_bound_may_be_infinite_or_outside_the_support_in_any_row() {
    let rows =
        [(-INFINITY, 2.0), (1.0, INFINITY), (-INFINITY, INFINITY), (-1.0, 2.0), (0.0, 1.0), (1.0, 9.0)];
    for (between, lcdf) in LAWS {
        let by_tails =
            |m, s| rows.iter().map(|&(a, b)| log_diff_exp(lcdf(b.into(), m, s), lcdf(a.into(), m, s))).sum();
        let in_a_loop = |m, s| rows.iter().map(|&(a, b)| between(a.into(), b.into(), m, s)).sum();
        let in_rows = |m, s| {
            sum_rows(rows.len(), |row| {
                between(row.value(&rows.map(|it| it.0)), row.value(&rows.map(|it| it.1)), m, s)
            })
        };
        let expected = jet(by_tails, [0.7, 0.1]);
        assert_close(&jet(in_a_loop, [0.7, 0.1]), &expected, 1e-10);
        assert_close(&jet(in_rows, [0.7, 0.1]), &expected, 1e-10);
    }
}

#[test]
fn equal_bounds_hold_nothing_and_crossed_ones_are_a_wall() {
    for (between, _) in LAWS {
        let model = Model::from_potential(2, |q| between(q[0], q[1], 0.7.into(), 1.1.into())).unwrap();
        assert_eq!(evaluate(&model, &[2.0, 2.0]).0, -INFINITY);
        assert!(evaluate(&model, &[2.0, 1.0]).0.is_nan());
    }
    let model = Model::from_potential(2, |q| uniform(5.0, q[0], q[1])).unwrap();
    assert!([[1.0, 1.0], [2.0, 1.0]].iter().all(|at| evaluate(&model, at).0.is_nan()));
    assert!(
        [discrete_range(1, 3, 2), hypergeometric(1, 9, 3, 3)]
            .iter()
            .all(|it| it.as_constant().unwrap().is_nan())
    );
}

#[test]
fn tails_have_slopes_at_the_location() {
    type Tail = (fn(Expr, Expr) -> Expr, fn(Expr, Expr) -> Expr);
    let tails: [Tail; 5] = [
        (|m, s| student_t_lcdf(0, 3, m, s), |m, s| student_t(0, 3, m, s)),
        (|m, s| cauchy_lcdf(0, m, s), |m, s| cauchy(0, m, s)),
        (|m, s| skew_normal_lcdf(0, m, s, -2), |m, s| skew_normal(0, m, s, -2)),
        (|m, s| exp_mod_normal_lcdf(0, m, s, 2), |m, s| exp_mod_normal(0, m, s, 2)),
        (|m, s| laplace_lcdf(0, m, s), |m, s| laplace(0, m, s)),
    ];
    for (lcdf, density) in tails {
        let (tail, density) = (jet(lcdf, [0.0; 2]), jet(density, [0.0; 2])[0]);
        assert_close(&[tail[1]], &[-(density - tail[0]).exp()], 1e-12);
    }
}
