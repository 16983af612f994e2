//! One chain, or one pack of lanes, from its first iteration to its last.

use std::ops::Range;
use std::path::Path;

use hmc_core::Real;
use hmc_draws::recording::Notes;
use hmc_models::Model;
use hmc_warmup::{Draw, Learner, Means, Mending, Repair, SHORTEST_WARMUP, Verdict, Warmup};

use crate::files::checkpoint::{Lane, State};
use crate::files::{damaged, unless_witnessed};
use crate::frame::Frame;
use crate::outputs::Outputs;
use crate::plan::Plan;
use crate::walker::{Walker, side_by_side};
use crate::walls::{self, Walls};
use crate::{Cause, ChainRecord, Cut, Error, PathLength, Statistics, repeated};

/// A stored value is taken to be random unless so many streams give the same.
const STREAMS_COMPARED: u64 = 8;

/// Takes a chain's lane, and its draw.
type Keep<'a> = &'a mut dyn FnMut(usize, &Statistics, &[f64]) -> Result<(), Error>;

/// The lanes past the last chain asked for run too, and are ignored.
pub(crate) struct Pack<'a, T: Real> {
    plan: &'a Plan<'a, T>,
    chains: Range<u64>,
    walker: Walker<'a, T>,
    mending: Mending,
    walls: Walls<'a>,
    iteration: u64,
    outputs: Outputs,
    /// For each lane, what its latest step that was not finite had met.
    causes: Vec<Cause>,
}

impl<'a, T: Real> Pack<'a, T> {
    /// Lanes do not mend, as a chain would then depend on its neighbours; nor does a chain that is to have no warm-up.
    pub(crate) fn start(plan: &'a Plan<'a, T>, chains: Range<u64>, walker: Walker<'a, T>) -> Self {
        let mending = if plan.options.mends && T::WIDTH == 1 && plan.heading.warmup >= SHORTEST_WARMUP {
            Mending::new()
        } else {
            Mending::default()
        };
        let (walls, outputs, causes) = (
            Walls::new(plan.target(), plan.method.interior().is_some()),
            plan.outputs.clone(),
            vec![Cause::NotFinite; T::WIDTH],
        );
        Self { plan, chains, walker, mending, walls, iteration: 0, outputs, causes }
    }

    /// Goes on from the state in the checkpoint at `path`, unless it does not belong to this plan.
    pub(crate) fn resume(
        plan: &'a Plan<'a, T>,
        chains: Range<u64>,
        state: State<T>,
        path: &Path,
    ) -> Result<Self, Error> {
        let (m, misfit) = (plan.dimension(), || damaged(path, "a list has the wrong length"));
        if state.lanes.len() != T::WIDTH
            || !state.mending.fits(m)
            || state.lanes.iter().any(|lane| lane.position.len() != m)
        {
            return Err(misfit());
        }
        let (mut learners, mut positions, mut momenta) = (Vec::new(), Vec::new(), Vec::new());
        for lane in state.lanes {
            let learner = Warmup::resume(plan.brief(), lane.learner).ok_or_else(misfit)?;
            let learned = learner.recipe().learned;
            unless_witnessed(path, &lane.witness, &plan.witness(&learned, &lane.position)?)?;
            positions
                .push(Frame::new(learned.chart(), m).restore(&lane.position, lane.coordinates.as_deref()));
            learners.push(learner);
            momenta.extend(lane.momentum);
        }
        let mut walker = Walker::at(plan, learners, &positions, (chains.start, state.streams.clone()))?;
        if !momenta.is_empty() {
            if momenta.len() != T::WIDTH
                || momenta.iter().any(|it| it.len() != walker.kernel.momentum().len())
            {
                return Err(misfit());
            }
            walker.kernel.restore(&side_by_side(&positions), &side_by_side(&momenta), state.streams)?;
        }
        Ok(Self { iteration: state.iteration, mending: state.mending, ..Self::start(plan, chains, walker) })
    }

    pub(crate) fn state(&mut self, file_bytes: Vec<u64>, notes: Vec<Notes>) -> Result<State<T>, Error> {
        let mut lanes = Vec::new();
        for lane in 0..T::WIDTH {
            let (position, learner) = (self.walker.read(lane).0.to_vec(), &self.walker.learners[lane]);
            lanes.push(Lane {
                witness: self.plan.witness(&learner.recipe().learned, &position)?,
                position,
                coordinates: self.walker.frame.coordinates(),
                momentum: Some(self.walker.kernel.momentum().iter().map(|p| p.lane(lane)).collect()),
                learner: learner.store(),
            });
        }
        Ok(State {
            iteration: self.iteration,
            file_bytes,
            streams: self.walker.kernel.streams(),
            mending: self.mending.clone(),
            lanes,
            notes: Some(notes),
        })
    }

    /// A stored column whose value in a lane's last `row` is not what the model gives there now. Those that may be
    /// random are left out, as another release may draw them otherwise.
    pub(crate) fn contradicts(&mut self, lane: usize, row: &[f64]) -> Option<&str> {
        let position = self.walker.read(lane).0;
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
        for (record, learner) in records.iter_mut().zip(&self.walker.learners) {
            record.notes.is_unfinished = record.draw_count() < self.plan.options.draws;
            record.notes.choice = (self.iteration >= self.plan.heading.warmup).then(|| learner.choice());
            record.notes.repair = self.mending.repair;
        }
    }

    /// There is a choice only for single chains.
    pub(crate) fn chooser(&self) -> &(dyn Learner + 'a) {
        &*self.walker.learners[0]
    }

    pub(crate) fn follow(&mut self, verdict: &Verdict) -> Result<(), Error> {
        self.walker.follow(verdict, self.iteration)
    }

