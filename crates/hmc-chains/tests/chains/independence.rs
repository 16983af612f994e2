//! What the draws depend on, and what they do not.

use hmc_chains::Warning;
use hmc_chains::metrics::LearnedConstant;

use crate::support::{sampler, stop_after};

#[test]
fn chain_three_is_the_same_alone_or_among_four_on_one_thread_or_two() {
    let alone = sampler().with_chains(3..4).run().unwrap();
    for threads in [1, 2] {
        let among = sampler().with_chains(0..4).with_threads(threads).run().unwrap();
        assert!(
            among.chains()[3] == alone.chains()[0]
                && among.draws("x").unwrap()[2] != alone.draws("x").unwrap()[0]
        );
    }
    assert!(sampler().with_chains(3..4).with_seed(6).run().unwrap() != alone);
}

#[test]
fn in_lanes_too_a_chain_ignores_its_neighbours() {
    let run = |chains| sampler().in_lanes().with_random_steps(3..=9).with_chains(chains).run().unwrap();
    let (alone, among) = (run(3..4), run(0..11));
    assert_eq!(among.chains().len(), 11);
    assert!(among.chains()[3] == alone.chains()[0]);
    assert!(alone.chains()[0].outcomes().accepted > 400);
}

#[test]
fn every_kind_of_rejection_repeats_the_previous_draw() {
    let large_steps = || sampler().with_step_size(1.1).with_draws(6000);
    let explicit = large_steps().with_metric(LearnedConstant::diagonal()).run();
    let mut seen = [0; 6];
    for run in [
        large_steps().run(),
        large_steps().with_steps(2).with_solver(hmc_chains::Newton::paper()).run(),
        explicit,
    ] {
        let run = run.unwrap();
        for (x, outcomes) in run.draws("x").unwrap().into_iter().zip(run.draws("outcome__").unwrap()) {
            for i in 1..x.len() {
                assert_eq!(x[i] == x[i - 1], outcomes[i] != 0.0);
                seen[outcomes[i] as usize] += 1;
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 0), "{seen:?}");
}

#[test]
fn a_given_step_size_stays_exact_and_a_learned_one_freezes() {
    let fixed = sampler().with_warmup(0).with_draws(20).with_step_size(0.037).run().unwrap();
    assert_eq!(fixed.draws("stepsize__").unwrap().concat(), [0.037; 40]);
    for steps in sampler().run().unwrap().draws("stepsize__").unwrap() {
        assert!(steps.iter().all(|&step| step == steps[0]));
    }
}

#[test]
fn thinning_keeps_every_third_draw() {
    let (all, thinned) =
        (sampler().with_draws(300).run().unwrap(), sampler().with_draws(100).with_thinning(3).run().unwrap());
    assert!(all.draws("x").unwrap()[1].iter().skip(2).step_by(3).eq(thinned.draws("x").unwrap()[1]));
}

#[test]
fn running_statistics_give_the_same_moments() {
    let (kept, running) = (sampler().run().unwrap().summary(), sampler().keeping_draws(false).run().unwrap());
    assert_eq!(running.draws("x"), None);
    for (a, b) in kept.rows().iter().zip(running.summary().rows()) {
        assert!((a.mean() - b.mean()).abs() <= 1e-12 && (a.sd() - b.sd()).abs() <= 1e-12);
    }
}

#[test]
fn a_callback_stops_the_run_and_keeps_the_draws() {
    let sampler = || sampler().mending(false);
    let stopped = sampler().with_threads(1).with_callback(stop_after(350)).run().unwrap();
    assert_eq!(stopped.draws("x").unwrap(), [&sampler().run().unwrap().draws("x").unwrap()[0][..50], &[]]);
    assert!(stopped.warnings().contains(&Warning::Unfinished));
    assert!(stopped.to_string().contains("with `resuming`"));
}
