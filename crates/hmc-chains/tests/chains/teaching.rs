//! Where warm-up is dear, the pilot learns for every chain.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use hmc_chains::distributions::normal;
use hmc_chains::{Expr, Model, Progress, Sampler};
use hmc_models::{gradient_count, sum_rows};

use crate::moments::{agree, gaussian};
use crate::resume::resumes_bit_for_bit;
use crate::support::stop_after;

/// A chain of twenty normals, whose last has a variance of 20. The `rows` only make it dear.
fn walk(rows: usize) -> Model {
    let angles = Vec::from_iter((0..rows).map(|row| row as f64));
    Model::from_log_density(|p| {
        let x = p.reals("x", 20);
        let steps = (0..20).map(|i| normal(x[i], if i == 0 { 0.0.into() } else { x[i - 1] }, 1.0));
        steps.sum::<Expr>() + sum_rows(rows, |row| 1e-12 * (row.value(&angles) + x[0]).tanh())
    })
    .unwrap()
}

/// The gradients that the last chain takes to warm up.
fn warm_up_of_a_follower(sampler: Sampler) -> u64 {
    let counts = Arc::new(Mutex::new(Vec::new()));
    let seen = counts.clone();
    let watch = move |progress: Progress| {
        seen.lock().unwrap().extend((progress.chain == 3 && progress.warming_up).then(gradient_count));
        ControlFlow::Continue(())
    };
    sampler.with_threads(1).with_callback(watch).run().unwrap();
    let counts = counts.lock().unwrap();
    counts[counts.len() - 1] - counts[0]
}

#[test]
fn a_chain_that_is_taught_warms_up_in_two_thirds_of_the_gradients_and_is_right() {
    let [cheap, dear] = [1, 1000].map(|rows| Sampler::new(&walk(rows)));
    let (alone, taught) = (warm_up_of_a_follower(cheap), warm_up_of_a_follower(dear.clone()));
    assert!(3 * taught < 2 * alone, "{taught} against {alone}");
    let runs = Vec::from_iter((1..=3).map(|seed| dear.clone().with_seed(seed).run().unwrap()));
    assert!(agree(&runs, &gaussian("x.20", 20_f64.sqrt())));
    assert!(!agree(&runs, &gaussian("x.20", 24_f64.sqrt())));
}

#[test]
fn one_that_starts_far_away_is_right_from_its_first_draw() {
    let run = Sampler::new(&walk(1000)).with_initial_of_chain(2, vec![1e3; 20]).mending(false).run().unwrap();
    assert!(run.draws("x.20").unwrap()[2].iter().all(|x| x.abs() < 6.0 * 20_f64.sqrt()));
    assert_eq!(run.warnings(), []);
}

#[test]
fn it_resumes_while_it_arrives() {
    let sampler = Sampler::new(&walk(1000)).with_chains(1..2).with_warmup(300).with_draws(200);
    resumes_bit_for_bit(|folder, resume, stop| {
        let stop = if stop == 70 { 15 } else { stop };
        sampler.clone().with_output(folder).resuming(resume).with_callback(stop_after(stop)).run().unwrap()
    });
}
