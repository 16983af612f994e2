//! Which of a model's values are stored with each draw, and under what names.

use std::collections::HashSet;

use hmc_core::Error as SettingError;
use hmc_models::Model;

use crate::Error;
use crate::settings::Settings;

/// The places in `names` of the value called `name`, or else of the entries of that vector or matrix.
pub(crate) fn places_of(name: &str, names: &[String]) -> Vec<usize> {
    let is_entry = |full: &str| {
        let indices = full.strip_prefix(name).and_then(|rest| rest.strip_prefix(['.', ':']));
        indices.is_some_and(|indices| indices.split(['.', ':']).all(|index| index.parse::<usize>().is_ok()))
    };
    match names.iter().position(|each| each == name) {
        Some(place) => vec![place],
        None => (0..names.len()).filter(|&place| is_entry(&names[place])).collect(),
    }
}

#[derive(Clone)]
pub(crate) struct Columns {
    model: Option<Model>,
    /// The place of each column among the parameters and derived values.
    places: Vec<usize>,
    outputs: Vec<f64>,
    /// How many of the outputs are not generated.
    computed: usize,
    scratch: Vec<f64>,
}

impl Columns {
    /// The columns and their names.
    pub(crate) fn new(settings: &Settings) -> Result<(Self, Vec<String>), Error> {
        let (model, mut seen) = (settings.model.as_ref(), HashSet::new());
        let values = model.map_or(settings.dimension, |model| model.names().len());
        SettingError::unless_length("the list of names", settings.parameters.len(), values)?;
        let generated = model.and_then(Model::generator).map_or(&[][..], |generator| generator.names());
        let names = [&settings.parameters[..], model.map_or(&[], Model::derived_names), generated].concat();
        if let Some(name) =
            names.iter().find(|name| name.is_empty() || name.ends_with("__") || !seen.insert(*name))
        {
            let requirement = "its own, not empty, and not ending in `__`, which marks the sampler's columns";
            return Err(SettingError::setting("a parameter's name", format!("{name:?}"), requirement).into());
        }
        let mut is_stored = vec![settings.stored.is_none(); names.len()];
        for name in settings.stored.iter().flatten() {
            let places = places_of(name, &names);
            if places.is_empty() {
                let requirement = "that of a parameter or a derived quantity of the model";
                return Err(SettingError::setting("a name to store", format!("{name:?}"), requirement).into());
            }
            places.into_iter().for_each(|place| is_stored[place] = true);
        }
        let places: Vec<usize> = (0..names.len()).filter(|&place| is_stored[place]).collect();
        if places.is_empty() {
            return Err(SettingError::setting("the number of names to store", 0, "at least 1").into());
        }
        let stored = places.iter().map(|&place| names[place].clone()).collect();
        let scratch = vec![0.0; model.map_or(0, Model::outputs_scratch_len)];
        let (outputs, computed) = (vec![f64::NAN; names.len()], names.len() - generated.len());
        Ok((Self { model: model.cloned(), places, outputs, computed, scratch }, stored))
    }

    /// Every parameter on the user's scale, then every derived value, at the position `q`.
    pub(crate) fn outputs(&mut self, q: &[f64]) -> &[f64] {
        match &self.model {
            Some(model) => model.write_outputs(q, &mut self.outputs[..self.computed], &mut self.scratch),
            None => self.outputs.copy_from_slice(q),
        }
        &self.outputs
    }

    /// How many of the last columns are generated.
    pub(crate) fn generated(&self) -> usize {
        self.places.len() - self.places.partition_point(|&place| place < self.computed)
    }

    /// Writes the stored ones. Those that are generated need a random `stream`, and are NaN without one, or if
    /// that fails for the reason returned.
    pub(crate) fn write(&mut self, q: &[f64], stream: Option<[u64; 3]>, row: &mut [f64]) -> Option<String> {
        self.outputs(q);
        let generator = self.model.as_ref().and_then(Model::generator).filter(|_| self.generated() > 0);
        let (known, generated) = self.outputs.split_at_mut(self.computed);
        let result =
            generator.zip(stream).map(|(generator, stream)| generator.generate(known, stream, generated));
        if result != Some(Ok(())) {
            generated.fill(f64::NAN);
        }
        row.iter_mut().zip(&self.places).for_each(|(out, &place)| *out = self.outputs[place]);
        result?.err()
    }
}
