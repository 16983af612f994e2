//! `Sampler::new`, with nothing set that changes its draws but the seed.

use std::ops::ControlFlow;

use hmc_chains::{Model, Sampler};

use crate::clock::Clock;
use crate::draws::{CHAINS, DRAWS, Draws, Fallible};

/// `None` if the run reached the cap.
pub fn sample(model: &Model, seed: u64, clock: Clock) -> Fallible<Option<Draws>> {
    let watch = move |_| if clock.is_past_cap() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let run = Sampler::new(model)
        .with_seed(seed)
        .with_threads(1)
        .showing_progress(false)
        .with_callback(watch)
        .run()?;
    let seconds = clock.seconds();
    if clock.is_past_cap() {
        return Ok(None);
    }
    let column = |name: &str| run.draws(name).into_iter().flatten().map(<[f64]>::to_vec).collect::<Vec<_>>();
    let warnings: Vec<String> = run.warnings().iter().map(ToString::to_string).collect();
    let choices =
        run.chains().iter().filter_map(|chain| chain.choice()).map(|it| format!("{}.", it.geometry()));
    let (cuts, count) = (run.cuts(), |share: f64| (share * (CHAINS * DRAWS) as f64).round() as u64);
    Ok(Some(Draws {
        seconds,
        names: run.names().to_vec(),
        columns: run.names().iter().map(|name| column(name)).collect(),
        divergences: count(cuts.diverged + cuts.not_finite + cuts.slope_not_finite + cuts.doubles_ran_out),
        not_returned: count(cuts.not_returned + cuts.not_solved),
        steps: column("n_leapfrog__").concat().iter().sum::<f64>() as u64,
        warned: !warnings.is_empty(),
        note: choices.chain(warnings).collect::<Vec<_>>().join(" "),
    }))
}
