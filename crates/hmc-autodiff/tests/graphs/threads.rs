//! Large operations, which are cut into pieces for threads.

use hmc_autodiff::{Expr, Graph, Matrix, variables, with_threads};

use crate::assert_close;
use crate::jets::noises;

type Function<'a> = &'a dyn Fn(&Matrix, &Matrix) -> Expr;

const SIDE: usize = 450;

fn value_and_slopes(function: Function<'_>, point: [f64; 2], threads: usize) -> [f64; 3] {
    let (mut graph, y) = (Graph::new(), noises(3, SIDE));
    let x = graph.record(|| variables(2)).unwrap();
    let record = || {
        let gaps = Matrix::from_fn(SIDE, SIDE, |i, j| (y[i] - y[j]).abs());
        let kernel = gaps.map(|gap| (-x[0] * gap).exp()) + Matrix::diagonal(&[x[1]; SIDE]);
        function(&kernel, &Matrix::from_column(&y))
    };
    let value = graph.record(record).unwrap();
    let (program, mut out) = (graph.compile_with_gradient(value, &x).unwrap(), [0.0; 3]);
    let (value, slopes) = out.split_at_mut(1);
    with_threads(threads, || {
        program.run([&point], [value, slopes], &mut vec![f64::NAN; program.registers()])
    });
    out
}

#[test]
fn no_bit_depends_on_the_threads_and_the_pieces_make_the_whole() {
    let by_density = |kernel: &Matrix, y: &Matrix| {
        kernel.normal_log_density(y) + 0.5 * SIDE as f64 * std::f64::consts::TAU.ln()
    };
    let by_factor = |kernel: &Matrix, y: &Matrix| {
        let factor = kernel.cholesky();
        let volume: Expr = factor.diagonal_entries().iter().map(|it| it.ln()).sum();
        -0.5 * factor.solve_lower_columns(y).map(|it| it * it).sum() - volume
    };
    let squared = |kernel: &Matrix, _: &Matrix| (kernel * kernel).map(Expr::sin).sum();
    let functions: [Function<'_>; 3] = [&by_density, &by_factor, &squared];
    let found = functions.map(|function| {
        let alone = value_and_slopes(function, [2.0, 0.5], 1);
        assert_eq!(alone, value_and_slopes(function, [2.0, 0.5], 3));
        let [above, below] = [1e-6, -1e-6].map(|step| value_and_slopes(function, [2.0 + step, 0.5], 1)[0]);
        assert_close(&alone[1..2], &[(above - below) / 2e-6], 1e-5);
        alone
    });
    assert_close(&found[0], &found[1], 1e-10);
}
