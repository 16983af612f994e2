//! Hidden Markov chains; not part of the API.
//!
//! `log_densities` has a row for each state and a column for each step, and a row of `transitions` sums to one.

use hmc_autodiff::special::detach;
use hmc_autodiff::{Expr, Matrix, Vector, fold_rows, log_sum_exp, may_open_loop};

/// With more steps times transitions than this, the chain is a loop.
const MOST_UNROLLED: usize = 2000;

/// The log-probability of each state at the next step, from those of the `last`.
fn predicted(last: &[Expr], moves: &Matrix) -> Vec<Expr> {
    (0..last.len())
        .map(|to| log_sum_exp((0..last.len()).map(|from| last[from] + moves[(from, to)])))
        .collect()
}

/// The log-probability of each state and the observations up to each step, step by step.
pub fn hmm_forward(log_densities: &Matrix, transitions: &Matrix, initial: &[Expr]) -> Vec<Vector> {
    let (mut steps, moves) = (Vec::<Vector>::new(), transitions.map(Expr::ln));
    for step in 0..log_densities.columns() {
        let before = steps
            .last()
            .map_or_else(|| initial.iter().map(|it| it.ln()).collect(), |it| predicted(it, &moves));
        steps.push(
            before.iter().zip(0..).map(|(before, state)| before + log_densities[(state, step)]).collect(),
        );
    }
    steps
}

/// The log-probability of all the observations.
pub fn hmm_marginal(log_densities: &Matrix, transitions: &Matrix, initial: &[Expr]) -> Expr {
    let (states, steps) = (log_densities.rows(), log_densities.columns());
    if steps * states * states <= MOST_UNROLLED || !may_open_loop() {
        return log_sum_exp(hmm_forward(log_densities, transitions, initial).pop().unwrap_or_default());
    }
    let of_state = |state: usize| {
        log_densities.gather_whole((0..steps).map(|at| (at * states + state) as u32).collect())
    };
    let columns = Vec::from_iter((0..states).map(of_state));
    // Probabilities are far cheaper than their logarithms, but one that has underflowed must be able to come back.
    if transitions.entries().iter().chain(initial).any(|it| it.as_constant() == Some(0.0)) {
        let (moves, mut chances) =
            (transitions.map(Expr::ln), Vec::from_iter(initial.iter().map(|it| it.ln())));
        let _ = fold_rows(steps, &mut chances, |row, chances| {
            let joint = Vec::from_iter(
                chances.iter().zip(&columns).map(|(chance, column)| chance + row.each(column)),
            );
            chances.copy_from_slice(&predicted(&joint, &moves));
            0.0.into()
        });
        return log_sum_exp(chances);
    }
    fold_rows(steps, &mut initial.to_vec(), |row, chances| {
        let logs = Vec::from_iter(columns.iter().map(|column| row.each(column)));
        let shift =
            detach(logs.iter().fold(f64::MIN.into(), |most: Expr, &it| most.below(it).select(it, most)));
        let joint =
            Vec::from_iter(chances.iter().zip(logs).map(|(chance, log)| chance * (log - shift).exp()));
        let total: Expr = joint.iter().sum();
        for (to, chance) in chances.iter_mut().enumerate() {
            *chance =
                (0..states).map(|from| joint[from] * transitions[(from, to)]).sum::<Expr>() * total.recip();
        }
        total.ln() + shift
    })
}
