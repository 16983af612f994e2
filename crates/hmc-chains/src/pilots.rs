//! A pilot for each peak that the scouts have found. It learns a kernel there, or shows that the peak is no mode.

use hmc_core::{Mask, Outcome, Outcomes, Real};
use hmc_warmup::{Brief, Patch, Peak, Survey};

use crate::error::catching;
use crate::plan::Plan;
use crate::walker::Walker;
use crate::{Error, Schema};

/// What a pilot learns at the peak of this `number`, fenced off from the others; `None` if it often tries to leave.
fn fly<'a, T: Real>(
    plan: &'a Plan<'a, T>,
    peaks: &[Peak],
    number: usize,
    has_stopped: &dyn Fn() -> bool,
) -> Result<Option<Patch>, Error> {
    let (peak, others) = (&peaks[number], peaks.iter().enumerate().filter(|other| other.0 != number));
    let (fences, (warmup, draws)) =
        (Vec::from_iter(others.map(|(_, other)| peak.fence(other))), Patch::PILOT);
    let brief = Brief {
        iterations: plan.options.warmup_iterations().min(warmup),
        may_end_early: true,
        ..plan.brief()
    };
    // Counted down, their numbers are those of no chain.
    let chain = u64::MAX - 1 - number as u64;
    let streams = hmc_samplers::Streams::new(plan.options.seed, chain);
    let mut walker = Walker::begin(plan, (brief, true), std::slice::from_ref(&peak.start), (chain, streams))?;
    let (mut kept, mut leavings) = (Vec::new(), 0);
    for iteration in 1.. {
        let (is_warm, before) = (
            iteration > brief.iterations || walker.learners[0].has_ended(),
            walker.kernel.position().to_vec(),
        );
        let mut transition = walker.advance(1.0, &mut |_, _, _| Ok(()))?;
        let position = walker.read(0).0;
        if fences.iter().any(|fence| fence.is_crossed_at(position)) {
            walker.go_back(&before)?;
            (leavings, transition.outcomes) =
                (leavings + 1, Outcomes::ACCEPTED.reject(T::Mask::ALL, Outcome::Metropolis));
        }
        if Patch::leaks(leavings, iteration) || has_stopped() {
            return Ok(None);
        }
        match is_warm {
            false => walker.learn(&transition, iteration, 1)?,
            true if (kept.len() as u64) < draws => kept.push(walker.read(0).0.to_vec()),
            true => break,
        }
    }
    Ok(Patch::new(brief, &walker.learners[0], &kept))
}

/// The modes, if there are several. Only their peaks are left in the `survey`. The lightest goes first, so that a target
/// with one mode pays only for the pilots that leak.
pub(crate) fn find_modes<'a, T: Real>(
    plan: &'a Plan<'a, T>,
    survey: &mut Survey,
    has_stopped: &dyn Fn() -> bool,
) -> Vec<Patch> {
    let (peaks, mut patches) = (&mut survey.peaks, Vec::new());
    // No error of a pilot's is the run's: a chain may never go there.
    let learn =
        |peaks: &[Peak], number: usize| catching(|| fly(plan, peaks, number, has_stopped)).ok().flatten();
    for number in (0..peaks.len()).rev() {
        if peaks.len() == 1 {
            return Vec::new();
        }
        match learn(peaks, number) {
            Some(patch) => patches.insert(0, patch),
            None => drop(peaks.remove(number)),
        }
    }
    for number in (0..patches.len()).rev() {
        if !peaks[number].is_given && !patches[number].matters(patches.iter()) {
            patches.remove(number);
            peaks.remove(number);
        }
    }
    let arrays = Schema::of(None, &plan.parameters).variables().into_iter().map(|it| (it.shape, it.places));
    let (arrays, mut modes, mut waiting) = (Vec::from_iter(arrays), Vec::new(), patches.into_iter());
    let mut copy = |modes: &[Patch]| {
        peaks.push(Patch::missing_copy(modes, plan.target())?);
        learn(peaks, peaks.len() - 1)
    };
    while let Some(mut patch) = waiting.next().or_else(|| copy(&modes)) {
        patch.compare(&mut modes, plan.target(), &arrays);
        modes.push(patch);
    }
    survey.peaks.truncate(modes.len());
    survey.may_have_more &= !Patch::are_all_orders(&modes);
    Patch::arrange(&mut modes);
    if modes.len() > 1 { modes } else { Vec::new() }
}
