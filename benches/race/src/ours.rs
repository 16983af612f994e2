//! `Sampler::new`, with nothing set that changes its draws but the seed.

use std::cell::Cell;
use std::ops::ControlFlow;

use hmc_chains::{Model, Progress, Sampler};
use hmc_models::gradient_count;

use crate::clock::Clock;
use crate::draws::{CHAINS, DRAWS, Draws, Fallible, PURPOSES};

thread_local! {
    /// This thread's count of gradients at the last report, and those of its run until then.
    static SPENT: Cell<(u64, [u64; PURPOSES.len()])> = const { Cell::new((0, [0; PURPOSES.len()])) };
}

/// Books the gradients since the last report to this `purpose`.
fn spend(purpose: usize) {
    let (before, mut spent) = SPENT.get();
    spent[purpose] += gradient_count() - before;
    SPENT.set((gradient_count(), spent));
}

/// Computes every output, and keeps the judged ones. `None` if the run reached the cap.
pub fn sample((model, judged): (&Model, &[String]), seed: u64, clock: Clock) -> Fallible<Option<Draws>> {
    SPENT.set((gradient_count(), [0; PURPOSES.len()]));
    let watch = move |Progress { chain, iteration, warming_up, .. }| {
        spend(match (warming_up, chain) {
            (false, _) => 3,
            (true, 0) => usize::from(iteration > 1),
            (true, _) => 2,
        });
        if iteration.is_multiple_of(8) && clock.is_hopeless(chain) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let mut sampler =
        Sampler::new(model).with_seed(seed).with_threads(1).showing_progress(false).with_callback(watch);
    // Storing one generated quantity makes it compute them all.
    let generated = model.generator().and_then(|generator| generator.names().first());
    if generated.is_some() || judged.len() < model.names().len() + model.derived_names().len() {
        sampler = sampler.with_stored(judged.iter().chain(generated));
    }
    let run = sampler.run()?;
    let seconds = clock.seconds();
    spend(3);
    if run.chains().iter().any(|chain| chain.draw_count() < DRAWS) {
        return Ok(None);
    }
    let column = |name: &str| run.draws(name).into_iter().flatten().map(<[f64]>::to_vec).collect::<Vec<_>>();
    let warnings: Vec<String> = run.warnings().iter().map(ToString::to_string).collect();
    let choice = run.chains()[0].choice().map(|it| format!("{it}."));
    let (cuts, count) = (run.cuts(), |share: f64| (share * (CHAINS * DRAWS) as f64).round() as u64);
    Ok(Some(Draws {
        seconds,
        names: judged.to_vec(),
        columns: judged.iter().map(|name| column(name)).collect(),
        divergences: count(cuts.diverged + cuts.not_finite + cuts.slope_not_finite + cuts.doubles_ran_out),
        not_returned: count(cuts.not_returned + cuts.not_solved),
        steps: column("n_leapfrog__").concat().iter().sum::<f64>() as u64,
        gradients: SPENT.get().1,
        warned: !warnings.is_empty(),
        note: choice.into_iter().chain(warnings).collect::<Vec<_>>().join(" "),
    }))
}
