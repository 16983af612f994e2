//! Random vectors, matrices and categories.

use hmc_autodiff::{Expr, Matrix, softmax};
use rand_pcg::Pcg64;

use super::linear_algebra::cholesky;
use super::random::{beta, binomial, chi_square, ln_gamma, logit, normal, uniform};
use super::vector_laws::{filtered, predictor, vectors};
use super::vectorise::agree;
use super::{Entry, OfVectors};
use crate::error::{Outcome, problem};
use crate::value::{Shape, Value, room_for};

fn chances_of_logits(logits: impl IntoIterator<Item: Into<Expr>>) -> Outcome<Vec<f64>> {
    chances(&Shape::Vector.list(softmax(logits)))
}

fn chances(x: &Value) -> Outcome<Vec<f64>> {
    let chances = x.known_numbers()?;
    let is_simplex =
        chances.iter().all(|&chance| chance >= 0.0) && (chances.iter().sum::<f64>() - 1.0).abs() <= 1e-8;
    if is_simplex {
        Ok(chances)
    } else {
        Err(problem("its probabilities must sum to 1, and none be negative"))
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
    if trials.int()? < 0 {
        Err(problem("the trials may not be negative"))
    } else {
        Ok(Value::array((0..chances.len()).map(count)))
    }
}

fn positive(x: f64) -> Outcome<f64> {
    if x > 0.0 && x.is_finite() {
        Ok(x)
    } else {
        Err(problem(format!("a shape or a degree of freedom is too small, by {}", -x)))
    }
}

fn dirichlet(random: &mut Pcg64, shapes: &Value) -> Outcome<Vec<f64>> {
    let logarithms = shapes.known_numbers()?.into_iter().map(|shape| Ok(ln_gamma(random, positive(shape)?)));
    chances_of_logits(logarithms.collect::<Outcome<Vec<_>>>()?)
}

/// One vector for each mean. With degrees of `freedom` it is Student's, and otherwise normal.
fn elliptical(random: &mut Pcg64, means: &Value, factor: &Matrix, freedom: Option<&Value>) -> Outcome<Value> {
    let mut draws = Vec::new();
    for mean in vectors(means)? {
        let (n, freedom) =
            (agree(mean.len(), factor.rows())?, freedom.map(|it| positive(it.known()?)).transpose()?);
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
    positive(freedom - (n as f64 - 1.0))?;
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
    let (n, shape, mut rest) = (side.size()?, positive(shape.known()?)?, 1.0_f64);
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
    let cuts = cuts.known_numbers()?;
    let is_valid = cuts.is_sorted() && latent.is_finite();
    if is_valid {
        Ok(1 + cuts.partition_point(|&cut| cut < latent))
    } else {
        Err(problem("its cutpoints must increase, and its predictor be finite"))
    }
}

fn hidden_states(random: &mut Pcg64, arguments: [&Value; 3]) -> Outcome<Value> {
    let (moves, mut states) = (arguments[1].square()?, Vec::<usize>::new());
    for step in filtered(arguments)?.iter().rev() {
        let onward = |from: usize| states.last().map_or(0.0.into(), |&to| moves[(from, to)].ln());
        states.push(category(
            random,
            &chances_of_logits((0..step.len()).map(|from| step[from] + onward(from)))?,
        ));
    }
    Ok(Value::array(states.iter().rev().map(|state| state + 1)))
}

macro_rules! draws {
    ($random:ident; $($name:literal($($argument:ident),*) => $body:expr;)*) => {
        pub(super) const FUNCTIONS: &[Entry<OfVectors>] = &[$((
            $name,
            <[&str]>::len(&[$(stringify!($argument)),*]),
            |$random, arguments| {
                let [$($argument),*] = arguments else { unreachable!("the checker has counted them") };
                Ok(Value::from($body))
            },
        )),*];
    };
}

draws! { r;
    "categorical_rng"(x) => 1 + category(r, &chances(x)?);
    "categorical_logit_rng"(x) => 1 + category(r, &chances_of_logits(x.numbers()?)?);
    "ordered_logistic_rng"(predictor, cuts) => ordinal(predictor.known()? + logit(r), cuts)?;
    "ordered_probit_rng"(predictor, cuts) => ordinal(predictor.known()? + normal(r), cuts)?;
    "multinomial_rng"(x, trials) => multinomial(r, &chances(x)?, trials)?;
    "multinomial_logit_rng"(x, trials) => multinomial(r, &chances_of_logits(x.numbers()?)?, trials)?;
    "dirichlet_rng"(shapes) => Shape::Vector.list(dirichlet(r, shapes)?);
    "dirichlet_multinomial_rng"(shapes, trials) => dirichlet(r, shapes).and_then(|chances| multinomial(r, &chances, trials))?;
    "multi_normal_rng"(mean, covariance) => elliptical(r, mean, &cholesky(covariance)?, None)?;
    "multi_normal_cholesky_rng"(mean, factor) => elliptical(r, mean, factor.square()?, None)?;
    "multi_student_t_rng"(freedom, mean, scale) => elliptical(r, mean, &cholesky(scale)?, Some(freedom))?;
    "multi_student_t_cholesky_rng"(freedom, mean, factor) => elliptical(r, mean, factor.square()?, Some(freedom))?;
    "wishart_rng"(freedom, scale) => squared(wishart(r, freedom, &cholesky(scale)?, false)?);
    "inv_wishart_rng"(freedom, scale) => squared(wishart(r, freedom, &cholesky(scale)?, true)?);
    "wishart_cholesky_rng"(freedom, factor) => wishart(r, freedom, factor.square()?, false)?;
    "inv_wishart_cholesky_rng"(freedom, factor) => wishart(r, freedom, factor.square()?, true)?;
    "lkj_corr_rng"(side, shape) => squared(lkj(r, side, shape)?);
    "lkj_corr_cholesky_rng"(side, shape) => lkj(r, side, shape)?;
    "hmm_latent_rng"(densities, transitions, initial) => hidden_states(r, [densities, transitions, initial])?;
    "bernoulli_logit_glm_rng"(x, a, b) => Value::array(predictor(x, a, b)?.known_numbers()?.iter().map(|&odds| usize::from(logit(r) < odds)));
}
