//! Diagnostics of stored draws against known answers, and on awkward input.

use hmc_diagnostics::{Summary, e_bfmi, ess_bulk, ess_tail, mcse_mean, quantile, r_hat};

use crate::{assert_close, autoregressive, mapped};

fn diagnostics(chains: &[Vec<f64>]) -> [f64; 4] {
    [r_hat(chains), ess_bulk(chains), ess_tail(chains), mcse_mean(chains)]
}

#[test]
fn r_hat_sees_one_narrow_chain_among_four() {
    let mut chains = autoregressive(4, 1000, 0.0);
    assert!(r_hat(&chains) <= 1.01);
    chains[3].iter_mut().for_each(|x| *x *= 0.1);
    assert!(r_hat(&chains) > 1.01);
}

#[test]
fn r_hat_sees_a_single_chain_drift() {
    let mut chains = autoregressive(1, 2000, 0.0);
    assert!(r_hat(&chains) <= 1.01);
    chains[0][1000..].iter_mut().for_each(|x| *x += 1.0);
    assert!(r_hat(&chains) > 1.01);
}

#[test]
fn chains_stuck_apart_are_not_trusted() {
    // No autocorrelation ever falls here: summed lag by lag, this would take 10¹⁰ operations.
    let chains = [vec![0.0; 200_000], vec![1.0; 200_000]];
    assert!(r_hat(&chains) > 1.01);
    assert!(ess_bulk(&chains) <= 4.0);
}

#[test]
fn diagnostics_do_not_depend_on_units() {
    let chains = autoregressive(4, 500, 0.6);
    let [r_hat, bulk, tail, mcse] = diagnostics(&chains);
    for scale in [2f64.powi(-300), 2f64.powi(300)] {
        let found = diagnostics(&mapped(&chains, |x| x * scale));
        for (found, expected) in found.into_iter().zip([r_hat, bulk, tail, mcse * scale]) {
            assert_close(found, expected, 1e-12);
        }
    }
    assert_close(mcse_mean(&mapped(&chains, |x| x + 1e9)), mcse, 1e-5);
}

#[test]
fn unequal_chains_are_cut_to_the_shortest_for_mixing_but_not_for_estimates() {
    let mut chains = autoregressive(4, 300, 0.5);
    chains[1].truncate(101);
    chains[3].truncate(3);
    let cut: Vec<_> = chains[..3].iter().map(|chain| &chain[..101]).collect();
    let (summary, all) = (Summary::of("x", &chains), Summary::of("x", &[chains.concat()]));
    assert_eq!((summary.r_hat(), summary.ess_bulk()), (r_hat(&cut), ess_bulk(&cut)));
    assert_eq!((summary.mean(), summary.sd(), summary.median()), (all.mean(), all.sd(), all.median()));
}

#[test]
fn what_is_undefined_is_nan() {
    let with = |x: f64| vec![vec![1.0, 2.0, x, 4.0, 5.0], vec![2.0, 1.0, 0.0, 3.0, 7.0]];
    for chains in [vec![], vec![vec![]], with(f64::NAN), with(f64::INFINITY), with(f64::NEG_INFINITY)] {
        let summary = Summary::of("x", &chains);
        assert!(diagnostics(&chains).iter().all(|x| x.is_nan()), "{chains:?}");
        assert!([summary.mean(), summary.sd(), summary.median()].iter().all(|x| x.is_nan()), "{chains:?}");
    }
    assert!(diagnostics(&with(3.0)).iter().all(|x| x.is_finite()));
    assert!([-0.1, 1.1, f64::NAN].iter().all(|&p| quantile(&with(3.0), p).is_nan()));
    assert!(
        [&[][..], &[1.0], &[1.0, 1.0], &[1.0, f64::NAN]].iter().all(|energies| e_bfmi(energies).is_nan())
    );
}

#[test]
fn quantiles_reach_the_extremes() {
    let chains = [[f64::MAX, -f64::MAX]];
    assert_eq!([0.0, 0.5, 1.0].map(|p| quantile(&chains, p)), [-f64::MAX, 0.0, f64::MAX]);
}
