//! The initial values that the user gave.

use hmc_core::{Error as SettingError, Real};
use hmc_draws::recording::places_of;
use hmc_models::Model;

use crate::plan::Plan;
use crate::{Error, GivenStart};

/// For each value of the parameters, where one chain is to start.
pub(crate) struct Initial<'a> {
    model: Option<&'a Model>,
    values: Vec<Option<f64>>,
}

impl<'a> Initial<'a> {
    /// Every given start is checked, whichever chain it is for.
    pub(crate) fn new<T: Real>(plan: &Plan<'a, T>, chain: u64) -> Result<Self, Error> {
        let (names, mut values) = (&plan.parameters, vec![None; plan.parameters.len()]);
        for GivenStart { chain: whose, name, values: given } in &plan.options.starts {
            let name = name.as_deref();
            let places = name.map_or_else(|| (0..names.len()).collect(), |name| places_of(name, names));
            match name {
                Some(name) if places.len() != given.len() || places.is_empty() => {
                    let found =
                        format!("{name:?}, with {} values for its {} entries", given.len(), places.len());
                    let requirement = "a parameter of the model, with one value for each of its entries";
                    return Err(
                        SettingError::setting("the name of an initial value", found, requirement).into()
                    );
                }
                _ => SettingError::unless_length("the initial point", given.len(), places.len())?,
            }
            if let Some(value) = given.iter().find(|value| !value.is_finite()) {
                return Err(
                    SettingError::setting("a coordinate of the initial point", value, "finite").into()
                );
            }
            if whose.is_none_or(|whose| whose == chain) {
                places.into_iter().zip(given).for_each(|(place, &value)| values[place] = Some(value));
            }
        }
        Ok(Self { model: plan.model, values })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.values.iter().all(Option::is_none)
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.values.iter().all(Option::is_some)
    }

    /// Moves `position` to where the given parameters have their values.
    pub(crate) fn overlay(&self, position: &mut [f64]) -> Result<(), Error> {
        let Some(model) = self.model.filter(|_| !self.is_empty()) else {
            position.iter_mut().zip(&self.values).for_each(|(x, given)| *x = given.unwrap_or(*x));
            return Ok(());
        };
        if self.is_whole() {
            return Ok(
                model.unconstrain(&self.values.iter().flatten().copied().collect::<Vec<_>>(), position)?
            );
        }
        let given = model.names().iter().zip(&self.values).filter(|(_, value)| value.is_some());
        let given: Vec<_> = given.map(|(name, value)| (name.as_str(), value.as_slice())).collect();
        Ok(model.overlay(&given, position)?)
    }
}
