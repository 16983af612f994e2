//! Every distribution and function against mpmath. `make_table.py` writes the tables and describes them.

mod sweep;

use hmc_core::{Lanes, Real};
use hmc_models::distributions::*;
use hmc_models::{Expr, Matrix, Model, Potential, gradient, ln_beta, log_diff_exp, softmax};

use crate::evaluate;

fn simplex(free: &[Expr]) -> [Expr; 3] {
    [free[0], free[1], 1.0 - free[0] - free[1]]
}

fn formula(name: &str, a: &[Expr]) -> Expr {
    macro_rules! by_name {
        ($($($function:ident)* => $places:tt),*) => {
            $($(if name == stringify!($function) { return by_name!(@call $function $places) })*)*
        };
        (@call $function:ident [$($place:literal)*]) => { $function($(a[$place]),*) };
    }
    by_name!(
        half_normal half_cauchy exponential bernoulli bernoulli_logit poisson poisson_log exponential_lcdf
        exponential_lccdf ln_beta log_diff_exp => [0 1],
        normal log_normal half_student_t cauchy uniform laplace logistic gumbel von_mises gamma inverse_gamma
        weibull pareto beta binomial binomial_logit neg_binomial neg_binomial_2 neg_binomial_2_log normal_lcdf
        normal_lccdf logistic_lcdf logistic_lccdf log_normal_lcdf log_normal_lccdf weibull_lcdf weibull_lccdf
        => [0 1 2],
        student_t beta_binomial => [0 1 2 3]
    );
    let (zero, one) = (Expr::from(0.0), Expr::from(1.0));
    let rest = |squares: Expr| (1.0 - squares).sqrt();
    match name {
        "categorical" => categorical(a[0], &simplex(&a[1..])),
        "categorical_logit" => categorical_logit(a[0], &a[1..]),
        "ordered_logistic" => ordered_logistic(a[0], a[1], &a[2..]),
        "multinomial" => multinomial(&a[..3], &simplex(&a[3..])),
        "multinomial_logit" => multinomial_logit(&a[..3], &a[3..]),
        "dirichlet" => dirichlet(&simplex(a), &a[2..]),
        "multi_normal" => multi_normal(&a[..2], &a[2..4], &Matrix::from_rows([[a[4], a[5]], [a[5], a[6]]])),
        "multi_normal_cholesky" => {
            multi_normal_cholesky(&a[..2], &a[2..4], &Matrix::from_rows([[a[4], zero], [a[5], a[6]]]))
        }
        "lkj_corr" => {
            lkj_corr(&Matrix::from_rows([[one, a[0], a[1]], [a[0], one, a[2]], [a[1], a[2], one]]), a[3])
        }
        "lkj_corr_cholesky" => {
            let last = [a[1], a[2], rest(a[1] * a[1] + a[2] * a[2])];
            lkj_corr_cholesky(
                &Matrix::from_rows([[one, zero, zero], [a[0], rest(a[0] * a[0]), zero], last]),
                a[3],
            )
        }
        _ => panic!("no formula is called {name}"),
    }
}

fn function(name: &str, x: Expr) -> Expr {
    match name {
        "erf" => x.erf(),
        "erfc" => x.erfc(),
        "normal_cdf" => x.normal_cdf(),
        "ln_normal_cdf" => x.ln_normal_cdf(),
        "digamma" => x.digamma(),
        "trigamma" => x.trigamma(),
        "ln_1m_exp" => x.ln_1m_exp(),
        "logit" => x.logit(),
        "first_of_softmax" => softmax([x, 1.0.into(), -x])[0],
        "ln_logistic" => x.logistic().ln(),
        "ln_complement" => (1.0 - x.logistic()).ln(),
        "ln_logistic_by_hand" => (x.exp() / (1.0 + x.exp())).ln(),
        "ln_odds" => (x.logistic() / (1.0 - x.logistic())).ln(),
        "ln_softplus" => (1.0 + x.exp()).ln().ln(),
        "ln_square" => (3.0 * x).powi(2).ln(),
        "ln_shifted_square" => (2.0 + 3.0 * x * x).ln(),
        "ln_sum_of_exps" => (2.0 * x.exp() + x.exp().powi(3) + x.exp().sqrt()).ln(),
        "ln_exp_m1" => (x.exp() - 1.0).ln(),
        "ln_cloglog" => (1.0 - (-x.exp()).exp()).ln(),
        "ln_upper_normal" => (1.0 - x.normal_cdf()).ln(),
        "ln_1p_erf" => (1.0 + x.erf()).ln(),
        "ln_cosh" => x.cosh().ln(),
        "ln_sinh" => x.sinh().ln(),
        "ln_1m_tanh" => (1.0 - x.tanh()).ln(),
        "ln_1m_tanh_squared" => (1.0 - x.tanh().powi(2)).ln(),
        "cauchy_of_exp" => cauchy(x.exp(), 0.0, 2.5),
        "student_of_exp" => student_t(1.5, x.exp(), 0.0, 1.0),
        "beta_of_logistic" => beta(x.logistic(), 3.0, 0.25),
        "gamma_of_shape" => gamma(1.25, x, x),
        "von_mises_of_concentration" => von_mises(0.25, 0.0, x),
        _ => panic!("no function is called {name}"),
    }
}

