//! What all the packs of a run share.

use std::hash::Hasher;

use hmc_core::Real;
use hmc_core::linalg::all_finite;
use hmc_draws::recording::Heading;
use hmc_models::{Model, Potential};
use hmc_samplers::Streams;
use hmc_warmup::{Analysis, Brief, Curvature, HasCurvature, Learned, Target};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::error::catching;
use crate::methods::{Description, Method, Probe, Reading};
use crate::outputs::Outputs;
use crate::{ChainRecord, Error, Options, PathLength, Role};

/// A potential that threads can share, though its type does not say so.
pub(crate) trait HasPotential: Sync {
    fn potential(&self) -> &dyn Potential;
}

pub(crate) struct Plan<'a, T> {
    pub(crate) options: &'a Options,
    /// The potential, if it is a closure's.
    pub(crate) model: Option<&'a Model>,
    source: &'a dyn HasPotential,
    pub(crate) method: &'a dyn Method<T>,
    pub(crate) description: Description,
    /// The names of the parameters' values.
    pub(crate) parameters: Vec<String>,
    pub(crate) outputs: Outputs,
    pub(crate) heading: Heading,
    analysis: Analysis,
}

/// A graph depends on the code that records it, so its digest is compared only with those that the same code made.
fn fingerprint(model: &Model, tracer: &str) -> String {
    let of_graph = || {
        let (mut hasher, recorder) = (Xxh3::new(), xxh3_64([env!("RECORDER"), tracer].concat().as_bytes()));
        model.digest(&mut hasher);
        format!("graph-{recorder:016x} graph:{:016x}", hasher.finish())
    };
    model.fingerprint().map_or_else(of_graph, str::to_owned)
}

impl<'a, T: Real> Plan<'a, T> {
    pub(crate) fn new(
        (options, model): (&'a Options, Option<&'a Model>),
        source: &'a dyn HasPotential,
        method: &'a dyn Method<T>,
    ) -> Result<Self, Error> {
        let numbered = || (1..=source.potential().dimension()).map(|index| format!("q.{index}")).collect();
        let own: Vec<String> = model.map_or_else(numbered, |model| model.names().to_vec());
        let (count, parameters) = (own.len(), options.names.clone().unwrap_or(own));
        hmc_core::Error::unless_length("the list of names", parameters.len(), count)?;
        let (outputs, schema) = Outputs::new(model, &parameters, options.stored.as_deref())?;
        let description = catching(|| method.describe())?;
        let heading = Heading {
            unstored: parameters.len() - schema.count(Role::Parameter),
            schema,
            fingerprint: model
                .filter(|_| options.output.is_some())
                .map(|it| fingerprint(it, &options.tracer)),
            seed: options.seed,
            warmup: options.warmup_iterations(),
            thinning: options.thinning,
            max_depth: options.max_depth().filter(|_| description.has_depth),
            engine: match options.path {
                PathLength::Automatic if description.has_depth => "automatic",
                PathLength::Nuts { .. } if description.has_depth => "nuts",
                _ => "static",
            }
            .into(),
            keeps_momentum: description.keeps_momentum,
        };
        let analysis = Analysis::default();
        Ok(Self { options, model, source, method, description, parameters, outputs, heading, analysis })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.source.potential().dimension()
    }

    pub(crate) fn coordinate_names(&self) -> &[String] {
        let model =
            self.model.filter(|it| it.dimension() != self.parameters.len() || it.names() == self.parameters);
        model.map_or(&self.parameters, |model| model.coordinate_names())
    }

    /// Of a chain with no draws yet.
    pub(crate) fn record(&self, chain: u64) -> ChainRecord {
        let Options { chains, draws, most_numbers_kept, .. } = self.options;
        let width = (crate::SAMPLER_COLUMNS.len() + self.heading.schema.names().len()) as u64;
        let keeps_draws = draws.saturating_mul((chains.end - chains.start) * width) <= *most_numbers_kept;
        let mut record = ChainRecord::new(chain, &self.heading, keeps_draws);
        record.notes.unstored = self.outputs.sketch();
        record.notes.remarks = self.model.map_or(&[][..], Model::remarks).to_vec();
        record
    }

