//! The accumulators: histograms, moments and running statistics.

use hmc_diagnostics::{Error, Histogram, Moments, RunningStatistics, Summary};

use crate::{assert_close, autoregressive};

fn running(chain: &[f64]) -> RunningStatistics {
    let mut statistics = RunningStatistics::default();
    chain.iter().for_each(|&x| statistics.add(x));
    statistics
}

fn running_summary(chains: &[Vec<f64>]) -> Summary {
    let statistics: Vec<_> = chains.iter().map(|chain| running(chain)).collect();
    Summary::of_running("x", &statistics.iter().collect::<Vec<_>>())
}

#[test]
fn a_histogram_loses_nothing() {
    let mut histogram = Histogram::new(-1.0, 1.0, 4).unwrap();
    for x in [-1.0, -0.25, 0.0, 1f64.next_down(), 1.0, -1.1, f64::NAN, f64::INFINITY] {
        histogram.add(x);
    }
    histogram.merge(&histogram.clone()).unwrap();
    assert_eq!((histogram.counts(), histogram.outside(), histogram.total()), (&[2; 4][..], 8, 16));
    assert_eq!((histogram.edges(0), histogram.edges(3)), ((-1.0, -0.5), (0.5, 1.0)));
    assert_eq!(histogram.densities(), [0.25; 4]);
    assert_eq!(histogram.total_variation(|left, right| (right - left) / 2.0), 0.5);
    assert_eq!(histogram.total_variation(|left, right| (right - left) / 4.0), 0.0);
}

#[test]
fn bad_histograms_are_refused() {
    for (left, right) in [(1.0, 1.0), (2.0, 1.0), (f64::NAN, 1.0), (0.0, f64::INFINITY), (-1e308, 1e308)] {
        assert!(matches!(Histogram::new(left, right, 3), Err(Error::Interval { .. })), "{left} {right}");
    }
    for bins in [0, usize::MAX] {
        assert!(matches!(Histogram::new(0.0, 1.0, bins), Err(Error::Bins { .. })));
    }
    let mut histogram = Histogram::new(0.0, 1.0, 3).unwrap();
    for (right, bins) in [(2.0, 3), (1.0, 4)] {
        assert_eq!(histogram.merge(&Histogram::new(0.0, right, bins).unwrap()), Err(Error::DifferentBins));
    }
    assert!(histogram.total_variation(|left, right| right - left).is_nan());
}

#[test]
fn moments_merge_at_any_point_and_far_from_zero() {
    let values = [4.0, 7.0, 13.0, 16.0].map(|x| x + 1e9);
    for cut in 0..=values.len() {
        let mut moments: Moments = values[..cut].iter().copied().collect();
        moments.merge(&values[cut..].iter().copied().collect());
        assert_eq!(moments.count(), 4);
        assert_close(moments.mean(), 1e9 + 10.0, 1e-15);
        assert_close(moments.variance(), 30.0, 1e-7);
        assert_close(moments.standard_error(), 7.5f64.sqrt(), 1e-7);
    }
    assert!(Moments::default().mean().is_nan() && Moments::from_iter([1.0]).variance().is_nan());
}

#[test]
fn running_moments_equal_those_of_the_draws() {
    let chains = autoregressive(3, 1001, 0.5);
    let (running, stored) = (running_summary(&chains), Summary::of("x", &chains));
    assert_close(running.mean(), stored.mean(), 1e-12);
    assert_close(running.sd(), stored.sd(), 1e-12);
    assert!(running.median().is_nan() && running.ess_tail().is_nan());
}

#[test]
fn running_ess_is_that_of_an_autoregressive_process() {
    // At 0.99 a batch of 256 draws is barely longer than the autocorrelation time.
    for correlation in [-0.5, 0.0, 0.9, 0.99] {
        let ratios: Moments = autoregressive(320, 10_000, correlation)
            .chunks(16)
            .map(|chains| running_summary(chains).ess_bulk() / 160_000.0)
            .map(|share| share * (1.0 + correlation) / (1.0 - correlation))
            .collect();
        // The estimate may err low, which is safe, but not high.
        let (error, noise) = (ratios.mean() - 1.0, 4.0 * ratios.standard_error());
        assert!(noise <= 0.2 && (-0.1 - noise..=noise).contains(&error), "{correlation}: {error} ± {noise}");
    }
}

#[test]
fn running_r_hat_sees_a_shifted_chain_even_if_it_was_stopped() {
    let mut chains = autoregressive(4, 5000, 0.3);
    chains[2].truncate(1100);
    chains[3].clear();
    assert!(running_summary(&chains).r_hat() <= 1.01);
    chains[2].iter_mut().for_each(|x| *x += 1.0);
    assert!(running_summary(&chains).r_hat() > 1.01);
}

#[test]
fn running_statistics_are_nan_where_undefined() {
    let mut spoilt = autoregressive(1, 128, 0.0);
    spoilt[0].push(f64::INFINITY);
    for chains in [vec![], vec![vec![]], vec![vec![1.0, 2.0, 3.0]], spoilt] {
        let summary = running_summary(&chains);
        assert!([summary.r_hat(), summary.ess_bulk(), summary.mcse_mean()].iter().all(|x| x.is_nan()));
    }
    let constant = running_summary(&[vec![0.1; 1000]]);
    assert!(constant.r_hat().is_nan() && constant.mcse_mean() == 0.0);
}

#[test]
fn running_statistics_stay_small_and_keep_a_nan() {
    let (chain, mut statistics) = (autoregressive(1, 100_000, 0.5).remove(0), RunningStatistics::default());
    let measured = allocation_counter::measure(|| chain.iter().for_each(|&x| statistics.add(x)));
    assert_eq!((statistics.moments().count(), measured.count_total), (100_000, 1));
    assert!(measured.bytes_max <= 1600);
    assert!(running(&[1.0, f64::NAN]).moments().mean().is_nan());
}
