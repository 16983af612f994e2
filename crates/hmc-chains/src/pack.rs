//! One chain, or one pack of lanes, from its first iteration to its last.

use std::ops::Range;
use std::path::Path;

use hmc_core::{Mask, Real};
use hmc_samplers::Streams;

use crate::Error;
use crate::draws::{SAMPLER_COLUMNS, sampler_values};
use crate::files::checkpoint::{self, LaneState, State};
use crate::kernel::{Curvature, Factory, Kernel, Probe};
use crate::settings::{PathLength, Settings};
use crate::start::{self, FAR};
use crate::warmup::{Adaptation, Learns, Schedule};

/// How much less likely than a draw a point may be, in V, and still count as part of the target.
const PLAUSIBLE_RISE: f64 = 2.0;

/// What all the packs of a run share.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'a, T> {
    pub(crate) settings: &'a Settings,
    pub(crate) factory: &'a dyn Factory<T>,
    pub(crate) learns: Learns,
    pub(crate) largest_step: f64,
}

/// The lanes past the last chain asked for run too, and are ignored.
pub(crate) struct Pack<'a, T: Real> {
    plan: Plan<'a, T>,
    chains: Range<u64>,
    kernel: Box<dyn Kernel<T> + 'a>,
    /// Under the metric that the pack began with, so only its potential stays current.
    probe: Probe<'a, T>,
    /// Present if the metric is made of a curvature.
    curvature: Option<Curvature<'a, T>>,
    adaptations: Vec<Adaptation>,
    iteration: u64,
    position: Vec<f64>,
    row: Vec<f64>,
}

fn learned<T: Real>(adaptations: &[Adaptation]) -> Vec<T> {
    (0..adaptations[0].learned.len())
        .map(|index| T::from_fn(|lane| adaptations[lane].learned[index]))
        .collect()
}

fn lane_of<T: Real>(values: &[T], lane: usize) -> Vec<f64> {
    values.iter().map(|value| value.lane(lane)).collect()
}

/// The lanes that hold one of `chains`.
fn wanted<T: Real>(chains: &Range<u64>) -> T::Mask {
    T::from_fn(|lane| lane as f64).below(T::splat((chains.end - chains.start) as f64))
}

impl<'a, T: Real> Pack<'a, T> {
    fn at(
        plan: Plan<'a, T>,
        chains: Range<u64>,
        adaptations: Vec<Adaptation>,
        position: &[T],
        streams: Streams<T>,
        probe: Probe<'a, T>,
    ) -> Result<Self, Error> {
        let (path, slowest_time) = (plan.settings.tuning.path, adaptations[0].slowest_time);
        let kernel = plan.factory.kernel(learned(&adaptations), path, slowest_time, position, streams)?;
        Ok(Self {
            plan,
            chains,
            kernel,
            probe,
            curvature: plan.factory.curvature(),
            adaptations,
            iteration: 0,
            position: vec![0.0; position.len()],
            row: vec![0.0; SAMPLER_COLUMNS.len() + position.len()],
        })
    }

