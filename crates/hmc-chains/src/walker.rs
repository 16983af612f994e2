//! A kernel with the learners that make and remake it. It records nothing.

use hmc_core::{Outcome, Outcomes, Real};
use hmc_samplers::{Streams, Transition};
use hmc_warmup::{Draw, Learned, Recipe, Runaway, Start, Verdict, Warmup};

use crate::frame::Frame;
use crate::methods::{Kernel, Probe, Request};
use crate::plan::Plan;
use crate::{Error, start, step_size};

type Framed<'a, T> = (Box<dyn Kernel<T> + 'a>, Frame);
/// Is shown each transition of a kernel, before anything is undone or any jump is made.
pub(crate) type Watch<'a, T> =
    &'a mut dyn FnMut(&dyn Kernel<T>, &mut Frame, &Transition<T>) -> Result<(), Error>;

pub(crate) struct Walker<'a, T: Real> {
    plan: &'a Plan<'a, T>,
    /// The number of its first lane's streams.
    first_chain: u64,
    pub(crate) learners: Vec<Warmup<'a>>,
    pub(crate) kernel: Box<dyn Kernel<T> + 'a>,
    pub(crate) frame: Frame,
    probe: Probe<'a>,
    /// The kernels of the other modes that it has visited.
    parked: Vec<Option<Framed<'a, T>>>,
    /// Counted from 1, if it visits several.
    pub(crate) mode: u8,
}

pub(crate) fn side_by_side<T: Real>(lanes: &[Vec<f64>]) -> Vec<T> {
    (0..lanes[0].len()).map(|i| T::from_fn(|lane| lanes[lane][i])).collect()
}

