//! Agreement with ArviZ, through the fixture that `data/make_arviz_fixture.py` writes.

use hmc_diagnostics::{Summary, e_bfmi};

/// `None` stands for NaN.
#[derive(serde::Deserialize)]
struct Case {
    name: String,
    r_hat: Option<f64>,
    ess_bulk: Option<f64>,
    ess_tail: Option<f64>,
    mcse_mean: Option<f64>,
    quantiles: [f64; 3],
    e_bfmi: Vec<Option<f64>>,
    chains: Vec<Vec<f64>>,
}

#[test]
fn every_diagnostic_matches_arviz() {
    let cases: Vec<Case> = serde_json::from_str(include_str!("../data/arviz.json")).unwrap();
    assert_eq!(cases.len(), 39);
    let mut mismatches = Vec::new();
    for case in cases {
        let mut compare = |statistic: &str, found: f64, expected: Option<f64>| {
            if !expected.map_or(found.is_nan(), |expected| (found - expected).abs() <= 1e-10 * expected.abs())
            {
                mismatches.push(format!("{}: {statistic} is {found}, not {expected:?}", case.name));
            }
        };
        let summary = Summary::of("x", &case.chains);
        compare("r_hat", summary.r_hat(), case.r_hat);
        compare("ess_bulk", summary.ess_bulk(), case.ess_bulk);
        compare("ess_tail", summary.ess_tail(), case.ess_tail);
        compare("mcse", summary.mcse_mean(), case.mcse_mean);
        compare("5 %", summary.quantile_5(), Some(case.quantiles[0]));
        compare("median", summary.median(), Some(case.quantiles[1]));
        compare("95 %", summary.quantile_95(), Some(case.quantiles[2]));
        for (chain, &expected) in case.chains.iter().zip(&case.e_bfmi) {
            compare("e_bfmi", e_bfmi(chain), expected);
        }
    }
    assert!(mismatches.is_empty(), "{mismatches:#?}");
}