    pub(crate) fn start(plan: Plan<'a, T>, chains: Range<u64>) -> Result<Self, Error> {
        let (m, tuning) = (plan.settings.dimension(), &plan.settings.tuning);
        let adaptations = vec![Adaptation::new(plan.learns, m)?; T::WIDTH];
        let mut probe = plan.factory.probe(learned(&adaptations))?;
        let (position, found) = match plan.settings.initial_position()? {
            Some(given) => (given.into_iter().map(T::splat).collect(), T::Mask::ALL),
            None => {
                start::random_position(&mut probe, m, start::side_streams(tuning.seed, chains.start, 0, 0))
            }
        };
        let (lanes, streams) = (wanted::<T>(&chains), Streams::new(tuning.seed, chains.start));
        let position: Vec<T> = position.iter().map(|&x| T::select(lanes, x, T::splat(x.lane(0)))).collect();
        let mut pack =
            Self::at(plan, chains, adaptations, &position, streams, probe).map_err(|error| match error {
                Error::Setting(last) if (lanes & !found).any() => {
                    Error::NoInitialPoint { attempts: start::ATTEMPTS, last }
                }
                other => other,
            })?;
        start::refuse_improper_axes(&mut pack.probe, &position, &tuning.names, lanes)?;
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
        let (m, fresh) =
            (plan.settings.dimension(), Adaptation::new(plan.learns, plan.settings.dimension())?);
        let fits = |lane: &LaneState| {
            lane.position.len() == m
                && lane.witness.len() == m + 2
                && lane.adaptation.has_the_shape_of(&fresh)
        };
        if state.lanes.len() != T::WIDTH || !state.lanes.iter().all(fits) {
            return Err(checkpoint::damaged(path, "a list has the wrong length"));
        }
        let position: Vec<T> = (0..m).map(|i| T::from_fn(|lane| state.lanes[lane].position[i])).collect();
        let adaptations: Vec<Adaptation> = state.lanes.iter().map(|lane| lane.adaptation.clone()).collect();
        let agree = |(stored, now): (&Option<f64>, Option<f64>)| {
            stored.zip(now).map_or(*stored == now, |(a, b)| (a - b).abs() <= 1e-10 * (1.0 + a.abs()))
        };
        let mut probe = plan.factory.probe(learned(&adaptations))?;
        let witnesses = witnesses(plan.settings, &mut probe, &position);
        if !state.lanes.iter().zip(witnesses).all(|(lane, now)| lane.witness.iter().zip(now).all(agree)) {
            return Err(Error::stored(
                path,
                "it is from another model (the density, the metric or the bounds differ): use the same, or another folder",
            ));
        }
        Ok(Self {
            iteration: state.iteration,
            ..Self::at(plan, chains, adaptations, &position, state.streams, probe)?
        })
    }

    pub(crate) fn state(&self, file_bytes: Vec<u64>) -> Result<State<T>, Error> {
        let position = self.kernel.position();
        let mut probe = self.plan.factory.probe(learned(&self.adaptations))?;
        let lanes = witnesses(self.plan.settings, &mut probe, position)
            .into_iter()
            .zip(&self.adaptations)
            .enumerate();
        let lanes = lanes.map(|(lane, (witness, adaptation))| LaneState {
            position: lane_of(position, lane),
            witness,
            adaptation: adaptation.clone(),
        });
        Ok(State {
            iteration: self.iteration,
            file_bytes,
            streams: self.kernel.streams(),
            lanes: lanes.collect(),
        })
    }

    /// How many iterations are done, warm-up included.
    pub(crate) fn iteration(&self) -> u64 {
        self.iteration
    }

    fn step_sizes(&self) -> T {
        T::from_fn(|lane| self.adaptations[lane].step_size)
    }

    fn restart_step_sizes(&mut self) -> Result<(), Error> {
        let tuning = &self.plan.settings.tuning;
        let step_sizes = match tuning.step_size {
            Some(given) => T::splat(given),
            None => {
                let streams = start::side_streams(tuning.seed, self.chains.start, self.iteration, 1);
                let path = PathLength::Steps { fewest: 1, most: 1 };
                let mut one_step = self.plan.factory.kernel(
                    learned(&self.adaptations),
                    path,
                    0.0,
                    self.kernel.position(),
                    streams,
                )?;
                start::search_step_size(one_step.as_mut(), self.step_sizes(), self.plan.largest_step)?
            }
        };
        self.adaptations
            .iter_mut()
            .enumerate()
            .for_each(|(lane, each)| each.restart_step_size(step_sizes.lane(lane)));
        Ok(())
    }

