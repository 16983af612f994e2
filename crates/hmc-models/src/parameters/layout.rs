//! Where each declared parameter lies among the coordinates and the values, and the maps between.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use hmc_autodiff::{Evaluation, Expr, Graph, Program};
use hmc_core::Error;

use super::bounds::Bounds;
use super::custom::{Custom, Generator};
use super::joint::Joint;
use crate::ModelError;

#[derive(Debug)]
pub(super) enum Transform {
    /// Each entry between the same two numbers.
    Fixed(Bounds),
    /// Each entry between bounds of its own, which may depend on earlier parameters.
    Moving(Vec<[Expr; 2]>),
    /// With its length or side.
    Joint(Joint, usize),
    Custom(Custom),
}

/// One declaration.
#[derive(Debug)]
pub(super) struct Block {
    pub(super) name: String,
    pub(super) transform: Transform,
    pub(super) coordinates: Range<usize>,
    pub(super) values: Range<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Layout {
    pub(super) blocks: Vec<Block>,
    pub(crate) coordinates: Vec<Expr>,
    pub(crate) names: Vec<String>,
    pub(crate) derived_names: Vec<String>,
    /// The values and the derived quantities, as symbols.
    pub(crate) outputs: Vec<Expr>,
    /// From q to the values and the derived quantities. It leaves out what has fixed bounds, so most
    /// models have none to compile.
    pub(super) program: Option<Program>,
    pub(crate) generator: Option<Arc<dyn Generator>>,
}

impl Layout {
    pub(crate) fn coordinate_names(&self) -> Vec<String> {
        let names = |block: &Block| {
            let names = &self.names[block.values.clone()];
            match &block.transform {
                Transform::Joint(joint, n) => {
                    joint.places(*n).into_iter().map(|at| names[at].clone()).collect()
                }
                Transform::Custom(custom) => custom
                    .named_after
                    .iter()
                    .map(|&at| names.get(at).map_or("nothing", String::as_str).into())
                    .collect(),
                Transform::Fixed(_) | Transform::Moving(_) => names.to_vec(),
            }
        };
        self.blocks.iter().flat_map(names).collect()
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.program.as_ref().map_or(0, Program::registers)
    }

    pub(crate) fn write(&self, q: &[f64], values: &mut [f64], derived: &mut [f64], scratch: &mut [f64]) {
        if let Some(program) = &self.program {
            program.run([q], [&mut *values, derived], scratch);
        }
        for block in &self.blocks {
            if let Transform::Fixed(bounds) = block.transform {
                let pairs = values[block.values.clone()].iter_mut().zip(&q[block.coordinates.clone()]);
                pairs.for_each(|(value, &free)| *value = bounds.constrain(free));
            }
        }
    }

    /// For each value, what `given` says of it by its own name or by its parameter's.
    pub(crate) fn resolve(&self, given: &[(&str, &[f64])]) -> Result<Vec<Option<f64>>, ModelError> {
        let entries = self.names.iter().enumerate().map(|(at, name)| (name.as_str(), at..at + 1));
        let wholes = self.blocks.iter().map(|block| (block.name.as_str(), block.values.clone()));
        let places: HashMap<&str, Range<usize>> = entries.chain(wholes).collect();
        let mut values = vec![None; self.names.len()];
        for &(name, numbers) in given {
            let place = places.get(name).ok_or_else(|| self.unknown(name))?.clone();
            if numbers.len() != place.len() {
                let (expected, found) = (place.len(), numbers.len());
                return Err(ModelError::ValueCount { name: name.to_owned(), expected, found });
            }
            for (at, &number) in place.zip(numbers) {
                if values[at].replace(number).is_some() {
                    return Err(ModelError::GivenTwice { name: self.names[at].clone() });
                }
            }
        }
        Ok(values)
    }

    fn unknown(&self, name: &str) -> ModelError {
        const SHOWN: usize = 20;
        let mut known: Vec<_> =
            self.blocks.iter().take(SHOWN).map(|block| format!("{:?}", block.name)).collect();
        known.extend((self.blocks.len() > SHOWN).then(|| "…".to_owned()));
        ModelError::UnknownParameter { name: name.to_owned(), known: known.join(", ") }
    }

    /// Moves `q` to where the parameters have the `values` that are given. On an error, `q` is kept.
    pub(crate) fn place(
        &self,
        graph: &Graph,
        values: &[Option<f64>],
        q: &mut [f64],
    ) -> Result<(), ModelError> {
        Error::unless_length("the position", q.len(), self.coordinates.len())?;
        let has_moving_bounds = self
            .blocks
            .iter()
            .any(|block| matches!(block.transform, Transform::Moving(_) | Transform::Custom(_)));
        let (mut moved, mut earlier) = (q.to_vec(), has_moving_bounds.then(|| Evaluation::new(graph)));
        for block in &self.blocks {
            let (values, names) = (&values[block.values.clone()], &self.names[block.values.clone()]);
            let free = &mut moved[block.coordinates.clone()];
            let mut given = values.iter().enumerate().filter_map(|(at, value)| Some((at, (*value)?)));
            match &block.transform {
                Transform::Fixed(bounds) => {
                    for (at, value) in given {
                        free[at] = bounds.unconstrain(&names[at], value)?;
                    }
                }
                Transform::Moving(bounds) => {
                    for (at, value) in given {
                        let [lower, upper] = bounds[at]
                            .map(|bound| earlier.as_mut().and_then(|at| at.value(bound)).unwrap_or(f64::NAN));
                        free[at] = Bounds { lower, upper }.unconstrain(&names[at], value)?;
                    }
                }
                Transform::Joint(..) | Transform::Custom(_) if given.next().is_none() => {}
                Transform::Custom(custom) => {
                    let mut value =
                        |it: &Expr| earlier.as_mut().and_then(|at| at.value(*it)).unwrap_or(f64::NAN);
                    let found = (custom.inverse)(
                        &custom.arguments.iter().map(&mut value).collect::<Vec<_>>(),
                        (names, values),
                    );
                    found
                        .map_err(hmc_autodiff::Error::argument)?
                        .into_iter()
                        .for_each(|(at, value)| free[at] = value);
                }
                Transform::Joint(joint, _) => {
                    let whole: Vec<f64> = values.iter().flatten().copied().collect();
                    if whole.len() != values.len() {
                        let (expected, found) = (values.len(), whole.len());
                        return Err(ModelError::ValueCount { name: block.name.clone(), expected, found });
                    }
                    joint.unconstrain((&block.name, names), &whole, free)?;
                }
            }
            if let Some(earlier) = &mut earlier {
                earlier.assign(&self.coordinates[block.coordinates.clone()], free);
            }
        }
        q.copy_from_slice(&moved);
        Ok(())
    }
}
