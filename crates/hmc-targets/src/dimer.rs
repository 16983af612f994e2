//! A dimer among repulsive particles in a periodic square (Lelièvre, Santet and Stoltz, arXiv 2410.00525).
//!
//! q holds the x and y of each particle, the dimer's two first. Distances are to the nearest image.

use std::ops::RangeInclusive;

use hmc_collective::CollectiveVariable;
use hmc_core::Real;
use hmc_models::Potential;

const PARTICLES: usize = 16;
/// The length of q.
pub const DIMENSION: usize = 2 * PARTICLES;
/// √(16/0.7), for the density 0.7.
const SIDE: f64 = 4.780_914_437_337_574;
/// The bond's barrier h, half the distance w between its wells, and its compact length r₁.
const HEIGHT: f64 = 2.0;
const WIDTH: f64 = 0.35;
const COMPACT: f64 = SIDE / 4.0 - WIDTH;
/// The squared distance 2^(1/3) at which repulsion ends.
const REACH_SQUARED: f64 = 1.259_921_049_894_873_2;

/// |∇ξ|², which is the same everywhere.
pub const SQUARED_GRADIENT: f64 = 0.5 / (WIDTH * WIDTH);
/// Where [`free_energy`] holds.
pub const RANGE: RangeInclusive<f64> = -0.25..=1.25;

/// A fit, good to 0.02, to the free energy of ξ from a long run of a separate program.
pub fn free_energy(z: f64) -> f64 {
    32.0 * (z * (1.0 - z)).powi(2) + 0.038 + z * (2.272 - z * (0.247 + 0.365 * z))
}

/// The particles on a 4 × 4 lattice, with the bond compact.
pub fn lattice() -> [f64; DIMENSION] {
    let cell = |index: usize| if index.is_multiple_of(2) { index / 2 % 4 } else { index / 8 };
    let mut q = std::array::from_fn(|index| (cell(index) as f64 + 0.5) * SIDE / 4.0);
    q[2] = q[0] + COMPACT;
    q
}

/// From particle j to particle i, and the square of that.
#[inline(always)]
fn separation<T: Real>(q: &[T], i: usize, j: usize) -> ([T; 2], T) {
    let nearest = |gap: T| gap - (gap * SIDE.recip() + 0.5).floor() * SIDE;
    let (x, y) = (nearest(q[2 * i] - q[2 * j]), nearest(q[2 * i + 1] - q[2 * j + 1]));
    ([x, y], x.multiply_add(x, y * y))
}

/// The vector like q with `factor` × `pair` on the first particle, and its opposite on the second.
#[inline(always)]
fn write_on_dimer<T: Real>(factor: T, pair: [T; 2], out: &mut [T]) {
    out[4..DIMENSION].fill(T::ZERO);
    (out[0], out[1]) = (factor * pair[0], factor * pair[1]);
    (out[2], out[3]) = (-out[0], -out[1]);
}

/// V: h(1 − (r − r₁ − w)²/w²)² for the bond, and 4(r⁻¹² − r⁻⁶) + 1 for any other pair within 2^(1/6).
#[derive(Clone, Copy, Debug, Default)]
pub struct Dimer;

impl<T: Real> Potential<T> for Dimer {
    #[inline(always)]
    fn dimension(&self) -> usize {
        DIMENSION
    }

    #[inline(never)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        let (q, gradient) = (&q[..DIMENSION], &mut gradient[..DIMENSION]);
        let (bond, squared) = separation(q, 0, 1);
        let stretch = (squared.sqrt() - (COMPACT + WIDTH)) / WIDTH;
        let well = T::ONE - stretch.square();
        let mut energy = well.square() * HEIGHT;
        write_on_dimer(well * stretch * (-4.0 * HEIGHT / WIDTH) / squared.sqrt(), bond, gradient);
        for i in 2..PARTICLES {
            let mut own = [T::ZERO; 2];
            for j in 0..i {
                let (gap, squared) = separation(q, i, j);
                let (inverse, is_far) = (squared.recip(), T::splat(REACH_SQUARED).at_most(squared));
                // r⁻⁶ − ½, which is zero where the repulsion ends.
                let excess = T::select(is_far, T::ZERO, inverse.square() * inverse - 0.5);
                energy += excess.square() * 4.0;
                let slope = excess * (excess + 0.5) * inverse * -48.0;
                for axis in 0..2 {
                    own[axis] += slope * gap[axis];
                    gradient[2 * j + axis] -= slope * gap[axis];
                }
            }
            (gradient[2 * i], gradient[2 * i + 1]) = (own[0], own[1]);
        }
        energy
    }
}

/// ξ = (r − r₁)/2w: 0 for a compact bond, and 1 for a stretched one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stretch;

impl Stretch {
    /// ξ alone.
    #[inline(always)]
    pub fn of<T: Real>(q: &[T]) -> T {
        (separation(q, 0, 1).1.sqrt() - COMPACT) * (0.5 / WIDTH)
    }
}

impl<T: Real> CollectiveVariable<T> for Stretch {
    #[inline(always)]
    fn dimension(&self) -> usize {
        DIMENSION
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        let (bond, squared) = separation(q, 0, 1);
        write_on_dimer(T::splat(0.5 / WIDTH) / squared.sqrt(), bond, gradient);
        Self::of(q)
    }

    #[inline(always)]
    fn hessian_times(&self, q: &[T], vector: &[T], out: &mut [T], _: &mut [T]) {
        let (([x, y], squared), relative) =
            (separation(q, 0, 1), [vector[0] - vector[2], vector[1] - vector[3]]);
        let across = relative[1] * x - relative[0] * y;
        write_on_dimer(across * (0.5 / WIDTH) / (squared * squared.sqrt()), [-y, x], out);
    }

    #[inline(always)]
    fn laplacian(&self, q: &[T], _: &mut [T]) -> T {
        (separation(q, 0, 1).1.sqrt() * WIDTH).recip()
    }
}
