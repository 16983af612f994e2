//! Models with large matrices. `peer_jax.py` has the same ones.

use hmc_autodiff::forcing;
use hmc_models::distributions::{multi_normal, multi_normal_rows};
use hmc_models::{Expr, Matrix, Model, ModelError, Vector, dot};

use crate::Fallible;
use crate::jax::{Jax, slopes};
use crate::large::{noise, peak_bytes};
use crate::timing::{gradient, seconds, take_turns};

type Built = Result<Model, ModelError>;

fn data(rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |i, j| noise(i * columns + j))
}

/// Row by row, from `first` on.
fn weights(q: &[Expr], first: usize, rows: usize, columns: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |i, j| q[first + i * columns + j])
}

fn with_prior(dimension: usize, potential: impl FnOnce(&Vector) -> Expr) -> Built {
    Model::from_potential(dimension, |q| 0.5 * dot(q, q) + potential(q))
}

fn kernel(n: usize, q: &[Expr], nugget: Expr) -> Matrix {
    let x: Vec<f64> = (0..n).map(|i| 5.0 * noise(i)).collect();
    let (height, rate) = (q[0].exp(), q[1].exp());
    let squares = Matrix::from_fn(n, n, |i, j| (x[i] - x[j]).powi(2));
    squares.map(|square| height * (-rate * square).exp()) + Matrix::diagonal(&vec![nugget; n])
}

fn marginal(n: usize) -> Built {
    let y: Vec<f64> = (0..n).map(|i| noise(n + i)).collect();
    with_prior(3, |q| -multi_normal(&y, &vec![0.0; n], &kernel(n, q, q[2].exp())))
}

fn latent(n: usize) -> Built {
    with_prior(2 + n, |q| {
        let rates = kernel(n, q, 1e-6.into()).cholesky().times(&q[2..]);
        rates.iter().enumerate().map(|(i, rate)| rate.exp() - rate * (i % 4)).sum()
    })
}

fn network(rows: usize) -> Built {
    let (inputs, hidden) = (10, 50);
    let (second, last) = ((inputs + 1) * hidden, (inputs + hidden + 2) * hidden);
    with_prior(last + hidden + 1, |q| {
        let layer = |x: Matrix, first: usize, width: usize| {
            let biases = &q[first + x.columns() * width..][..width];
            (&x * weights(q, first, x.columns(), width)).plus_each_row(biases)
        };
        let features = layer(layer(data(rows, inputs), 0, hidden).map(Expr::tanh), second, hidden);
        (layer(features.map(Expr::tanh), last, 1) - data(rows, 1)).map(|error| 0.5 * error * error).sum()
    })
}

fn factors(variables: usize) -> Built {
    with_prior(6 * variables, |q| {
        let (loadings, noises) = (weights(q, 0, variables, 5), &q[5 * variables..]);
        let noises: Vector = noises.iter().map(|it| it.exp()).collect();
        let covariance = &loadings * loadings.transpose() + Matrix::diagonal(&noises);
        -multi_normal_rows(&data(200, variables), &vec![0.0; variables], &covariance)
    })
}

fn wide(columns: usize) -> Built {
    with_prior(columns, |q| data(100, columns).times(q).iter().map(|logit| logit.softplus()).sum())
}

pub fn beside_jax(python: &str) -> Fallible {
    type Case = (&'static str, fn(usize) -> Built, usize);
    let cases: [Case; 7] = [
        ("marginal", marginal, 100),
        ("marginal", marginal, 300),
        ("marginal", marginal, 1000),
        ("latent", latent, 100),
        ("network", network, 1000),
        ("factors", factors, 50),
        ("wide", wide, 5000),
    ];
    let (mut jax, mut product) = (Jax::start(python)?, 1.0);
    println!("| Model | Build, ms | Ours, µs | JAX, µs | Ratio | Gap |\n|---|--:|--:|--:|--:|--:|");
    for (name, model, size) in cases {
        let (build, model) = seconds(|| model(size));
        let model = model?;
        let found = jax.compare(&format!("{name} {size}"), &model, &slopes(&model))?;
        let (ours, theirs, build) = (found.ours, found.theirs, 1e3 * build);
        println!(
            "| {name} {size} | {build:.1} | {ours:.0} | {theirs:.0} | {:.2} | {:.0e} |",
            theirs / ours,
            found.gap
        );
        product *= theirs / ours;
    }
    println!("Geometric mean: {:.2}", product.powf(1.0 / cases.len() as f64));
    Ok(())
}

pub fn process_alone(n: usize) -> Fallible {
    let (build, model) = seconds(|| marginal(n));
    let model = model?;
    let [cost] = take_turns([&mut gradient::<f64>(&model)]);
    println!(
        "{n} points: a gradient takes {:.1} ms, and building {:.1} gradients",
        1e-6 * cost,
        1e9 * build / cost
    );
    peak_bytes().iter().for_each(|peak| println!("The peak is {:.1} matrices", peak / (8 * n * n) as f64));
    Ok(())
}

/// What each operation costs unrolled, over what it costs whole.
pub fn unrolling() -> Fallible {
    println!("| Side | Cholesky | Normal | Solve | Product |\n|--:|--:|--:|--:|--:|");
    let operations: [fn(Matrix) -> Expr; 4] = [
        |a| a.cholesky().sum(),
        |a| multi_normal(&vec![1.0; a.rows()], &vec![0.0; a.rows()], &a),
        |a| a.solve(&data(a.rows(), 1)).sum(),
        |a| (&a * &a).map(|x| x * x).sum(),
    ];
    for n in [4, 6, 8, 10, 12, 16, 20, 24, 32] {
        print!("| {n} |");
        for operation in operations {
            let matrix = |q: &Vector| weights(q, 0, n, n) + Matrix::diagonal(&vec![n; n]);
            let model =
                |is_whole| forcing(is_whole, || Model::from_potential(n * n, |q| operation(matrix(q))));
            let [unrolled, whole] =
                take_turns([&mut gradient::<f64>(&model(false)?), &mut gradient::<f64>(&model(true)?)]);
            print!(" {:.2} |", unrolled / whole);
        }
        println!();
    }
    Ok(())
}
