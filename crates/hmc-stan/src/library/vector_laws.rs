//! The laws of vectors, matrices and categories, the regressions, and the hidden Markov chain.

use hmc_autodiff::{Expr, Matrix, log_softmax, log_sum_exp, softmax};
use hmc_models::Rule::{NotNegative, Positive};
use hmc_models::distributions::*;

use super::laws::WITHIN_TRIALS;
use super::linear_algebra::cholesky;
use super::operators::{Operator, product};
use super::relation::Relation;
use super::vectorise::{agree, column, each, map};
use crate::error::{Outcome, problem};
use crate::types::Shape;
use crate::value::Value;

/// A vector, or each of an array of them.
pub(super) fn vectors(x: &Value) -> Outcome<Vec<Vec<Expr>>> {
    match x {
        Value::Array(items) => items.iter().map(Value::numbers).collect(),
        _ => Ok(vec![x.numbers()?]),
    }
}

/// Pairs of vectors of one length. Either argument may be one vector that serves for all.
fn pairs(x: &Value, y: &Value) -> Outcome<Vec<[Vec<Expr>; 2]>> {
    let (first, second) = (vectors(x)?, vectors(y)?);
    let count = match (x, y) {
        (Value::Array(_), Value::Array(_)) => agree(first.len(), second.len())?,
        _ => first.len() * second.len(),
    };
    let pair = |at: usize| [first[at % first.len()].clone(), second[at % second.len()].clone()];
    (0..count).map(pair).map(|pair| agree(pair[0].len(), pair[1].len()).map(|_| pair)).collect()
}

/// The columns x − mean, whose length must be the side of the square `matrix`.
fn offsets(x: &Value, mean: &Value, matrix: &Value) -> Outcome<Matrix> {
    let (pairs, side) = (pairs(x, mean)?, matrix.square()?.rows());
    pairs.iter().try_for_each(|pair| agree(pair[0].len(), side).map(drop))?;
    Ok(Matrix::from_fn(side, pairs.len(), |i, j| pairs[j][0][i] - pairs[j][1][i]))
}

fn ln_volume(factor: &Matrix) -> Expr {
    factor.diagonal_entries().iter().map(|root| root.ln()).sum()
}

fn normal_of_factor(x: &Value, mean: &Value, factor: &Value) -> Outcome<Expr> {
    Ok(factor.square()?.normal_log_density_of_factor(&offsets(x, mean, factor)?))
}

fn normal_of_precision(offsets: &Matrix, precision: &Value) -> Outcome<Expr> {
    let factor = cholesky(precision)?;
    let standard = product(&factor.transpose(), offsets)?.map(|score| normal(score, 0.0, 1.0)).sum();
    Ok(standard + ln_volume(&factor) * offsets.columns())
}

fn student(x: &Value, freedom: &Value, location: &Value, factor: &Matrix) -> Outcome<Expr> {
    let density = |[x, location]: &[Vec<Expr>; 2]| {
        agree(x.len(), factor.rows())?;
        Ok(multi_student_t_cholesky(x, freedom.real()?, location, factor))
    };
    pairs(x, location)?.iter().map(density).sum()
}

/// Each row of `x` is normal, with the covariance LLᵀ over its weight.
fn processes(x: &Matrix, factor: &Matrix, weights: &Value) -> Outcome<Expr> {
    let weights = weights.numbers()?;
    agree(x.rows(), weights.len()).and(agree(x.columns(), factor.rows()))?;
    let scaled = Matrix::from_fn(x.columns(), x.rows(), |i, j| x[(j, i)] * weights[j].sqrt());
    Ok(factor.normal_log_density_of_factor(&scaled)
        + 0.5 * x.columns() as f64 * weights.iter().map(|it| it.ln()).sum::<Expr>())
}

fn of_two_matrices(
    x: &Value,
    freedom: &Value,
    scale: &Value,
    law: fn(&Matrix, Expr, &Matrix) -> Expr,
) -> Outcome<Expr> {
    agree(x.square()?.rows(), scale.square()?.rows())?;
    Ok(law(x.square()?, freedom.real()?, scale.square()?))
}

