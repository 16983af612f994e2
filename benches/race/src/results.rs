//! The runs on one posterior, and their medians.

use hmc_diagnostics::quantile;

use crate::entrant::Entrant;
use crate::judge::Diagnostics;

/// With this many coordinates a posterior is large.
pub const LARGE: usize = 50;
/// The seconds after which a user waits, and waits long.
pub const WAITS: [f64; 2] = [0.1, 1.0];

#[derive(Clone, Debug)]
pub enum Outcome {
    Finished(Diagnostics),
    Capped,
    Failed(String),
}

impl Outcome {
    pub fn diagnostics(&self) -> Option<&Diagnostics> {
        if let Self::Finished(diagnostics) = self { Some(diagnostics) } else { None }
    }
}

pub struct Attempt {
    pub entrant: Entrant,
    pub seed: u64,
    pub outcome: Outcome,
}

/// All the attempts at one posterior.
pub struct Heat {
    pub name: String,
    pub dimension: usize,
    pub is_real: bool,
    /// CmdStan's, in seconds.
    pub compiling: f64,
    pub attempts: Vec<Attempt>,
}

/// One entrant's result on one posterior.
#[derive(Clone, Copy)]
pub struct Standing {
    /// The median score, a run without a result counting as 0.
    pub score: f64,
    pub seeds: usize,
    pub clean: usize,
    pub capped: usize,
    /// Of its longest run that finished.
    pub seconds: f64,
    /// The median of those.
    pub usual_seconds: f64,
    pub silently_wrong: usize,
    /// The largest share of a run's trajectories that met a step that did not return.
    pub not_returned: f64,
}

impl Standing {
    /// In most of its runs.
    pub fn is_clean(self) -> bool {
        2 * self.clean > self.seeds
    }
}

impl Heat {
    pub fn standing(&self, entrant: Entrant) -> Option<Standing> {
        let attempts = self.attempts.iter().filter(|attempt| attempt.entrant == entrant);
        let outcomes: Vec<&Outcome> = attempts.map(|attempt| &attempt.outcome).collect();
        let finished = || outcomes.iter().filter_map(|outcome| outcome.diagnostics());
        let mut scores: Vec<f64> = finished().map(Diagnostics::score).collect();
        scores.resize(outcomes.len(), 0.0);
        (!outcomes.is_empty()).then(|| Standing {
            score: quantile(&[scores], 0.5),
            seeds: outcomes.len(),
            clean: finished().filter(|run| run.is_clean()).count(),
            capped: outcomes.iter().filter(|outcome| matches!(outcome, Outcome::Capped)).count(),
            seconds: finished().map(|run| run.seconds).fold(0.0, f64::max),
            usual_seconds: quantile(&[finished().map(|run| run.seconds).collect::<Vec<_>>()], 0.5),
            silently_wrong: finished().filter(|run| run.is_wrong() && !run.warned).count(),
            not_returned: finished()
                .map(|run| run.not_returned as f64 / run.draws as f64)
                .fold(0.0, f64::max),
        })
    }

    /// The faster of nuts-rs's metrics.
    pub fn rival(&self) -> Option<Standing> {
        Entrant::NUTS
            .into_iter()
            .filter_map(|peer| self.standing(peer))
            .max_by(|a, b| a.score.total_cmp(&b.score))
    }

    /// Whether nuts-rs is clean, and our median run or that of its faster metric took over so many `seconds`.
    pub fn is_waited_for(&self, seconds: f64) -> bool {
        let is_long =
            |side: Option<Standing>| side.is_some_and(|it| it.capped > 0 || it.usual_seconds > seconds);
        self.is_clean(&Entrant::NUTS) && (is_long(self.standing(Entrant::Ours)) || is_long(self.rival()))
    }

    pub fn is_clean(&self, entrants: &[Entrant]) -> bool {
        entrants.iter().filter_map(|&entrant| self.standing(entrant)).any(Standing::is_clean)
    }

    /// Our score over a rival's: infinite if only we have a result, and `None` if neither has.
    fn ratio_over(&self, rival: Option<Standing>) -> Option<f64> {
        Some(self.standing(Entrant::Ours)?.score / rival?.score).filter(|ratio| !ratio.is_nan())
    }

    pub fn ratio(&self) -> Option<f64> {
        self.ratio_over(self.rival())
    }

    pub fn cmdstan_ratio(&self) -> Option<f64> {
        self.ratio_over(self.standing(Entrant::Cmdstan))
    }

    pub fn cmdstan_ratio_with_compiling(&self) -> Option<f64> {
        Some(self.cmdstan_ratio()? * (1.0 + self.compiling / self.standing(Entrant::Cmdstan)?.seconds))
    }
}

/// A ratio of zero, which is our run at the cap, counts as this.
pub const LOSS: f64 = 0.01;

/// Infinite ratios, where only we have a result, are left out, which is to our cost.
pub fn geometric_mean(ratios: &[f64]) -> Option<f64> {
    let logs: Vec<f64> =
        ratios.iter().filter(|ratio| ratio.is_finite()).map(|ratio| ratio.max(LOSS).ln()).collect();
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

/// Two significant digits, or a whole number with its thousands marked.
pub fn figure(x: f64) -> String {
    match x {
        0.0 => "0".into(),
        f64::INFINITY => "∞".into(),
        ..9.95 => format!("{x:.*}", (1.0 - x.log10().floor()) as usize),
        _ => grouped(x.round() as u64),
    }
}

fn grouped(whole: u64) -> String {
    if whole < 1000 { whole.to_string() } else { format!("{},{:03}", grouped(whole / 1000), whole % 1000) }
}
