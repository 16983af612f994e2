//! The runs on one posterior, and their medians.

use hmc_diagnostics::quantile;

use crate::entrant::Entrant;
use crate::judge::Diagnostics;

#[derive(Clone, Debug)]
pub enum Outcome {
    Finished(Diagnostics),
    Capped,
    /// Not run, since most of the seeds had reached the cap.
    Skipped,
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
    pub posterior: &'static str,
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
    pub skipped: usize,
    pub silently_wrong: usize,
    /// The largest share of a run's trajectories that met a step that did not return.
    pub not_returned: f64,
}

impl Standing {
    /// In four seeds of five.
    pub fn is_reliably_clean(self) -> bool {
        5 * self.clean >= 4 * self.seeds
    }

    /// In most seeds, which is enough for a peer's median to stand.
    pub fn is_mostly_clean(self) -> bool {
        2 * self.clean > self.seeds
    }
}

impl Heat {
    /// The model's name without that of its data, unless it needs both.
    pub fn label(&self) -> &'static str {
        let model =
            self.posterior.split_once('-').filter(|(_, model)| model.starts_with(char::is_alphabetic));
        model.map_or(self.posterior, |(_, model)| model.trim_end_matches("_model"))
    }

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
            skipped: outcomes.iter().filter(|outcome| matches!(outcome, Outcome::Skipped)).count(),
            silently_wrong: finished().filter(|run| run.is_wrong() && !run.warned).count(),
            not_returned: finished()
                .map(|run| run.not_returned as f64 / run.draws as f64)
                .fold(0.0, f64::max),
        })
    }

    fn faster(&self, peers: [Entrant; 2]) -> Option<Standing> {
        peers.into_iter().filter_map(|peer| self.standing(peer)).max_by(|a, b| a.score.total_cmp(&b.score))
    }

    /// The faster of nuts-rs's settings.
    pub fn rival(&self) -> Option<Standing> {
        self.faster([Entrant::Diagonal, Entrant::LowRank])
    }

    /// The same on the gradient before its data are collapsed.
    pub fn plain_rival(&self) -> Option<Standing> {
        self.faster([Entrant::PlainDiagonal, Entrant::PlainLowRank])
    }

    fn ratio_over(&self, rival: Option<Standing>) -> Option<f64> {
        Some(self.standing(Entrant::Ours)?.score / rival?.score).filter(|ratio| !ratio.is_nan())
    }

    /// Our score over the rival's: infinite if only we have a result, and `None` if neither has.
    pub fn ratio(&self) -> Option<f64> {
        self.ratio_over(self.rival())
    }

    pub fn plain_ratio(&self) -> Option<f64> {
        self.ratio_over(self.plain_rival())
    }
}

/// The geometric mean of the ratios on posteriordb's posteriors, and their number. Those on which
/// nuts-rs has no result are left out, which is to our cost.
pub fn geometric_mean(heats: &[Heat], ratio: fn(&Heat) -> Option<f64>) -> Option<(f64, usize)> {
    let real = heats.iter().filter(|heat| hmc_targets::posteriors::needs_data(heat.posterior));
    let logs: Vec<f64> = real.filter_map(ratio).filter(|ratio| ratio.is_finite()).map(f64::ln).collect();
    (!logs.is_empty()).then(|| ((logs.iter().sum::<f64>() / logs.len() as f64).exp(), logs.len()))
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
