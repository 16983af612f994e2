//! Operations on whole arrays, against differences and against their unrolled forms.

use hmc_autodiff::{
    Error, Expr, Failure, Graph, Matrix, Operation, Program, Vector, forcing, hessian, variables,
};
use hmc_core::{Lanes, Real};

type Function<'a> = &'a dyn Fn(&Vector) -> Expr;

fn program(len: usize, function: Function<'_>) -> Program {
    let mut graph = Graph::new();
    let x = graph.record(|| variables(len)).unwrap();
    let value = graph.record(|| function(&x)).unwrap();
    let (mut graph, x, value) = graph.distil(value, &x, true).unwrap();
    graph.compile_with_gradient(value, &x).unwrap()
}

fn evaluate<T: Real>(program: &Program, x: &[T]) -> (T, Vec<T>) {
    let (mut value, mut slopes) = ([T::NAN], x.to_vec());
    program.run([x], [&mut value, &mut slopes], &mut vec![T::NAN; program.registers()]);
    (value[0], slopes)
}

fn noise(seed: usize, i: usize, j: usize) -> f64 {
    ((1 + seed + 7 * i + 131 * j) as f64).powi(2).sin()
}

/// A matrix that is `base` at x = 0, and moves in every entry with each variable.
fn moving(x: &[Expr], (rows, columns): (usize, usize), base: impl Fn(usize, usize) -> f64) -> Matrix {
    let change = |i: usize, j: usize| (0..x.len()).map(|k| x[k] * noise(k, i, j)).sum::<Expr>();
    Matrix::from_fn(rows, columns, |i, j| base(i, j) + change(i, j))
}

fn regular(x: &[Expr], n: usize) -> Matrix {
    moving(x, (n, n), |i, j| noise(9, i.max(j), i.min(j)) + if i == j { n as f64 + 1.0 } else { 0.0 })
}

fn weighed(matrix: &Matrix) -> Expr {
    matrix
        .zip_with(&Matrix::from_fn(matrix.rows(), matrix.columns(), |i, j| noise(5, i, j)), |x, w| x * w)
        .sum()
}

/// The gap between the gradient at zero and differences with this step, over the gradient's size.
fn gap(program: &Program, step: f64) -> f64 {
    let slopes = evaluate(program, &[0.0; 3]).1;
    let error = |k: usize| {
        let at =
            |shift: f64| evaluate(program, &[0, 1, 2].map(|i| if i == k { shift * step } else { 0.0 })).0;
        (slopes[k] - (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) / (12.0 * step)).abs()
    };
    (0..3).map(error).sum::<f64>() / slopes.iter().map(|slope| slope.abs()).sum::<f64>()
}