    /// One iteration. If it yields a draw, `keep` is given each chain's lane and row.
    pub(crate) fn advance(
        &mut self,
        mut keep: impl FnMut(usize, &[f64]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (settings, step_sizes) = (self.plan.settings, self.step_sizes());
        let transition = self.kernel.advance(step_sizes)?;
        self.iteration += 1;
        if self.iteration <= settings.tuning.warmup {
            return self.adapt(transition.acceptance);
        }
        if !(self.iteration - settings.tuning.warmup).is_multiple_of(settings.tuning.thinning) {
            return Ok(());
        }
        let (position, potential) = (self.kernel.position(), self.kernel.potential());
        for lane in 0..(self.chains.end - self.chains.start) as usize {
            let (sampler, parameters) = self.row.split_at_mut(SAMPLER_COLUMNS.len());
            sampler.copy_from_slice(&sampler_values(&transition, potential, step_sizes, lane));
            self.position.iter_mut().zip(position).for_each(|(to, from)| *to = from.lane(lane));
            settings.constrain(&self.position, parameters);
            keep(lane, &self.row)?;
        }
        Ok(())
    }

    fn adapt(&mut self, acceptance: T) -> Result<(), Error> {
        let Plan { settings, factory, learns, largest_step } = self.plan;
        let tuning = &settings.tuning;
        let escaped = |x: &T| (T::splat(FAR).below(x.abs()) & wanted::<T>(&self.chains)).any();
        if let Some(index) = self.kernel.position().iter().position(escaped) {
            return Err(Error::Improper {
                evidence: format!("{:?} ran away to infinity", tuning.names[index]),
            });
        }
        if tuning.step_size.is_none() {
            for (lane, adaptation) in self.adaptations.iter_mut().enumerate() {
                adaptation.adapt_step_size(
                    acceptance.lane(lane),
                    tuning.target_acceptance,
                    largest_step,
                    self.iteration == tuning.warmup,
                );
            }
        }
        let schedule = Schedule::new(tuning.warmup);
        if learns == Learns::Nothing || !schedule.observes(self.iteration - 1) {
            return Ok(());
        }
        self.observe();
        if schedule.closes_window(self.iteration - 1) {
            start::refuse_improper_ray(&mut self.probe, self.kernel.position(), wanted::<T>(&self.chains))?;
            self.adaptations.iter_mut().for_each(|adaptation| adaptation.close_window(learns));
            self.kernel = factory.kernel(
                learned(&self.adaptations),
                tuning.path,
                self.adaptations[0].slowest_time,
                self.kernel.position(),
                self.kernel.streams(),
            )?;
            self.restart_step_sizes()?;
        }
        Ok(())
    }

    /// Adds the current position to each chain's window.
    fn observe(&mut self) {
        let position = self.kernel.position();
        let mut diagonal = vec![T::ZERO; position.len()];
        if let Some(curvature) = &mut self.curvature {
            curvature(position, &mut diagonal);
        }
        for (lane, adaptation) in self.adaptations.iter_mut().enumerate() {
            adaptation.observe(self.plan.learns, &lane_of(position, lane), &lane_of(&diagonal, lane));
        }
        // Under too low a floor an inflection is a wall, and the chain never sees the negative
        // curvature behind it. So look also where it might have been: opposite the mean.
        let Some(curvature) = &mut self.curvature else { return };
        let mirror: Vec<T> = (0..position.len())
            .map(|i| T::from_fn(|lane| 2.0 * self.adaptations[lane].mean(i)) - position[i])
            .collect();
        let plausible = (self.probe)(&mirror).potential.at_most(self.kernel.potential() + PLAUSIBLE_RISE);
        curvature(&mirror, &mut diagonal);
        for lane in (0..T::WIDTH).filter(|&lane| plausible.lane(lane)) {
            self.adaptations[lane].note_inflections(&lane_of(&diagonal, lane));
        }
    }
}

fn witnesses<T: Real>(
    settings: &Settings,
    probe: &mut Probe<'_, T>,
    position: &[T],
) -> Vec<Vec<Option<f64>>> {
    let reading = probe(position);
    let of_lane = |lane: usize| {
        let mut parameters = vec![0.0; position.len()];
        settings.constrain(&lane_of(position, lane), &mut parameters);
        let values = [reading.potential.lane(lane), reading.energy.lane(lane)].into_iter().chain(parameters);
        values.map(|value| value.is_finite().then_some(value)).collect()
    };
    (0..T::WIDTH).map(of_lane).collect()
}
