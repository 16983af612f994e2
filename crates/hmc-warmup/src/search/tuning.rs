//! The path and the acceptance that suit a kernel, from its last window.

use hmc_core::{Failure, Outcome};

use super::evidence::Record;
use crate::rules::RULES;
use crate::{Draw, SLIGHT};

impl Record {
    pub(super) fn is_gaussian(&self) -> bool {
        let cuts = self.tally.divergences + self.tally.failures;
        self.misfit < RULES.gaussian_misfit && cuts == 0 && self.slowness < RULES.slow
    }

    /// That of its widest direction.
    pub(crate) fn width(&self) -> f64 {
        self.misfit.powf(RULES.width_power)
    }

    /// The mean duration of the next window's trajectories, or `None` for NUTS, which keeps what it gained before a wall.
    ///
    /// NUTS also serves a chain that has not mixed while its chart `is_young`. It would not later: the many quick
    /// directions make it turn back long before it has crossed the few slow ones.
    pub(super) fn duration(&self, is_young: bool) -> Option<f64> {
        let needs_nuts = self.tally.failures > 0 || (is_young && self.misfit >= RULES.unmixed);
        (!needs_nuts).then(|| RULES.gaussian_duration * self.width())
    }

    /// Whether its chart needs no caution, nor another centre.
    pub(super) fn fits(&self) -> bool {
        self.misfit <= 2.0
    }

    /// The acceptance for the next window to aim for, where a good fit has the `usual` one.
    pub(super) fn next_acceptance(&self, usual: f64) -> f64 {
        match RULES.caution.iter().find(|&&next| next > self.acceptance) {
            Some(&next) if self.tally.divergences > 0 => next,
            _ if self.acceptance > RULES.caution[0] => self.acceptance,
            _ if self.fits() => usual,
            _ => RULES.caution[0],
        }
    }

    /// How many transitions make one draw. One window is weak evidence, so they are few, and mending may add more.
    pub(super) fn transitions(&self) -> f64 {
        let most = (RULES.most_steps / RULES.slow / self.steps()).floor().min(RULES.slow);
        let is_waited_for = RULES.usual_draws as f64 * self.steps() * self.step_work > RULES.patient_work;
        (self.slowness / if is_waited_for { RULES.slow } else { RULES.aimed_slowness })
            .ceil()
            .min(most)
            .max(1.0)
    }

    /// As many as nobody would notice. With a long tail a chain is slow just when it has been there, so if it needed
    /// mending, the attempts that were kept would be those that had not.
    pub(super) fn unnoticed_transitions(&self) -> f64 {
        let run = RULES.usual_draws as f64 * self.steps() * self.step_work;
        (2.0 * RULES.unnoticed_work / run).floor().min(RULES.slow * RULES.slow)
    }
}

/// A path meets a wall however short its steps are, so that counts against them only if the very first one does.
pub(super) fn acceptance_before_any_wall(draw: &Draw<'_>) -> f64 {
    let is_cut = draw.failure == Outcome::Forward(Failure::NonFinite) && draw.steps > 1.0;
    if is_cut { (draw.acceptance * draw.steps / (draw.steps - 1.0)).min(1.0) } else { draw.acceptance }
}

/// The range of durations to give a kernel, which rounds its steps up.
pub(super) fn durations(mean: f64, step: f64, is_gaussian: bool) -> (f64, f64) {
    let jitter = if is_gaussian { RULES.jitter / 2.0 } else { RULES.jitter };
    [1.0 - jitter, 1.0 + jitter].map(|share| (share * mean - 0.5 * step).max(SLIGHT)).into()
}

/// The nearest to `step`, and hardly longer, of which a whole number make `duration`.
pub(super) fn dividing_step(step: f64, duration: f64) -> f64 {
    duration / (duration / step - 0.1).ceil().max(1.0)
}
