//! The moves between geometries, and the evidence that each needs. `docs/choosing.md` describes them.

use std::sync::Arc;

use super::evidence::{IMPLICIT_WORK, Score, Tally};
use super::fitting::width_variation;
use super::{Incumbent, Search, Stage, soft_abs_brief};
use crate::affine::Affine;
use crate::sample::spreads;
use crate::windows::Windows;
use crate::{Draw, Handover, Learns};

/// The first windows only get the chain going.
const WINDOWS_BEFORE_EVIDENCE: usize = 3;
/// Below this misfit a chart has made the target Gaussian.
const GAUSSIAN_MISFIT: f64 = 1.2;
/// Below this one, steps need no more caution than a Gaussian's.
const MILD_MISFIT: f64 = 2.0;
/// Above this one, a chart has not straightened the target.
const SEVERE_MISFIT: f64 = 5.0;
/// A scale with this misfit is tied to the coordinates whose widths it sets.
const SCALE_MISFIT: f64 = 1.5;
/// Widths that vary this much, as the standard deviation of a logarithm, make a neck.
const NECK: f64 = 0.2;
/// How many times its rival's cost a kernel may have: if it is the safer of the two, and if they are
/// alike. A kernel that misses a region looks cheaper than it is.
const PRICE_OF_SAFETY: f64 = 50.0;
const MARGIN: f64 = 1.2;
/// The acceptances to aim for, each after divergences under the one before.
const CAUTION: [f64; 4] = [0.8, 0.9, 0.96, 0.985];
/// With more iterations than this for an effective draw, a run of the usual length is too short.
const SLOW: f64 = 7.0;
/// With more than this, paths are lengthened or repeated.
const SLUGGISH: f64 = 3.5;
const LARGEST_MIN_DEPTH: u32 = 8;
const MOST_TRANSITIONS: f64 = 4.0;

