//! The algebra of matrices, and sizes that do not match.

use hmc_models::checks::check_potential;
use hmc_models::distributions::*;
use hmc_models::{Expr, Matrix, Model, Vector};

use crate::{assert_close, assert_refused, evaluate};

fn numbers(symbols: &[Expr]) -> Vec<f64> {
    symbols.iter().map(|symbol| symbol.as_constant().unwrap()).collect()
}

#[test]
fn a_factor_multiplies_back_and_solves() {
    let whole = Matrix::from_rows([[4.0, 2.0, -2.0], [2.0, 10.0, 5.0], [-2.0, 5.0, 6.0]]);
    let factor = whole.cholesky();
    assert_close(&numbers(&factor.row(2)), &[-1.0, 2.0, 1.0], 1e-15);
    let rest = &factor * factor.transpose() - whole.scaled(2.0) + &whole + Matrix::diagonal(&[1, 2, 3]);
    assert_close(&numbers(&rest.column(1)), &[0.0, 2.0, 0.0], 1e-14);
    let solved = factor.transpose().solve_upper(&factor.solve_lower(&whole.times(&[1.0, -2.0, 3.0])));
    assert_close(&numbers(&solved), &[1.0, -2.0, 3.0], 1e-14);
    assert_close(
        &numbers(&[whole.ln_determinant(), factor.ln_determinant()]),
        &[36f64.ln(), 6f64.ln()],
        1e-14,
    );
}

#[test]
fn a_determinant_needs_no_symmetry_and_no_pivot() {
    let model = Model::from_potential(9, |q| Matrix::from_rows(q.chunks(3)).ln_determinant()).unwrap();
    let q = [0.0, 2.0, 1.0, 3.0, 0.0, -1.0, 1.0, 4.0, 5.0];
    let cofactors = [4.0, -16.0, 12.0, -6.0, -1.0, 2.0, -2.0, 3.0, -6.0];
    let (value, slopes) = evaluate(&model, &q);
    assert_close(&[value], &[20f64.ln()], 1e-14);
    assert_close(&slopes, &cofactors.map(|cofactor| cofactor / -20.0), 1e-14);
    check_potential(&model, &q.map(|q| q + 0.1)).unwrap();
}

#[test]
fn sizes_that_do_not_match_are_both_named() {
    fn wide(q: &Vector) -> Matrix {
        Matrix::from_rows([&q[..], &q[..]])
    }
    let refused =
        |closure: fn(&Vector) -> Expr, cause| assert_refused(Model::from_potential(3, closure), cause);
    refused(|q| wide(q).times(&q[..2])[0], "a 2 × 3 matrix and a vector of length 2");
    refused(|q| (wide(q) * wide(q))[(0, 0)], "a 2 × 3 matrix and a 2 × 3 matrix");
    refused(|q| (wide(q) + wide(q).transpose())[(0, 0)], "a 2 × 3 matrix and a 3 × 2 matrix");
    refused(|q| wide(q).cholesky()[(0, 0)], "2 rows and 3 columns");
    refused(|q| wide(q).ln_determinant(), "2 rows and 3 columns");
    refused(|q| Matrix::diagonal(q).solve_upper(&[1.0])[0], "a 3 × 3 matrix and a vector of length 1");
    refused(|q| Matrix::from_rows([&q[..], &q[1..]])[(0, 0)], "a row of length 3 and a row of length 2");
    refused(|q| wide(q)[(2, 0)], "entry (2, 0) is outside a 2 × 3 matrix");
    refused(|q| Matrix::from_fn(usize::MAX, 2, |_, _| q[0])[(0, 0)], "make it smaller");
    refused(|q| dirichlet(q, &[1.0, 2.0]), "`x` of length 3 and `concentrations` of length 2");
    refused(|q| multinomial_logit(&[1, 2], q), "`counts` of length 2 and `logits` of length 3");
    refused(|q| multi_normal(q, &[0.0; 2], &Matrix::diagonal(q)), "`x` of length 3 and `mean` of length 2");
    refused(|q| multi_normal(q, q, &Matrix::diagonal(&[1, 1])), "`x` of length 3 and a 2 × 2 `covariance`");
    refused(|q| lkj_corr_cholesky(&wide(q), 2.0), "2 rows and 3 columns");
    refused(|q| multi_normal(&q[1..], &[0, 0], &Matrix::from_rows([[2, 0], [1, 2]])), "must be symmetric");
}

#[test]
fn symbols_that_break_a_rule_are_walls_even_in_a_mixture() {
    fn lopsided(side: usize, x: Expr) -> Matrix {
        let corner = Matrix::from_fn(side, side, |i, j| (i, j) == (2, 5)).scaled(0.1 * x.min(0.0));
        Matrix::from_fn(side, side, |i, j| 0.5_f64.powi(i.abs_diff(j) as i32)) + corner
    }
    fn pair(corner: Expr, upper: Expr) -> Matrix {
        Matrix::from_rows([[corner, upper], [0.2.into(), 1.0.into()]])
    }
    type Law = fn(Expr) -> Expr;
    // Each is valid for x above 0, and not below.
    let cases: [(Law, &str); 12] = [
        (|x| multinomial(&[0, 3], &[x, 1.0 - x]), "`probabilities` must not be negative"),
        (|x| categorical(2, &[x.abs(), 1.0 - x]), "`probabilities` must sum to 1"),
        (|x| dirichlet(&[x.abs(), 1.0 - x], &[1, 2]), "`x` must sum to 1"),
        (|x| dirichlet(&[0.4, 0.6], &[x, 2.0.into()]), "`concentrations` must be positive"),
        (|x| ordered_logistic(1, 0.0, &[-x, x]), "`cutpoints` must not decrease"),
        (|x| ordered_probit(3, 0.0, &[-x, x]), "`cutpoints` must not decrease"),
        (|x| multi_normal(&[1; 6], &[0; 6], &lopsided(6, x)), "`covariance` must be symmetric"),
        (|x| multi_normal(&[1; 50], &[0; 50], &lopsided(50, x)), "`covariance` must be symmetric"),
        (|x| wishart(&lopsided(6, x), 9.0, &Matrix::diagonal(&[1; 6])), "`x` must be symmetric"),
        (|x| multi_normal_cholesky(&[1, 1], &[0, 0], &pair(1.0.into(), x.min(0.0))), "lower triangular"),
        (|x| lkj_corr_cholesky(&pair(x, 0.0.into()), 2.0), "positive diagonal"),
        (|x| lkj_corr(&pair(1.0 - x.min(0.0), 0.2.into()), 2.0), "ones on its diagonal"),
    ];
    for (law, rule) in cases {
        let model = Model::from_potential(1, |q| -hmc_models::log_sum_exp([law(q[0]), q[0]])).unwrap();
        assert!(evaluate(&model, &[0.3]).0.is_finite(), "{rule}");
        assert_refused(model.first_non_finite_term(&[-0.3]).map_or(Ok(()), Err), rule);
    }
}
