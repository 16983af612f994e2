//! A chain that finds its own draws wanting treats them as more warm-up, and goes again.
//!
//! It judges itself at fixed draws and by nothing but its own, so neither the other chains nor a resumption change
//! what it does. Its kernel is fixed while it makes the draws that are kept.

mod watch;

use std::fmt;

use hmc_core::{Failure, Outcome};
use serde::{Deserialize, Serialize};

use crate::rules::RULES;
use crate::start::propriety::is_angle;
use crate::{Draw, Learner, Target};
use watch::Watch;

/// What a chain has done about its draws, and why.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Repair {
    /// How often it has gone again.
    pub attempts: u32,
    /// How many times shorter its steps are, and how many times as many transitions make a draw.
    pub shortening: f64,
    /// See `shortening`.
    pub repetition: u32,
}

impl Default for Repair {
    fn default() -> Self {
        Self { attempts: 0, shortening: 1.0, repetition: 1 }
    }
}

impl fmt::Display for Repair {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shorter = (self.shortening > 1.0).then(|| format!("steps {} times shorter", self.shortening));
        let more = (self.repetition > 1)
            .then(|| format!("{} times as many transitions for a draw", self.repetition));
        formatter.write_str(&Vec::from_iter(shorter.into_iter().chain(more)).join(" and "))
    }
}

/// What the user has left free, and what a step costs.
#[derive(Clone, Copy)]
pub struct Means<'a> {
    /// Whether the step may be shortened.
    pub may_shorten: bool,
    /// Whether a draw may have more transitions.
    pub may_repeat: bool,
    /// The iterations for a draw that is kept.
    pub thinning: f64,
    /// What made its kernel.
    pub learner: &'a dyn Learner,
    /// Of the chain.
    pub target: Target<'a>,
}

impl Means<'_> {
    /// The steps that this `work` buys; none if their cost is not known.
    fn steps_for(&self, work: f64) -> f64 {
        self.target.gradients_for(0.0, work) * self.target.step_work() / self.learner.step_work()
    }

    /// A chain that has not yet entered a long tail looks healthy, and would be kept for just that reason. So the
    /// slowness counts that its chart foresees.
    fn foreseen_slowness(&self) -> f64 {
        let foreseen = self.learner.recipe().learned.chart().map_or(0.0, |chart| chart.foreseen_slowness());
        foreseen / f64::from(self.learner.transitions())
    }
}

/// The attempt that is being judged.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Attempt {
    watch: Watch,
    draws: u64,
    steps: f64,
    divergences: u32,
    /// Solves and checks that failed.
    failures: u32,
}

/// All that a chain remembers for mending.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Mending {
    /// So far.
    pub repair: Repair,
    /// `None` once the draws are final.
    attempt: Option<Attempt>,
    /// The steps that further attempts may take, once the first has shown its cost.
    allowance: Option<f64>,
}

impl Mending {
    /// Of a chain that has yet to draw. By default one never goes again.
    pub fn new() -> Self {
        Self { attempt: Some(Attempt::default()), ..Self::default() }
    }

    /// Whether a stored one is of dimension `m`, and can be run.
    pub fn fits(&self, m: usize) -> bool {
        let Repair { shortening, repetition, .. } = self.repair;
        shortening >= 1.0 && repetition >= 1 && self.attempt.iter().all(|attempt| attempt.watch.fits(m))
    }

    /// Makes the draws final, as they must be once the user has had them.
    pub fn seal(&mut self) {
        self.attempt = None;
    }

    /// Whether a run that ends here is to be judged to the usual length all the same, on draws that are not kept. It is
    /// then the beginning of any longer run. That is done while it costs little.
    pub fn looks_ahead(&self, means: Means<'_>) -> bool {
        let work = if self.repair.attempts > 0 { RULES.patient_work } else { RULES.brief_work };
        let is_cheap = |attempt: &Attempt| attempt.whole() <= means.steps_for(work);
        (means.may_shorten || means.may_repeat) && self.attempt.as_ref().is_some_and(is_cheap)
    }

