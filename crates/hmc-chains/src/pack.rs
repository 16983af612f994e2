//! One chain, or one pack of lanes, from its first iteration to its last.

use std::ops::Range;
use std::path::Path;

use hmc_core::Real;
use hmc_draws::recording::Notes;
use hmc_models::Model;
use hmc_samplers::{Streams, Transition};
use hmc_warmup::{Draw, Learned, Learner, Recipe, Start, Verdict, Warmup};

use crate::files::checkpoint::{Lane, State};
use crate::files::{damaged, unless_witnessed};
use crate::frame::Frame;
use crate::methods::{Kernel, Probe, Request};
use crate::outputs::Outputs;
use crate::plan::Plan;
use crate::walls::{self, Walls};
use crate::{Cause, ChainRecord, Cut, Error, PathLength, Statistics, propriety, repeated, start, step_size};

/// A stored value is taken to be random unless so many streams give the same.
const STREAMS_COMPARED: u64 = 8;

/// Takes a chain's lane, and its draw.
type Keep<'a> = &'a mut dyn FnMut(usize, &Statistics, &[f64]) -> Result<(), Error>;
type Learners<'a> = Vec<Warmup<'a>>;

/// The lanes past the last chain asked for run too, and are ignored.
pub(crate) struct Pack<'a, T: Real> {
    plan: &'a Plan<'a, T>,
    chains: Range<u64>,
    learners: Learners<'a>,
    kernel: Box<dyn Kernel<T> + 'a>,
    frame: Frame,
    probe: Probe<'a>,
    walls: Walls<'a>,
    iteration: u64,
    outputs: Outputs,
    /// For each lane, what its latest step that was not finite had met.
    causes: Vec<Cause>,
}

fn side_by_side<T: Real>(lanes: &[Vec<f64>]) -> Vec<T> {
    (0..lanes[0].len()).map(|i| T::from_fn(|lane| lanes[lane][i])).collect()
}

fn learned(learners: &Learners<'_>) -> Vec<Learned> {
    learners.iter().map(|learner| learner.recipe().learned).collect()
}

/// The kernel that `learners` ask for, with each lane at its position in that kernel's coordinates.
fn kernel<'a, T: Real>(
    plan: &'a Plan<'a, T>,
    learners: &Learners<'a>,
    positions: &[Vec<f64>],
    streams: Streams<T>,
) -> Result<(Box<dyn Kernel<T> + 'a>, Frame), Error> {
    let (Recipe { duration, max_depth, refines_steps, .. }, learned) =
        (learners[0].recipe(), &learned(learners));
    let (position, path) = (&side_by_side(positions), plan.options.path);
    let kernel = plan.method.kernel(Request {
        position,
        streams,
        path,
        learned,
        duration,
        max_depth,
        refines_steps,
    })?;
    Ok((kernel, Frame::new(learned[0].chart(), plan.dimension())))
}

impl<'a, T: Real> Pack<'a, T> {
    fn at(
        plan: &'a Plan<'a, T>,
        chains: Range<u64>,
        learners: Learners<'a>,
        positions: &[Vec<f64>],
        streams: Streams<T>,
    ) -> Result<Self, Error> {
        let (kernel, frame) = kernel(plan, &learners, positions, streams)?;
        let (probe, walls, outputs) = (plan.probe()?, Walls::new(plan.target()), plan.outputs.clone());
        let causes = vec![Cause::NotFinite; T::WIDTH];
        Ok(Self { plan, chains, learners, kernel, frame, probe, walls, iteration: 0, outputs, causes })
    }

