//! The models of the reference table behind one type, which keeps compilation short.

use hmc_core::{Integrator, Outcomes, Real, Scheme, Solver};
use hmc_models::{Dense, Entries, Potential, Riemannian};
use hmc_targets::problems::{DoubleWell, Ring, TangentDiffusion, WellDiffusion};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Named {
    DoubleWell,
    Ring,
    /// V = q²/2, D = 1 + q².
    Quadratic,
    /// V = x²/2 + (y − x²)², D = [[2 + sin y, x/3], [x/3, 1 + x²]].
    Skew,
}

pub type Model = Riemannian<Named, Dense<Named>>;

impl Named {
    pub fn model(self) -> Model {
        Riemannian::with_diffusion(self, Dense(self))
    }

    pub fn len(self) -> usize {
        if matches!(self, Self::Ring | Self::Skew) { 2 } else { 1 }
    }
}

impl<T: Real> Potential<T> for Named {
    fn dimension(&self) -> usize {
        self.len()
    }

    #[inline(never)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], scratch: &mut [T]) -> T {
        match self {
            Self::DoubleWell => DoubleWell.evaluate(q, gradient, scratch),
            Self::Ring => Ring.evaluate(q, gradient, scratch),
            Self::Quadratic => {
                gradient[0] = q[0];
                q[0] * q[0] * 0.5
            }
            Self::Skew => {
                let offset = q[1] - q[0] * q[0];
                gradient.copy_from_slice(&[q[0] - q[0] * offset * 4.0, offset * 2.0]);
                q[0] * q[0] * 0.5 + offset * offset
            }
        }
    }
}

impl<T: Real> Entries<T> for Named {
    fn dimension(&self) -> usize {
        self.len()
    }

    #[inline(never)]
    fn evaluate(&self, q: &[T], entries: &mut [T], derivatives: Option<&mut [T]>) {
        match self {
            Self::DoubleWell => WellDiffusion.evaluate(q, entries, derivatives),
            Self::Ring => TangentDiffusion.evaluate(q, entries, derivatives),
            Self::Quadratic => {
                entries[0] = q[0] * q[0] + 1.0;
                derivatives.into_iter().for_each(|out| out[0] = q[0] * 2.0);
            }
            Self::Skew => {
                let (x, (sin, cos), zero, third) = (q[0], q[1].sin_cos(), T::ZERO, T::splat(1.0 / 3.0));
                entries.copy_from_slice(&[sin + 2.0, x * third, x * third, x * x + 1.0]);
                derivatives.into_iter().for_each(|out| {
                    out.copy_from_slice(&[zero, third, third, x * 2.0, cos, zero, zero, zero])
                });
            }
        }
    }
}

/// One step from the state `x` in every lane: the outcomes, the new state and the change in energy.
pub fn step<T: Real>(
    name: Named,
    scheme: impl Scheme<Model, T>,
    solver: impl Solver<T>,
    x: &[f64],
    size: f64,
) -> (Outcomes<T>, Vec<T>, T) {
    use hmc_core::System;
    let (model, x) = (name.model(), x.iter().map(|&value| T::splat(value)).collect::<Vec<_>>());
    let mut integrator = Integrator::new(model, scheme, solver).unwrap();
    let from = integrator.point(&x[..name.len()], &x[name.len()..]).unwrap();
    let mut to = from.clone();
    let (outcomes, energy) = integrator.step(&from, &mut to, T::splat(size));
    (outcomes, to.state(&model).to_vec(), energy - from.energy(&model, &mut model.workspace()))
}

/// Runs `$body` with `$scheme` bound to the scheme of that name.
macro_rules! with_scheme {
    ($name:expr, |$scheme:ident| $body:expr) => {
        match $name {
            "euler-a" => {
                let $scheme = hmc_schemes::EulerA;
                $body
            }
            "euler-b" => {
                let $scheme = hmc_schemes::EulerB;
                $body
            }
            "gsv" => {
                let $scheme = hmc_schemes::StormerVerlet;
                $body
            }
            "imr" => {
                let $scheme = hmc_schemes::ImplicitMidpoint;
                $body
            }
            other => panic!("no scheme is called {other}"),
        }
    };
}
pub(crate) use with_scheme;