    pub(crate) fn target(&self) -> Target<'_> {
        Target { potential: self.source.potential(), model: self.model, analysis: &self.analysis }
    }

    pub(crate) fn brief(&self) -> Brief<'_> {
        let Self { options, description, .. } = self;
        Brief {
            learns: description.learns,
            target: self.target(),
            curvature: self,
            interior: self.method.interior(),
            iterations: options.warmup_iterations(),
            may_end_early: options.warmup.is_none(),
            step_size: options.step_size,
            largest_step: description.largest_step,
            acceptance: options.target_acceptance.unwrap_or(description.acceptance),
            may_change_acceptance: options.target_acceptance.is_none(),
        }
    }

    /// Whether a chain may change its kernel between transitions. Lanes would have to do so together, and a jump would
    /// spoil the dynamics of a method that keeps its momentum.
    pub(crate) fn can_jump(&self) -> bool {
        T::WIDTH == 1 && self.description.has_depth
    }

    /// The metric before anything is learned.
    pub(crate) fn unlearned(&self) -> Result<Learned, Error> {
        Ok(self.description.learns.initial(self.dimension())?)
    }

    /// Reads positions in the model's coordinates, under that metric.
    pub(crate) fn probe(&self) -> Result<Probe<'a>, Error> {
        self.probe_under(&self.unlearned()?)
    }

    fn probe_under(&self, learned: &Learned) -> Result<Probe<'a>, Error> {
        let (target, mut gradient) = (self.source.potential(), vec![0.0; self.dimension()]);
        Ok(self.method.probe(learned)?.unwrap_or_else(|| {
            let mut scratch = vec![0.0; target.scratch_len()];
            Box::new(move |q| {
                let potential = target.evaluate(q, &mut gradient, &mut scratch);
                let usable = potential.is_finite() && all_finite(&gradient) && all_finite(q);
                Reading { potential, energy: potential, usable, wraps: false }
            })
        }))
    }

    /// V, H at p = 0 and the parameters at `position`, or at its projection. They recognise a model by what it
    /// computes. A chart is left out: it may round differently on another build, and is no part of the model.
    pub(crate) fn witness(&self, learned: &Learned, position: &[f64]) -> Result<Vec<Option<f64>>, Error> {
        let mut probe = if learned.chart().is_some() { self.probe() } else { self.probe_under(learned) }?;
        let (mut position, mut outputs) = (position.to_vec(), self.outputs.clone());
        if self.description.is_confined && self.method.project(learned, &mut position).is_err() {
            position.fill(f64::NAN);
        }
        let (reading, parameters) = (probe(&position), &outputs.compute(&position)[..self.parameters.len()]);
        let values = [reading.potential, reading.energy].into_iter().chain(parameters.iter().copied());
        Ok(values.map(|value| value.is_finite().then_some(value)).collect())
    }

    /// The error, if the model asks for the run to stop at `position`.
    pub(crate) fn unless_fatal(&self, position: &[f64]) -> Result<(), Error> {
        self.model
            .and_then(|model| model.fatal_at(position))
            .map_or(Ok(()), |message| Err(Error::Fatal { message }))
    }

    /// Generators apart from the chains' own. Lanes use unequal numbers of these draws, which must not
    /// shift what their neighbours draw later.
    pub(crate) fn side_streams<U: Real>(&self, first_chain: u64, iteration: u64, purpose: u64) -> Streams<U> {
        let mask = (2 * iteration + purpose + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Streams::new(self.options.seed ^ mask, first_chain)
    }
}

impl<T: Real> HasCurvature for Plan<'_, T> {
    fn curvature(&self) -> Option<Curvature<'_>> {
        self.method.curvature()
    }
}
