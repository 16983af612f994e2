//! The path and the acceptance that suit a kernel, from its last window.

use hmc_core::{Failure, Outcome};

use super::evidence::Record;
use super::settings::SETTINGS;
use crate::Draw;

/// Below this misfit a chart needs no caution, nor another centre.
pub(super) const MILD_MISFIT: f64 = 2.0;
/// A little over a quarter of a standard normal's period. Draws then alternate slightly about the mean, which makes up
/// for rejections and costs their squares next to nothing.
const GAUSSIAN_DURATION: f64 = 1.7;
/// The default sampler's step is exact for a standard normal, and two of this size are enough. One of twice the size is
/// rejected too often to pay.
pub(super) const LARGEST_HARMONIC_STEP: f64 = 0.9;
/// In a fitted chart, a coordinate's standard deviation is the fourth root of its misfit. Slow directions are wider.
const WIDTH_POWER: f64 = 0.3;
/// Durations lie within this share of their mean, or half of it for a Gaussian, which has one period.
const JITTER: f64 = 0.45;
/// The acceptances to aim for, each after divergences under the one before.
const CAUTION: [f64; 4] = [0.85, 0.9, SETTINGS.cautious_acceptance, 0.985];
/// The most iterations for an effective draw with which R-hat stays below 1.01.
const MOST_SLOWNESS: f64 = 2.8;
/// Away from walls a draw gets no more transitions than this, and nowhere more than fit in this many steps.
const MOST_TRANSITIONS: f64 = 4.0;
const LONGEST_DRAW: f64 = 128.0;

impl Record {
    pub(super) fn is_gaussian(&self) -> bool {
        let cuts = self.tally.divergences + self.tally.failures;
        self.misfit < SETTINGS.gaussian_misfit && cuts == 0 && self.slowness < MOST_TRANSITIONS
    }

    /// That of its widest direction.
    pub(super) fn width(&self) -> f64 {
        self.misfit.powf(WIDTH_POWER)
    }

    /// The mean duration of the next window's trajectories, or `None` for NUTS, which keeps what it gained before a wall.
    ///
    /// NUTS also serves a chain that has not mixed while its chart `is_young`. It would not later: the many quick
    /// directions make it turn back long before it has crossed the few slow ones.
    pub(super) fn duration(&self, is_young: bool) -> Option<f64> {
        let needs_nuts = self.tally.failures > 0 || (is_young && self.misfit >= SETTINGS.unmixed);
        (!needs_nuts).then(|| GAUSSIAN_DURATION * self.width())
    }

    /// The acceptance for the next window to aim for.
    pub(super) fn next_acceptance(&self) -> f64 {
        match CAUTION[1..].iter().find(|&&next| next > self.acceptance) {
            Some(&next) if self.tally.divergences > 0 => next,
            _ if self.acceptance > CAUTION[1] => self.acceptance,
            _ => CAUTION[usize::from(self.misfit > MILD_MISFIT)],
        }
    }

    /// How many transitions make one draw.
    pub(super) fn transitions(&self) -> f64 {
        let wanted = (self.slowness / MOST_SLOWNESS).ceil();
        // Paths that end at a wall make a random walk, whose slowness one window understates.
        let wanted =
            if self.tally.is_walled() { MOST_TRANSITIONS * wanted } else { wanted.min(MOST_TRANSITIONS) };
        wanted.min((LONGEST_DRAW / self.steps()).floor()).max(1.0)
    }
}

/// A path meets a wall however short its steps are, so that counts against them only if the very first one does.
pub(super) fn acceptance_before_any_wall(draw: &Draw<'_>) -> f64 {
    let is_cut = draw.failure == Outcome::Forward(Failure::NonFinite) && draw.steps > 1.0;
    if is_cut { (draw.acceptance * draw.steps / (draw.steps - 1.0)).min(1.0) } else { draw.acceptance }
}

/// The range of durations to give a kernel, which rounds its steps up.
pub(super) fn durations(mean: f64, step: f64, is_gaussian: bool) -> (f64, f64) {
    let jitter = if is_gaussian { JITTER / 2.0 } else { JITTER };
    [1.0 - jitter, 1.0 + jitter].map(|share| (share * mean - 0.5 * step).max(1e-3)).into()
}

/// The nearest to `step`, and hardly longer, of which a whole number make `duration`.
pub(super) fn dividing_step(step: f64, duration: f64) -> f64 {
    duration / (duration / step - 0.1).ceil().max(1.0)
}