    /// If the run `has_stopped` meanwhile, the result means nothing.
    pub(crate) fn start(
        plan: &'a Plan<'a, T>,
        chains: Range<u64>,
        shared: &[Option<Start>],
        has_stopped: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        let starts = chains
            .clone()
            .map(|chain| start::find(plan, chain, shared, has_stopped))
            .collect::<Result<Vec<_>, _>>()?;
        let begin = |lane: usize| {
            Warmup::begin(plan.brief(), starts.get(lane).unwrap_or(&starts[0]), chains.start == 0)
        };
        let (learners, positions): (_, Vec<_>) = (0..T::WIDTH).map(begin).collect::<Result<_, _>>()?;
        let streams = Streams::new(plan.options.seed, chains.start);
        let mut pack = Self::at(plan, chains, learners, &positions, streams)?;
        pack.restart_step_sizes()?;
        Ok(pack)
    }

    /// Goes on from the state in the checkpoint at `path`, unless it does not belong to this plan.
    pub(crate) fn resume(
        plan: &'a Plan<'a, T>,
        chains: Range<u64>,
        state: State<T>,
        path: &Path,
    ) -> Result<Self, Error> {
        let (m, misfit) = (plan.dimension(), || damaged(path, "a list has the wrong length"));
        if state.lanes.len() != T::WIDTH || state.lanes.iter().any(|lane| lane.position.len() != m) {
            return Err(misfit());
        }
        let (mut learners, mut positions, mut momenta) = (Learners::new(), Vec::new(), Vec::new());
        for lane in state.lanes {
            let learner = Warmup::resume(plan.brief(), lane.learner).ok_or_else(misfit)?;
            let learned = learner.recipe().learned;
            unless_witnessed(path, &lane.witness, &plan.witness(&learned, &lane.position)?)?;
            positions
                .push(Frame::new(learned.chart(), m).restore(&lane.position, lane.coordinates.as_deref()));
            learners.push(learner);
            momenta.extend(lane.momentum);
        }
        let mut pack = Self::at(plan, chains, learners, &positions, state.streams.clone())?;
        if !momenta.is_empty() {
            if momenta.len() != T::WIDTH || momenta.iter().any(|it| it.len() != pack.kernel.momentum().len())
            {
                return Err(misfit());
            }
            pack.kernel.restore(&side_by_side(&positions), &side_by_side(&momenta), state.streams)?;
        }
        Ok(Self { iteration: state.iteration, ..pack })
    }

    pub(crate) fn state(&mut self, file_bytes: Vec<u64>, notes: Vec<Notes>) -> Result<State<T>, Error> {
        let mut lanes = Vec::new();
        for (lane, learner) in self.learners.iter().enumerate() {
            let position = self.frame.read(self.kernel.as_ref(), lane).0.to_vec();
            lanes.push(Lane {
                witness: self.plan.witness(&learner.recipe().learned, &position)?,
                position,
                coordinates: self.frame.coordinates(),
                momentum: Some(self.kernel.momentum().iter().map(|p| p.lane(lane)).collect()),
                learner: learner.store(),
            });
        }
        Ok(State {
            iteration: self.iteration,
            file_bytes,
            streams: self.kernel.streams(),
            lanes,
            notes: Some(notes),
        })
    }

    /// A stored column whose value in a lane's last `row` is not what the model gives there now. Those that may be
    /// random are left out, as another release may draw them otherwise.
    pub(crate) fn contradicts(&mut self, lane: usize, row: &[f64]) -> Option<&str> {
        let position = self.frame.read(self.kernel.as_ref(), lane).0;
        let draw = |stream| {
            Some(self.outputs.draw(position, [stream; 3], None, &mut Notes::default()).ok()?.to_vec())
        };
        let rows: Vec<_> = (0..STREAMS_COMPARED).map(draw).collect::<Option<_>>()?;
        let differs = |&at: &usize| {
            let is_fixed = rows[0][at].fract() != 0.0 && rows.iter().all(|it| it[at] == rows[0][at]);
            is_fixed && (rows[0][at] - row[at]).abs() > 1e-6 * (1.0 + row[at].abs())
        };
        (0..row.len()).find(differs).map(|at| &*self.plan.heading.schema.names()[at])
    }

