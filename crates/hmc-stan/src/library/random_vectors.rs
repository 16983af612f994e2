//! Random vectors, matrices and categories.

use hmc_autodiff::{Expr, Matrix, softmax};
use rand_pcg::Pcg64;

use super::linear_algebra::cholesky;
use super::random::{beta, binomial, chi_square, ln_gamma, logit, normal, uniform};
use super::vector_laws::{enough_freedom, of_chain, predictor, vectors};
use super::vectorise::agree;
use super::{Body, Builtin};
use crate::error::{Outcome, rejection};
use crate::types::Shape;
use crate::value::{Value, room_for};

fn chances_of_logits(logits: impl IntoIterator<Item: Into<Expr>>) -> Outcome<Vec<f64>> {
    let chances = Shape::Vector.list(softmax(logits)).known_numbers()?;
    if chances.iter().any(|it| it.is_nan()) {
        Err(rejection("its probabilities are not numbers"))
    } else {
        Ok(chances)
    }
}

/// From 0.
fn category(random: &mut Pcg64, chances: &[f64]) -> usize {
    let mut rest = uniform(random) * chances.iter().sum::<f64>();
    let is_reached = |chance: &f64| {
        rest -= chance;
        rest < 0.0
    };
    chances
        .iter()
        .position(is_reached)
        .or_else(|| chances.iter().rposition(|&chance| chance > 0.0))
        .unwrap_or(0)
}

fn multinomial(random: &mut Pcg64, chances: &[f64], trials: &Value) -> Outcome<Value> {
    let mut left = f64::from(trials.int()?);
    let count = |at: usize| {
        let rest: f64 = chances[at..].iter().sum();
        let count = if rest > 0.0 { binomial(random, left, (chances[at] / rest).min(1.0)) } else { 0.0 };
        left -= count;
        count as usize
    };
    Ok(Value::array((0..chances.len()).map(count)))
}

fn dirichlet(random: &mut Pcg64, shapes: &Value) -> Outcome<Vec<f64>> {
    let logarithms = shapes.known_numbers()?.into_iter().map(|shape| ln_gamma(random, shape));
    chances_of_logits(logarithms)
}

/// One vector for each mean. With degrees of `freedom` it is Student's, and otherwise normal.
fn elliptical(random: &mut Pcg64, means: &Value, factor: &Matrix, freedom: Option<&Value>) -> Outcome<Value> {
    let mut draws = Vec::new();
    for mean in vectors(means)? {
        let (n, freedom) = (agree(mean.len(), factor.rows())?, freedom.map(Value::known).transpose()?);
        let scale = freedom.map_or(1.0, |freedom| (freedom / chi_square(random, freedom)).sqrt());
        let noise: Vec<f64> = (0..n).map(|_| scale * normal(random)).collect();
        draws.push(
            Shape::Vector.list(factor.times(&noise).iter().zip(mean).map(|(offset, mean)| offset + mean)),
        );
    }
    Ok(if let Value::Array(_) = means { draws.into() } else { draws.swap_remove(0) })
}

/// The Cholesky factor of a Wishart matrix or of its inverse, by Bartlett's decomposition.
fn wishart(random: &mut Pcg64, freedom: &Value, scale: &Matrix, is_inverse: bool) -> Outcome<Matrix> {
    let (n, freedom) = (scale.rows(), freedom.known()?);
    // For the inverse it is drawn backwards, so that the result is lower triangular too.
    let factor = Matrix::from_fn(n, n, |i, j| match i.cmp(&j) {
        std::cmp::Ordering::Less => 0.0,
        std::cmp::Ordering::Equal => {
            chi_square(random, freedom - if is_inverse { n - 1 - i } else { i } as f64).sqrt()
        }
        std::cmp::Ordering::Greater => normal(random),
    });
    Ok(if is_inverse {
        factor.transpose().solve_upper_columns(&scale.transpose()).transpose()
    } else {
        scale * factor
    })
}

/// The Cholesky factor of a correlation matrix, from its partial correlations.
fn lkj(random: &mut Pcg64, side: &Value, shape: &Value) -> Outcome<Matrix> {
    let (n, shape, mut rest) = (side.size()?, shape.known()?, 1.0_f64);
    let entry = |i: usize, j: usize| {
        rest = if j == 0 { 1.0 } else { rest };
        let own = shape + 0.5 * (n as f64 - 2.0 - j as f64);
        let share = if j < i { 2.0 * beta(random, own, own) - 1.0 } else { f64::from(i == j) };
        let entry = share * rest.sqrt();
        rest *= 1.0 - share * share;
        entry
    };
    room_for(&[n, n]).map(|_| Matrix::from_fn(n, n, entry))
}

fn squared(factor: Matrix) -> Matrix {
    let square = &factor * factor.transpose();
    Matrix::from_fn(square.rows(), square.rows(), |i, j| square[(i.max(j), i.min(j))])
}

fn ordinal(latent: f64, cuts: &Value) -> Outcome<usize> {
    Ok(1 + cuts.known_numbers()?.partition_point(|&cut| cut < latent))
}

