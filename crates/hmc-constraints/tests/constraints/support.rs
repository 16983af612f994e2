//! Manifolds with known answers. All are closures, so that few instances are compiled.

use hmc_constraints::{Constrained, Measure, Rattle, TracedConstraint};
use hmc_core::{CheckedFlow, Real, Solver};
use hmc_diagnostics::{Moments, mcse_mean};
use hmc_models::{Constant, Expr, Model, Separable, Vector, dot};

pub type System<T = f64> = Constrained<Separable<Model, T>, TracedConstraint>;

/// E x² on the ellipse, against its length and conditioned.
pub const ELLIPSE: [(Measure, f64); 2] = [(Measure::Surface, 1.680_306_773), (Measure::Conditional, 2.0)];
/// E cos φ on the torus under V = |q|²/2.
pub const TORUS_MEAN: f64 = 0.017_070_579_3;

pub fn flat(dimension: usize) -> Model {
    Model::from_potential(dimension, |_| 0.0.into()).unwrap()
}

pub fn bowl(dimension: usize) -> Model {
    Model::from_potential(dimension, |q| dot(q, q) * 0.5).unwrap()
}

pub fn equations<const K: usize>(
    dimension: usize,
    values: impl FnOnce(&Vector) -> [Expr; K],
) -> TracedConstraint {
    TracedConstraint::new(dimension, values).unwrap()
}

pub fn ellipse() -> TracedConstraint {
    equations(2, |q| [q[0] * q[0] / 4.0 + q[1] * q[1] - 1.0])
}

pub fn torus() -> TracedConstraint {
    equations(3, |q| [(1.0 - (q[0] * q[0] + q[1] * q[1]).sqrt()).powi(2) + q[2] * q[2] - 0.25])
}

pub fn cos_phi(q: &[f64]) -> f64 {
    2.0 * (q[0].hypot(q[1]) - 1.0)
}

/// Unit bonds between beads in space, closed into a ring so that the factor fills in.
pub fn necklace(beads: usize) -> TracedConstraint {
    let bond = |q: &Vector, first: usize| {
        let along = |axis: usize| (q[3 * first + axis] - q[3 * ((first + 1) % beads) + axis]).powi(2);
        along(0) + along(1) + along(2) - 1.0
    };
    TracedConstraint::new(3 * beads, |q| (0..beads).map(|first| bond(q, first)).collect::<Vec<_>>()).unwrap()
}

/// Numbers between −1 and 1 with no pattern.
pub fn scattered(len: usize) -> Vec<f64> {
    (0..len).map(|i| ((i + 3) as f64).powi(2).sin()).collect()
}

pub fn system<T: Real>(
    model: Model,
    mass: Constant<T>,
    constraint: TracedConstraint,
    measure: Measure,
) -> System<T> {
    Constrained::new(Separable::with_diffusion(model, mass).unwrap(), constraint, measure).unwrap()
}

pub fn checked<N: Solver<T>, T: Real>(system: System<T>, solver: N) -> CheckedFlow<System<T>, Rattle, N, T> {
    CheckedFlow::new(system, Rattle, solver).unwrap()
}

/// How many standard errors the mean is from `exact`. The standard error must be below `precision`.
#[track_caller]
pub fn score(chains: &[Vec<f64>], exact: f64, precision: f64) -> f64 {
    let (mean, error) = (chains.iter().flatten().copied().collect::<Moments>().mean(), mcse_mean(chains));
    println!("{mean:.5} ± {error:.5}, against {exact}");
    assert!(error < precision, "the standard error is {error}");
    (mean - exact).abs() / error
}
