//! The paper's test problems, written by hand for both widths.

use std::f64::consts::{PI, TAU};

use hmc_core::{Error, Real};
use hmc_models::{
    Constant, Dense, Entries, Nonreversible, Potential, Riemannian, Rotation, Scalar, Separable,
};

/// The width σ of the double well's barrier.
const BARRIER_WIDTH: f64 = 0.2;
/// The floor ε of the ring's diffusions.
const RING_FLOOR: f64 = 0.1;

/// V(q) = q² − 1 + exp(−q²/2σ²)/√(2πσ²), with σ = 0.2.
#[derive(Clone, Copy, Debug, Default)]
pub struct DoubleWell;

impl<T: Real> Potential<T> for DoubleWell {
    #[inline(always)]
    fn dimension(&self) -> usize {
        1
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        let (x, precision) = (q[0], 1.0 / (BARRIER_WIDTH * BARRIER_WIDTH));
        let barrier = (x * x * (-0.5 * precision)).exp() * (precision / TAU).sqrt();
        gradient[0] = x * 2.0 - x * barrier * precision;
        x * x - 1.0 + barrier
    }
}

/// D(q) = ((1.5 + cos πq)/2)².
#[derive(Clone, Copy, Debug, Default)]
pub struct WellDiffusion;

impl<T: Real> Entries<T> for WellDiffusion {
    #[inline(always)]
    fn dimension(&self) -> usize {
        1
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], entries: &mut [T], derivatives: Option<&mut [T]>) {
        let (sin, cos) = (q[0] * PI).sin_cos();
        let root = (cos + 1.5) * 0.5;
        entries[0] = root * root;
        if let Some(derivatives) = derivatives {
            derivatives[0] = root * sin * -PI;
        }
    }
}

/// The RMHMC Hamiltonian of section 5.1.
pub fn double_well() -> Riemannian<DoubleWell, Scalar<WellDiffusion>> {
    Riemannian::with_diffusion(DoubleWell, Scalar(WellDiffusion))
}

/// V(x, y) = 100 (x² + y² − 1)².
#[derive(Clone, Copy, Debug, Default)]
pub struct Ring;

impl<T: Real> Potential<T> for Ring {
    #[inline(always)]
    fn dimension(&self) -> usize {
        2
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        let excess = q[0] * q[0] + q[1] * q[1] - 1.0;
        let slope = excess * 400.0;
        (gradient[0], gradient[1]) = (slope * q[0], slope * q[1]);
        excess * excess * 100.0
    }
}

/// D = εI + ttᵀ, with t the unit tangent of the circle through q and ε = 0.1.
#[derive(Clone, Copy, Debug, Default)]
pub struct TangentDiffusion;

impl<T: Real> Entries<T> for TangentDiffusion {
    #[inline(always)]
    fn dimension(&self) -> usize {
        2
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], entries: &mut [T], derivatives: Option<&mut [T]>) {
        let inverse = (q[0] * q[0] + q[1] * q[1]).recip();
        // D depends on the angle θ alone, whose gradient is (−y, x)/r².
        let angle_gradient = [-q[1] * inverse, q[0] * inverse];
        let (cos_cos, sin_sin, sin_cos) =
            (q[0] * angle_gradient[1], -q[1] * angle_gradient[0], q[1] * angle_gradient[1]);
        entries.copy_from_slice(&[sin_sin + RING_FLOOR, -sin_cos, -sin_cos, cos_cos + RING_FLOOR]);
        if let Some(derivatives) = derivatives {
            for k in 0..2 {
                let (diagonal, cross) =
                    (sin_cos * 2.0 * angle_gradient[k], (sin_sin - cos_cos) * angle_gradient[k]);
                derivatives[4 * k..][..4].copy_from_slice(&[diagonal, cross, cross, -diagonal]);
            }
        }
    }
}

/// The ring of section 5.2 with the anisotropic diffusion.
pub fn anisotropic_ring() -> Riemannian<Ring, Dense<TangentDiffusion>> {
    Riemannian::with_diffusion(Ring, Dense(TangentDiffusion))
}

/// The ring of section 5.2 with D = (1 + ε)I, which has the same spectral radius.
pub fn isotropic_ring<T: Real>() -> Result<Separable<Ring, T>, Error> {
    Separable::with_diffusion(Ring, Constant::scalar(T::splat(1.0 + RING_FLOOR)))
}

/// V(x, y) = (x² − 1)² + y²/2.
#[derive(Clone, Copy, Debug, Default)]
pub struct TwoBasins;

impl<T: Real> Potential<T> for TwoBasins {
    #[inline(always)]
    fn dimension(&self) -> usize {
        2
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        let excess = q[0] * q[0] - 1.0;
        (gradient[0], gradient[1]) = (excess * q[0] * 4.0, q[1]);
        excess * excess + q[1] * q[1] * 0.5
    }
}

/// GHMALA's test problem: [`TwoBasins`] with γ = (∂V/∂y, −∂V/∂x).
pub fn stirred_basins() -> Result<Nonreversible<TwoBasins, Rotation>, Error> {
    Ok(Nonreversible::new(TwoBasins, Rotation::new([0.0, 1.0, -1.0, 0.0])?))
}
