//! The dimension is found whatever the units, and however thin the body is.

use hmc_polytopes::{LinearConstraints, Polytope};
use hmc_samplers::Streams;

use crate::support::{INF, ones, positive};

#[test]
fn a_thin_body_is_told_from_a_flat_one() {
    for (room, dimension, fixed) in [(0.0, 2, vec![0, 1]), (1e-30, 4, vec![]), (1e-7, 4, vec![])] {
        let constraints = positive(5).with_inequality(ones(0..2), room).with_equality(ones(0..5), 1e3);
        let polytope = Polytope::new(constraints).unwrap();
        assert_eq!((polytope.dimension(), polytope.fixed()), (dimension, fixed), "{room}");
    }
}

#[test]
fn what_holds_in_decimals_holds() {
    let constraints = LinearConstraints::new(3).with_bounds(0..3, 0.1..=1.0).with_bounds([1], 0.2..=1.0);
    assert_eq!(Polytope::new(constraints.with_inequality(ones(0..2), 0.3)).unwrap().fixed(), [0, 1]);
}

#[test]
fn right_sides_that_are_only_rounding_contradict_nothing() {
    let cycle = (0..3).fold(LinearConstraints::new(3).with_bounds(0..3, 0.0..=1.0), |all, k| {
        all.with_equality([(k, 1.0), ((k + 1) % 3, -1.0)], 0.1 + 0.2 - 0.3)
    });
    assert_eq!(Polytope::new(cycle).unwrap().dimension(), 1);
}

#[test]
fn a_huge_bound_that_is_never_reached_changes_nothing() {
    for end in [1e3, 1e30, INF] {
        let polytope = Polytope::new(
            LinearConstraints::new(4).with_bounds(0..4, 0.0..=end).with_equality(ones(0..4), 1.0),
        )
        .unwrap();
        assert!(
            polytope.unless_unbounded().is_ok() && polytope.centre().iter().all(|x| (x - 0.25).abs() < 0.01)
        );
    }
}

/// A set with a known point and dimension. The last rows force some variables to their bounds, and all rows are then
/// added to each other, so that none shows it alone.
fn hidden(streams: &mut Streams) -> (LinearConstraints, usize, Vec<usize>) {
    let mut below = |n: usize| (streams.uniform() * n as f64) as usize;
    let (pinned, count) = (below(6), 1 + below(15));
    let n = pinned + count + 2 + below(20);
    let point = Vec::from_iter((0..n).map(|at| if at < pinned { 0.0 } else { 1.0 + below(9) as f64 }));
    let mut rows = vec![vec![0.0; n]; count + 3];
    for (number, row) in rows[..count].iter_mut().enumerate() {
        (0..3).for_each(|_| row[below(n - count)] = below(9) as f64 - 4.0);
        (row[n - count + number], row[n - count - 1]) = (1.0, 0.5);
    }
    (0..pinned).for_each(|at| rows[count][at] = 1.0 + below(5) as f64);
    for _ in 0..2 * rows.len() {
        let (to, from, factor) = (below(rows.len()), below(rows.len()), 0.1 * (1 + below(20)) as f64);
        if to != from {
            (0..n).for_each(|at| rows[to][at] += factor * rows[from][at]);
        }
    }
    let units = Vec::from_iter((0..n).map(|_| 10_f64.powi(below(17) as i32 - 8) * 1.7));
    let mut constraints = positive(n);
    for at in 0..n {
        constraints = constraints.with_bounds([at], 0.0..=if below(2) == 0 { INF } else { 20.0 * units[at] });
    }
    for row in rows {
        let (factor, value) =
            (10_f64.powi(below(13) as i32 - 6), row.iter().zip(&point).map(|(a, x)| a * x).sum::<f64>());
        constraints =
            constraints.with_equality((0..n).map(|at| (at, factor * row[at] / units[at])), factor * value);
    }
    (constraints, n - pinned - count, (0..pinned).collect())
}

#[test]
fn hidden_equalities_are_found_in_any_units() {
    let mut wrong = Vec::new();
    for case in 0..2000 {
        let (constraints, dimension, fixed) = hidden(&mut Streams::new(1, case));
        let found = Polytope::new(constraints).map(|polytope| (polytope.dimension(), polytope.fixed()));
        if found != Ok((dimension, fixed)) {
            wrong.push((case, dimension, found));
        }
    }
    assert!(wrong.is_empty(), "{} {:#?}", wrong.len(), &wrong[..wrong.len().min(12)]);
}

#[test]
fn a_range_costs_no_more_as_two_inequalities() {
    let increments = || (1..50).map(|k| [(k, 1.0), (k - 1, -1.0)]);
    let start = || LinearConstraints::new(50).with_bounds([0], 0.0..=1.0);
    let ranges = increments().fold(start(), |all, terms| all.with_row(terms, -1.0..=1.0));
    let pairs = increments().fold(start(), |all, terms| {
        all.with_inequality(terms, 1.0).with_inequality(terms.map(|term| (term.0, -0.3 * term.1)), 0.3)
    });
    assert_eq!(Polytope::new(pairs).unwrap().step_work(), Polytope::new(ranges).unwrap().step_work());
}

#[test]
fn the_factor_stays_sparse_under_a_long_row_and_a_crowded_variable() {
    let work = |n: usize| {
        let cone = (1..n).fold(positive(n), |all, k| all.with_inequality([(k, 1.0), (0, -1.0)], 0.0));
        let polytope = Polytope::new(cone.with_equality(ones(0..n), 1.0)).unwrap();
        assert_eq!(polytope.dimension(), n - 1);
        polytope.step_work()
    };
    assert!(work(4000) < 12.0 * work(400));
}
