//! `Sampler::new`, with nothing set that changes its draws but the seed.

use std::ops::ControlFlow;

use hmc_chains::{Model, Progress, Sampler};

use crate::clock::Clock;
use crate::draws::{CHAINS, DRAWS, Draws, Fallible};

/// Computes every output, and keeps the judged ones. `None` if the run reached the cap.
pub fn sample((model, judged): (&Model, &[String]), seed: u64, clock: Clock) -> Fallible<Option<Draws>> {
    let watch = move |progress: Progress| match progress.iteration.is_multiple_of(8)
        && clock.is_hopeless(progress.chain)
    {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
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
        warned: !warnings.is_empty(),
        note: choice.into_iter().chain(warnings).collect::<Vec<_>>().join(" "),
    }))
}
