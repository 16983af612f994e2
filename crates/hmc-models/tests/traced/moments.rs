//! Each kind of parameter, sampled from a known law. Without its Jacobian it must miss the moments.

use std::f64::consts::PI;

use hmc_core::CheckedFlow;
use hmc_diagnostics::mcse_mean;
use hmc_models::distributions::*;
use hmc_models::{Constant, Expr, Model, Parameters, Potential, Separable};
use hmc_samplers::{Chain, Hmc, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;

const DRAWS: usize = 20_000;
const STANDARD_ERRORS: f64 = 4.0;

/// A model, less another on the same coordinates.
#[derive(Clone)]
struct Difference(Model, Option<Model>);

impl Potential for Difference {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> f64 {
        let (other_gradient, scratch) = scratch.split_at_mut(q.len());
        let value = self.0.evaluate(q, gradient, scratch);
        let Some(other) = &self.1 else { return value };
        let other_value = other.evaluate(q, other_gradient, scratch);
        (0..q.len()).for_each(|i| gradient[i] -= other_gradient[i]);
        value - other_value
    }

    fn scratch_len(&self) -> usize {
        self.dimension() + self.1.iter().chain([&self.0]).map(Potential::<f64>::scratch_len).sum::<usize>()
    }
}

/// By how many standard errors the derived values miss their `means` at worst.
fn worst_miss(target: Difference, step: f64, means: &[f64]) -> f64 {
    let model = target.0.clone();
    let system = Separable::with_diffusion(target, Constant::scalar(1.0)).unwrap();
    let flow = CheckedFlow::new(system, StormerVerlet, Newton::default()).unwrap();
    let start = vec![0.0; model.dimension()];
    let mut chain = Hmc::new(step).with_random_steps(3..=20).start(flow, &start, Streams::new(1, 0)).unwrap();
    let (mut columns, mut row) = (vec![Vec::new(); means.len()], vec![0.0; means.len()]);
    for _ in 0..DRAWS {
        chain.transition();
        model.derive(chain.position(), &mut row);
        columns.iter_mut().zip(&row).for_each(|(column, &value)| column.push(value));
    }
    let miss = |(column, mean): (&Vec<f64>, &f64)| {
        (column.iter().sum::<f64>() / DRAWS as f64 - mean).abs() / mcse_mean(&[column])
    };
    columns.iter().zip(means).map(miss).max_by(f64::total_cmp).unwrap()
}

/// `law` derives the quantities whose `means` are known.
#[track_caller]
fn holds_only_with_its_jacobian(law: fn(&mut Parameters) -> Expr, step: f64, means: &[f64]) {
    let model = Model::from_log_density(law).unwrap();
    let jacobian = Model::from_log_density(|parameters| 0.0 * law(parameters)).unwrap();
    let [right, twin] =
        [None, Some(jacobian)].map(|less| worst_miss(Difference(model.clone(), less), step, means));
    println!("{right:.1} standard errors with the Jacobian, {twin:.1} without");
    assert!(right < STANDARD_ERRORS && twin > STANDARD_ERRORS, "{right} and {twin}");
}

#[test]
fn a_bound_that_is_a_parameter() {
    let triangle = |p: &mut Parameters| {
        let a = p.interval("a", 0.0, 1.0);
        let b = p.bounded("b", 0.0, 1.0 - a);
        p.derive_vector("moments", [a, b, a * a, b * b]);
        dirichlet(&[a, b, 1.0 - a - b], &[2.0, 3.0, 2.0])
    };
    holds_only_with_its_jacobian(triangle, 0.2, &[2.0 / 7.0, 3.0 / 7.0, 6.0 / 56.0, 12.0 / 56.0]);
}

#[test]
fn a_vector_with_bounds_of_each_kind() {
    let around = |p: &mut Parameters| {
        let (a, infinity) = (p.real("a"), Expr::from(f64::INFINITY));
        let x = p.bounded_vector("x", [(a, infinity), (-infinity, a), (a, a + 2.0)]);
        p.derive_vector("moments", &x);
        normal(a, 1.0, 1.0)
            + gamma(x[0] - a, 3.0, 1.0)
            + gamma(a - x[1], 4.0, 2.0)
            + beta((x[2] - a) / 2.0, 2.0, 6.0)
    };
    holds_only_with_its_jacobian(around, 0.2, &[4.0, -1.0, 1.5]);
}

#[test]
fn ordered_normals() {
    let sorted = |p: &mut Parameters| {
        let x = p.ordered("x", 3);
        p.derive_vector("moments", [x[0], x[1], x[2], x[1] * x[1]]);
        x.iter().map(|x| normal(x, 0.0, 1.0)).sum()
    };
    holds_only_with_its_jacobian(
        sorted,
        0.15,
        &[-1.5 / PI.sqrt(), 0.0, 1.5 / PI.sqrt(), 1.0 - 3f64.sqrt() / PI],
    );
}

#[test]
fn ordered_exponentials() {
    let sorted = |p: &mut Parameters| {
        let x = p.positive_ordered("x", 3);
        p.derive_vector("moments", &x).iter().map(|x| exponential(x, 1.0)).sum()
    };
    holds_only_with_its_jacobian(sorted, 0.2, &[1.0 / 3.0, 5.0 / 6.0, 11.0 / 6.0]);
}

#[test]
fn a_simplex() {
    let shares = |p: &mut Parameters| {
        let x = p.simplex("x", 4);
        p.derive_vector("moments", x.iter().copied().chain([x[0] * x[3]]));
        dirichlet(&x, &[2.0, 3.0, 3.5, 1.5])
    };
    holds_only_with_its_jacobian(shares, 0.2, &[0.2, 0.3, 0.35, 0.15, 3.0 / 110.0]);
}

#[test]
fn a_correlation_factor() {
    let correlations = |p: &mut Parameters| {
        let factor = p.cholesky_correlation("L", 4);
        let whole = &factor * factor.transpose();
        p.derive_vector(
            "moments",
            [(1, 0), (2, 0), (3, 0), (2, 1), (3, 1), (3, 2)].map(|at| whole[at].powi(2)),
        );
        lkj_corr_cholesky(&factor, 2.0)
    };
    holds_only_with_its_jacobian(correlations, 0.1, &[1.0 / 7.0; 6]);
}

#[test]
fn a_covariance_factor() {
    // Bartlett's form of Wishart's law with 5 degrees of freedom and the identity for its scale.
    let wishart = |p: &mut Parameters| {
        let factor = p.cholesky_covariance("L", 3);
        let whole = p.derive_matrix("moments", &factor * factor.transpose());
        (0..3).map(|i| (4 - i) as f64 * factor[(i, i)].ln() - 0.5 * whole[(i, i)]).sum()
    };
    holds_only_with_its_jacobian(wishart, 0.15, &[5.0, 0.0, 0.0, 0.0, 5.0, 0.0, 0.0, 0.0, 5.0]);
}

#[test]
fn a_sum_of_zero() {
    // The Jacobian is one, so the twin makes the other usual mistake: no density on the last entry.
    let [right, twin] = [4, 3].map(|with_density| {
        let model = Model::from_log_density(|p| {
            let x = p.sum_to_zero("x", 4);
            p.derive_vector("moments", x.iter().map(|x| x * x).chain([x[0] * x[3]]));
            x[..with_density].iter().map(|x| normal(x, 0.0, 1.0)).sum()
        });
        worst_miss(Difference(model.unwrap(), None), 0.2, &[0.75, 0.75, 0.75, 0.75, -0.25])
    });
    println!("{right:.1} standard errors, and {twin:.1} for the twin");
    assert!(right < STANDARD_ERRORS && twin > STANDARD_ERRORS, "{right} and {twin}");
}

#[test]
fn a_share_that_rounds_to_its_bound() {
    let piled_up = |p: &mut Parameters| {
        let x = p.interval("x", 0.0, 1.0);
        p.derive_vector("moments", [x.below(0.999).select(1.0, 0.0), x.logit()]);
        beta(x, 1.0, 0.02)
    };
    holds_only_with_its_jacobian(piled_up, 2.0, &[1.0 - 0.001f64.powf(0.02), 49.9676]);
}