fn each_operation(n: usize, mut check: impl FnMut(&str, Function<'_>)) {
    let right = |x: &Vector| moving(x, (n, 3), |i, j| noise(4, i, j));
    let pivoted = |x: &Vector| moving(x, (n, n), |i, j| noise(3, i, j) + 4.0 * f64::from((i + 1) % n == j));
    check("product", &|x| weighed(&(regular(x, n) * right(x))));
    check("cholesky", &|x| weighed(&regular(x, n).cholesky()));
    check("lower", &|x| weighed(&regular(x, n).solve_lower_columns(&right(x))));
    check("upper", &|x| weighed(&regular(x, n).solve_upper_columns(&right(x))));
    check("solve", &|x| weighed(&pivoted(x).solve(&right(x))));
    check("inverse", &|x| weighed(&pivoted(x).inverse()));
    check("ln_determinant", &|x| pivoted(x).ln_determinant());
    check("determinant", &|x| pivoted(x).scaled(0.25).determinant());
    check("normal", &|x| regular(x, n).normal_log_density(&right(x)));
    let observations = || Matrix::from_fn(n, 3 * n, |i, j| ((i * i + 7 * j * j) as f64).sin());
    check("normal of many observations", &|x| regular(x, n).normal_log_density(&observations()));
    check("normal twice", &|x| (1..3).map(|k| regular(x, n).normal_log_density(&right(x).scaled(k))).sum());
    check("exp", &|x| weighed(&pivoted(x).scaled(0.3).exp()));
    check("eigen", &|x| {
        let (values, vectors) = regular(x, n).eigen_symmetric();
        weighed(&Matrix::from_column(&values)) + weighed(&vectors.map(|entry| entry * entry))
    });
    check("chain", &|x| {
        let layer =
            (regular(x, n) * pivoted(x)).scaled(0.1).plus_each_row(&right(x).column(0)).map(Expr::tanh);
        let kernel = &layer * layer.transpose() + Matrix::diagonal(&vec![x[0].exp(); n]);
        let factor = kernel.cholesky();
        weighed(&factor.gather(n, n, |i, j| (i * j) % n))
            + factor[(n - 1, 0)] * layer.sum()
            + layer[(0, n - 1)]
    });
}

#[test]
fn every_rule_agrees_with_differences_and_with_its_unrolled_form() {
    for n in [1, 2, 5, 19, 37] {
        each_operation(n, |name, function| {
            let [whole, unrolled] = [true, false].map(|is_whole| forcing(is_whole, || program(3, function)));
            if (name, n) != ("eigen", 1) {
                assert!(gap(&whole, 1e-4) < 1e-7, "{name} of side {n}: {}", gap(&whole, 1e-4));
            }
            let (point, close) =
                ([0.02, -0.01, 0.03], |a: f64, b: f64| (a - b).abs() < 1e-9 * (1.0 + b.abs()));
            let (value, slopes) = evaluate(&unrolled, &point);
            let in_lanes = evaluate(&whole, &point.map(|x| Lanes::from_fn(|lane| x * lane as f64)));
            let in_lane = (in_lanes.0.lane(1), in_lanes.1.iter().map(|slope| slope.lane(1)).collect());
            for found in [evaluate(&whole, &point), evaluate(&whole.interpreted(), &point), in_lane] {
                let agree = found.1.iter().zip(&slopes).all(|(&a, &b)| close(a, b));
                assert!(close(found.0, value) && agree, "{name} of side {n}: {found:?}, {value}, {slopes:?}");
            }
        });
    }
}

#[test]
fn rules_hold_at_matrices_that_are_nearly_singular() {
    let n = 36;
    // Of rank two, but for 10⁻⁷ on the diagonal.
    let flat = |x: &Vector| {
        moving(x, (n, n), |i, j| {
            (0..2).map(|k| noise(k, i, 0) * noise(k, j, 0)).sum::<f64>() + 1e-7 * f64::from(i == j)
        })
    };
    let right = Matrix::from_fn(n, 2, |i, j| noise(4, i, j));
    let functions: [Function<'_>; 6] = [
        &|x| weighed(&flat(x).cholesky()),
        &|x| weighed(&flat(x).cholesky().solve_lower_columns(&right)),
        &|x| weighed(&flat(x).solve(&right)),
        &|x| flat(x).ln_determinant(),
        &|x| flat(x).normal_log_density(&right),
        &|x| flat(x).eigen_symmetric().0.iter().map(|value| value.ln()).sum(),
    ];
    for (index, function) in functions.into_iter().enumerate() {
        assert!(gap(&program(3, function), 1e-10) < 1e-3, "{index}: {}", gap(&program(3, function), 1e-10));
    }
}

#[test]
fn functions_of_a_matrix_have_the_right_slope_at_repeated_eigenvalues() {
    let tied = |x: &Vector| moving(x, (6, 6), |i, j| 0.5 + 2.0 * f64::from(i == j));
    let root = |x: &Vector| {
        let (values, vectors) = tied(x).eigen_symmetric();
        let roots: Vector = values.iter().map(|value| value.sqrt()).collect();
        weighed(&(&vectors * Matrix::diagonal(&roots) * vectors.transpose()))
    };
    assert!(gap(&program(3, &root), 1e-3) < 1e-4, "{}", gap(&program(3, &root), 1e-3));
    // It has one eigenvector.
    let defective = |x: &Vector| {
        weighed(&moving(x, (4, 4), |i, j| f64::from(j == i + 1) - 3.0 * f64::from(i == j)).exp())
    };
    assert!(gap(&program(3, &defective), 1e-3) < 1e-9);
}

#[test]
fn the_exponential_of_a_generator_is_a_rotation() {
    let turn = program(3, &|x| Matrix::from_rows([[0.0.into(), -x[0]], [x[0], 0.0.into()]]).exp()[(1, 0)]);
    for angle in [0.0, 0.1, 3.0, 200.0_f64] {
        let (value, slopes) = evaluate(&turn, &[angle, 0.0, 0.0]);
        assert!((value - angle.sin()).abs() < 1e-12 && (slopes[0] - angle.cos()).abs() < 1e-12, "{angle}");
    }
}

#[test]
fn a_matrix_that_is_not_positive_definite_is_a_wall_unless_a_select_leaves_it_out() {
    let shifted = |x: &Vector| regular(&x[..1], 36) + Matrix::diagonal(&[x[1]; 36]);
    let (inside, outside) = ([0.0, 1.0, 0.0], [0.0, -100.0, 0.0]);
    let wall = program(3, &|x| shifted(x).cholesky()[(0, 0)]);
    assert!(evaluate(&wall, &inside).0.is_finite() && evaluate(&wall, &outside).0.is_nan());
    assert!(evaluate(&program(3, &|x| x[2] + 0.0 * shifted(x).cholesky()[(0, 0)]), &outside).0.is_nan());
    let avoided =
        program(3, &|x| x[1].above(0.0).select(weighed(&shifted(x).cholesky().map(Expr::sin)), 2.0 * x[1]));
    assert_eq!(evaluate(&avoided, &outside), (-200.0, vec![0.0, 2.0, 0.0]));
}

#[test]
fn second_derivatives_unroll_what_was_whole() {
    let second = |is_whole: bool| {
        let function = |x: &Vector| regular(x, 18).cholesky().map(Expr::tanh).sum();
        let compiled = forcing(is_whole, || crate::compile(3, |x| hessian(function(x), x).to_vec()));
        crate::run(&compiled.unwrap(), &[0.1, 0.0, -0.1])
    };
    crate::assert_close(&second(true), &second(false), 1e-9);
    let refused = crate::compile(3, |x| hessian(weighed(&regular(x, 3).exp()), x).to_vec());
    assert_eq!(refused.unwrap_err(), Error::FirstDerivativesOnly);
}

#[test]
fn a_large_process_is_a_few_instructions() {
    let process = |n: usize| {
        let squares = Matrix::from_fn(n, n, |i, j| (i as f64 - j as f64).powi(2));
        program(3, &|x| {
            let kernel = squares.map(|square| (x[0] - square * x[1].exp()).exp());
            (kernel + Matrix::diagonal(&vec![x[2].exp(); n])).normal_log_density(&Matrix::from_fn(
                n,
                1,
                |i, _| noise(1, i, 0),
            ))
        })
    };
    assert_eq!(process(300).instructions(), process(40).instructions());
    assert!(gap(&process(300), 1e-3) < 1e-8);
}

#[test]
fn a_map_inside_another_is_not_taken_for_one_over_the_same_entries() {
    let data = Matrix::from_fn(300, 1, |i, _| noise(0, i, 0));
    let nested = crate::compile(1, |x| vec![data.map(|a| data.map(|b| (a * b * x[0]).exp()).sum()).sum()]);
    assert!(matches!(nested, Err(Error::Rows { .. })));
}

/// Its reverse rule is off by this factor.
#[derive(Debug)]
struct Squares(f64);

impl Operation for Squares {
    fn name(&self) -> &str {
        "squares"
    }

    fn output_len(&self) -> usize {
        3
    }

    fn work(&self) -> usize {
        3
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        (0..3).for_each(|i| output[i] = inputs[0][i].powi(2));
        Ok(())
    }

    fn pull_back(
        &self,
        inputs: &[&[f64]],
        _: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        _: &mut [f64],
    ) {
        (0..3).for_each(|i| slopes[0][i] = self.0 * 2.0 * inputs[0][i] * weights[i]);
    }
}

#[test]
fn a_wrong_rule_fails_the_comparison() {
    let with = |factor: f64| {
        program(3, &|x| weighed(&Matrix::apply(Squares(factor), &[&moving(x, (3, 1), |_, _| 1.0)])))
    };
    assert!(gap(&with(1.0), 1e-4) < 1e-7 && gap(&with(1.0001), 1e-4) > 1e-7);
}