    /// What it has done about its draws so far.
    pub(crate) fn repair(&self) -> Repair {
        self.mending.repair
    }

    /// One iteration. A draw goes to each chain's record, and to `keep`. If it returns true the chain is going again,
    /// and the draws so far are to be dropped.
    pub(crate) fn advance(&mut self, records: &mut [ChainRecord], keep: Keep<'_>) -> Result<bool, Error> {
        let Plan { options, heading, model, .. } = self.plan;
        let (is_warm, wanted) =
            (self.iteration >= heading.warmup, (self.chains.end - self.chains.start) as usize);
        self.iteration += 1;
        let is_idle = !is_warm && self.walker.learners.iter().all(|learner| learner.has_ended());
        if is_idle && options.warmup_rows.is_none() {
            return Ok(false);
        }
        let (Repair { shortening, repetition, .. }, is_path_free) =
            (self.mending.repair, options.path == PathLength::Automatic);
        let times =
            if is_path_free { self.walker.learners[0].transitions().saturating_mul(repetition) } else { 1 };
        let step_sizes = self.walker.step_sizes() / shortening;
        let transition = repeated::advance(times, || {
            self.walker.advance(shortening, &mut |kernel, frame, transition| {
                for lane in (0..wanted).filter(|&lane| walls::has_met_one(transition, lane)) {
                    if model.is_some_and(Model::has_fatal)
                        && let Some(tried) = walls::tried(kernel, lane)
                    {
                        self.plan.unless_fatal(frame.locate(tried, lane).0)?;
                    }
                    if let Some(record) = records.get_mut(lane).filter(|_| is_warm) {
                        self.causes[lane] =
                            self.walls.look((kernel, lane), (frame, &mut self.outputs), &mut record.notes);
                    }
                }
                Ok(())
            })
        })?;
        if !is_warm {
            let rows = options.warmup_rows.as_ref();
            if let Some(rows) = rows.filter(|_| (self.iteration - 1).is_multiple_of(heading.thinning)) {
                let (chain, (position, potential)) = (self.chains.start, self.walker.read(0));
                let statistics = Statistics::of(&transition, 0, potential, step_sizes.lane(0)).to_row();
                let stream = [options.seed, chain, self.iteration];
                let values = self.outputs.draw(position, stream, None, &mut Notes::default())?;
                _ = rows.send((chain, [&statistics, values].concat()));
            }
            return if is_idle {
                Ok(false)
            } else {
                self.walker.learn(&transition, self.iteration, wanted).map(|()| false)
            };
        }
        let is_kept = (self.iteration - heading.warmup).is_multiple_of(heading.thinning);
        for (lane, record) in records.iter_mut().enumerate().filter(|_| is_kept) {
            let mode = self.walker.mode;
            let (position, potential) = self.walker.read(lane);
            let mut statistics = Statistics::of(&transition, lane, potential, step_sizes.lane(lane));
            statistics.mode = mode;
            if statistics.cut() == Some(Cut::NotFinite) {
                statistics.cause = self.causes[lane];
            }
            let stream = [options.seed, record.number(), self.iteration];
            let values = self.outputs.draw(position, stream, statistics.cut(), &mut record.notes)?;
            record.push(&statistics, values);
            keep(lane, &statistics, values)?;
        }
        if self.mending.is_sealed() {
            return Ok(false);
        }
        // Mapping a position out of its chart costs as much as a step, so one that has been read is not read again.
        let place = if is_kept && !records.is_empty() {
            self.walker.frame.last()
        } else {
            self.walker.frame.read(self.walker.kernel.as_ref(), 0).0
        };
        let draw = Draw::of(&transition, 0, self.iteration, (place, f64::NAN));
        let goes_again = self.mending.observe(&draw, means(self.plan, &*self.walker.learners[0]));
        if goes_again {
            self.iteration = heading.warmup;
        }
        Ok(goes_again)
    }

    /// Whether it has all its draws, and they are final.
    pub(crate) fn is_finished(&self) -> bool {
        self.iteration >= self.plan.options.iterations() && self.mending.is_sealed()
    }

    /// Makes its draws final, unless a copy that runs on finds fault with them. It then takes that copy's place, and
    /// returns true as [`advance`](Self::advance) does.
    pub(crate) fn look_ahead(&mut self, has_stopped: &dyn Fn() -> bool) -> Result<bool, Error> {
        if self.mending.looks_ahead(means(self.plan, &*self.walker.learners[0])) {
            let mut ahead = Self::resume(
                self.plan,
                self.chains.clone(),
                self.state(Vec::new(), Vec::new())?,
                Path::new("a copy"),
            )?;
            while !ahead.mending.is_sealed() {
                match ahead.advance(&mut [], &mut |_, _, _| Ok(())) {
                    _ if has_stopped() => return Ok(false),
                    Ok(true) => {
                        *self = ahead;
                        return Ok(true);
                    }
                    Ok(false) => {}
                    // That lies beyond the draws that were asked for.
                    Err(_) => break,
                }
            }
        }
        self.mending.seal();
        Ok(false)
    }
}

fn means<'a, T: Real>(plan: &'a Plan<'a, T>, learner: &'a dyn Learner) -> Means<'a> {
    Means {
        may_shorten: plan.options.step_size.is_none() && plan.options.target_acceptance.is_none(),
        // Where the momentum is kept each draw is a step of the dynamics, but for on a polytope.
        may_repeat: plan.options.path == PathLength::Automatic
            && (!plan.description.keeps_momentum || plan.method.interior().is_some()),
        thinning: plan.heading.thinning as f64,
        learner,
        target: plan.target(),
    }
}