    /// Whether its draws are final.
    pub fn is_sealed(&self) -> bool {
        self.attempt.is_none()
    }

    /// Takes an iteration's draw, and says whether the chain is to go again.
    pub fn observe(&mut self, draw: &Draw<'_>, means: Means<'_>) -> bool {
        let Some(attempt) = &mut self.attempt else { return false };
        // No step is short enough to pass a wall.
        let is_cut = !matches!(draw.failure, Outcome::Accepted | Outcome::Forward(Failure::NonFinite));
        attempt.watch.add(draw.position, is_cut);
        (attempt.draws, attempt.steps) = (attempt.draws + 1, attempt.steps + draw.steps);
        *if draw.failure == Outcome::Divergence {
            &mut attempt.divergences
        } else {
            &mut attempt.failures
        } += u32::from(is_cut);
        // The first few draws show what a draw costs, which is all that a foreseen slowness waits for.
        if attempt.draws != RULES.batch
            && !(0..=2).any(|halvings| attempt.draws == RULES.usual_draws >> halvings)
        {
            return false;
        }
        let (whole, patience) = (attempt.whole(), means.steps_for(RULES.patient_work) / means.thinning);
        // What the first attempt does not use of its own steps is left for the next.
        let left =
            self.allowance.unwrap_or((RULES.mending_factor * whole).max(patience) + whole) - attempt.steps;
        let most = left.min(RULES.most_steps * RULES.usual_draws as f64) / whole;
        let remedy = attempt.remedy(
            means,
            draw.position,
            means.foreseen_slowness() / f64::from(self.repair.repetition),
            most,
        );
        match remedy {
            Some((shortening, repetition)) => {
                let repair = &mut self.repair;
                (repair.attempts, repair.shortening) = (repair.attempts + 1, repair.shortening * shortening);
                repair.repetition = (f64::from(repair.repetition) * repetition) as u32;
                (self.attempt, self.allowance) = (Some(Attempt::default()), Some(left));
            }
            None if attempt.draws == RULES.usual_draws => self.seal(),
            None => {}
        }
        remedy.is_some()
    }
}

impl Attempt {
    /// The steps that it would take to the usual length.
    fn whole(&self) -> f64 {
        self.steps * RULES.usual_draws as f64 / self.draws.max(1) as f64
    }

    /// How many times shorter the steps are to be and how many times as many the transitions, at no more than `most`
    /// times the cost. `None` if the draws will do, or if that would not mend them.
    fn remedy(
        &self,
        means @ Means { may_shorten, may_repeat, thinning, target, .. }: Means<'_>,
        position: &[f64],
        foreseen: f64,
        most: f64,
    ) -> Option<(f64, f64)> {
        let mut evaluator = target.evaluator();
        let (slowness, least) =
            self.watch.slowness(&mut |axis| is_angle(&mut |q| Some(evaluator.value(q)), position, axis));
        let (slowness, least) = (slowness.max(foreseen) / thinning, least.max(foreseen) / thinning);
        let is_slow = least > RULES.slow;
        // Trajectories that fail may be just those that would have gone far.
        let is_hampered = is_slow && f64::from(self.failures) * slowness * thinning > self.draws as f64;
        let is_unstable = self.divergences > 1 || self.watch.do_cuts_gather() || is_hampered;
        let shortening = if may_shorten && is_unstable && most >= 2.0 { 2.0 } else { 1.0 };
        let repetition = if may_repeat && is_slow {
            let is_waited_for = self.whole() > means.steps_for(RULES.patient_work);
            ((slowness * least).sqrt() / if is_waited_for { RULES.slow } else { 2.0 })
                .ceil()
                .min(most / shortening)
                .floor()
        } else {
            1.0
        };
        let would_mend = least / repetition < RULES.mending_factor * RULES.slow;
        (shortening > 1.0 || (repetition > 1.0 && would_mend)).then_some((shortening, repetition.max(1.0)))
    }
}
