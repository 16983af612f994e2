//! GHMALA at an intensity where checks fail.

use hmc_core::{CheckedFlow, Lanes, Mask, Real};
use hmc_models::checks::check_determinant_condition;
use hmc_models::{DriftField, Nonreversible, Rotation};
use hmc_samplers::{Chain, Counts, Ghmala, Streams, TestOrder};
use hmc_schemes::DriftMidpoint;
use hmc_solvers::Newton;
use hmc_targets::exact::Tabulated;
use hmc_targets::problems::{TwoBasins, stirred_basins};

/// The standard scores of x², y² and sign(ξ)xy, and the outcomes.
fn scores(flip_after_failure: bool) -> ([f64; 3], Counts) {
    let (packs, length) = (64, 12_000);
    let basins = Tabulated::new(-3.0, 3.0, |x| (x * x - 1.0).powi(2));
    let (mut counts, mut means) = (Counts::default(), Vec::new());
    for pack in 0..packs {
        let flow = CheckedFlow::new(stirred_basins().unwrap(), DriftMidpoint, Newton::default()).unwrap();
        let mut streams = Streams::<Lanes>::new(1, pack * Lanes::WIDTH as u64);
        let q = [basins.quantile(streams.uniform()), streams.normal()];
        let mut chain =
            Ghmala::new(0.1, 15.0).with_test_order(TestOrder::CheckFirst).start(flow, &q, streams).unwrap();
        let mut totals = [Lanes::ZERO; 3];
        for _ in 0..length {
            let outcomes = chain.transition().outcomes;
            counts.record(outcomes);
            let (q, mut intensity) = ([chain.position()[0], chain.position()[1]], chain.momentum()[0]);
            if !flip_after_failure && !outcomes.passed_check().all() {
                intensity = Lanes::select(outcomes.passed_check(), intensity, -intensity);
                chain.restore(&q, &[intensity], chain.streams().clone()).unwrap();
            }
            let errors = [q[0] * q[0] - 0.832745, q[1] * q[1] - 1.0, q[0] * q[1] * intensity / 15.0];
            (0..3).for_each(|i| totals[i] += errors[i]);
        }
        means.extend((0..Lanes::WIDTH).map(|lane| totals.map(|total| total.lane(lane))));
    }
    (
        std::array::from_fn(|i| {
            super::support::score(&means.iter().map(|chain| chain[i]).collect::<Vec<_>>())
        }),
        counts,
    )
}

#[test]
fn the_moments_are_exact_only_if_a_failed_check_flips_the_direction() {
    let (exact, counts) = scores(true);
    assert!(exact.iter().all(|score| score.abs() <= 4.0), "{exact:?}");
    assert!(counts.failed() >= counts.total() / 100 && counts.accepted >= counts.total() / 4, "{counts:?}");
    let (biased, _) = scores(false);
    assert!(biased[2].abs() > 4.0, "{biased:?}");
}

#[test]
fn a_matrix_that_is_not_antisymmetric_is_refused() {
    for entries in
        [&[0.0, 1.0, 1.0, 0.0][..], &[1.0, 1.0, -1.0, 0.0], &[0.0, f64::NAN, f64::NAN, 0.0], &[0.0; 3], &[]]
    {
        assert!(Rotation::new(entries).is_err(), "{entries:?}");
    }
}

/// γ = ∇V, which compresses volume.
struct Downhill;

impl DriftField for Downhill {
    fn dimension(&self) -> usize {
        2
    }

    fn evaluate(&self, _: &[f64], gradient: &[f64], out: &mut [f64], _: &mut [f64]) {
        out.copy_from_slice(gradient);
    }
}

#[test]
fn the_determinant_condition_tells_good_fields_from_bad() {
    assert_eq!(check_determinant_condition(&stirred_basins().unwrap(), &[0.3, 0.8], 1e-5), Ok(()));
    let error =
        check_determinant_condition(&Nonreversible::new(TwoBasins, Downhill), &[0.3, 0.8], 1e-5).unwrap_err();
    assert!(error.to_string().contains("biased"));
}
