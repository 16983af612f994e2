//! One run, and its judgement.

use hmc_chains::{Model, Polytope, Run, Sampler, Warning};
use hmc_diagnostics::{mcse_mean, quantile};

use crate::case::{Confinement, Truth};
use crate::families::{FAMILIES, Maker};
use crate::marginal::Marginal;
use crate::random::Random;
use crate::{Error, Settings};

/// A run is wrong if any of its estimates is off by more standard errors than this.
pub(crate) const LIMIT: f64 = 4.5;
const TAIL: f64 = 0.01;
/// Long steps aim for this acceptance, and one draw in so many is then kept.
const LONG_STEPS: (f64, u64) = (0.3, 10);
/// A simulated truth is ranked among one less than this many draws, far enough apart to be independent.
pub(crate) const RANKS: usize = 100;

pub(crate) struct Trial {
    pub(crate) family: usize,
    pub(crate) number: u64,
    pub(crate) description: String,
    /// The error, if the run was refused.
    pub(crate) refusal: Option<String>,
    pub(crate) warnings: Vec<String>,
    /// Whether it warned that part of its target lies in a neck too narrow for doubles, which nothing can mend.
    pub(crate) is_beyond_doubles: bool,
    /// Each estimate's error, in its standard errors.
    pub(crate) scores: Vec<(String, f64)>,
    pub(crate) ranks: Vec<(&'static str, usize)>,
}

/// The normal score of a gamma variable of this `shape` that is `ratio` times its mean, by Wilson and
/// Hilferty's cube root.
pub(crate) fn gamma_score(ratio: f64, shape: f64) -> f64 {
    3.0 * shape.sqrt() * (ratio.cbrt() - 1.0 + 1.0 / (9.0 * shape))
}

/// The exact mass beyond a run's quantile is about a gamma variable, whose shape is the effective
/// number of draws out there.
fn tail_score(chains: &[&[f64]], law: &Marginal, is_upper: bool) -> f64 {
    let edge = quantile(chains, if is_upper { 1.0 - TAIL } else { TAIL });
    let is_beyond = |chain: &&[f64]| {
        chain.iter().map(|&x| f64::from(if is_upper { x >= edge } else { x <= edge })).collect()
    };
    let error = mcse_mean(&chains.iter().map(is_beyond).collect::<Vec<Vec<f64>>>());
    let mass = if is_upper { 1.0 - law.below(edge) } else { law.below(edge) };
    gamma_score(mass / TAIL, (TAIL / error).powi(2))
}

impl Trial {
    fn judge(&mut self, run: &Run, (name, truth): &(&'static str, Truth)) {
        let chains = run.draws(name).unwrap_or_default();
        let draws = chains.concat();
        match truth {
            Truth::Exact(law) => {
                let error = |exact: f64| draws.iter().map(|x| x - exact).sum::<f64>() / draws.len() as f64;
                self.scores.extend(
                    law.mean().map(|exact| (format!("mean of {name}"), error(exact) / mcse_mean(&chains))),
                );
                self.scores.push((format!("1% of {name}"), tail_score(&chains, law, false)));
                self.scores.push((format!("99% of {name}"), tail_score(&chains, law, true)));
            }
            Truth::Simulated(value) => {
                let thinned = draws.iter().step_by((draws.len() / RANKS).max(1)).skip(1);
                self.ranks.push((name, thinned.filter(|&draw| draw < value).count()));
            }
        }
    }

    /// The estimate that is furthest off. One with no standard error is infinitely so.
    pub(crate) fn worst(&self) -> Option<(&str, f64)> {
        let scores = self
            .scores
            .iter()
            .map(|(name, score)| (name.as_str(), if score.is_nan() { f64::INFINITY } else { *score }));
        scores.max_by(|first, second| first.1.abs().total_cmp(&second.1.abs()))
    }

    pub(crate) fn is_wrong(&self) -> bool {
        self.worst().is_some_and(|(_, score)| score.abs() > LIMIT)
    }
}

fn sample(model: &Model, confinement: Option<Confinement>, seed: u64) -> Result<Run, hmc_chains::Error> {
    let sampler = Sampler::new(model).with_seed(seed).with_threads(1).showing_progress(false);
    let Some(Confinement { constraints, has_long_steps }) = confinement else { return sampler.run() };
    let sampler = sampler.on_polytope(&Polytope::new(constraints)?);
    if has_long_steps {
        sampler.with_target_acceptance(LONG_STEPS.0).with_thinning(LONG_STEPS.1)
    } else {
        sampler
    }
    .run()
}

pub(crate) fn run(family: usize, number: u64, settings: &Settings) -> Result<Trial, Error> {
    let mut random = Random::new(settings.seed, family, number);
    let (case, confinement) = match FAMILIES[family].make {
        Maker::Free(make) => (make(&mut random, settings.bias)?, None),
        Maker::Confined(make) => make(&mut random, settings.bias).map(|made| (made.0, Some(made.1)))?,
    };
    let has_long_steps = confinement.as_ref().is_some_and(|it| it.has_long_steps);
    let (refusal, warnings, is_beyond_doubles, scores, ranks) = Default::default();
    let mut trial = Trial {
        family,
        number,
        description: case.description,
        refusal,
        warnings,
        is_beyond_doubles,
        scores,
        ranks,
    };
    match sample(&case.model, confinement, random.seed()) {
        Ok(run) => {
            let steps: f64 = run.draws("n_leapfrog__").unwrap_or_default().concat().iter().sum();
            let mended = run.chains().iter().filter(|chain| chain.notes.repair.attempts > 0).count();
            trial.description += &format!(
                ", {} modes, {mended} mended, {:.0} steps a draw",
                run.modes().len().max(1),
                steps / 4000.0
            );
            case.truths.iter().for_each(|truth| trial.judge(&run, truth));
            let mut warnings = run.warnings();
            // These are to be expected of long steps, and would excuse a wrong answer.
            warnings.retain(|it| {
                !has_long_steps || matches!(it, Warning::HighRHat { .. } | Warning::LowEss { .. })
            });
            trial.is_beyond_doubles = warnings.iter().any(|it| matches!(it, Warning::DoublesRanOut { .. }));
            trial.warnings = warnings.iter().map(ToString::to_string).collect();
            let choices = run.chains().iter().filter_map(|chain| chain.choice());
            trial.description +=
                &format!(", {:?}", choices.map(|choice| choice.geometry()).collect::<Vec<_>>());
        }
        Err(error) => trial.refusal = Some(error.to_string()),
    }
    Ok(trial)
}
