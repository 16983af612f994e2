//! What cannot be sampled is named, with the rows and variables at fault.

use hmc_polytopes::{Barrier, LinearConstraints, Polytope};

use crate::support::{INF, ones, ordered, positive};

fn refusal(constraints: LinearConstraints) -> String {
    Polytope::new(constraints)
        .and_then(|polytope| Barrier::<f64>::new(&polytope).uniform().map(drop))
        .unwrap_err()
        .to_string()
}

#[test]
fn an_empty_set_names_its_conflict() {
    let innocent = || positive(7).with_equality(ones(4..7), 1.0);
    for (constraints, culprits) in [
        (innocent().with_inequality(ones(0..2), -1.0), r#"row 1 (from 0) and the bounds of "x.1", "x.2";"#),
        (
            innocent().with_equality(ones(0..4), 1.0).with_equality(ones(0..4), 1.0 + 1e-8),
            "rows 1, 2 (from 0);",
        ),
        (
            innocent().with_inequality(ones(0..4), 1.0).with_row(ones(0..4), 1.0 + 1e-8..=INF),
            "rows 1, 2 (from 0)",
        ),
        (
            innocent().with_bounds([0], 2.0..=2.0).with_equality([(0, 1.0)], 3.0),
            r#"row 1 (from 0) and the bounds of "x.1";"#,
        ),
        (innocent().with_equality([], 1.0), "row 1 (from 0);"),
        (innocent().with_bounds(4..7, 0.0..=0.3), r#"row 0 (from 0) and the bounds of "x.5", "x.6", "x.7";"#),
        (
            ordered(9).with_bounds([2], 0.6..=1.0).with_bounds([5], 0.0..=0.5),
            r#"rows 2, 3, 4 (from 0) and the bounds of "x.3", "x.6";"#,
        ),
    ] {
        let message = refusal(constraints);
        assert!(
            message.starts_with(&format!("the polytope is empty: no point meets {culprits}")),
            "{message}"
        );
    }
}

#[test]
fn names_are_the_users() {
    let constraints =
        positive(2).with_inequality(ones(0..2), -1.0).with_names(["a", "b"]).with_row_names(["budget"]);
    assert!(refusal(constraints).contains(r#""budget" and the bounds of "a", "b""#));
}

#[test]
fn a_single_point_is_given() {
    for constraints in [
        LinearConstraints::new(2).with_equality(ones(0..2), 3.0).with_equality([(0, 1.0), (1, -1.0)], -1.0),
        LinearConstraints::new(2)
            .with_bounds([0], 1.0..=5.0)
            .with_bounds([1], 2.0..=5.0)
            .with_inequality(ones(0..2), 3.0),
        LinearConstraints::new(2).with_bounds([0], 1.0..=1.0).with_bounds([1], 2.0..=2.0),
    ] {
        let message = refusal(constraints);
        assert!(message.contains(r#"a single point, with "x.1" = 1, "x.2" = 2;"#), "{message}");
    }
}

#[test]
fn an_unbounded_set_names_the_variables_with_no_end() {
    let bounded = || positive(5).with_equality(ones(0..3), 1.0);
    for (constraints, names) in [
        (bounded().with_bounds([3], 0.0..=1.0), r#""x.5";"#),
        (bounded().with_equality([(0, 1.0), (3, 1e-9), (4, -1e9)], 0.0), r#""x.4", "x.5";"#),
        (
            bounded().with_bounds(3..5, -INF..=INF).with_row([(3, 1.0), (4, -1.0)], -1.0..=1.0),
            r#""x.4", "x.5";"#,
        ),
        (LinearConstraints::new(1), r#""x.1";"#),
    ] {
        let message = refusal(constraints);
        assert!(
            message.contains("unbounded") && message.contains(&format!("nothing limits {names}")),
            "{message}"
        );
    }
}

#[test]
fn bad_numbers_are_refused() {
    for (constraints, words) in [
        (LinearConstraints::new(0), "the number of variables is 0"),
        (positive(2).with_bounds(0..usize::MAX, 0.0..=1.0), "variable number 2"),
        (positive(2).with_equality([(7, 1.0)], 1.0), "variable number 7"),
        (
            positive(2).with_bounds([1], 2.0..=1.0),
            r#""x.2" must lie from 2.0 to 1.0, so the polytope is empty"#,
        ),
        (positive(2).with_bounds([1], f64::NAN..=1.0), "from NaN to 1.0"),
        (positive(2).with_bounds([1], 0.0..=1e300), "give 0, an infinity, or"),
        (positive(2).with_equality([(0, 1.0)], INF), "row 0 (from 0) must lie from inf to inf"),
        (
            positive(2).with_equality([(1, f64::NAN)], 1.0),
            r#"the coefficient of "x.2" in row 0 (from 0) is NaN"#,
        ),
        (positive(2).with_names(["a"]), "the list of names has length 1"),
    ] {
        let message = refusal(constraints);
        assert!(message.contains(words), "{message}");
    }
}
