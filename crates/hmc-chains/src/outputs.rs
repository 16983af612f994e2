//! A model's values at a draw: which are stored, and under what names.

use std::collections::HashSet;
use std::sync::Arc;

use hmc_core::Error as SettingError;
use hmc_draws::recording::{Notes, Sketch, places_of};
use hmc_models::Model;

use crate::{Cut, Error, Role, Schema};

#[derive(Clone)]
pub(crate) struct Outputs {
    model: Option<Model>,
    /// Of the parameters, the derived values and the generated ones.
    all: Arc<Schema>,
    /// How many are not generated.
    computed: usize,
    /// The places of those that are stored, and of the others that are sketched.
    stored: Vec<usize>,
    watched: Vec<usize>,
    values: Vec<f64>,
    row: Vec<f64>,
    scratch: Vec<f64>,
}

impl Outputs {
    /// With the schema of those that are stored: the `chosen` variables, or else all.
    pub(crate) fn new(
        model: Option<&Model>,
        parameters: &[String],
        chosen: Option<&[String]>,
    ) -> Result<(Self, Schema), Error> {
        let (all, mut seen) = (Schema::of(model, parameters), HashSet::new());
        let names = all.names();
        if let Some(name) =
            names.iter().find(|name| name.is_empty() || name.ends_with("__") || !seen.insert(*name))
        {
            let requirement = "its own, not empty, and not ending in `__`, which marks the sampler's columns";
            return Err(SettingError::setting("a parameter's name", format!("{name:?}"), requirement).into());
        }
        let mut is_stored = vec![chosen.is_none(); names.len()];
        for name in chosen.into_iter().flatten() {
            let places = places_of(name, names);
            if places.is_empty() {
                let requirement = "that of a parameter or a derived quantity of the model";
                return Err(SettingError::setting("a name to store", format!("{name:?}"), requirement).into());
            }
            places.into_iter().for_each(|place| is_stored[place] = true);
        }
        let (stored, others): (Vec<_>, Vec<_>) = (0..names.len()).partition(|&place| is_stored[place]);
        if stored.is_empty() {
            return Err(SettingError::setting("the number of names to store", 0, "at least 1").into());
        }
        let outputs = Self {
            model: model.cloned(),
            computed: names.len() - all.count(Role::Generated),
            watched: all.select(&others).watched().into_iter().map(|at| others[at]).collect(),
            values: vec![f64::NAN; names.len()],
            row: vec![f64::NAN; stored.len()],
            scratch: vec![0.0; model.map_or(0, Model::outputs_scratch_len)],
            stored,
            all: Arc::new(all),
        };
        let schema = outputs.all.select(&outputs.stored);
        Ok((outputs, schema))
    }

    /// An empty one, of what is not stored.
    pub(crate) fn sketch(&self) -> Sketch {
        Sketch::new(self.all.select(&self.watched))
    }

    /// Every parameter on the user's scale, then every derived value, at the position `q`.
    pub(crate) fn compute(&mut self, q: &[f64]) -> &[f64] {
        match &self.model {
            Some(model) => model.write_outputs(q, &mut self.values[..self.computed], &mut self.scratch),
            None => self.values.copy_from_slice(q),
        }
        &self.values[..self.computed]
    }

    pub(crate) fn computed_names(&self) -> &[String] {
        &self.all.names()[..self.computed]
    }

    /// The stored values of a draw at `q`, whose trajectory was `cut` so. The rest goes into its chain's `notes`,
    /// so the generated quantities run whether or not they are stored.
    pub(crate) fn draw(
        &mut self,
        q: &[f64],
        stream: [u64; 3],
        cut: Option<Cut>,
        notes: &mut Notes,
    ) -> Result<&[f64], Error> {
        let computed = self.compute(q);
        // A scan that cannot stop early is vectorised.
        let has_nan = computed.iter().fold(false, |has, value| has | value.is_nan());
        let undefined = has_nan.then(|| computed.iter().position(|value| value.is_nan())).flatten();
        let (known, generated) = self.values.split_at_mut(self.computed);
        if let Some(generator) = self.model.as_ref().and_then(Model::generator)
            && let Err(message) = generator.generate(known, stream, generated)
        {
            if generator.is_fatal(stream) {
                return Err(Error::Fatal { message });
            }
            generated.fill(f64::NAN);
            notes.not_generated.add(Some(&message));
        }
        notes.not_a_number.add(undefined.map(|place| &*self.all.names()[place]));
        notes.unstored.push(cut, self.watched.iter().map(|&place| self.values[place]));
        self.row.iter_mut().zip(&self.stored).for_each(|(out, &place)| *out = self.values[place]);
        Ok(&self.row)
    }
}
