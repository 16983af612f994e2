//! Autocovariances, and their sum by Geyer's rule.

use std::cell::OnceCell;

use crate::fourier::Fourier;

/// Most sums end within a few lags, and up to this one a product is quicker than a transform.
const MOST_DIRECT: usize = 100;

/// Σ `term`(x, y), in several parts so that it is vectorised.
#[inline]
pub(crate) fn total(left: &[f64], right: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((left, left_over), (right, right_over)) =
        (left.as_chunks::<8>(), right[..left.len()].as_chunks::<8>());
    let sums = left
        .iter()
        .zip(right)
        .fold([0.0; 8], |sums, (x, y)| std::array::from_fn(|i| sums[i] + term(x[i], y[i])));
    sums.into_iter().chain(left_over.iter().zip(right_over).map(|(&x, &y)| term(x, y))).sum()
}

/// The autocovariance at any lag below `length`, averaged over an even number of centred sequences that lie end to end
/// in `centred`.
pub(crate) fn mean_autocovariance(centred: &[f64], length: usize) -> impl Fn(usize) -> f64 {
    let all = OnceCell::new();
    move |lag| match lag {
        ..=MOST_DIRECT => {
            centred.chunks(length).map(|it| total(&it[lag..], it, |x, y| x * y)).sum::<f64>()
                / centred.len() as f64
        }
        _ => all.get_or_init(|| by_transform(centred, length))[lag],
    }
}

fn by_transform(centred: &[f64], length: usize) -> Vec<f64> {
    // Padding to twice the length keeps the circular correlation from wrapping round.
    let padded = (2 * length).next_power_of_two();
    let fourier = Fourier::new(padded);
    let mut power = vec![[0.0; 2]; padded];
    let mut signal = power.clone();
    // The real part of the autocovariance of x + iy is the sum of those of x and y.
    for pair in centred.chunks_exact(2 * length) {
        signal.clear();
        signal.extend((0..length).map(|i| [pair[i], pair[length + i]]));
        signal.resize(padded, [0.0; 2]);
        fourier.transform(&mut signal);
        power.iter_mut().zip(&signal).for_each(|(sum, [x, y])| sum[0] += x * x + y * y);
    }
    // On real input the forward and inverse transforms have the same real part.
    fourier.transform(&mut power);
    power[..length].iter().map(|sum| sum[0] / padded as f64 / centred.len() as f64).collect()
}

/// 1 + 2 Σ ρ(lag), over pairs of lags while their sums stay positive, with those sums made to decrease.
pub(crate) fn integrated_time(length: usize, correlation: impl Fn(usize) -> f64) -> f64 {
    let (mut sum, mut smallest_pair) = (0.0, f64::INFINITY);
    let (mut even, mut odd, mut lag) = (1.0, correlation(1), 2);
    while lag + 2 < length && even + odd > 0.0 {
        smallest_pair = smallest_pair.min(even + odd);
        sum += smallest_pair;
        (even, odd) = (correlation(lag), correlation(lag + 1));
        lag += 2;
    }
    // Counting the next even lag once steadies the estimate for antithetic chains.
    let remainder = if even > 0.0 || even + odd >= 0.0 { even } else { 0.0 };
    2.0 * sum - 1.0 + remainder
}
