//! Collapsing the data of plain closures: it changes nothing but the cost.

use std::cell::Cell;

use hmc_autodiff::{Expr, Vector, dot, sum_rows};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use crate::jets::{Traced, assert_same, choice, noise, noises};
use crate::run;

const VARIABLES: usize = 8;

/// A seed, the number of rows, and how their forms, weights and losses are written.
type Family = (u64, usize, usize, usize, usize);

fn family((seed, rows, form, weight, loss): Family, x: &Vector) -> Expr {
    let atom = |k: usize| match choice(seed + 1, k, 7) {
        0 => x[k] * x[(k + 1) % VARIABLES],
        1 => x[k].sin(),
        2 => x[0] + x[1].exp() * x[k],
        _ => x[k],
    };
    let atoms: Vec<Expr> = (0..VARIABLES).map(atom).collect();
    let term = |i: usize| {
        let (datum, group) = (|k: usize| noise(seed + 2, 10 * i + k), choice(seed + 3, i, 3));
        let mean = match form {
            0 => dot(&[datum(0), datum(1), datum(2)], &atoms[2..5]) + atoms[5],
            1 => (0..6).fold(Expr::from(0.0), |sum, k| sum + datum(k).round() * atoms[k]),
            2 => atoms[2 + group] + datum(0) * atoms[5 + group] + datum(1) * atoms[0],
            3 => atoms[2 + group] - atoms[3 + choice(seed + 4, i, 4)],
            4 => dot(&[datum(0), 2.0 * datum(0), 0.0, 1.0], &atoms[..4]),
            _ => atoms[4],
        };
        let scale = match weight {
            0 => Expr::from(1.5),
            1 => x[1].exp(),
            2 => x[group % 2].exp() * (1.5 + datum(8)),
            _ => 1.0 + x[1] * x[1],
        };
        let error = if i.is_multiple_of(3) { datum(9) - mean } else { mean - datum(9).round() };
        match loss {
            0 => (error / scale).powi(2) + scale.ln(),
            1 => scale * error * error,
            2 => datum(7) * error.powi(2) * scale,
            3 => (if datum(9) < 0.2 { mean } else { -mean }).softplus() * 2.0,
            4 => scale * error,
            _ => error.powi(4) + error.powi(2),
        }
    };
    let sum: Expr = if seed % 2 == 0 {
        (0..rows).map(term).sum()
    } else {
        (0..rows).fold(0.0.into(), |sum, i| term(i) + sum)
    };
    match seed % 5 {
        0 => (sum / rows).atan(),
        1 => x[0].below(0.5).select(sum, x[2]),
        _ => sum,
    }
}

#[test]
fn collapsing_changes_no_value_or_derivative_of_a_random_graph() {
    const CASES: u32 = 250;
    let config = ProptestConfig {
        cases: CASES,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    };
    let families = prop::collection::vec((0..10_000u64, 1..90usize, 0..6usize, 0..4usize, 0..6usize), 1..3);
    let shortened = Cell::new(0);
    let check = |(families, at): (Vec<Family>, Vec<f64>)| {
        let closure = |x: &Vector| families.iter().map(|&it| family(it, x)).sum();
        let [plain, collapsed] = [false, true].map(|collapses| Traced::new(VARIABLES, collapses, closure));
        assert_same(&collapsed.jet(&at), &plain.jet(&at));
        shortened.set(shortened.get() + u32::from(4 * collapsed.work() < 3 * plain.work()));
        Ok(())
    };
    TestRunner::new(config).run(&(families, prop::collection::vec(-1.0..1.0, VARIABLES)), check).unwrap();
    assert!(shortened.get() > CASES / 4, "{} were shortened", shortened.get());
}

#[test]
fn a_regression_costs_the_same_however_many_rows_and_a_grouped_one_stays_sparse() {
    let work = |rows: usize, groups: usize| {
        let term = |x: &Vector, i: usize| {
            let (line, datum) = (&x[3 + 2 * (i % groups)..], |k| noise(1, 4 * i + k));
            let mean = line[0] + line[1] * datum(0) + dot(&[datum(1), datum(2)], &x[1..3]);
            ((datum(3) - mean) / x[0].exp()).powi(2)
        };
        Traced::new(3 + 2 * groups, true, |x| (0..rows).map(|i| term(x, i)).sum()).work()
    };
    assert_eq!(work(100, 1), work(10_000, 1));
    assert_eq!(work(2000, 100), work(8000, 100));
    assert!(work(8000, 400) <= 4 * work(8000, 100) && work(8000, 100) < 100 * 30);
}

