//! The Metropolised move along a flow that HMC, GHMC and GHMALA share.

mod retry;

use hmc_core::{Error, Flow, Mask, Outcomes, Point, Real, vectorised_in};

use crate::chain::{State, metropolis};
use crate::divergence::{DIVERGENCE, overflowed, relabel};
use crate::{Streams, Transition};

/// A longer trajectory would look like a hang.
const MOST_STEPS: u32 = 1 << 20;

/// Which of its two tests a proposal meets first. It must pass both, so the chain is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TestOrder {
    /// Skips the last backward solve when the Metropolis test has rejected.
    #[default]
    MetropolisFirst,
    /// The paper's order, which its breakdown of rejections by cause assumes.
    CheckFirst,
}

/// How a proposal is built and tested.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Path {
    pub(crate) fewest: u32,
    pub(crate) most: u32,
    /// If given, the range of times from which the steps follow, up to `most`.
    pub(crate) duration: Option<(f64, f64)>,
    pub(crate) order: TestOrder,
    pub(crate) finds_overflows: bool,
    pub(crate) retries: bool,
}

impl Path {
    #[inline(always)]
    fn draw_steps<T: Real>(&self, streams: &mut Streams<T>, step_size: T) -> T {
        let (fewest, most) = (T::splat(self.fewest.into()), T::splat(self.most.into()));
        if self.fewest == self.most {
            return most;
        }
        let Some((shortest, longest)) = self.duration else {
            return fewest + (streams.uniform() * (most - fewest + 1.0)).floor();
        };
        let steps = ((streams.uniform() * (longest - shortest) + shortest) / step_size).floor() + 1.0;
        T::select(steps.below(most), steps, most)
    }

    pub(crate) const ONE_STEP: Self = Self {
        fewest: 1,
        most: 1,
        duration: None,
        order: TestOrder::MetropolisFirst,
        finds_overflows: false,
        retries: false,
    };
}

pub(crate) struct Proposal<T> {
    path: Path,
    middle: Box<Point<T>>,
    end: Box<Point<T>>,
    /// Present if overflows are to be found.
    pub(crate) spare: Option<Box<Point<T>>>,
    /// Present if hopeless trajectories are retried.
    second: Option<Box<Point<T>>>,
}

impl<T: Real> Proposal<T> {
    pub(crate) fn new(path: Path, like: &Point<T>) -> Result<Self, Error> {
        if !(1 <= path.fewest && path.fewest <= path.most && path.most <= MOST_STEPS) {
            let value = if path.fewest == path.most {
                path.most.to_string()
            } else {
                format!("{} to {}", path.fewest, path.most)
            };
            return Err(Error::setting(
                "the number of steps",
                value,
                "from 1 to 1,048,576, the fewest first",
            ));
        }
        if let Some((shortest, longest)) = path.duration {
            Error::unless_positive("the shortest duration", shortest)?;
            if !(shortest <= longest && longest.is_finite()) {
                return Err(Error::setting(
                    "the longest duration",
                    longest,
                    "finite, and no less than the shortest",
                ));
            }
        }
        let point = || Box::new(like.clone());
        let (spare, second) = (path.finds_overflows.then(point), (path.retries && T::WIDTH == 1).then(point));
        Ok(Self { path, middle: point(), end: point(), spare, second })
    }

    /// Applies the Metropolis test to ψ^rev, then S: a chain that is rejected for any reason keeps
    /// its position and has its momentum reversed.
    #[inline(always)]
    pub(crate) fn advance<F: Flow<T>>(&mut self, flow: &mut F, state: &mut State<T>) -> Transition<T> {
        let State { point, streams, step_size } = state;
        let (system, workspace) = flow.parts();
        let start_energy = point.energy(system, workspace);
        let uniform = streams.uniform();
        let steps = self.path.draw_steps(streams, *step_size);

        let (mut outcomes, mut from) = (Outcomes::ACCEPTED, &*point);
        if self.path.most > 1 {
            outcomes = self.all_but_last_step(flow, point, *step_size, steps);
            from = &self.middle;
        }
        let mut end_energy = T::NAN;
        if outcomes.accepted().any() {
            let (last, energy) = flow.forward(from, &mut self.end, *step_size, outcomes.accepted());
            (outcomes, end_energy) = (outcomes.then(last), energy);
        }
        let (acceptance, verdict) = metropolis(end_energy - start_energy, uniform);
        if self.path.order == TestOrder::MetropolisFirst {
            outcomes = outcomes.then(verdict);
        }
        outcomes = outcomes.then(flow.check(from, &self.end, *step_size, outcomes.accepted())).then(verdict);

        let mut diverged = outcomes.passed_check() & (start_energy + DIVERGENCE).below(end_energy);
        if let Some(spare) = &mut self.spare
            && !outcomes.passed_check().all()
        {
            let overflows = overflowed(flow, (from, spare), (*step_size, start_energy), outcomes);
            (outcomes, diverged) = (relabel(outcomes, overflows), diverged | overflows);
        }

        let mut transition = Transition::of_proposal(outcomes, acceptance, start_energy, steps);
        transition.failures = relabel(transition.failures, diverged);
        transition.energy = T::select(outcomes.accepted(), end_energy, start_energy);
        if T::WIDTH == 1 && self.second.is_some() && !outcomes.accepted().any() {
            self.retry(flow, (point, streams, *step_size), &mut transition);
        }

        let (accepted, (system, workspace)) = (transition.outcomes.accepted(), flow.parts());
        if !accepted.all() {
            point.reverse(system);
        }
        point.copy_from(system, &self.end, accepted);
        point.wrap(system, workspace);
        transition
    }

    /// Leaves the last point but one in `middle`. Lanes with fewer steps set off later, so that
    /// the last step, whose check can wait for the Metropolis test, is common to all.
    fn all_but_last_step<F: Flow<T>>(
        &mut self,
        flow: &mut F,
        start: &Point<T>,
        size: T,
        steps: T,
    ) -> Outcomes<T> {
        vectorised_in::<T, _>(
            #[inline(always)]
            || {
                let longest = (0..T::WIDTH).map(|lane| steps.lane(lane) as u32).max().unwrap_or(1);
                let mut outcomes = Outcomes::ACCEPTED;
                self.middle.copy_from(flow.system(), start, T::Mask::ALL);
                for remaining in (2..=longest).rev() {
                    let under_way = T::splat(remaining.into()).at_most(steps);
                    if !(under_way & outcomes.accepted()).any() {
                        continue;
                    }
                    outcomes = outcomes.then(
                        flow.forward(&self.middle, &mut self.end, size, under_way & outcomes.accepted()).0,
                    );
                    outcomes = outcomes.then(flow.check(
                        &self.middle,
                        &self.end,
                        size,
                        under_way & outcomes.accepted(),
                    ));
                    if T::WIDTH == 1 && outcomes.accepted().all() {
                        std::mem::swap(&mut self.middle, &mut self.end);
                    } else {
                        self.middle.copy_from(flow.system(), &self.end, under_way & outcomes.accepted());
                    }
                }
                outcomes
            },
        )
    }
}
