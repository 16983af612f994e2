//! The systems on which schemes are tried. Both have the target V = x²/2 + (y − x²)², from which
//! exact draws are easy.

use hmc_core::{Error, GaussianMomentum, Hamiltonian, NonreversibleDrift, Point, System};
use hmc_models::{Dense, DriftField, Entries, Nonreversible, Potential, Riemannian};
use hmc_samplers::Streams;

/// The RMHMC Hamiltonian with V = x²/2 + (y − x²)² and D = [[2 + sin y, x/3], [x/3, 1 + x²]].
pub type TestHamiltonian = Riemannian<Curved, Dense<Skew>>;

/// GHMALA's system with the same V, γ = (∂V/∂y, −∂V/∂x) and ξ = ±1.
pub type TestDrift = Nonreversible<Curved, Swirl>;

#[derive(Clone, Copy, Debug)]
pub struct Curved;

impl Potential for Curved {
    fn dimension(&self) -> usize {
        2
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], _: &mut [f64]) -> f64 {
        let (x, offset) = (q[0], q[1] - q[0] * q[0]);
        gradient.copy_from_slice(&[x - 4.0 * x * offset, 2.0 * offset]);
        0.5 * x * x + offset * offset
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Skew;

impl Entries for Skew {
    fn dimension(&self) -> usize {
        2
    }

    fn evaluate(&self, q: &[f64], entries: &mut [f64], derivatives: Option<&mut [f64]>) {
        let (x, y) = (q[0], q[1]);
        entries.copy_from_slice(&[2.0 + y.sin(), x / 3.0, x / 3.0, 1.0 + x * x]);
        if let Some(derivatives) = derivatives {
            derivatives.copy_from_slice(&[0.0, 1.0 / 3.0, 1.0 / 3.0, 2.0 * x, y.cos(), 0.0, 0.0, 0.0]);
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Swirl;

impl DriftField for Swirl {
    fn dimension(&self) -> usize {
        2
    }

    fn evaluate(&self, _: &[f64], gradient: &[f64], out: &mut [f64], _: &mut [f64]) {
        out.copy_from_slice(&[gradient[1], -gradient[0]]);
    }

    fn jacobian(&self, q: &[f64], out: &mut [f64], _: &mut [f64]) -> bool {
        let (x, y) = (q[0], q[1]);
        out.copy_from_slice(&[-4.0 * x, 2.0, 4.0 * y - 12.0 * x * x - 1.0, 4.0 * x]);
        true
    }
}

/// A system with exact draws and a known motion.
pub(crate) trait Problem: System + Sized {
    fn new() -> Self;

    /// Draws p given q.
    fn draw_momentum(&self, point: &mut Point, streams: &mut Streams, workspace: &mut Self::Workspace);

    /// dx/dt.
    fn motion(&self, point: &Point, workspace: &mut Self::Workspace) -> Vec<f64>;

    /// Moves `point` to an exact draw of the whole state.
    fn draw(&self, point: &mut Point, streams: &mut Streams, workspace: &mut Self::Workspace) {
        let x = streams.normal();
        point.move_to(self, &[x, x * x + streams.normal() * 0.5_f64.sqrt()], workspace);
        self.draw_momentum(point, streams, workspace);
    }
}

pub(crate) fn point<M: System>(system: &M, state: &[f64]) -> Result<Point, Error> {
    let (q, p) = state.split_at(system.dimension());
    Point::new(system, q, p, &mut system.workspace())
}

impl Problem for TestHamiltonian {
    fn new() -> Self {
        Self::with_diffusion(Curved, Dense(Skew))
    }

    fn draw_momentum(&self, point: &mut Point, streams: &mut Streams, workspace: &mut Self::Workspace) {
        let (site, p) = point.parts_mut(self);
        p.fill_with(|| streams.normal());
        self.colour_momentum(site, p, workspace);
    }

    fn motion(&self, point: &Point, workspace: &mut Self::Workspace) -> Vec<f64> {
        let (mut velocity, mut gradient) = ([0.0; 2], [0.0; 2]);
        self.momentum_gradient(point.site(self), point.momentum(self), &mut velocity, workspace);
        self.position_gradient(point.site(self), point.momentum(self), &mut gradient, workspace);
        vec![velocity[0], velocity[1], -gradient[0], -gradient[1]]
    }
}

impl Problem for TestDrift {
    fn new() -> Self {
        Nonreversible::new(Curved, Swirl)
    }

    fn draw_momentum(&self, point: &mut Point, streams: &mut Streams, _: &mut Self::Workspace) {
        point.parts_mut(self).1[0] = streams.normal().signum();
    }

    fn motion(&self, point: &Point, workspace: &mut Self::Workspace) -> Vec<f64> {
        let (mut field, intensity) = ([0.0; 2], point.momentum(self)[0]);
        self.field(point.site(self), &mut field, workspace);
        vec![intensity * field[0], intensity * field[1], 0.0]
    }
}

/// Exact draws with |x| ≤ 1.5: further out the motion is so fast that no step is small.
pub(crate) fn draws<M: Problem>(seed: u64, count: usize) -> Result<Vec<Vec<f64>>, Error> {
    let (system, mut streams) = (M::new(), Streams::new(seed, 0));
    let (mut point, mut workspace) =
        (self::point(&system, &vec![0.0; system.state_len()])?, system.workspace());
    let states = std::iter::repeat_with(|| {
        system.draw(&mut point, &mut streams, &mut workspace);
        point.state(&system).to_vec()
    });
    Ok(states.filter(|state| state[0].abs() <= 1.5).take(count).collect())
}
