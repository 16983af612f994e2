//! The soft absolute value λ coth(αλ).

use hmc_core::{Lanes, Mask, Real};

/// From here on, coth x and the slope of x coth x are one to within rounding.
const SATURATED: f64 = 20.0;
/// The degree at which the fraction below is exact to rounding up to [`SATURATED`].
const DEGREE: usize = 15;

/// Lambert's continued fraction x coth x = 1 + y R(y), with y = x² and
/// R = 1/(3 + y/(5 + y/(7 + …))), cut off and cleared into a numerator and a denominator.
///
/// It costs less than an exponential, and with its positive coefficients nothing cancels near zero.
const FRACTION: [[f64; DEGREE + 1]; 2] = {
    let (mut numerator, mut denominator) = ([0.0; DEGREE + 1], [0.0; DEGREE + 1]);
    denominator[0] = 1.0;
    let mut level = 2 * DEGREE + 1;
    while level > 0 {
        let (mut next, mut power) = ([0.0; DEGREE + 1], 0);
        while power <= DEGREE {
            let shifted = if power == 0 { 0.0 } else { numerator[power - 1] };
            next[power] = (2 * level + 1) as f64 * denominator[power] + shifted;
            power += 1;
        }
        (numerator, denominator, level) = (denominator, next, level - 1);
    }
    [numerator, denominator]
};

/// Horner's rule on the even and the odd powers apart, which halves its latency.
#[inline(always)]
fn polynomial<T: Real>(coefficients: &[f64; DEGREE + 1], y: T) -> T {
    let (mut even, mut odd) = (T::splat(coefficients[DEGREE - 1]), T::splat(coefficients[DEGREE]));
    for pair in (0..DEGREE / 2).rev() {
        even = even.multiply_add(y * y, T::splat(coefficients[2 * pair]));
        odd = odd.multiply_add(y * y, T::splat(coefficients[2 * pair + 1]));
    }
    odd.multiply_add(y, even)
}

/// λ coth(αλ) and its derivative in λ, where `floor` is 1/α.
///
/// The branch only skips work that a select would discard, so no lane depends on another.
#[inline(always)]
pub(super) fn soften<T: Real>(lambda: T, alpha: T, floor: T) -> (T, T) {
    let (x, sign) = (lambda * alpha, T::select(lambda.below(T::ZERO), -T::ONE, T::ONE));
    let saturated = T::splat(SATURATED).below(x.abs());
    if saturated.all() {
        return (lambda.abs(), sign);
    }
    let ratio = polynomial(&FRACTION[0], x * x) / polynomial(&FRACTION[1], x * x);
    let soft = (x * x).multiply_add(ratio, T::ONE);
    let slope = x * (-soft).multiply_add(ratio, T::ONE);
    (T::select(saturated, lambda.abs(), soft * floor), T::select(saturated, sign, slope))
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