fn lkj_covariance(x: &Matrix, [means, spreads, shape]: [&Value; 3]) -> Outcome<Expr> {
    let sds: Vec<Expr> = x.diagonal_entries().iter().map(|variance| variance.sqrt()).collect();
    let of_sds = each(&[Shape::Vector.list(&sds), means.clone(), spreads.clone()], &|it| {
        log_normal(it[0], it[1], it[2])
    })?;
    Ok(of_sds
        + lkj_corr(
            &Matrix::from_fn(sds.len(), sds.len(), |i, j| x[(i, j)] / (sds[i] * sds[j])),
            shape.real()?,
        ))
}

fn of_counts(counts: &Value, given: &Value, law: fn(&[Expr], &[Expr]) -> Expr) -> Outcome<Expr> {
    let (counts, given) = (counts.numbers()?, given.numbers()?);
    agree(counts.len(), given.len()).map(|_| law(&counts, &given))
}

/// `law` of each outcome, which is weighted by how often it comes.
fn categories(outcomes: &Value, law: impl Fn(Expr) -> Expr) -> Outcome<Expr> {
    let Value::Array(_) = outcomes else { return outcomes.real().map(law) };
    let Ok(mut known) = outcomes.known_numbers() else {
        return Ok(outcomes.numbers()?.into_iter().map(law).sum());
    };
    known.sort_by(f64::total_cmp);
    Ok(known.chunk_by(|first, second| first == second).map(|alike| law(alike[0].into()) * alike.len()).sum())
}

fn ordinal([outcomes, predictors, cuts]: [&Value; 3], law: fn(Expr, Expr, &[Expr]) -> Expr) -> Outcome<Expr> {
    let (arguments, all) = ([outcomes.clone(), predictors.clone()], vectors(cuts)?);
    let places = if let Value::Array(_) = cuts { Value::array(0..all.len()) } else { Value::Int(0) };
    // Outcomes of one kind share a formula, so each must see its own.
    let of_row = |it: &[Expr]| law(it[0], it[1], &all[it[2].as_constant().unwrap_or(0.0) as usize]);
    Ok(column(&[&arguments[..], &[places]].concat(), &of_row, false)?.sum())
}

/// `intercept` + x `slopes`.
pub(super) fn predictor(x: &Value, intercept: &Value, slopes: &Value) -> Outcome<Value> {
    Operator::Add.apply(intercept, &Operator::Multiply.apply(x, slopes)?)
}

fn categorical_regression([outcomes, x, intercepts, slopes]: [&Value; 4]) -> Outcome<Expr> {
    let (logits, intercepts) = (product(x.dense()?.1, slopes.matrix()?)?, intercepts.numbers()?);
    agree(logits.columns(), intercepts.len())?;
    let rows = if x.dense()?.0 == Shape::Row { Value::Int(0) } else { Value::array(0..logits.rows()) };
    let of_row = |it: &[Expr]| {
        let row = it[1].as_constant().unwrap_or(0.0) as usize;
        categorical_logit(
            it[0],
            &Vec::from_iter(intercepts.iter().enumerate().map(|(j, intercept)| logits[(row, j)] + intercept)),
        )
    };
    Ok(column(&[outcomes.clone(), rows], &of_row, false)?.sum())
}

/// A `function` of a hidden Markov chain.
pub(super) fn of_chain<R>(
    [densities, transitions, initial]: [&Value; 3],
    function: fn(&Matrix, &Matrix, &[Expr]) -> R,
) -> Outcome<R> {
    let (densities, transitions, initial) = (densities.matrix()?, transitions.square()?, initial.numbers()?);
    agree(densities.rows(), transitions.rows()).and(agree(densities.rows(), initial.len()))?;
    if densities.columns() == 0 {
        Err(problem("there are no observations"))
    } else {
        Ok(function(densities, transitions, &initial))
    }
}

fn smoothed(arguments @ [densities, transitions, _]: [&Value; 3]) -> Outcome<Matrix> {
    let (mut steps, densities, moves) =
        (of_chain(arguments, hmm_forward)?, densities.matrix()?, transitions.square()?.map(Expr::ln));
    let (states, mut later) = (0..densities.rows(), vec![Expr::from(0.0); densities.rows()]);
    for (at, step) in steps.iter_mut().enumerate().rev() {
        *step = softmax(step.iter().zip(&later).map(|(earlier, later)| earlier + later));
        let from =
            |i: usize| log_sum_exp(states.clone().map(|j| moves[(i, j)] + densities[(j, at)] + later[j]));
        later = log_softmax(states.clone().map(from)).to_vec();
    }
    Ok(Matrix::from_fn(states.len(), steps.len(), |i, at| steps[at][i]))
}

