//! Recurrences, beside the same loops unrolled and JAX's compiled `scan`.

use hmc_models::distributions::{hmm_marginal, normal};
use hmc_models::{Expr, Matrix, Model, ModelError, Vector, dot, fold_rows, log_softmax, log_sum_exp};

use crate::Fallible;
use crate::jax::{Jax, slopes};
use crate::large::noise;
use crate::timing::{gradient, seconds, take_turns};

type Turn<'a> = &'a dyn Fn(Expr, &mut [Expr]) -> Expr;

/// The total of the terms for each number of `y`.
fn over(y: &[f64], state: &mut [Expr], is_rolled: bool, turn: Turn<'_>) -> Expr {
    match is_rolled {
        true => fold_rows(y.len(), state, |row, state| turn(row.value(y), state)),
        false => y.iter().map(|&y| turn(y.into(), state)).sum(),
    }
}

/// The forward pass of a hidden Markov chain with four states, in logarithms.
fn forward(q: &Vector, y: &[f64], is_rolled: bool) -> Expr {
    let (moves, mut state) =
        (Vec::from_iter(q[..16].chunks(4).map(|row| log_softmax(row.iter().copied()))), [0.0.into(); 4]);
    let _ = over(y, &mut state, is_rolled, &|y, state| {
        let next = |to: usize| {
            log_sum_exp((0..4).map(|from| state[from] + moves[from][to])) + normal(y, q[16 + to], q[20].exp())
        };
        state.copy_from_slice(&[0, 1, 2, 3].map(next));
        0.0.into()
    });
    log_sum_exp(state)
}

/// Kalman's filter for a trend and a cycle.
fn kalman(q: &Vector, y: &[f64], is_rolled: bool) -> Expr {
    let moves = Matrix::from_rows([
        [1.0, 1.0, 0.0, 0.0],
        [0.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 0.8, 0.5],
        [0.0, 0.0, -0.5, 0.8],
    ]);
    let (drift, design) = (Matrix::diagonal(&[0, 1, 2, 3].map(|at| q[at].exp())), [1.0, 0.0, 1.0, 0.0]);
    let mut state = Vec::from_iter((0..20).map(|at| Expr::from(if at % 5 == 4 { 10.0 } else { 0.0 })));
    over(y, &mut state, is_rolled, &|y, state| {
        let spread = &moves * Matrix::from_fn(4, 4, |i, j| state[4 + 4 * j + i]) * moves.transpose() + &drift;
        let (mean, link) = (moves.times(&state[..4]), spread.times(&design));
        let (error, variance) = (y - dot(&design, &mean), dot(&design, &link) + q[4].exp());
        (0..4).for_each(|i| state[i] = mean[i] + link[i] / variance * error);
        (0..16)
            .for_each(|at| state[4 + at] = spread[(at % 4, at / 4)] - link[at % 4] / variance * link[at / 4]);
        normal(error, 0.0, variance.sqrt())
    })
}

/// Stan's `hmm_marginal`, with ten states.
fn hidden(q: &Vector, y: &[f64], _: bool) -> Expr {
    let moves = Matrix::from_rows(q[..100].chunks(10).map(|row| hmc_models::softmax(row.iter().copied())));
    let (mut densities, column) = (Matrix::from_fn(10, y.len(), |_, _| 0.0), Matrix::from_column(y));
    (0..10).for_each(|state| {
        densities.overwrite((state, 10), &column.map(|y| normal(y, q[100 + state], q[110].exp())))
    });
    hmm_marginal(&densities, &moves, &[0.1.into(); 10])
}

pub fn beside_jax(python: &str, steps: usize) -> Fallible {
    type Density = fn(&Vector, &[f64], bool) -> Expr;
    let (mut jax, y) = (Jax::start(python)?, Vec::from_iter((0..steps).map(noise)));
    println!(
        "| Model | Build, ms | Ours, µs | JAX, µs | Ratio | Gap | Unrolled, µs |\n|---|--:|--:|--:|--:|--:|--:|"
    );
    for (name, dimension, density) in
        [("forward", 21, forward as Density), ("kalman", 5, kalman), ("hidden", 111, hidden)]
    {
        let model = |is_rolled| -> Result<Model, ModelError> {
            Model::from_potential(dimension, |q| 0.5 * dot(q, q) - density(q, &y, is_rolled))
        };
        let (build, rolled) = seconds(|| model(true));
        let (rolled, has_twin) = (rolled?, name != "hidden" && steps <= 10_000);
        let found = jax.compare(&format!("{name} {steps}"), &rolled, &slopes(&rolled))?;
        let unrolled =
            has_twin.then(|| model(false)).transpose()?.map(|it| take_turns([&mut gradient::<f64>(&it)])[0]);
        let (ours, theirs, unrolled) =
            (found.ours, found.theirs, unrolled.map_or(String::new(), |it| format!("{:.0}", it / 1e3)));
        println!(
            "| {name} | {:.1} | {ours:.0} | {theirs:.0} | {:.2} | {:.0e} | {unrolled} |",
            1e3 * build,
            theirs / ours,
            found.gap
        );
    }
    Ok(())
}
