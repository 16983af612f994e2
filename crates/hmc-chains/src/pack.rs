//! One chain, or one pack of lanes, from its first iteration to its last.

use std::ops::Range;
use std::path::Path;

use hmc_core::Real;
use hmc_samplers::{Streams, Transition};
use hmc_warmup::{Choice, Draw, Learned, Learner, Recipe, Verdict, Warmup};

use crate::columns::Columns;
use crate::draws::{CAUSE, FAILURE, NOT_FINITE, SAMPLER_COLUMNS, sampler_values};
use crate::factory::{Probe, Trajectory};
use crate::files::checkpoint::{self, LaneState, State};
use crate::findings::Findings;
use crate::frame::Frame;
use crate::kernel::Kernel;
use crate::plan::Plan;
use crate::settings::{AUTOMATIC_DEPTH, PathLength};
use crate::walls::Walls;
use crate::{Error, propriety, repeated, start, step_size};

/// Takes a chain's lane and its row.
type Keep<'a> = &'a mut dyn FnMut(usize, &[f64]) -> Result<(), Error>;
type Learners<'a> = Vec<Warmup<'a>>;

/// The lanes past the last chain asked for run too, and are ignored.
pub(crate) struct Pack<'a, T: Real> {
    plan: Plan<'a, T>,
    chains: Range<u64>,
    learners: Learners<'a>,
    kernel: Box<dyn Kernel<T> + 'a>,
    frame: Frame,
    probe: Probe<'a>,
    walls: Walls<'a>,
    iteration: u64,
    columns: Columns,
    row: Vec<f64>,
}

fn side_by_side<T: Real>(lanes: &[Vec<f64>]) -> Vec<T> {
    (0..lanes[0].len()).map(|i| T::from_fn(|lane| lanes[lane][i])).collect()
}

fn learned(learners: &Learners<'_>) -> Vec<Learned> {
    learners.iter().map(|learner| learner.recipe().learned).collect()
}

/// The kernel that `learners` ask for, with each lane at its position in that kernel's coordinates.
fn kernel<'a, T: Real>(
    plan: Plan<'a, T>,
    learners: &Learners<'a>,
    positions: &[Vec<f64>],
    streams: Streams<T>,
) -> Result<(Box<dyn Kernel<T> + 'a>, Frame), Error> {
    let Recipe { learned: first, duration, max_depth, refines_steps } = learners[0].recipe();
    let max_depth = max_depth.unwrap_or(AUTOMATIC_DEPTH);
    let refining = plan.factory.refining().filter(|_| refines_steps);
    let trajectory = match (plan.settings.tuning.path, duration) {
        (PathLength::Steps { fewest, most }, _) => Trajectory::Steps { fewest, most },
        (PathLength::Nuts { max_depth }, _) => Trajectory::Nuts { max_depth },
        (PathLength::Automatic, Some((shortest, longest))) => {
            Trajectory::Duration { shortest, longest, max_depth, retries: refining.is_some() }
        }
        (PathLength::Automatic, None) => Trajectory::Nuts { max_depth },
    };
    let factory = refining.unwrap_or(plan.factory);
    let kernel = factory.kernel(&learned(learners), trajectory, &side_by_side(positions), streams)?;
    Ok((kernel, Frame::new(first.chart(), plan.settings.dimension)))
}

/// V, H at p = 0 and the parameters at `position`, or at its projection if there are constraints. A chart
/// is left out: it may round differently on another build, and is no part of the model.
fn witness<T: Real>(
    plan: Plan<'_, T>,
    learner: &Warmup<'_>,
    position: &[f64],
) -> Result<Vec<Option<f64>>, Error> {
    let learned = learner.recipe().learned;
    let mut probe = if learned.chart().is_some() { plan.probe() } else { plan.factory.probe(&learned) }?;
    let mut position = position.to_vec();
    if plan.method.constrained && plan.factory.project(&learned, &mut position).is_err() {
        position.fill(f64::NAN);
    }
    let (reading, mut columns) = (probe(&position), plan.columns.clone());
    let parameters = &columns.outputs(&position)[..plan.settings.parameters.len()];
    let values = [reading.potential, reading.energy].into_iter().chain(parameters.iter().copied());
    Ok(values.map(|value| value.is_finite().then_some(value)).collect())
}

