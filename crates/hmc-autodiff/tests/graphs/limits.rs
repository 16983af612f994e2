//! Very large graphs, the size of programs, and mistakes.

use std::panic::catch_unwind;

use hmc_autodiff::{
    Error, Expr, Graph, SIZE_LIMIT, Vector, dot, gradient, hessian, hessian_diagonal, variables,
};

use crate::{assert_close, compile, jet, run};

const MILLION: usize = 1_000_000;

fn with_gradient(value: Expr, x: &Vector) -> Vec<Expr> {
    [&[value], &gradient(value, x)[..]].concat()
}

#[test]
fn a_sum_of_a_million_terms_builds() {
    let data = || (0..MILLION).map(|i| i as f64 / MILLION as f64);
    let squares =
        |x: &Vector| with_gradient(data().fold(0.0.into(), |sum: Expr, y| sum + (x[0] - y).powi(2)), x);
    let expected = [data().map(|y| (2.0 - y).powi(2)).sum(), data().map(|y| 2.0 * (2.0 - y)).sum()];
    assert_close(&run(&compile(1, squares).unwrap(), &[2.0]), &expected, 1e-10);
}

#[test]
fn a_chain_of_a_million_operations_builds() {
    let nested = |x: &Vector| with_gradient((0..MILLION).fold(x[0], |x, _| x.sin()), x);
    let (value, slope) = (0..MILLION).fold((1.0f64, 1.0), |(x, slope), _| (x.sin(), slope * x.cos()));
    assert_close(&run(&compile(1, nested).unwrap(), &[1.0]), &[value, slope], 1e-8);
}

#[test]
fn a_hierarchical_third_derivative_takes_a_few_instructions_and_linear_memory() {
    for m in [100, 10_000] {
        let (program, _) = compile(2 * m, |x| {
            let (q, weights) = x.split_at(m);
            let mut potential = q[0] * q[0];
            for value in &q[2..] {
                potential += ((value - q[1]) / q[0].exp()).powi(2);
            }
            gradient(dot(weights, &hessian_diagonal(potential, q)), q).to_vec()
        })
        .unwrap();
        assert!(program.instructions() <= 20, "{}", program.instructions());
        assert!(program.registers() <= 6 * m, "{}", program.registers());
    }
}

#[test]
fn a_regression_is_not_a_node_per_multiplication() {
    let (rows, m) = (1000, 25);
    let design: Vec<f64> = (0..rows * m).map(|i| ((1 + i * i) as f64).sin()).collect();
    let (program, _) = compile(m, |x| {
        let loss = design
            .chunks(m)
            .map(|row| (0..m).fold(Expr::from(0.0), |sum, k| sum + row[k] * x[k]).softplus())
            .sum();
        [with_gradient(loss, x), hessian_diagonal(loss, x).to_vec()].concat()
    })
    .unwrap();
    assert!(program.instructions() <= 3 * m, "{}", program.instructions());
    assert!(program.registers() <= 7 * rows, "{}", program.registers());
}

#[test]
fn oversized_graphs_are_refused() {
    let too_large = Some(Error::TooLarge);
    assert_eq!(compile(SIZE_LIMIT + 1, |_| Vec::new()).err(), too_large);
    assert_eq!(compile(10_000, |x| hessian(x[0], x).to_vec()).err(), too_large);
    let dense_terms = |x: &Vector| (0..100).map(|i| (x.iter().sum::<Expr>() + f64::from(i)).sin()).sum();
    assert_eq!(compile(1000, |x| hessian(dense_terms(x), x).to_vec()).err(), too_large);
    assert_eq!(compile(1, |x| vec![std::iter::repeat_n(x[0], usize::MAX).sum()]).err(), too_large);
}

#[test]
fn a_sum_that_cannot_fit_is_refused_early_unless_its_terms_repeat() {
    let terms = std::cell::Cell::new(0);
    let squares = |x: &Vector, distinct: usize| {
        let term = |i: usize| {
            terms.set(i);
            (x[0] - (i % distinct) as f64).powi(2)
        };
        vec![(0..8 * MILLION).map(term).sum()]
    };
    let message = compile(1, |x| squares(x, usize::MAX)).unwrap_err().to_string();
    assert!(message.contains("sum_rows") && terms.get() < MILLION, "{message} after {terms:?}");
    assert!(compile(1, |x| squares(x, 1000)).is_ok());
}

#[test]
fn foreign_symbols_are_refused() {
    let foreign = Some(Error::ForeignSymbol);
    let mut other = Graph::new();
    let stranger = other.record(|| variables(1)[0]).unwrap();
    assert_eq!(compile(1, |x| vec![x[0] * stranger]).err(), foreign);
    assert_eq!(compile(1, |_| vec![stranger]).err(), foreign);
    let computed_outside = stranger.exp();
    assert_eq!(compile(1, |x| vec![x[0] + computed_outside]).err(), foreign);
    let on_another_thread =
        |x: &Vector| std::thread::scope(|scope| vec![scope.spawn(|| x[0].exp()).join().unwrap()]);
    assert_eq!(compile(1, on_another_thread).err(), foreign);

    let mut clone = other.clone();
    let later = other.record(|| stranger.sin()).unwrap();
    assert!(clone.record(|| stranger.cos()).is_ok());
    assert_eq!(clone.record(|| later.cos()).err(), foreign);
}

#[test]
fn wrong_lengths_and_arguments_are_refused() {
    let message = |closure: fn(&Vector) -> Expr| compile(2, |x| vec![closure(x)]).unwrap_err().to_string();
    assert!(message(|x| x[2].exp()).contains("index 2 is outside a vector of 2"));
    assert!(message(|x| x[1..4].iter().sum()).contains("index 1..4"));
    assert!(message(|x| dot(&[1.0; 3], x)).contains("3 numbers on its left and 2"));
    assert!(message(|x| gradient(x[0], &[x[0].exp()])[0]).contains("distinct variables"));
    assert!(message(|x| hessian(x[0], &[x[0], x[0]])[0]).contains("distinct variables"));
    assert!(message(|x| x[0] + variables(1)[0]).contains("not among the inputs"));
}

#[test]
fn recordings_nest_and_survive_a_panic() {
    let outer = |x: Expr| {
        let inner = jet(|y| y * y, 3.0)[1];
        assert!(catch_unwind(|| jet(|_| panic!("in a user's closure"), 0.0)).is_err());
        inner * x
    };
    assert_eq!(jet(outer, 2.0), [12.0, 6.0, 0.0, 0.0]);
}
