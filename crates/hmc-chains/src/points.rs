//! A model at points that no chain has drawn.

use hmc_draws::recording::Notes;
use hmc_models::{Model, Potential};

use crate::outputs::Outputs;
use crate::{Error, GivenStart, Role, Schema};

/// Moves a `position` to where the parameters have the values of some `starts`.
pub(crate) fn overlay<'a>(
    model: &Model,
    starts: impl Iterator<Item = &'a GivenStart>,
    position: &mut [f64],
) -> Result<(), Error> {
    let mut named = Vec::new();
    for GivenStart { name, values, .. } in starts {
        match name {
            Some(name) => named.push((&name[..], &values[..])),
            None => model.unconstrain(values, position)?,
        }
    }
    Ok(model.overlay(&named, position)?)
}

/// Evaluates a model, and keeps count of what fails.
pub struct Points<'a> {
    model: &'a Model,
    outputs: Outputs,
    /// Of the rows.
    pub schema: Schema,
    /// Of the rows so far.
    pub notes: Notes,
    /// That of the log-density, at the last position.
    pub gradient: Vec<f64>,
    scratch: Vec<f64>,
    row: Vec<f64>,
}

impl<'a> Points<'a> {
    /// With rows of the `stored` variables, or else of all.
    pub fn new(model: &'a Model, stored: Option<&[String]>) -> Result<Self, Error> {
        let (outputs, schema) = Outputs::new(Some(model), model.names(), stored)?;
        let (gradient, scratch) =
            (vec![0.0; model.dimension()], vec![0.0; Potential::<f64>::scratch_len(model)]);
        Ok(Self { model, outputs, schema, notes: Notes::default(), gradient, scratch, row: Vec::new() })
    }

    /// With its gradient. It is −∞ where the model rejects the position.
    pub fn log_density(&mut self, position: &[f64]) -> f64 {
        let potential: f64 = self.model.evaluate(position, &mut self.gradient, &mut self.scratch);
        self.gradient.iter_mut().for_each(|slope| *slope = -*slope);
        if potential.is_nan() { f64::NEG_INFINITY } else { -potential }
    }

    /// The values at `position`, with random numbers from `stream`. If the model rejects it, only the parameters have any.
    pub fn row(&mut self, position: &[f64], stream: [u64; 3]) -> Result<&[f64], Error> {
        let (is_rejected, mut unheeded) = (self.log_density(position) == f64::NEG_INFINITY, Notes::default());
        let notes = if is_rejected { &mut unheeded } else { &mut self.notes };
        self.outputs.draw(position, stream, None, notes)?.clone_into(&mut self.row);
        if is_rejected {
            self.model.fatal_at(position).map_or(Ok(()), |message| Err(Error::Fatal { message }))?;
            self.row[self.schema.count(Role::Parameter)..].fill(f64::NAN);
            self.notes.not_generated.add(self.model.first_non_finite_term(position).as_deref());
        }
        Ok(&self.row)
    }

    /// Moves a `position` to some `starts`.
    pub fn overlay<'b>(
        &self,
        starts: impl Iterator<Item = &'b GivenStart>,
        position: &mut [f64],
    ) -> Result<(), Error> {
        overlay(self.model, starts, position)
    }

    /// A sentence about the rows that have failed since it was last asked, if any have.
    pub fn failures(&mut self) -> Option<String> {
        std::mem::take(&mut self.notes).failed_quantities().map(|warning| warning.to_string())
    }

    /// The row at a stored draw's `values` of the parameters. Chains are counted down, so that no stream is one that made draws.
    pub fn predict(&mut self, values: &[f64], [seed, chain, draw]: [u64; 3]) -> Result<&[f64], Error> {
        let mut position = vec![0.0; self.model.dimension()];
        self.model.unconstrain(values, &mut position)?;
        self.row(&position, [seed, (u64::MAX - 1).wrapping_sub(chain), draw])
    }
}
