//! The less common laws of vectors, and the laws of covariance matrices.

use std::f64::consts::{LN_2, PI};

use hmc_autodiff::{Expr, Matrix, Vector, ln_beta, log_diff_exp, log_sum_exp};

use super::kernels::ln_rising;
use super::vectors::{category, given, noted};
use crate::ledger::Allowed::{Finite, Positive};
use crate::ledger::note;

fn ln_diagonal(factor: &Matrix) -> Vector {
    factor.diagonal_entries().iter().map(|root| root.ln()).collect()
}

/// ln Γₖ(x), the multivariate gamma function of this dimension.
#[doc(hidden)]
pub fn ln_multivariate_gamma(dimension: usize, x: impl Into<Expr>) -> Expr {
    let (k, x) = (dimension as f64, x.into());
    0.25 * k * (k - 1.0) * PI.ln() + (0..dimension).map(|j| (x - 0.5 * j as f64).ln_gamma()).sum::<Expr>()
}

/// The density of W = LLᵀ, or of L itself, given the factors of it and of the scale.
fn wishart_formula(
    factor: &Matrix,
    freedom: Expr,
    scale: &Matrix,
    [is_inverse, is_factor]: [bool; 2],
) -> Expr {
    let (n, logarithms) = (factor.rows(), ln_diagonal(factor));
    let (own, of_scale) = (logarithms.iter().sum::<Expr>(), ln_diagonal(scale).iter().sum::<Expr>());
    let (ratio, sign) = match is_inverse {
        true => (factor.solve_lower_columns(scale), -1.0),
        false => (scale.solve_lower_columns(factor), 1.0),
    };
    let mut result =
        sign * freedom * (own - of_scale) - (n + 1) as f64 * own - 0.5 * ratio.map(|x| x * x).sum();
    result -= 0.5 * n as f64 * LN_2 * freedom + ln_multivariate_gamma(n, 0.5 * freedom);
    if is_factor {
        result += (0..n).map(|i| (n - i) as f64 * logarithms[i] + LN_2).sum::<Expr>();
    }
    Positive.require(freedom - (n as f64 - 1.0), result)
}

macro_rules! wisharts {
    ($($(#[$doc:meta])* $name:ident $is_inverse:literal $is_factor:literal)*) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $name(x: &Matrix, freedom: impl Into<Expr>, scale: &Matrix) -> Expr {
            let (freedom, [x, scale]) = (freedom.into(), [x, scale].map(|it| if $is_factor { it.clone() } else { it.cholesky() }));
            let result = wishart_formula(&x, freedom, &scale, [$is_inverse, $is_factor]);
            note(signature!($name, freedom: Positive), &[freedom], None, result)
        }
    )*};
}

wisharts! {
    /// Wishart, with the mean `freedom` × `scale`.
    wishart false false
    /// The law of the inverse of a Wishart matrix whose scale is the inverse of `scale`.
    inverse_wishart true false
    /// The law of the Cholesky factor of a [`wishart`] matrix, given the factor of the scale.
    wishart_cholesky false true
    /// The same for [`inverse_wishart`].
    inverse_wishart_cholesky true true
}

/// The multivariate t with the scale matrix LLᵀ, for the lower triangular `factor` L.
#[track_caller]
pub fn multi_student_t_cholesky(
    x: &[impl Into<Expr> + Copy],
    freedom: impl Into<Expr>,
    location: &[impl Into<Expr> + Copy],
    factor: &Matrix,
) -> Expr {
    let (freedom, half) = (freedom.into(), 0.5 * x.len() as f64);
    let scores = factor.solve_lower_columns(&(Matrix::from_column(x) - Matrix::from_column(location)));
    let volume = ln_diagonal(factor).iter().sum::<Expr>() + half * (PI * freedom).ln();
    let fall = (0.5 * freedom + half) * (scores.map(|score| score * score).sum() / freedom).ln_1p();
    let result = ln_rising(0.5 * freedom, half.into()) - volume - fall;
    note(signature!(multi_student_t_cholesky, freedom: Positive), &[freedom], None, result)
}

/// Multinomial `counts` whose probabilities are Dirichlet with these `concentrations`.
#[track_caller]
pub fn dirichlet_multinomial(
    counts: &[impl Into<Expr> + Copy],
    concentrations: &[impl Into<Expr> + Copy],
) -> Expr {
    let [counts, shapes] = [Matrix::from_column(counts), Matrix::from_column(concentrations)];
    let ways = |count: Expr, shape: Expr| {
        Positive.require(shape, count.abs().below(0.5).select(0.0, count.ln() + ln_beta(shape, count)))
    };
    let result = ways(counts.sum(), shapes.sum()) - counts.zip_with(&shapes, ways).sum();
    note(signature!(dirichlet_multinomial), &[], None, result)
}

/// An `outcome` from 1 to K, which exceeds k with the probability Φ(`predictor` − cₖ), for K − 1 increasing
/// `cutpoints` c.
#[track_caller]
pub fn ordered_probit(
    outcome: impl Into<Expr>,
    predictor: impl Into<Expr>,
    cutpoints: &[impl Into<Expr> + Copy],
) -> Expr {
    let (predictor, cutpoints) = (predictor.into(), given("cutpoints", cutpoints));
    let result = cutpoints.each(Finite).and_then(|cuts| {
        category(
            outcome.into(),
            cuts.len() + 1,
            &|k| match (k.checked_sub(1).map(|k| cuts[k]), cuts.get(k)) {
                (None, None) => 0.0.into(),
                (None, Some(above)) => (above - predictor).ln_normal_cdf(),
                (Some(below), None) => (predictor - below).ln_normal_cdf(),
                // Mirrored into the left tail, where the logarithms keep their digits.
                (Some(below), Some(above)) => {
                    let (middle, half) = (-(predictor - 0.5 * (below + above)).abs(), 0.5 * (above - below));
                    log_diff_exp((middle + half).ln_normal_cdf(), (middle - half).ln_normal_cdf())
                }
            },
        )
    });
    noted(signature!(ordered_probit, predictor: Number), &[predictor], result)
}

/// A hidden Markov chain's log-probability of each state and the observations up to each step, step by step.
/// `log_densities` has a row for each state and a column for each step, and a row of `transitions` sums to one.
#[doc(hidden)]
pub fn hmm_forward(
    log_densities: &Matrix,
    transitions: &Matrix,
    initial: &[impl Into<Expr> + Copy],
) -> Vec<Vector> {
    let (mut steps, states) = (Vec::<Vector>::new(), log_densities.rows());
    let (initial, moves) = (Matrix::from_column(initial).map(Expr::ln), transitions.map(Expr::ln));
    for step in 0..log_densities.columns() {
        let before = |state: usize| match steps.last() {
            Some(last) => log_sum_exp((0..states).map(|from| last[from] + moves[(from, state)])),
            None => initial[(state, 0)],
        };
        steps.push((0..states).map(|state| before(state) + log_densities[(state, step)]).collect());
    }
    steps
}