impl<'a, T: Real> Pack<'a, T> {
    fn at(
        plan: Plan<'a, T>,
        chains: Range<u64>,
        learners: Learners<'a>,
        positions: &[Vec<f64>],
        streams: Streams<T>,
    ) -> Result<Self, Error> {
        let (kernel, frame) = kernel(plan, &learners, positions, streams)?;
        let row = vec![0.0; SAMPLER_COLUMNS.len() + plan.settings.tuning.names.len()];
        let (probe, walls, columns) = (plan.probe()?, Walls::new(plan), plan.columns.clone());
        Ok(Self { plan, chains, learners, kernel, frame, probe, walls, iteration: 0, columns, row })
    }

    /// If the run `has_stopped` meanwhile, the result means nothing.
    pub(crate) fn start(
        plan: Plan<'a, T>,
        chains: Range<u64>,
        has_stopped: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        let starts = chains
            .clone()
            .map(|chain| start::find(plan, chain, has_stopped))
            .collect::<Result<Vec<_>, _>>()?;
        let begin = |lane: usize| {
            Warmup::begin(plan.brief(), starts.get(lane).unwrap_or(&starts[0]), chains.start == 0)
        };
        let (learners, positions): (_, Vec<_>) = (0..T::WIDTH).map(begin).collect::<Result<_, _>>()?;
        let streams = Streams::new(plan.settings.tuning.seed, chains.start);
        let mut pack = Self::at(plan, chains, learners, &positions, streams)?;
        pack.restart_step_sizes()?;
        Ok(pack)
    }

    /// Goes on from the state in the checkpoint at `path`, unless it does not belong to this plan.
    pub(crate) fn resume(
        plan: Plan<'a, T>,
        chains: Range<u64>,
        state: State<T>,
        path: &Path,
    ) -> Result<Self, Error> {
        let (m, misfit) =
            (plan.settings.dimension, || checkpoint::damaged(path, "a list has the wrong length"));
        if state.lanes.len() != T::WIDTH || state.lanes.iter().any(|lane| lane.position.len() != m) {
            return Err(misfit());
        }
        let agree = |(stored, now): (&Option<f64>, Option<f64>)| {
            stored.zip(now).map_or(*stored == now, |(a, b)| (a - b).abs() <= 1e-10 * (1.0 + a.abs()))
        };
        let (mut learners, mut positions) = (Learners::new(), Vec::new());
        for lane in state.lanes {
            let learner = Warmup::resume(plan.brief(), lane.learner).ok_or_else(misfit)?;
            let now = witness(plan, &learner, &lane.position)?;
            if lane.witness.len() != now.len() {
                return Err(misfit());
            }
            if !lane.witness.iter().zip(now).all(agree) {
                return Err(Error::stored(
                    path,
                    "it is from another model (the density, the metric, the bounds or the constraints differ): use the same, or another folder",
                ));
            }
            let mut frame = Frame::new(learner.recipe().learned.chart(), m);
            positions.push(frame.restore(&lane.position, lane.coordinates.as_deref()));
            learners.push(learner);
        }
        Ok(Self {
            iteration: state.iteration,
            ..Self::at(plan, chains, learners, &positions, state.streams)?
        })
    }

    pub(crate) fn state(&mut self, file_bytes: Vec<u64>) -> Result<State<T>, Error> {
        let mut lanes = Vec::new();
        for (lane, learner) in self.learners.iter().enumerate() {
            let position = self.frame.read(self.kernel.as_ref(), lane).0.to_vec();
            let witness = witness(self.plan, learner, &position)?;
            lanes.push(LaneState {
                position,
                coordinates: self.frame.coordinates(),
                witness,
                learner: learner.store(),
            });
        }
        Ok(State { iteration: self.iteration, file_bytes, streams: self.kernel.streams(), lanes })
    }

    /// How many iterations are done, warm-up included.
    pub(crate) fn iteration(&self) -> u64 {
        self.iteration
    }

    /// What each lane has chosen.
    pub(crate) fn choices(&self) -> impl Iterator<Item = Choice> {
        self.learners.iter().map(|learner| learner.choice())
    }

    /// There is a choice only for single chains.
    pub(crate) fn chooser(&self) -> &(dyn Learner + 'a) {
        &*self.learners[0]
    }

    pub(crate) fn follow(&mut self, verdict: &Verdict) -> Result<(), Error> {
        let position = self.frame.read(self.kernel.as_ref(), 0).0;
        let Some(handover) = self.learners[0].follow(verdict, position, self.iteration) else {
            return Ok(());
        };
        self.hand_over(&[handover.position], handover.needs_step_size)
    }

    /// What each lane has found since warm-up.
    pub(crate) fn findings(&self) -> &[Findings] {
        &self.walls.findings
    }