/// The value and the gradient, for one chain and in a lane whose neighbours are NaN.
fn at_both_widths(model: &Model, q: &[f64]) -> [Vec<f64>; 2] {
    let (value, slopes) = evaluate(model, q);
    let q: Vec<_> = q.iter().map(|&q| Lanes::from_fn(|lane| if lane == 3 { q } else { f64::NAN })).collect();
    let (mut in_lanes, mut scratch) = (q.clone(), vec![Lanes::NAN; Potential::<Lanes>::scratch_len(model)]);
    let first = model.evaluate(&q, &mut in_lanes, &mut scratch);
    [[vec![value], slopes].concat(), [first].iter().chain(&in_lanes).map(|pack| pack.lane(3)).collect()]
}

/// Why `found` does not meet a cell of the table, if it does not.
fn miss(found: f64, cell: &str) -> Option<String> {
    let (expected, excuse) = cell.split_once('~').unwrap_or((cell, "0"));
    let (expected, excuse): (f64, f64) = (expected.parse().unwrap(), excuse.parse().unwrap());
    let agrees =
        found == expected || (found - expected).abs() <= (1e-10 * expected.abs().max(1.0)).max(excuse);
    (!agrees).then(|| format!("{found:?} is not {cell}"))
}

/// Runs `check` on the name, the arguments and the results of each row, and reports every miss.
fn check_rows(table: &str, check: fn(&str, &str, &[&str]) -> Vec<String>) {
    let mut misses = String::new();
    for row in table.lines() {
        let cells: Vec<&str> = row.split(',').collect();
        for miss in check(cells[0], cells[1], &cells[2..]) {
            misses += &format!("{}({}) {miss}\n", cells[0], cells[1]);
        }
    }
    assert!(misses.is_empty(), "{misses}");
}

#[test]
fn values_and_gradients_agree_whichever_arguments_are_symbols() {
    check_rows(include_str!("gradients.csv"), |name, arguments, results| {
        let words: Vec<&str> = arguments.split(' ').collect();
        let point: Vec<f64> =
            words.iter().map(|word| word.trim_start_matches('=').parse().unwrap()).collect();
        let free: Vec<usize> = (0..words.len()).filter(|&i| !words[i].starts_with('=')).collect();
        // Each free argument alone, then all of them, then none; and with no gradient, all arguments.
        let choices = free.chunks(1).chain([&free[..], &[]]).map(|symbols| (symbols.to_vec(), symbols.len()));
        let mut misses = Vec::new();
        for (symbols, slopes) in choices.chain([((0..words.len()).collect(), 0)]) {
            let model = Model::from_potential(point.len(), |q| {
                let argument = |i: usize| if symbols.contains(&i) { q[i] } else { point[i].into() };
                formula(name, &(0..point.len()).map(argument).collect::<Vec<_>>())
            });
            let model = model.unwrap_or_else(|error| panic!("{name}({arguments}): {error}"));
            for (width, found) in at_both_widths(&model, &point).iter().enumerate() {
                let places = symbols[..slopes].iter().map(|&i| (i + 1, 1 + free.binary_search(&i).unwrap()));
                misses.extend([(0, 0)].into_iter().chain(places).filter_map(|(entry, cell)| {
                    Some(format!(
                        "in {symbols:?}, width {width}, entry {entry}: {}",
                        miss(found[entry], results[cell])?
                    ))
                }));
            }
        }
        misses
    });
}

#[test]
fn functions_and_formulas_far_out_agree_to_third_order() {
    check_rows(include_str!("third_order.csv"), |name, argument, results| {
        let (x, mut misses) = (argument.parse().unwrap(), Vec::new());
        for order in [0, 2] {
            let derivative =
                |q: &[Expr]| (0..order).fold(function(name, q[0]), |last, _| gradient(last, q)[0]);
            for found in at_both_widths(&Model::from_potential(1, |q| derivative(q)).unwrap(), &[x]) {
                let missed =
                    |k: usize| Some(format!("order {}: {}", order + k, miss(found[k], results[order + k])?));
                misses.extend((0..2).filter_map(missed));
            }
        }
        misses
    });
}
