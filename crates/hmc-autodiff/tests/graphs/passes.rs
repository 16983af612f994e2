//! What each pass does to a small program.

use hmc_autodiff::{Expr, Graph, Matrix, Vector, sum_rows, variables};
use insta::assert_snapshot;

fn passes(len: usize, function: impl FnOnce(&Vector) -> Expr) -> String {
    let mut graph = Graph::new();
    let output = graph.record(|| function(&variables(len))).unwrap();
    graph.print_passes(output)
}

#[test]
fn guards_move_to_the_root() {
    assert_snapshot!(passes(2, |x| (x[0] + 0.0 * x[1].ln()).sin() * x[0]));
}

#[test]
fn rows_merge_and_are_hoisted() {
    let (counts, groups): (Vec<_>, Vec<_>) = (0..600).map(|row| (row % 3, row % 2)).unzip();
    assert_snapshot!(passes(2, |x| {
        sum_rows(600, |row| {
            let (count, effect) = (row.value(&counts), row.pick(&groups, x));
            count * effect - effect.exp() - (count + 1.0).ln_gamma()
        })
    }));
}

#[test]
fn functions_of_data_become_columns() {
    let doses = [1.0, 2.0, 4.0];
    assert_snapshot!(passes(1, |x| sum_rows(3, |row| (x[0] * row.value(&doses).ln()).softplus())));
}

#[test]
fn squares_of_a_loop_collapse() {
    assert_snapshot!(passes(1, |x| (1..=5).map(|y| (y - x[0]).powi(2)).sum()));
}

#[test]
fn factors_and_exponentials_are_shared() {
    assert_snapshot!(passes(4, |x| (1..4).map(|i| x[0].exp() * x[i]).sum::<Expr>() + (-x[0]).exp()));
}

#[test]
fn a_kernel_stays_whole() {
    let distances = Matrix::from_fn(40, 40, |i, j| i.abs_diff(j));
    assert_snapshot!(passes(1, |x| distances.map(|distance| (-distance * x[0]).exp()).cholesky().sum()));
}