/// Kalman's filter, with a column of `y` for each time.
fn linear_state_space([y, design, moves, noise, drift, mean, spread]: [&Value; 7]) -> Outcome<Expr> {
    let (y, design, moves, drift) = (y.matrix()?, design.matrix()?, moves.square()?, drift.square()?);
    let noise = if let (Shape::Matrix, noise) = noise.dense()? {
        noise.clone()
    } else {
        Matrix::diagonal(&noise.numbers()?)
    };
    let (mut mean, mut spread, mut total) = (mean.column()?, spread.square()?.clone(), Expr::from(0.0));
    [moves.rows(), drift.rows(), mean.rows(), spread.rows()].into_iter().try_fold(design.rows(), agree)?;
    [y.rows(), noise.rows(), noise.columns()].into_iter().try_fold(design.columns(), agree)?;
    for time in 0..y.columns() {
        (mean, spread) = (moves * mean, moves * spread * moves.transpose() + drift);
        let (link, error) =
            (design.transpose() * &spread, Matrix::from_column(&y.column(time)) - design.transpose() * &mean);
        let factor = (&link * design + &noise).cholesky();
        let gain = factor.solve_lower_columns(&link).transpose();
        total += factor.normal_log_density_of_factor(&error);
        (mean, spread) =
            (mean + &gain * factor.solve_lower_columns(&error), spread - &gain * gain.transpose());
    }
    Ok(total)
}

/// How far each outcome is below the last category. The argument at `AT` has a number for each of those but `MORE`.
fn room<const AT: usize, const MORE: usize>(arguments: &[Value]) -> Outcome<Value> {
    let count = arguments[AT].dimensions().pop().unwrap_or(0);
    map(&arguments[..1], &|outcome| (count + MORE) as f64 - outcome[0])
}

const fn among<const AT: usize, const MORE: usize>() -> [Relation; 1] {
    [Relation {
        quantity: room::<AT, MORE>,
        rule: NotNegative,
        words: "its outcome may not be past its last category",
    }]
}

/// The degrees of freedom are at `AT`, with the scale after them.
pub(super) const fn enough_freedom<const AT: usize>() -> [Relation; 1] {
    [Relation {
        quantity: |all| Ok((all[AT].real()? + 1.0 - all[AT + 1].matrix()?.rows()).into()),
        rule: Positive,
        words: "its degrees of freedom must be above its side less one",
    }]
}