fn learned(learners: &[Warmup<'_>]) -> Vec<Learned> {
    learners.iter().map(|learner| learner.recipe().learned).collect()
}

/// The kernel that `learners` ask for, with each lane at its position in that kernel's coordinates.
fn kernel<'a, T: Real>(
    plan: &'a Plan<'a, T>,
    learners: &[Warmup<'a>],
    positions: &[Vec<f64>],
    streams: Streams<T>,
) -> Result<Framed<'a, T>, Error> {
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

/// The coordinates of `position` for the kernel that `learner` asks for.
pub(crate) fn coordinates(learner: &Warmup<'_>, position: &[f64]) -> Vec<f64> {
    learner.recipe().learned.chart().map_or_else(|| position.to_vec(), |chart| chart.coordinates(position))
}

impl<'a, T: Real> Walker<'a, T> {
    pub(crate) fn at(
        plan: &'a Plan<'a, T>,
        learners: Vec<Warmup<'a>>,
        positions: &[Vec<f64>],
        (first_chain, streams): (u64, Streams<T>),
    ) -> Result<Self, Error> {
        let (kernel, frame) = kernel(plan, &learners, positions, streams)?;
        Ok(Self {
            plan,
            first_chain,
            learners,
            kernel,
            frame,
            probe: plan.probe()?,
            parked: Vec::new(),
            mode: 0,
        })
    }

    /// With a first step size. Lanes that have no start run too, from the first one's.
    pub(crate) fn begin(
        plan: &'a Plan<'a, T>,
        (brief, leads): (hmc_warmup::Brief<'a>, bool),
        starts: &[Start],
        streams: (u64, Streams<T>),
    ) -> Result<Self, Error> {
        let begin = |lane: usize| Warmup::begin(brief, starts.get(lane).unwrap_or(&starts[0]), leads);
        let (learners, positions): (_, Vec<_>) = (0..T::WIDTH).map(begin).collect::<Result<_, _>>()?;
        let mut walker = Self::at(plan, learners, &positions, streams)?;
        walker.restart_step_sizes(0).map(|()| walker)
    }

    /// One lane's q, and V there.
    pub(crate) fn read(&mut self, lane: usize) -> (&[f64], f64) {
        self.frame.read(self.kernel.as_ref(), lane)
    }

    pub(crate) fn step_sizes(&self) -> T {
        T::from_fn(|lane| self.learners[lane].step_size())
    }

    /// Takes the kernel back to an earlier `position` of its own.
    pub(crate) fn go_back(&mut self, position: &[T]) -> Result<(), Error> {
        let momentum = self.kernel.momentum().to_vec();
        self.kernel.restore(position, &momentum, self.kernel.streams())
    }

    /// One transition, with steps so many times shorter than those learned.
    pub(crate) fn advance(&mut self, shortening: f64, watch: Watch<'_, T>) -> Result<Transition<T>, Error> {
        let before = self.learners[0].tour().map(|tour| tour.current());
        let before = before.map(|mode| (mode, self.kernel.position().to_vec(), self.place()));
        let mut transition = self.kernel.advance(self.step_sizes() / shortening)?;
        watch(self.kernel.as_ref(), &mut self.frame, &transition)?;
        let Some((mode, own, from)) = before else { return Ok(transition) };
        let ends = [from, self.place()];
        let Some(passage) = self.learners[0].tour().map(|tour| tour.pass(ends)) else {
            return Ok(transition);
        };
        if passage.is_undone {
            self.go_back(&own)?;
            transition.outcomes =
                Outcomes::ACCEPTED.reject(<T::Mask as hmc_core::Mask>::ALL, Outcome::Metropolis);
        }
        if self.learners[0].tour().is_some_and(|tour| passage.jump.is_some() || tour.current() != mode) {
            // Only rounding keeps a kernel from starting where V is finite.
            if self.change_kernel(mode, &passage.position).is_err() {
                self.learners[0].tour().into_iter().for_each(|tour| tour.stay(mode));
                self.mode = mode as u8 + 1;
                return Ok(transition);
            }
            if let Some(change) = passage.jump {
                (transition.outcomes, transition.energy) = (Outcomes::ACCEPTED, transition.energy + change);
            }
        }
        self.mode = passage.mode as u8 + 1;
        Ok(transition)
    }

    fn place(&mut self) -> (Vec<f64>, f64) {
        let (position, potential) = self.read(0);
        (position.to_vec(), potential)
    }

    /// Parks the kernel of the mode that it was in, and starts that of the current one at `position`.
    fn change_kernel(&mut self, mode: usize, position: &[f64]) -> Result<(), Error> {
        let (next, modes) =
            self.learners[0].tour().map_or((0, 1), |tour| (tour.current(), tour.patches().len()));
        self.parked.resize_with(modes, || None);
        let (own, streams) = ([coordinates(&self.learners[0], position)], self.kernel.streams());
        let (kernel, frame) = match self.parked[next].take() {
            Some((mut kernel, frame)) => {
                kernel.restore(&side_by_side(&own), &vec![T::ZERO; position.len()], streams)?;
                (kernel, frame)
            }
            None => kernel(self.plan, &self.learners, &own, streams)?,
        };
        self.parked[mode] =
            Some((std::mem::replace(&mut self.kernel, kernel), std::mem::replace(&mut self.frame, frame)));
        Ok(())
    }

    pub(crate) fn follow(&mut self, verdict: &Verdict, iteration: u64) -> Result<(), Error> {
        let position = self.frame.read(self.kernel.as_ref(), 0).0;
        let Some(handover) = self.learners[0].follow(verdict, position, iteration) else { return Ok(()) };
        self.hand_over(&[handover.position], handover.needs_step_size.then_some(iteration))
    }

    fn restart_step_sizes(&mut self, iteration: u64) -> Result<(), Error> {
        let step_sizes = match self.plan.options.step_size {
            Some(given) => T::splat(given),
            None => {
                let (streams, learned) =
                    (self.plan.side_streams(self.first_chain, iteration, 1), learned(&self.learners));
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

    /// Learns from the transition of this `iteration`. Lanes keep one schedule, so either all hand over or none does.
    /// So many are `wanted`, and the rest may run away.
    pub(crate) fn learn(
        &mut self,
        transition: &Transition<T>,
        iteration: u64,
        wanted: usize,
    ) -> Result<(), Error> {
        let (mut positions, mut needs_step_size) = (Vec::new(), false);
        for (lane, learner) in self.learners.iter_mut().enumerate() {
            let (position, potential) = self.frame.read(self.kernel.as_ref(), lane);
            let Some(mut handover) =
                learner.observe(&Draw::of(transition, lane, iteration, (position, potential)))
            else {
                continue;
            };
            if self.plan.description.is_confined {
                // What the last solve left of c may be far more than the new mass tolerates.
                self.plan.method.project(&learner.recipe().learned, &mut handover.position)?;
            } else if lane < wanted
                && let Some(runaway) = Runaway::on_course(&mut start::potentials(&mut self.probe), position)
            {
                return Err(start::improper(self.plan, runaway));
            }
            positions.push(handover.position);
            needs_step_size |= handover.needs_step_size;
        }
        if positions.is_empty() {
            Ok(())
        } else {
            self.hand_over(&positions, needs_step_size.then_some(iteration))
        }
    }

    /// If it is given the iteration, the step size is searched for again.
    fn hand_over(&mut self, positions: &[Vec<f64>], iteration: Option<u64>) -> Result<(), Error> {
        (self.kernel, self.frame) = kernel(self.plan, &self.learners, positions, self.kernel.streams())?;
        iteration.map_or(Ok(()), |iteration| self.restart_step_sizes(iteration))
    }
}
