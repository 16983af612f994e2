//! The soft absolute value λ coth(αλ).

use hmc_core::{Lanes, Mask, Real};

/// From here on, coth x and the slope of x coth x are one to within rounding.
const SATURATED: f64 = 21.0;
/// Below this, 1 − exp(−2x) cancels, and the series takes over.
const SMALL: f64 = 0.25;
/// x coth x = 1 + Σ cₖ x²ᵏ, from k = 1.
const SERIES: [f64; 7] = [
    1.0 / 3.0,
    -1.0 / 45.0,
    2.0 / 945.0,
    -1.0 / 4725.0,
    2.0 / 93_555.0,
    -1382.0 / 638_512_875.0,
    4.0 / 18_243_225.0,
];

/// λ coth(αλ) and its derivative in λ, where `floor` is 1/α.
///
/// Branches only skip work that a select would discard, so no lane depends on another.
#[inline(always)]
pub(super) fn soften<T: Real>(lambda: T, alpha: T, floor: T) -> (T, T) {
    let x = lambda.abs() * alpha;
    let (saturated, small) = (T::splat(SATURATED).below(x), x.below(T::splat(SMALL)));
    let (mut value, mut slope) = (lambda.abs(), T::ONE);
    if !(saturated | small).all() {
        // Clamped, the exponential stays clear of its slow subnormal range.
        let decay = (T::select(saturated, T::ONE, x) * -2.0).exp();
        let inverse = (T::ONE - decay).recip();
        let coth = (decay + 1.0) * inverse;
        value = T::select(saturated, value, value * coth);
        slope = T::select(saturated, slope, coth - x * decay * 4.0 * inverse * inverse);
    }
    if small.any() {
        let (square, mut series, mut series_slope) = (x * x, T::ZERO, T::ZERO);
        for (index, coefficient) in SERIES.into_iter().enumerate().rev() {
            series = series.multiply_add(square, T::splat(coefficient));
            series_slope = series_slope.multiply_add(square, T::splat(coefficient * (2 * index + 2) as f64));
        }
        value = T::select(small, series.multiply_add(square, T::ONE) * floor, value);
        slope = T::select(small, series_slope * x, slope);
    }
    (value, T::select(lambda.below(T::ZERO), -slope, slope))
}

/// [`soften`] for each entry, with the slopes only if `SLOPES`. One chain goes a pack at a time.
#[inline(always)]
pub(super) fn soften_all<T: Real, const SLOPES: bool>(
    [lambdas, alphas, floors]: [&[T]; 3],
    values: &mut [T],
    slopes: &mut [T],
) {
    const PACK: usize = Lanes::WIDTH;
    let m = lambdas.len();
    if T::WIDTH > 1 || m < PACK {
        for i in 0..m {
            let (value, slope) = soften(lambdas[i], alphas[i], floors[i]);
            values[i] = value;
            if SLOPES {
                slopes[i] = slope;
            }
        }
        return;
    }
    for pack in 0..m.div_ceil(PACK) {
        // The last pack overlaps the one before.
        let start = (pack * PACK).min(m - PACK);
        let load = |from: &[T]| {
            let from = &from[start..start + PACK];
            Lanes::from_fn(|lane| from[lane].lane(0))
        };
        let store = |pack: Lanes, to: &mut [T]| {
            let to = &mut to[start..start + PACK];
            (0..PACK).for_each(|lane| to[lane] = T::splat(pack.lane(lane)));
        };
        let (value, slope) = soften(load(lambdas), load(alphas), load(floors));
        store(value, values);
        if SLOPES {
            store(slope, slopes);
        }
    }
}