functions! { FUNCTIONS: Plain;
    "multi_normal_lpdf"(x: POINTS [FINITE], mean: POINTS [FINITE], covariance: MATRIX [COVARIANCE]) -> REAL => covariance.square()?.normal_log_density(&offsets(x, mean, covariance)?);
    "multi_normal_prec_lpdf"(x: POINTS [FINITE], mean: POINTS [FINITE], precision: MATRIX [COVARIANCE]) -> REAL => normal_of_precision(&offsets(x, mean, precision)?, precision)?;
    // For one vector, Stan reads the lower triangle and checks nothing of the factor.
    "multi_normal_cholesky_lpdf"(x: VECTOR | ROW [NUMBER], mean: VECTOR | ROW [FINITE], factor: MATRIX) -> REAL => normal_of_factor(x, mean, factor)?;
    "multi_normal_cholesky_lpdf"(x: POINTS [NUMBER], mean: POINTS [FINITE], factor: MATRIX [FACTOR]) -> REAL => normal_of_factor(x, mean, factor)?;
    "multi_student_t_lpdf"(x: POINTS [NUMBER], freedom: REAL [SCALE], location: POINTS [FINITE], scale: MATRIX [COVARIANCE]) -> REAL => student(x, freedom, location, &cholesky(scale)?)?;
    "multi_student_t_cholesky_lpdf"(x: POINTS [NUMBER], freedom: REAL [SCALE], location: POINTS [FINITE], factor: MATRIX [FACTOR]) -> REAL => student(x, freedom, location, factor.square()?)?;
    "multi_gp_lpdf"(x: MATRIX [FINITE], kernel: MATRIX [COVARIANCE], weights: VECTOR [SCALE]) -> REAL => processes(x.matrix()?, &cholesky(kernel)?, weights)?;
    "multi_gp_cholesky_lpdf"(x: MATRIX [FINITE], factor: MATRIX [FACTOR], weights: VECTOR [SCALE]) -> REAL => processes(x.matrix()?, factor.square()?, weights)?;
    "gaussian_dlm_obs_lpdf"(y: MATRIX [FINITE], design: MATRIX [FINITE], moves: MATRIX [FINITE], noise: MATRIX [SEMIDEFINITE], drift: MATRIX [SEMIDEFINITE], mean: VECTOR [FINITE], spread: MATRIX [SEMIDEFINITE]) -> REAL => linear_state_space([y, design, moves, noise, drift, mean, spread])?;
    "gaussian_dlm_obs_lpdf"(y: MATRIX [FINITE], design: MATRIX [FINITE], moves: MATRIX [FINITE], noise: VECTOR [SIZE], drift: MATRIX [SEMIDEFINITE], mean: VECTOR [FINITE], spread: MATRIX [SEMIDEFINITE]) -> REAL => linear_state_space([y, design, moves, noise, drift, mean, spread])?;
    "wishart_lpdf"(x: MATRIX [DEFINITE], freedom: REAL, scale: MATRIX [DEFINITE]) -> REAL, &enough_freedom::<1>() => of_two_matrices(x, freedom, scale, wishart)?;
    "inv_wishart_lpdf"(x: MATRIX [DEFINITE], freedom: REAL, scale: MATRIX [DEFINITE]) -> REAL, &enough_freedom::<1>() => of_two_matrices(x, freedom, scale, inverse_wishart)?;
    "wishart_cholesky_lpdf"(x: MATRIX [FACTOR], freedom: REAL, scale: MATRIX [FACTOR]) -> REAL, &enough_freedom::<1>() => of_two_matrices(x, freedom, scale, wishart_cholesky)?;
    "inv_wishart_cholesky_lpdf"(x: MATRIX [FACTOR], freedom: REAL, scale: MATRIX [FACTOR]) -> REAL, &enough_freedom::<1>() => of_two_matrices(x, freedom, scale, inverse_wishart_cholesky)?;
    "lkj_corr_lpdf"(x: MATRIX [CORRELATION], shape: REAL [POSITIVE]) -> REAL => lkj_corr(x.square()?, shape.real()?);
    "lkj_corr_cholesky_lpdf"(x: MATRIX [FACTOR], shape: REAL [POSITIVE]) -> REAL => lkj_corr_cholesky(x.square()?, shape.real()?);
    "lkj_cov_lpdf"(x: MATRIX [DEFINITE], means: VECTOR [FINITE], spreads: VECTOR [SCALE], shape: REAL [POSITIVE]) -> REAL => lkj_covariance(x.square()?, [means, spreads, shape])?;
    "dirichlet_lpdf"(x: POINTS [SIMPLEX], shapes: POINTS [POSITIVE]) -> REAL => pairs(x, shapes)?.iter().map(|[x, shapes]| dirichlet(x, shapes)).sum::<Expr>();
    "multinomial_lpmf"(counts: INTS [NOT_NEGATIVE], chances: VECTOR [SIMPLEX]) -> REAL => of_counts(counts, chances, multinomial)?;
    "multinomial_logit_lpmf"(counts: INTS [NOT_NEGATIVE], logits: VECTOR [FINITE]) -> REAL => of_counts(counts, logits, multinomial_logit)?;
    "dirichlet_multinomial_lpmf"(counts: INTS [NOT_NEGATIVE], shapes: VECTOR [SCALE]) -> REAL => of_counts(counts, shapes, dirichlet_multinomial)?;
    "categorical_lpmf"(outcomes: COUNTS [FROM_ONE], chances: VECTOR [SIMPLEX]) -> REAL, &among::<1, 0>() => chances.numbers().and_then(|all| categories(outcomes, |it| categorical(it, &all)))?;
    "categorical_logit_lpmf"(outcomes: COUNTS [FROM_ONE], logits: VECTOR [FINITE]) -> REAL, &among::<1, 0>() => logits.numbers().and_then(|all| categories(outcomes, |it| categorical_logit(it, &all)))?;
    "ordered_logistic_lpmf"(outcomes: INT [FROM_ONE], predictors: REAL [FINITE], cuts: VECTOR [CUTPOINTS]) -> REAL, &among::<2, 1>() => ordinal([outcomes, predictors, cuts], ordered_logistic)?;
    "ordered_logistic_lpmf"(outcomes: INTS [FROM_ONE], predictors: REAL | VECTOR [FINITE], cuts: VECTOR | VECTORS [CUTPOINTS]) -> REAL, &among::<2, 1>() => ordinal([outcomes, predictors, cuts], ordered_logistic)?;
    "ordered_probit_lpmf"(outcomes: INT [FROM_ONE], predictors: REAL [FINITE], cuts: VECTOR [SOME_CUTPOINTS]) -> REAL, &among::<2, 1>() => ordinal([outcomes, predictors, cuts], ordered_probit)?;
    "ordered_probit_lpmf"(outcomes: INTS [FROM_ONE], predictors: REAL | VECTOR [FINITE], cuts: VECTOR | VECTORS [SOME_CUTPOINTS]) -> REAL, &among::<2, 1>() => ordinal([outcomes, predictors, cuts], ordered_probit)?;
    "hmm_marginal"(densities: MATRIX, transitions: MATRIX [TRANSITIONS], initial: VECTOR [SIMPLEX]) -> REAL => of_chain([densities, transitions, initial], hmm_marginal)?;
    "hmm_hidden_state_prob"(densities: MATRIX, transitions: MATRIX [TRANSITIONS], initial: VECTOR [SIMPLEX]) -> MATRIX => smoothed([densities, transitions, initial])?;
}