    /// How many iterations are done, warm-up included.
    pub(crate) fn iteration(&self) -> u64 {
        self.iteration
    }

    /// Tells each chain's record how far it has come, and what it has chosen.
    pub(crate) fn sign(&self, records: &mut [ChainRecord]) {
        for (record, learner) in records.iter_mut().zip(&self.learners) {
            record.notes.is_unfinished = record.draw_count() < self.plan.options.draws;
            record.notes.choice = (self.iteration >= self.plan.heading.warmup).then(|| learner.choice());
        }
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

    fn wanted_lanes(&self) -> Range<usize> {
        0..(self.chains.end - self.chains.start) as usize
    }

    fn step_sizes(&self) -> T {
        T::from_fn(|lane| self.learners[lane].step_size())
    }

    fn restart_step_sizes(&mut self) -> Result<(), Error> {
        let step_sizes = match self.plan.options.step_size {
            Some(given) => T::splat(given),
            None => {
                let (streams, learned) =
                    (self.plan.side_streams(self.chains.start, self.iteration, 1), learned(&self.learners));
                let mut kernel =
                    self.plan.method.kernel(Request::one_step(self.kernel.position(), streams, &learned))?;
                step_size::search(kernel.as_mut(), self.step_sizes(), self.plan.description.largest_step)?
            }
        };
        for (lane, learner) in self.learners.iter_mut().enumerate() {
            learner.restart_step_size(step_sizes.lane(lane));
        }
        Ok(())
    }

    /// One iteration. A draw goes to each chain's record, and to `keep`.
    pub(crate) fn advance(&mut self, records: &mut [ChainRecord], keep: Keep<'_>) -> Result<(), Error> {
        let (Plan { options, heading, model, .. }, step_sizes) = (self.plan, self.step_sizes());
        let (is_warm, wanted) = (self.iteration >= heading.warmup, self.wanted_lanes());
        if !is_warm && self.learners.iter().all(|learner| learner.has_ended()) {
            self.iteration += 1;
            return Ok(());
        }
        let times = if options.path == PathLength::Automatic { self.learners[0].transitions() } else { 1 };
        let transition =
            repeated::advance(self.kernel.as_mut(), (step_sizes, times), |kernel, transition| {
                for lane in wanted.clone().filter(|&lane| walls::has_met_one(transition, lane)) {
                    if model.is_some_and(Model::has_fatal)
                        && let Some(tried) = walls::tried(kernel, lane)
                    {
                        self.plan.unless_fatal(self.frame.locate(tried, lane).0)?;
                    }
                    if let Some(record) = records.get_mut(lane).filter(|_| is_warm) {
                        self.causes[lane] = self.walls.look(
                            (kernel, lane),
                            (&mut self.frame, &mut self.outputs),
                            &mut record.notes,
                        );
                    }
                }
                Ok(())
            })?;
        self.iteration += 1;
        if !is_warm {
            return self.learn(&transition);
        }
        if !(self.iteration - heading.warmup).is_multiple_of(heading.thinning) {
            return Ok(());
        }
        for (lane, record) in records.iter_mut().enumerate() {
            let (position, potential) = self.frame.read(self.kernel.as_ref(), lane);
            let mut statistics = Statistics::of(&transition, lane, potential, step_sizes.lane(lane));
            if statistics.cut() == Some(Cut::NotFinite) {
                statistics.cause = self.causes[lane];
            }
            let stream = [options.seed, record.number(), self.iteration];
            let values = self.outputs.draw(position, stream, statistics.cut(), &mut record.notes)?;
            record.push(&statistics, values);
            keep(lane, &statistics, values)?;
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
            if self.plan.description.is_confined {
                // What the last solve left of c may be far more than the new mass tolerates.
                self.plan.method.project(&learner.recipe().learned, &mut handover.position)?;
            } else if wanted.contains(&lane) {
                propriety::test_course(&mut self.probe, position, self.plan.coordinate_names())?;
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
