//! The polar angle in lanes: `f64::atan2` would cost more than a transition on the ring.

use std::f64::consts::TAU;

use hmc_core::Real;

/// atan(t)/t as a polynomial in t², highest power first, to 2·10⁻⁸ on [−1, 1]: formula 4.4.49 of
/// Abramowitz and Stegun.
const ARCTANGENT: [f64; 9] = [
    0.0028662257,
    -0.0161657367,
    0.0429096138,
    -0.0752896400,
    0.1065626393,
    -0.1420889944,
    0.1999355085,
    -0.3333314528,
    1.0,
];

/// The angle of (x, y) as a fraction of a turn, to within 10⁻⁸ and strictly between 0 and 1.
#[inline(always)]
pub fn turns<T: Real>(x: T, y: T) -> T {
    // The tangent of the angle from the quadrant's diagonal.
    let tangent = (y.abs() - x.abs()) / (y.abs() + x.abs());
    let square = tangent.square();
    let series = ARCTANGENT.iter().fold(T::ZERO, |sum, &term| sum.multiply_add(square, T::splat(term)));
    // Shrunk a little, so that the polynomial's error never crosses an axis.
    let quarter = (series * tangent).multiply_add(T::splat((1.0 - 3e-8) / TAU), T::splat(0.125));
    let half = T::select(x.below(T::ZERO), T::splat(0.5) - quarter, quarter);
    T::select(y.below(T::ZERO), T::ONE - half, half)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_angle_is_right_all_round_the_circle() {
        for index in 1..4000 {
            let exact = f64::from(index) / 4000.0;
            let (sin, cos) = (exact * TAU).sin_cos();
            assert!((turns(1.3 * cos, 1.3 * sin) - exact).abs() <= 1e-8, "at {exact} of a turn");
        }
        assert!(turns(1.0, 0.0) > 0.0 && turns(1.0, -1e-300) < 1.0);
    }
}
