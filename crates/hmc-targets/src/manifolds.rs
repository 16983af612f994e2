//! Targets with equality constraints.

use std::f64::consts::PI;

use hmc_constraints::{Constrained, Constraint, Measure, TracedConstraint};
use hmc_core::linalg::{copy, dot};
use hmc_core::{Error, Real};
use hmc_models::{Constant, Expr, Model, ModelError, Potential, Separable};

use crate::exact::Tabulated;

/// V = |q|²/2 in space.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bowl;

impl<T: Real> Potential<T> for Bowl {
    #[inline(always)]
    fn dimension(&self) -> usize {
        3
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        copy(q, &mut gradient[..3]);
        dot(&q[..3], q) * 0.5
    }
}

/// c = (ρ − 1)² + z² − ¼, with ρ the distance from the z axis.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tube;

impl<T: Real> Constraint<T> for Tube {
    #[inline(always)]
    fn dimension(&self) -> usize {
        3
    }

    #[inline(always)]
    fn count(&self) -> usize {
        1
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], values: &mut [T], jacobian: Option<&mut [T]>, _: &mut [T]) {
        let radius = (q[0] * q[0] + q[1] * q[1]).sqrt();
        values[0] = (radius - 1.0).square() + q[2] * q[2] - 0.25;
        if let Some(jacobian) = jacobian {
            let slope = (radius - 1.0) * 2.0 / radius;
            (jacobian[0], jacobian[1], jacobian[2]) = (slope * q[0], slope * q[1], q[2] * 2.0);
        }
    }
}

/// The torus of Lelièvre, Rousset and Stoltz (arXiv 1807.02356) with k = 1, a unit mass and the surface measure.
pub fn torus<T: Real>() -> Result<Constrained<Separable<Bowl, T>, Tube>, Error> {
    Constrained::new(Separable::with_diffusion(Bowl, Constant::scalar(T::ONE))?, Tube, Measure::Surface)
}

/// The law of the angle φ round the tube, which is 0 on the outside.
pub fn law_on_torus() -> Tabulated {
    Tabulated::new(-PI, PI, |angle| 0.5 * angle.cos() - (0.5 * angle.cos()).ln_1p())
}

/// The point with this φ in the plane y = 0.
pub fn point_on_torus<T: Real>(angle: T) -> [T; 3] {
    let (sin, cos) = angle.sin_cos();
    [cos * 0.5 + 1.0, T::ZERO, sin * 0.5]
}

/// φ at `q`.
pub fn angle_on_torus(q: &[f64]) -> f64 {
    q[2].atan2((q[0] * q[0] + q[1] * q[1]).sqrt() - 1.0)
}

/// Beads in space joined by rigid unit bonds, the first to the origin, with V = 0 and the conditional measure.
pub fn jointed_chain(bonds: usize) -> Result<Constrained<Separable<Model>, TracedConstraint>, ModelError> {
    let constraint = TracedConstraint::new(3 * bonds, |q| {
        let along = |index: usize| (q[index] - if index < 3 { 0.0.into() } else { q[index - 3] }).powi(2);
        (0..bonds).map(|bond| (3 * bond..3 * bond + 3).map(along).sum::<Expr>() - 1.0).collect::<Vec<_>>()
    })?;
    let free =
        Separable::with_diffusion(Model::from_potential(3 * bonds, |_| 0.0.into())?, Constant::scalar(1.0))?;
    Ok(Constrained::new(free, constraint, Measure::Conditional)?)
}
