//! Known means for the posteriors that have no other.
//!
//! They come from nuts-rs on the non-centred form, so they owe nothing to the sampler that they test.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use hmc_targets::posteriors::{Function, Posterior};
use nuts_rs::DiagNutsSettings;

use crate::clock::Clock;
use crate::draws::Fallible;
use crate::judge::{Diagnostics, estimate};
use crate::nuts;

/// Each posterior, with the draws of each chain.
const RUNS: [(&str, u64); 5] = [
    ("election88-election88_full", 18_000),
    ("seeds_data-seeds_centered_model", 50_000),
    ("GLMM_Poisson_data-GLMM_Poisson_model", 20_000),
    ("irt_2pl-irt_2pl", 8000),
    ("dugongs_data-dugongs_model", 50_000),
];
/// No seed of the race.
const SEED: u64 = 0;

/// The text of `long_runs.csv` in `hmc-targets`.
pub fn csv(data: &Path) -> Fallible<String> {
    let mut text = String::from("posterior,parameter,function,mean,standard_error\n");
    for (name, num_draws) in RUNS {
        let posterior = Posterior::load(data, name)?;
        let mut settings = DiagNutsSettings { num_tune: 600, num_draws, ..Default::default() };
        settings.adapt_options.step_size_settings.target_accept = 0.95;
        let (model, centred) = (posterior.non_centred_model()?, posterior.model()?);
        // A partly centred form lacks some of the effects.
        let mut judged = [model.names(), model.derived_names()].concat();
        judged.retain(|name| centred.names().contains(name));
        let draws = nuts::sample((&model, &judged), settings, SEED, Clock::start(Duration::MAX))?
            .ok_or("a run without a cap reached it")?;
        let run = Diagnostics::of(&draws, &[]);
        eprintln!(
            "{name}: {:.0} s, ESS {:.0}, R-hat {:.4}, {} divergent of {}",
            run.seconds, run.ess, run.r_hat, run.divergences, run.draws
        );
        if !run.is_clean() {
            return Err(format!("the long run of {name} is not clean: lengthen it").into());
        }
        for (parameter, chains) in draws.names.iter().zip(&draws.columns) {
            // A scale of few groups has so heavy a tail that the standard error of its mean misleads.
            let function = if parameter.starts_with("sigma") { Function::Ln } else { Function::Identity };
            let (mean, error) = estimate(chains, |x| function.apply(x));
            writeln!(text, "{name},{parameter},{function},{mean:.6},{error:.2e}")?;
        }
    }
    Ok(text)
}