impl Search<'_> {
    pub(super) fn close_window(&mut self, draw: &Draw<'_>) -> Option<Handover> {
        let (mut position, stage) = (draw.position.to_vec(), self.state.stage);
        self.state.windows += 1;
        self.state.step.loosen();
        match stage {
            Stage::Constant => self.close_constant(draw.iteration),
            Stage::Conditional => self.close_conditional(&mut position),
            Stage::Refining => self.close_refining(draw.iteration, &mut position),
            Stage::SoftAbs(length) if length == 0 || self.has_overspent() => {
                self.close_soft_abs(&mut position)
            }
            Stage::SoftAbs(_) => self.enter(Stage::SoftAbs(0)),
            Stage::Settling | Stage::Ended => {
                (self.state.has_walls, self.state.incumbent) = (self.state.tally.failures > 1, None);
                self.enter(Stage::Ended);
            }
        }
        self.open_window(draw.iteration);
        let needs_step_size = match (stage, self.state.stage) {
            (Stage::SoftAbs(_), Stage::SoftAbs(_)) => return None,
            (Stage::Constant, Stage::Constant) | (_, Stage::Conditional | Stage::SoftAbs(_)) => true,
            _ => false,
        };
        let position = if self.soft_abs.is_some() { position } else { self.place(&position) };
        Some(Handover { position, needs_step_size })
    }

    /// The draws of the kernel that is running. Refining changes it little, so earlier windows count.
    fn own_draws(&self) -> &[Vec<f64>] {
        if self.state.stage == Stage::Refining { &self.state.draws } else { self.fresh_draws() }
    }

    fn score(&self) -> Score {
        let implicit = IMPLICIT_WORK * self.brief.target.step_work();
        let work = if self.soft_abs.is_some() { implicit } else { self.fitter.step_work(&self.chart) };
        let draws = self.own_draws();
        let potentials = &self.state.potentials;
        Score::new(self.state.tally, draws, &potentials[potentials.len().saturating_sub(draws.len())..], work)
    }

    /// The misfit of each coordinate in the window that is closing, and whether the target looked
    /// Gaussian in it.
    fn examine(&mut self) -> (Vec<f64>, bool) {
        let (draws, tally) = (self.own_draws().to_vec(), self.state.tally);
        let (misfits, gradient_square) = self.fitter.misfits(&self.chart, &draws);
        let is_gaussian = misfits.iter().all(|&misfit| misfit < GAUSSIAN_MISFIT)
            && (0.5..2.0).contains(&gradient_square)
            && tally.divergences + tally.failures == 0;
        (misfits, is_gaussian)
    }

    fn refit(&mut self) {
        let Tally { iterations, steps, .. } = self.state.tally;
        let effort = (steps / (8 * iterations.max(1)) as f64).max(0.5);
        let chart =
            self.fitter.fit(self.chart.conditional.clone(), &self.state.draws, &self.chart.affine, effort);
        self.adopt(chart);
    }

    fn aim_for(&mut self, acceptance: f64) {
        if self.brief.may_change_acceptance && self.brief.step_size.is_none() {
            self.state.step.retarget(self.state.acceptance, acceptance);
            self.state.acceptance = acceptance;
        }
    }

    fn explain(&mut self, reason: impl Into<String>) {
        if self.brief.learns == Learns::Automatic {
            self.state.reason = reason.into();
        }
    }

    fn begin_refining(&mut self, is_gaussian: bool) {
        self.state.is_gaussian = is_gaussian;
        self.aim_for(CAUTION[usize::from(!is_gaussian || self.is_large())]);
        self.enter(Stage::Refining);
    }

    fn as_incumbent(&self, score: Score) -> Option<Incumbent> {
        let position = self.state.draws.last()?.clone();
        Some(Incumbent { blueprint: self.state.blueprint.clone(), step: self.state.step, score, position })
    }

    /// Goes back to the kernel that was running before a trial.
    fn reinstate(&mut self, incumbent: Incumbent, position: &mut Vec<f64>) {
        if let Some(chart) = incumbent.blueprint.build(&self.brief) {
            (self.chart, self.state.blueprint) = (Arc::new(chart), incumbent.blueprint);
            (self.state.step, *position) = (incumbent.step, incumbent.position);
        }
    }

    fn close_constant(&mut self, done: u64) {
        if self.state.windows < WINDOWS_BEFORE_EVIDENCE {
            return self.refit();
        }
        let ((misfits, is_gaussian), score) = (self.examine(), self.score());
        self.refit();
        if is_gaussian {
            self.explain("the target is close to Gaussian");
            return self.begin_refining(true);
        }
        if self.planned().is_some() {
            return;
        }
        self.explain("no width was seen to follow a scale");
        let is_tied = |i: usize| misfits[i] > SCALE_MISFIT || score.diverged > 0.0;
        if self.brief.learns == Learns::Automatic
            && self.has_room_for_conditional(done)
            && self.scales().any(is_tied)
        {
            self.state.incumbent = self.as_incumbent(score);
            if self.begin_conditional() {
                return;
            }
            self.state.incumbent = None;
            if self.scales().count() < misfits.len() {
                self.explain("the model is too large or too densely coupled for the conditional one");
            }
        }
        self.begin_refining(false);
    }

    /// Centres the conditional map on the draws so far; false if there can be none.
    fn recentre(&mut self) -> bool {
        let centred = self.brief.target.hierarchy().and_then(|it| self.fitter.centre(it, &self.state.draws));
        let Some((mut map, centre)) = centred else { return false };
        map.tails = self.state.blueprint.tails();
        let mut scratch = vec![0.0; map.scratch_len()];
        let mut is_finite = |q: &Vec<f64>| map.coordinates(q, &mut scratch).iter().all(|x| x.abs() < 1e50);
        if !self.state.draws.last().is_some_and(&mut is_finite) {
            return false;
        }
        let mut before = Affine::diagonal(centre.clone(), self.chart.affine.scales.clone());
        for (i, _) in self.brief.target.is_scale().iter().enumerate().filter(|pair| !pair.1) {
            (before.centre[i], before.scales[i]) = (0.0, 1.0);
        }
        for warp in &map.warps {
            (before.centre[warp.coordinate], before.scales[warp.coordinate]) = (0.0, 1.0);
        }
        (self.state.blueprint.centre, self.state.blueprint.warps) = (Some(centre), map.warps.clone());
        let chart = self.fitter.fit(Some(Arc::new(map)), &self.state.draws, &before, 1.0);
        self.adopt(chart);
        true
    }

    pub(super) fn begin_conditional(&mut self) -> bool {
        let exists = self.recentre();
        if exists {
            self.enter(Stage::Conditional);
        }
        exists
    }

    fn close_conditional(&mut self, position: &mut Vec<f64>) {
        let over =
            |draws| self.chart.conditional.as_ref().map_or((0.0, 0.0), |map| width_variation(map, draws));
        // One short window may miss a neck, so the one before it must agree.
        let ((variation, of_volume), overall) = (over(self.fresh_draws()), over(&self.state.draws));
        let is_even = variation.max(overall.0) < NECK && of_volume.max(overall.1) < 1.0;
        if self.state.windows > 1 && is_even && self.return_to_constant() {
            return;
        }
        if self.planned().is_some() {
            self.recentre();
            return;
        }
        let ((misfits, is_gaussian), score) = (self.examine(), self.score());
        if let Some(constant) = self.state.incumbent.take() {
            let fits = misfits.iter().all(|&misfit| misfit < SEVERE_MISFIT)
                || 2.0 * score.steps < constant.score.steps;
            let is_safer =
                fits && (variation > NECK || of_volume > 1.0 || score.diverged < constant.score.diverged);
            let allowance = if is_safer { PRICE_OF_SAFETY } else { MARGIN };
            let (ratio, scales) = (score.cost / constant.score.cost, self.scale_names());
            if ratio > allowance {
                self.explain(format!(
                    "the conditional one took {ratio:.1} times the work for an effective draw"
                ));
                self.reinstate(constant, position);
                return self.begin_refining(false);
            }
            self.explain(if variation > NECK {
                format!("widths vary {:.0}-fold with {scales}", (4.0 * variation).exp().min(1e6))
            } else if ratio < 1.0 {
                format!("following {scales} cut the work for an effective draw {:.1}-fold", ratio.recip())
            } else {
                format!("following {scales} is safer at little cost")
            });
            // If the map fits now, a later misfit is a visit to a tail, and no reason to go back.
            self.state.incumbent = misfits.iter().any(|&misfit| misfit > MILD_MISFIT).then_some(constant);
        }
        self.stretch_tails();
        self.refit();
        self.begin_refining(is_gaussian);
    }

    /// Not during the trial, where it would hide a map that does not fit.
    fn stretch_tails(&mut self) {
        self.state.blueprint.stretches_tails = true;
        if let Some(map) = &mut Arc::make_mut(&mut self.chart).conditional {
            Arc::make_mut(map).tails = self.state.blueprint.tails();
        }
    }

    /// Goes back to a constant metric if the trial's own draws show that one fits the scales. The
    /// earlier draws may have been too few, or still on their way.
    fn return_to_constant(&mut self) -> bool {
        let Some(before) = &self.state.incumbent else { return false };
        let chart = self.fitter.fit(None, &self.state.draws, &before.blueprint.affine, 1.0);
        let misfits = self.fitter.misfits(&chart, &self.state.draws).0;
        let fits = self.scales().all(|i| misfits[i] < MILD_MISFIT);
        if fits {
            (self.state.blueprint.centre, self.state.blueprint.warps) = (None, Vec::new());
            self.state.incumbent = None;
            self.adopt(chart);
            self.explain("widths hardly follow the scales");
            self.begin_refining(false);
        }
        fits
    }

    /// The coordinates that are scales.
    fn scales(&self) -> impl Iterator<Item = usize> {
        self.brief.target.is_scale().iter().enumerate().filter(|pair| *pair.1).map(|pair| pair.0)
    }

    fn scale_names(&self) -> String {
        let names = self.brief.target.model.map_or(&[][..], |model| model.coordinate_names());
        let mut scales = self.scales().map(|i| format!("{:?}", names[i]));
        let first = scales.by_ref().take(3).collect::<Vec<_>>().join(", ");
        match scales.count() {
            0 => first,
            more => format!("{first} and {more} more"),
        }
    }

    fn close_refining(&mut self, done: u64, position: &mut Vec<f64>) {
        let ((misfits, is_gaussian), score) = (self.examine(), self.score());
        let mut each = misfits.iter().zip(self.brief.target.is_scale());
        let fits_the_rest = each.all(|(&misfit, &is_scale)| is_scale || misfit < GAUSSIAN_MISFIT);
        let (misfit, tally) = (misfits.into_iter().fold(1.0, f64::max), self.state.tally);
        // The price of safety is paid only while the conditional map fits. A scale's own tail is no failure of it.
        let has_failed = |constant: &mut Incumbent| {
            misfit > SEVERE_MISFIT
                && !fits_the_rest
                && constant.score.diverged == 0.0
                && score.cost > MARGIN * constant.score.cost
        };
        if let Some(constant) = self.state.incumbent.take_if(has_failed) {
            self.explain("the conditional one was dearer and did not fit");
            self.reinstate(constant, position);
            return self.begin_refining(false);
        }
        self.state.is_gaussian = is_gaussian;
        let is_off_centre =
            self.chart.conditional.is_some() && self.state.windows == 1 && misfit > MILD_MISFIT;
        if !(is_off_centre && self.recentre()) {
            self.refit();
        }
        let acceptance = self.state.acceptance;
        let safer = CAUTION[1..].iter().find(|&&next| next > acceptance && self.brief.may_change_acceptance);
        let is_troubled = tally.divergences > 1 && (acceptance >= CAUTION[2] || safer.is_none());
        let is_slow = score.slowness > SLOW && misfit > SEVERE_MISFIT && self.state.windows > 1;
        if (is_troubled || is_slow) && self.begin_soft_abs(done, score) {
            return;
        }
        match safer {
            Some(&next) if tally.divergences > 0 => return self.aim_for(next),
            _ if acceptance > CAUTION[1] => {}
            _ => self.aim_for(CAUTION[usize::from(misfit > MILD_MISFIT || self.is_large())]),
        }
        let wanted = 1 + usize::from(misfit > MILD_MISFIT) + usize::from(misfit > SEVERE_MISFIT);
        if self.brief.may_end_early && self.state.windows >= wanted {
            self.enter(Stage::Settling);
        }
        if misfit > MILD_MISFIT && (self.state.stage == Stage::Settling || !self.has_room_to_refine(done)) {
            self.hasten(score, misfit);
        }
    }

    /// NUTS turns back with the fast coordinates, and a slow one gains up to the square of any extra
    /// length. But no length helps if V itself is slow, as only fresh momenta change the energy. Where
    /// the chart fits badly it also has stiff spots that a window may have missed.
    fn hasten(&mut self, score: Score, misfit: f64) {
        let transitions = (score.slowness_of_potential / SLUGGISH).round().min(MOST_TRANSITIONS);
        if transitions > 1.0 && score.slowness_of_potential > score.slowness {
            self.state.repeats = transitions as u8 - 1;
            self.state.reason += &format!("; {transitions} transitions make a draw unless the path is set");
        } else if score.slowness > SLUGGISH {
            let step = self.state.step.value;
            let mut factor = (score.slowness / 2.0).sqrt();
            if misfit > SEVERE_MISFIT {
                self.aim_for(self.state.acceptance.max(CAUTION[2]));
                factor = score.slowness.sqrt();
            }
            let time = step * score.steps / score.slowness * factor.min(4.0);
            self.state.min_depth =
                ((time / self.state.step.value).log2().round() as u32).min(LARGEST_MIN_DEPTH);
        }
    }

    fn begin_soft_abs(&mut self, done: u64, score: Score) -> bool {
        let is_possible =
            |_: &u64| self.brief.learns == Learns::Automatic && self.brief.curvature.curvature().is_some();
        let Some(length) = self.room_for_soft_abs(done).filter(is_possible) else { return false };
        let Ok(windows) = Windows::new(soft_abs_brief(self.brief, length), &spreads(&self.state.draws))
        else {
            return false;
        };
        (self.state.incumbent, self.soft_abs) = (self.as_incumbent(score), Some((windows, length)));
        self.enter(Stage::SoftAbs(length));
        true
    }

    fn close_soft_abs(&mut self, position: &mut Vec<f64>) {
        let (score, is_cut_short) = (self.score(), self.has_overspent());
        let Some(explicit) = self.state.incumbent.take() else {
            return self.enter(Stage::Ended);
        };
        let is_safer =
            score.diverged < explicit.score.diverged || 1.5 * score.slowness < explicit.score.slowness;
        let ratio = score.cost / explicit.score.cost;
        if !is_cut_short
            && score.slowness < explicit.score.slowness.max(SLOW)
            && ratio < if is_safer { PRICE_OF_SAFETY } else { 1.0 }
        {
            self.explain(match explicit.score.diverged {
                0.0 => format!(
                    "explicit steps took {:.0} iterations for an effective draw",
                    explicit.score.slowness
                ),
                fraction => format!("{:.0}% of explicit trajectories diverged", 100.0 * fraction),
            });
            return self.enter(Stage::Ended);
        }
        self.state.reason += ", and SoftAbs did no better";
        self.soft_abs = None;
        let diverged = explicit.score.diverged > 0.0;
        let score = explicit.score;
        self.reinstate(explicit, position);
        self.hasten(score, f64::MAX);
        if diverged {
            self.aim_for(CAUTION[3]);
        }
        self.enter(Stage::Settling);
    }
}
