//! The scheme passes the kit with both solvers.

use hmc_conformance::check_scheme;
use hmc_gauss_legendre::GaussLegendre;
use hmc_solvers::{FixedPoint, Newton};

#[test]
fn passes_the_kit_with_both_solvers() {
    for report in [
        check_scheme(&GaussLegendre, &Newton::default(), 2),
        check_scheme(&GaussLegendre, &FixedPoint::default(), 2),
    ] {
        let report = report.unwrap();
        assert!(report.passed(), "{report}");
    }
}
