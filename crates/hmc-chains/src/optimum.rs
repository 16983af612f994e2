//! The top of a model's density.

use std::fmt;

use hmc_core::Error as SettingError;
use hmc_models::Model;
use hmc_samplers::Streams;
use hmc_warmup::{ATTEMPTS, Analysis, Finder, Laplace, Target, Top};

use crate::points::{self, Points};
use crate::{Error, Options, Schema};

/// The climbs from random points, if no start is given.
const CLIMBS: u64 = 4;
/// Laplace's approximation has a dense Hessian.
const LARGEST_HESSIAN: usize = 5000;

/// The highest top that was found. It prints as its values, one to a line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum {
    /// The names of the values.
    pub schema: Schema,
    /// The parameters, and the derived and generated quantities there.
    pub values: Vec<f64>,
    /// The model's log-density there.
    pub log_density: f64,
    /// False if it is only where a climb gave up.
    #[doc(hidden)]
    pub is_reached: bool,
}

impl Optimum {
    /// The value of this name.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.schema.names().iter().position(|each| each == name).map(|place| self.values[place])
    }
}

impl fmt::Display for Optimum {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.schema.names().iter().map(|name| name.chars().count()).fold(4, usize::max);
        let rounded = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        write!(formatter, "{:width$}  {:?}", "lp__", rounded(self.log_density))?;
        let mut lines = self.schema.names().iter().zip(&self.values);
        lines.try_for_each(|(name, &value)| write!(formatter, "\n{name:width$}  {:?}", rounded(value)))
    }
}

fn climb(target: Target<'_>, model: &Model, options: &Options, number: u64) -> Result<Top, Error> {
    let given = || options.starts.iter().filter(|start| start.chain.is_none_or(|chain| chain == 0));
    let place = |position: &mut [f64]| points::overlay(model, given(), position);
    let overlay = |position: &mut [f64]| {
        let before = position.to_vec();
        if place(position).is_err() {
            position.fill(f64::NAN);
            return vec![true; before.len()];
        }
        before.iter().zip(&*position).map(|(before, after)| before == after).collect()
    };
    let (mut evaluator, mut slopes) = (target.evaluator(), vec![0.0; model.dimension()]);
    let (energy, streams) =
        (&mut |q: &[f64]| evaluator.evaluate(q, &mut slopes), Streams::new(options.seed, number));
    let mut finder =
        Finder { target, overlay: &overlay, energy, hints: &options.hints, has_stopped: &|| false, streams };
    match finder.find() {
        Ok(start) => Ok(Top::above(target, start, finder.streams)),
        Err(tried) => {
            place(&mut vec![0.0; model.dimension()])?;
            let last = SettingError::start(
                "the log-density or its gradient is NaN or infinite",
                "start where both are finite",
            );
            Err(Error::NoInitialPoint { attempts: ATTEMPTS, last, term: model.first_non_finite_term(&tried) })
        }
    }
}

/// The best end of the climbs, whether or not that is a top.
pub(crate) fn seek(model: &Model, options: &Options) -> Result<Optimum, Error> {
    let target = Target { potential: model, model: Some(model), analysis: &Analysis::default() };
    let mut best = climb(target, model, options, 0)?;
    for number in (1..CLIMBS).filter(|_| options.starts.is_empty()) {
        let is_better = |top: &Top| (top.is_reached, -top.value) > (best.is_reached, -best.value);
        best = climb(target, model, options, number).ok().filter(is_better).unwrap_or(best);
    }
    let mut points = Points::new(model, options.stored.as_deref())?;
    let values = points.row(&best.position, [options.seed, 0, 0])?.to_vec();
    Ok(Optimum { schema: points.schema, values, log_density: -best.value, is_reached: best.is_reached })
}

/// Draws positions from Laplace's approximation about the parameters' `values`, each with its log-density under that.
pub fn laplace(
    model: &Model,
    values: &[f64],
    seed: u64,
) -> Result<impl Iterator<Item = (Vec<f64>, f64)> + use<>, Error> {
    let mut position = vec![0.0; model.dimension()];
    if position.len() > LARGEST_HESSIAN {
        let requirement = "at most 5,000 for Laplace's approximation: sample the model";
        return Err(SettingError::setting("the number of coordinates", position.len(), requirement).into());
    }
    model.unconstrain(values, &mut position)?;
    let target = Target { potential: model, model: Some(model), analysis: &Analysis::default() };
    let requirement = "a top, about which the density falls in every direction: sample the model";
    let law = Laplace::about(target, position, Streams::new(seed, 0))
        .ok_or_else(|| SettingError::setting("the mode", "a saddle, a ridge or a wall", requirement))?;
    let mut streams = Streams::new(seed, 1);
    Ok(std::iter::repeat_with(move || law.draw(&mut streams)))
}
