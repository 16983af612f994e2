//! Bad data are refused at their line, and a density that is not finite at a point is explained.

use hmc_models::distributions::*;
use hmc_models::{Expr, Matrix, Model, dot, log_sum_exp};

use crate::{assert_close, assert_refused, evaluate};

const NAN: f64 = f64::NAN;

fn model(term: fn(Expr) -> Expr) -> Result<Model, hmc_models::ModelError> {
    Model::from_log_density(|p| {
        let x = p.real("x");
        normal(x, 0.0, 1.0) + term(x)
    })
}

#[test]
fn the_distribution_the_argument_the_value_and_the_line_are_named() {
    let (line, built) = (line!(), model(|x| [1.0, NAN].map(|y| normal(y, x, 1.0)).iter().sum()));
    assert_refused(built.clone(), &format!("in `normal` at {}:{line}:", file!()));
    assert_refused(built, "`x` is NaN, but it must be finite");
}

#[test]
fn what_spoils_the_whole_density_is_refused() {
    let refused = |term, cause| assert_refused(model(term), cause);
    refused(|x| poisson_log(-1, x), "`count` is -1.0, but it must be finite and not negative");
    refused(|x| 0.5 * bernoulli_logit(2, x), "`outcome` is 2.0, but it must be between 0 and 1");
    refused(|x| x.logistic() * bernoulli_logit(2, x), "`outcome` is 2.0");
    refused(|x| binomial_logit(5, 3, x), "is -inf with `count` = 5.0, `trials` = 3.0");
    refused(|x| normal(1.0, x, -2.0), "`sd` is -2.0, but it must be positive");
    refused(|x| normal(1.0, x, 0.0), "`sd` is 0.0");
    refused(|x| normal(f64::INFINITY, x, 1.0), "`x` is inf");
    refused(|x| normal(1.0, dot(&[1.0, NAN], &[x, x * x]), 1.0), "`mean` is NaN");
    refused(|x| uniform(x, NAN, 1.0), "`lower` is NaN");
    refused(|x| half_normal(x, -1.0), "`scale` is -1.0");
    refused(|x| log_normal(0.0, x, 1.0), "`x` is 0.0, but it must be positive");
    refused(|x| gamma(0.0, 2.0, x.exp()), "is -inf with `x` = 0.0, `shape` = 2.0");
    refused(|x| weibull_lccdf(NAN, 1.0, x.exp()), "`x` is NaN");
    refused(|_| uniform(5.0, 0.0, 1.0), "with `x` = 5.0, `lower` = 0.0, `upper` = 1.0");
    refused(
        |x| categorical_logit(0, &[x, -x]),
        "`outcome` is 0.0, but it must be a whole number from 1 to 2",
    );
    refused(|x| ordered_logistic(1, x, &[1.0, 0.0]), "`cutpoints[1]` is below the one before");
    refused(|x| multinomial_logit(&[1, -2], &[x, -x]), "`counts[1]` is -2.0");
    refused(|x| dirichlet(&[0.5, 0.6], &[x.exp(); 2]), "`x` sums to 1.1");
    refused(
        |x| multi_normal(&[x, x], &[0, 0], &Matrix::from_rows([[1, 2], [2, 1]])),
        "not positive definite",
    );
    refused(
        |x| multi_normal_cholesky(&[x, x], &[0, 0], &Matrix::from_rows([[2, 1], [1, 2]])),
        "above the diagonal",
    );
    refused(|x| (x - NAN).powi(2), "a constant is NaN");
    refused(|x| log_sum_exp([normal(NAN, x, 1.0), x]), "`x` is NaN");
    refused(|x| log_sum_exp([poisson_log(-1, x), poisson_log(-1, -x)]), "`count` is -1.0");
    refused(|x| log_sum_exp([poisson_log(-1, x), x]) + poisson_log(-7, x), "`count` is -7.0");
}

#[test]
fn an_impossible_component_and_an_untaken_side_stay_legal() {
    let legal: [fn(Expr) -> Expr; 4] = [
        |x| log_sum_exp([exponential(-1.0, x.exp()), x]),
        |x| log_sum_exp([x.logistic().ln() + poisson(3, 0.0), x]),
        |x| x.below(0.0).select(normal(NAN, x, 1.0), x),
        |x| Expr::from(1.0).below(0.0).select(bernoulli_logit(2, x), x),
    ];
    let (value, slopes) = evaluate(&model(|x| x).unwrap(), &[0.5]);
    for term in legal {
        let found = evaluate(&model(term).unwrap(), &[0.5]);
        assert_close(&[found.0, found.1[0]], &[value, slopes[0]], 1e-14);
    }
}

#[test]
fn a_point_is_blamed_on_its_first_term() {
    let explained = |term, at: f64, cause: &str| {
        let model = model(term).unwrap();
        assert_refused(model.first_non_finite_term(&[at]).map_or(Ok(()), Err), cause);
        assert!(model.first_non_finite_term(&[1.0]).is_none());
    };
    explained(|x| gamma(x, 2.0, 1.0), -3.0, "`x` is -3.0, but it must be finite and not negative");
    explained(|x| log_sum_exp([uniform(x, 0, 2), uniform(x, 5, 6)]), 3.0, "`uniform` at");
    explained(|x| x.above(2.0).select(f64::NEG_INFINITY, x), 3.0, "a constant that a `select` takes is -inf");
    explained(|x| normal(0.0, 1.0, x), -3.0, "`sd` is -3.0");
    explained(|x| poisson_log(3, x), 800.0, "is -inf with `count` = 3.0, `log_rate` = 800.0");
    explained(|x| x.ln(), -3.0, "`ln` of -3.0 is NaN");
    explained(|x| x.sqrt(), 0.0, "the derivative of the log-density in \"x\" is inf");
}