fn hidden_states(random: &mut Pcg64, arguments: [&Value; 3]) -> Outcome<Value> {
    let (moves, mut states) = (arguments[1].square()?, Vec::<usize>::new());
    for step in of_chain(arguments, hmc_models::distributions::hmm_forward)?.iter().rev() {
        let onward = |from: usize| states.last().map_or(0.0.into(), |&to| moves[(from, to)].ln());
        states.push(category(
            random,
            &chances_of_logits((0..step.len()).map(|from| step[from] + onward(from)))?,
        ));
    }
    Ok(Value::array(states.iter().rev().map(|state| state + 1)))
}

macro_rules! draws {
    ($random:ident; $($name:literal($($argument:ident: $($takes:ident)|+ $([$checks:expr])?),*) -> $gives:expr $(, $relations:expr)? => $body:expr;)*) => {
        pub(super) const FUNCTIONS: &[Builtin] = &[$(builtin!(
            $name,
            ($($argument: $($takes)|+ $([$checks])?),*) -> $gives,
            first!($($relations,)? &[]),
            Body::Draw(|$random, arguments| {
                let [$($argument),*] = arguments else { unreachable!("the checker has counted them") };
                Ok(Value::from($body))
            })
        )),*];
    };
}

draws! { r;
    "categorical_rng"(x: VECTOR [SIMPLEX]) -> INT => 1 + category(r, &x.known_numbers()?);
    "categorical_logit_rng"(x: VECTOR [START]) -> INT => 1 + category(r, &chances_of_logits(x.numbers()?)?);
    "ordered_logistic_rng"(predictor: REAL [FINITE], cuts: VECTOR [SOME_CUTPOINTS]) -> INT => ordinal(predictor.known()? + logit(r), cuts)?;
    "ordered_probit_rng"(predictor: REAL [FINITE], cuts: VECTOR [SOME_CUTPOINTS]) -> INT => ordinal(predictor.known()? + normal(r), cuts)?;
    "multinomial_rng"(x: VECTOR [SIMPLEX], trials: INT [NOT_NEGATIVE]) -> INTS => multinomial(r, &x.known_numbers()?, trials)?;
    "multinomial_logit_rng"(x: VECTOR [FINITE], trials: INT [NOT_NEGATIVE]) -> INTS => multinomial(r, &chances_of_logits(x.numbers()?)?, trials)?;
    "dirichlet_rng"(shapes: VECTOR [SCALE]) -> VECTOR => Shape::Vector.list(dirichlet(r, shapes)?);
    "dirichlet_multinomial_rng"(shapes: VECTOR [SCALE], trials: INT [NOT_NEGATIVE]) -> INTS => dirichlet(r, shapes).and_then(|chances| multinomial(r, &chances, trials))?;
    "multi_normal_rng"(mean: POINTS [FINITE], covariance: MATRIX [COVARIANCE]) -> VECTOR.deeper(mean.depth) => elliptical(r, mean, &cholesky(covariance)?, None)?;
    "multi_normal_cholesky_rng"(mean: POINTS [FINITE], factor: MATRIX [FACTOR]) -> VECTOR.deeper(mean.depth) => elliptical(r, mean, factor.square()?, None)?;
    "multi_student_t_rng"(freedom: REAL [SCALE], mean: POINTS [FINITE], scale: MATRIX [COVARIANCE]) -> VECTOR.deeper(mean.depth) => elliptical(r, mean, &cholesky(scale)?, Some(freedom))?;
    "multi_student_t_cholesky_rng"(freedom: REAL [SCALE], mean: POINTS [FINITE], factor: MATRIX [FACTOR]) -> VECTOR.deeper(mean.depth) => elliptical(r, mean, factor.square()?, Some(freedom))?;
    "wishart_rng"(freedom: REAL [FINITE], scale: MATRIX [COVARIANCE]) -> MATRIX, &enough_freedom::<0>() => squared(wishart(r, freedom, &cholesky(scale)?, false)?);
    "inv_wishart_rng"(freedom: REAL [FINITE], scale: MATRIX [COVARIANCE]) -> MATRIX, &enough_freedom::<0>() => squared(wishart(r, freedom, &cholesky(scale)?, true)?);
    "wishart_cholesky_rng"(freedom: REAL [FINITE], factor: MATRIX [FACTOR]) -> MATRIX, &enough_freedom::<0>() => wishart(r, freedom, factor.square()?, false)?;
    "inv_wishart_cholesky_rng"(freedom: REAL [FINITE], factor: MATRIX [FACTOR]) -> MATRIX, &enough_freedom::<0>() => wishart(r, freedom, factor.square()?, true)?;
    "lkj_corr_rng"(side: INT, shape: REAL [SCALE]) -> MATRIX => squared(lkj(r, side, shape)?);
    "lkj_corr_cholesky_rng"(side: INT, shape: REAL [SCALE]) -> MATRIX => lkj(r, side, shape)?;
    "hmm_latent_rng"(densities: MATRIX, transitions: MATRIX [TRANSITIONS], initial: VECTOR [SIMPLEX]) -> INTS => hidden_states(r, [densities, transitions, initial])?;
    "bernoulli_logit_glm_rng"(x: ROW | MATRIX [FINITE], a: VECTOR [FINITE], b: VECTOR [FINITE]) -> INTS => Value::array(predictor(x, a, b)?.known_numbers()?.iter().map(|&odds| usize::from(logit(r) < odds)));
}