functions! { REGRESSIONS: Density;
    "normal_id_glm_lpdf"(y: REAL | VECTOR [FINITE], x: ROW | MATRIX [FINITE], a: REAL | VECTOR [FINITE], b: VECTOR [FINITE], sd: REAL | VECTOR [SCALE]) -> REAL => each(&[y.clone(), predictor(x, a, b)?, sd.clone()], &|it| normal(it[0], it[1], it[2]))?;
    "bernoulli_logit_glm_lpmf"(y: COUNTS [CHANCE], x: ROW | MATRIX [FINITE], a: REAL | VECTOR [FINITE], b: VECTOR [FINITE]) -> REAL => each(&[y.clone(), predictor(x, a, b)?], &|it| bernoulli_logit(it[0], it[1]))?;
    "poisson_log_glm_lpmf"(y: COUNTS [NOT_NEGATIVE], x: ROW | MATRIX [FINITE], a: REAL | VECTOR [FINITE], b: VECTOR [FINITE]) -> REAL => each(&[y.clone(), predictor(x, a, b)?], &|it| poisson_log(it[0], it[1]))?;
    "binomial_logit_glm_lpmf"(y: COUNTS [NOT_NEGATIVE], trials: COUNTS [NOT_NEGATIVE], x: ROW | MATRIX [FINITE], a: REAL | VECTOR [FINITE], b: VECTOR [FINITE]) -> REAL, WITHIN_TRIALS => {
        each(&[y.clone(), trials.clone(), predictor(x, a, b)?], &|it| binomial_logit(it[0], it[1], it[2]))?
    };
    "neg_binomial_2_log_glm_lpmf"(y: COUNTS [NOT_NEGATIVE], x: ROW | MATRIX [FINITE], a: REAL | VECTOR [FINITE], b: VECTOR [FINITE], precision: REAL [SCALE]) -> REAL => {
        each(&[y.clone(), predictor(x, a, b)?, precision.clone()], &|it| neg_binomial_2_log(it[0], it[1], it[2]))?
    };
    "ordered_logistic_glm_lpmf"(y: COUNTS [FROM_ONE], x: ROW | MATRIX [FINITE], b: VECTOR [FINITE], cuts: VECTOR [CUTPOINTS]) -> REAL, &among::<3, 1>() => ordinal([y, &Operator::Multiply.apply(x, b)?, cuts], ordered_logistic)?;
    "categorical_logit_glm_lpmf"(y: COUNTS [FROM_ONE], x: ROW | MATRIX [FINITE], a: VECTOR [FINITE], b: MATRIX [FINITE]) -> REAL, &among::<2, 0>() => categorical_regression([y, x, a, b])?;
}
