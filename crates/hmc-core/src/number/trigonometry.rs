//! The sine and cosine without branches. The double well spends a third of its time in them
//! when they come from the system's library or from `wide`.

use std::f64::consts::FRAC_2_PI;

use super::{Mask, Real};

/// π/2 in three parts. The first two have 33 bits, so their multiples below 2²⁰ are exact.
const QUARTER_TURN: [f64; 3] = [1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21];
const LARGEST_ARGUMENT: f64 = 1e6;
/// Adding and subtracting this rounds to the nearest integer.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// ±1/n! for eight values of n from `first` in steps of two: enough for |x| ≤ π/4.
const fn taylor(first: u32) -> [f64; 8] {
    let (mut coefficients, mut term, mut n) = ([0.0; 8], 1.0, 1);
    while n < first + 15 {
        term /= n as f64;
        if n >= first && (n - first).is_multiple_of(2) {
            term = -term;
            coefficients[(n - first) as usize / 2] = term;
        }
        n += 1;
    }
    coefficients
}

/// Estrin's scheme, whose chain of dependencies is half as long as Horner's.
#[inline(always)]
fn polynomial<T: Real>(x: T, c: [f64; 8]) -> T {
    let (pair, square) = (|i: usize| x.multiply_add(T::splat(c[i + 1]), T::splat(c[i])), x * x);
    let (low, high) = (square.multiply_add(pair(2), pair(0)), square.multiply_add(pair(6), pair(4)));
    (square * square).multiply_add(high, low)
}

#[inline(always)]
pub(super) fn sin_cos<T: Real>(x: T) -> (T, T) {
    let turns = x.multiply_add(T::splat(FRAC_2_PI), T::splat(ROUNDER)) - ROUNDER;
    let rest = QUARTER_TURN.iter().fold(x, |rest, &part| turns.multiply_add(T::splat(-part), rest));
    let square = rest * rest;
    let sin = (rest * square).multiply_add(polynomial(square, const { taylor(3) }), rest);
    let cos = square.multiply_add(polynomial(square, const { taylor(2) }), T::ONE);
    // Rotate by the quarter turns, whose sine and cosine are 0 or ±1.
    let quadrant = turns - ((turns * 0.25 - 0.375 + ROUNDER) - ROUNDER) * 4.0;
    let (turn_sin, turn_cos) = (T::ONE - (quadrant - 1.0).abs(), (quadrant - 2.0).abs() - 1.0);
    let (near_sin, near_cos) =
        (sin.multiply_add(turn_cos, cos * turn_sin), cos.multiply_add(turn_cos, -(sin * turn_sin)));
    let far = T::splat(LARGEST_ARGUMENT).below(x.abs());
    if !far.any() {
        return (near_sin, near_cos);
    }
    (T::select(far, from_library(x, f64::sin), near_sin), T::select(far, from_library(x, f64::cos), near_cos))
}

#[cold]
fn from_library<T: Real>(x: T, function: fn(f64) -> f64) -> T {
    x.map(function)
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_the_standard_library_to_a_few_roundings() {
        let grid = (-20_000..20_000).map(|i| f64::from(i) * 1e-3);
        let spread = (-3000..3000).map(|i| 1.01_f64.powi(i));
        let zeros = (0..2000).map(|i| f64::from(i) * std::f64::consts::FRAC_PI_2);
        for x in grid.chain(spread).chain(zeros) {
            let (sin, cos) = super::sin_cos(x);
            for (ours, exact) in [(sin, x.sin()), (cos, x.cos())] {
                assert!(
                    (ours - exact).abs() <= 3.0 * f64::EPSILON * exact.abs(),
                    "{ours} for {exact} at {x}"
                );
            }
        }
    }
}