#[test]
fn repeated_rows_and_linear_terms_cost_nothing() {
    let work = |rows: usize| {
        let term = |x: &Vector, i: usize| {
            let logit = x[0] + x[1] * (i % 5) as f64;
            (if i.is_multiple_of(3) { logit } else { -logit }).softplus() + x[2].exp() * (noise(1, i) - x[0])
        };
        Traced::new(3, true, |x| (0..rows).map(|i| term(x, i)).sum()).work()
    };
    assert_eq!(work(60), work(6000));
}

#[test]
fn columns_near_a_hundred_million_keep_their_digits() {
    const ROWS: usize = 4000;
    // Everything is a multiple of 2⁻²⁶ or 2⁻⁴⁰, so that whole numbers give the residuals exactly.
    let rounded = |x: f64, bits: i32| (x * 2f64.powi(bits)).round() / 2f64.powi(bits);
    let design: Vec<f64> = noises(1, 2 * ROWS).iter().map(|x| 1e8 + rounded(*x, 26)).collect();
    let fit = |i: usize| 0.7 * (design[2 * i] - 1e8) - 1.3 * (design[2 * i + 1] - 1e8);
    let y: Vec<f64> = (0..ROWS).map(|i| rounded(fit(i) + noise(2, i), 26)).collect();
    let exact = |at: &[f64]| {
        let whole = |x: f64, bits: i32| (x * 2f64.powi(bits)) as i128;
        let products =
            |i: usize| (0..2).map(|k| whole(design[2 * i + k], 26) * whole(at[k], 40)).sum::<i128>();
        let residual = |i: usize| (whole(y[i], 66) - whole(at[2], 66) - products(i)) as f64 / 2f64.powi(66);
        (0..ROWS).map(|i| residual(i).powi(2)).sum::<f64>()
    };
    let unrolled =
        |x: &Vector| (0..ROWS).map(|i| (y[i] - x[2] - dot(&design[2 * i..][..2], &x[..2])).powi(2)).sum();
    let by_rows =
        |x: &Vector| sum_rows(ROWS, |row| (row.value(&y) - x[2] - row.dot(&design, &x[..2])).powi(2));
    let graphs =
        [Traced::new(3, false, unrolled), Traced::new(3, true, unrolled), Traced::new(3, true, by_rows)];
    assert!(100 * graphs[1].work().max(graphs[2].work()) < graphs[0].work());
    // Points along the posterior's ridge, whose width is about 0.01.
    let point = |seed: u64| {
        let slopes = [0.7 + 0.02 * noise(seed, 0), -1.3 + 0.02 * noise(seed, 1)].map(|x| rounded(x, 40));
        [slopes[0], slopes[1], rounded(-1e8 * (slopes[0] + slopes[1]) + 0.02 * noise(seed, 2), 26)]
    };
    let errors = graphs.map(|graph| {
        let program = graph.program();
        let squares = (0..200).map(point).map(|at| (run(&program, &at)[0] - exact(&at)).powi(2));
        (squares.sum::<f64>() / 200.0).sqrt()
    });
    println!("root mean square errors, plain, collapsed and by rows: {errors:?}");
    assert!(errors[1].max(errors[2]) < errors[0] && errors[0] < 1e-5, "{errors:?}");
}

#[test]
fn extreme_units_and_infinite_data_are_left_alone() {
    for unit in [1e-170, 1e170, f64::INFINITY] {
        let closure = |x: &Vector| (0..20).map(|i| ((noise(1, i) * unit - x[0]) / x[1].exp()).powi(2)).sum();
        let [plain, collapsed] = [false, true].map(|collapses| Traced::new(2, collapses, closure).program());
        let at = [0.0, unit.ln().min(400.0)];
        assert_eq!(run(&collapsed, &at)[0], run(&plain, &at)[0]);
    }
}
