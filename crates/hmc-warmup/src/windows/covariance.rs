//! A constant dense metric, from the covariance of the draws.

use hmc_core::Error;

use super::window::Window;

const LARGEST_DIMENSION: usize = 2000;

pub(super) fn diagonal(variances: &[f64]) -> Result<Vec<f64>, Error> {
    let m = variances.len();
    if m > LARGEST_DIMENSION {
        return Err(Error::setting(
            "the dimension",
            m,
            "at most 2,000 for a dense metric: use a diagonal one",
        ));
    }
    Ok((0..m * m).map(|index| if index % (m + 1) == 0 { variances[index / m] } else { 0.0 }).collect())
}

/// Shrinks the correlations, not the variances, so that no unit enters.
pub(super) fn estimate(window: &Window, covariance: &mut [f64]) {
    let (m, products) = (window.means.len(), &window.products);
    let prior_draws = if window.count < 2.0 * m as f64 { m as f64 } else { 1.0 };
    let kept = window.count / (window.count + prior_draws);
    for i in 0..m {
        covariance[i * m + i] = window.variance(products[i * m + i], covariance[i * m + i]);
        for j in 0..i {
            let correlation = products[i * m + j] / (products[i * m + i].sqrt() * products[j * m + j].sqrt());
            let scale = (covariance[i * m + i] * covariance[j * m + j]).sqrt();
            covariance[i * m + j] = if correlation.is_finite() { kept * correlation * scale } else { 0.0 };
            covariance[j * m + i] = covariance[i * m + j];
        }
    }
}