    fn wanted_lanes(&self) -> Range<usize> {
        0..(self.chains.end - self.chains.start) as usize
    }

    fn step_sizes(&self) -> T {
        T::from_fn(|lane| self.learners[lane].step_size())
    }

    fn restart_step_sizes(&mut self) -> Result<(), Error> {
        let Plan { settings, factory, method, .. } = self.plan;
        let step_sizes = match settings.tuning.step_size {
            Some(given) => T::splat(given),
            None => {
                let streams = self.plan.side_streams(self.chains.start, self.iteration, 1);
                let one_step = Trajectory::Steps { fewest: 1, most: 1 };
                let mut kernel =
                    factory.kernel(&learned(&self.learners), one_step, self.kernel.position(), streams)?;
                step_size::search(kernel.as_mut(), self.step_sizes(), method.largest_step)?
            }
        };
        for (lane, learner) in self.learners.iter_mut().enumerate() {
            learner.restart_step_size(step_sizes.lane(lane));
        }
        Ok(())
    }

    /// One iteration. If it yields a draw, `keep` is given each chain's lane and row.
    pub(crate) fn advance(&mut self, keep: Keep<'_>) -> Result<(), Error> {
        let (tuning, step_sizes) = (&self.plan.settings.tuning, self.step_sizes());
        if self.iteration < tuning.warmup && self.learners.iter().all(|learner| learner.has_ended()) {
            self.iteration += 1;
            return Ok(());
        }
        let is_automatic = matches!(tuning.path, PathLength::Automatic);
        let times = if is_automatic { self.learners[0].transitions() } else { 1 };
        let transition =
            repeated::advance(self.kernel.as_mut(), (step_sizes, times), |kernel, transition| {
                if self.iteration >= tuning.warmup {
                    self.walls.watch((kernel, transition), &mut self.frame, &mut self.columns);
                }
            })?;
        self.iteration += 1;
        if self.iteration <= tuning.warmup {
            return self.learn(&transition);
        }
        if !(self.iteration - tuning.warmup).is_multiple_of(tuning.thinning) {
            return Ok(());
        }
        for lane in self.wanted_lanes() {
            let (position, potential) = self.frame.read(self.kernel.as_ref(), lane);
            let (sampler, values) = self.row.split_at_mut(SAMPLER_COLUMNS.len());
            sampler.copy_from_slice(&sampler_values(&transition, T::splat(potential), step_sizes, lane));
            if (sampler[FAILURE], sampler[CAUSE]) == (1.0, NOT_FINITE) {
                sampler[CAUSE] = self.walls.causes[lane];
            }
            let stream = [tuning.seed, self.chains.start + lane as u64, self.iteration];
            if let Some(reason) = self.columns.write(position, Some(stream), values) {
                self.walls.findings[lane].not_generated.get_or_insert((reason, 0)).1 += 1;
            }
            keep(lane, &self.row)?;
        }
        Ok(())
    }

    /// Lanes keep one schedule, so either all hand over or none does.
    fn learn(&mut self, transition: &Transition<T>) -> Result<(), Error> {
        let (wanted, mut positions, mut needs_step_size) = (self.wanted_lanes(), Vec::new(), false);
        for (lane, learner) in self.learners.iter_mut().enumerate() {
            let (position, potential) = self.frame.read(self.kernel.as_ref(), lane);
            let handover = learner.observe(&Draw {
                iteration: self.iteration,
                position,
                potential,
                acceptance: transition.acceptance.lane(lane),
                steps: transition.steps.lane(lane),
                failure: transition.failures.lane(lane),
            });
            let Some(mut handover) = handover else { continue };
            if self.plan.method.constrained {
                // What the last solve left of c may be far more than the new mass tolerates.
                self.plan.factory.project(&learner.recipe().learned, &mut handover.position)?;
            } else if wanted.contains(&lane) {
                propriety::test_course(&mut self.probe, position, self.plan.settings.coordinate_names())?;
            }
            positions.push(handover.position);
            needs_step_size |= handover.needs_step_size;
        }
        if positions.is_empty() { Ok(()) } else { self.hand_over(&positions, needs_step_size) }
    }

    fn hand_over(&mut self, positions: &[Vec<f64>], needs_step_size: bool) -> Result<(), Error> {
        (self.kernel, self.frame) = kernel(self.plan, &self.learners, positions, self.kernel.streams())?;
        if needs_step_size { self.restart_step_sizes() } else { Ok(()) }
    }
}
