//! Steps solved elsewhere to 40 digits.

use hmc_core::{Lanes, Mask, Real, Solver};
use hmc_solvers::{FixedPoint, Newton};

use super::models::{Named, step, with_scheme};

fn meets_every_row<T: Real>(solver: impl Solver<T> + Copy) {
    let rows: Vec<&str> = include_str!("../data/steps.csv").lines().skip(1).collect();
    assert_eq!(rows.len(), 16);
    for row in rows {
        let fields: Vec<&str> = row.split(',').collect();
        let numbers = |columns: &[&str]| {
            columns.join(" ").split(' ').map(|text| text.parse().unwrap()).collect::<Vec<f64>>()
        };
        let name = match fields[0] {
            "double-well" => Named::DoubleWell,
            "ring" => Named::Ring,
            "quadratic" => Named::Quadratic,
            _ => Named::Skew,
        };
        let (size, start) = (numbers(&fields[2..3])[0], numbers(&fields[3..5]));
        let (outcomes, end, change) =
            with_scheme!(fields[1], |scheme| step::<T>(name, scheme, solver, &start, size));
        assert!(outcomes.accepted().all(), "{row}: {:?}", outcomes.lane(0));
        for (found, expected) in end.into_iter().chain([change]).zip(numbers(&fields[5..])) {
            assert!((found - expected).abs().at_most(T::splat(1e-10)).all(), "{row}: {found:?}");
        }
    }
}

#[test]
fn newton_meets_every_row_at_both_widths() {
    for newton in [Newton::default(), Newton::paper()] {
        meets_every_row::<f64>(newton);
        meets_every_row::<Lanes>(newton);
    }
}

#[test]
fn the_fixed_point_meets_every_row_at_both_widths() {
    meets_every_row::<f64>(FixedPoint::default());
    meets_every_row::<Lanes>(FixedPoint::default());
}
