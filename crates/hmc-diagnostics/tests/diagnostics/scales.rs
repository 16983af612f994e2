//! Statistics of draws whose squares are out of range.

use hmc_diagnostics::{Moments, RunningStatistics, Summary, e_bfmi};

use crate::{assert_close, autoregressive, mapped};

/// Every statistic, with those that have the draws' units divided by `unit`.
fn statistics(chains: &[Vec<f64>], unit: f64) -> Vec<f64> {
    let mut running = vec![RunningStatistics::default(); chains.len()];
    running.iter_mut().zip(chains).for_each(|(running, chain)| chain.iter().for_each(|&x| running.add(x)));
    let (stored, streamed) =
        (Summary::of("x", chains), Summary::of_running("x", &running.iter().collect::<Vec<_>>()));
    let error = chains[0].iter().copied().collect::<Moments>().standard_error();
    let mut all =
        [stored.quantile_5(), stored.median(), stored.quantile_95(), error].map(|x| x / unit).to_vec();
    all.extend([stored.ess_tail(), e_bfmi(&chains[0])]);
    for summary in [stored, streamed] {
        all.extend([summary.mean(), summary.sd(), summary.mcse_mean()].map(|x| x / unit));
        all.extend([summary.ess_bulk(), summary.r_hat()]);
    }
    all
}

#[test]
fn every_statistic_scales_with_its_draws() {
    let chains = mapped(&autoregressive(4, 300, 0.6), |x| x + 0.5);
    let expected = statistics(&chains, 1.0);
    // Powers of two keep the ties among the distances from the median.
    for scale in [-997, -580, -520, -469, -465, 462, 465, 510, 600, 997].map(|power| 2f64.powi(power)) {
        for (found, &expected) in
            statistics(&mapped(&chains, |x| x * scale), scale).into_iter().zip(&expected)
        {
            assert_close(found, expected, 1e-9);
        }
    }
}

#[test]
fn a_tiny_log_normal_has_its_mean_and_its_sd() {
    let draws = 40_000.0;
    let summary = Summary::of("s", &mapped(&autoregressive(4, 10_000, 0.0), |x| (x - 400.0).exp()));
    assert!((summary.mean() - 3.158e-174).abs() < 4.5 * summary.mcse_mean());
    // The relative error of an sd is √((kurtosis − 1)/4n), and this law's kurtosis is 114.
    assert_close(summary.sd(), 4.139e-174, 4.5 * f64::sqrt(113.0 / (4.0 * draws)));
}

#[test]
fn values_of_very_different_sizes_share_one_sd() {
    for values in [[1e-300, 0.0, 1.0, 3e300], [3e300, 1.0, 0.0, 1e-300]] {
        assert_close(values.into_iter().collect::<Moments>().sd(), 1.5e300, 1e-12);
    }
}
