//! A set that has been presolved, and the maps between its variables and the user's.

use std::fmt;
use std::hash::Hasher;
use std::sync::Arc;

use hmc_core::{Error, Real};

use crate::LinearConstraints;
use crate::equations::{Equations, Fault, Matrix};
use crate::metric::Metric;
use crate::presolve::{Kept, Reduced, Source, presolve};

/// A point that is moved inside goes this share of the way from the centre to the boundary.
const DEPTH: f64 = 0.99;
const SCATTERED_DEPTH: f64 = 0.8;
/// A point meets a row if it misses by less than this share of its terms.
const ROUNDING: f64 = 1e-9;

/// The points that meet some [`LinearConstraints`]. Clones share it.
#[derive(Clone)]
pub struct Polytope(Arc<Presolved>);

struct Presolved {
    constraints: LinearConstraints,
    reduced: Reduced,
    /// The metric at the centre, and the equations that suit it.
    metric: Metric,
    matrix: Arc<Matrix>,
    step_work: f64,
}

fn lost_digits(fault: Fault) -> Error {
    let remedy = "drop rows that nearly repeat others, and widen bounds that nearly meet";
    match fault {
        Fault::Other(error) => error,
        _ => Error::constraints("the polytope's equations cannot be solved in double precision", remedy),
    }
}

impl Presolved {
    fn centre(&self) -> Vec<f64> {
        self.reduced.kept.iter().map(|it| it.centre).collect()
    }

    /// The right side of each row of a `matrix`.
    fn right_sides(&self, matrix: &Matrix) -> Vec<f64> {
        let values = matrix.rows.iter().map(|row| row.value_from(|at| self.reduced.kept[at].origin).value);
        values.chain(matrix.copies.iter().map(|_| 0.0)).collect()
    }

    /// What each row lacks at these `values`.
    fn misses(&self, matrix: &Matrix, values: &[f64]) -> Vec<f64> {
        let sums = matrix
            .rows
            .iter()
            .map(|row| row.terms.iter().map(|term| term.1.value * values[term.0]).sum::<f64>());
        self.right_sides(matrix).into_iter().zip(sums).map(|(value, sum)| value - sum).collect()
    }

    /// The point that meets the equations and is nearest to `values` with a `shift`, which is in widths.
    fn onto_the_equations(&self, values: Vec<f64>, shift: Vec<f64>) -> Result<Vec<f64>, Error> {
        let (widths, matrix) = (self.metric.widths(&self.reduced.kept), &self.matrix);
        let found = Equations::of(matrix.clone(), &widths)?.solve(shift, self.misses(matrix, &values)).1;
        Ok((0..values.len()).map(|at| values[at] + found[at] * widths[at]).collect())
    }
}

impl Polytope {
    /// Removes what is fixed or said twice, and finds a centre.
    ///
    /// It fails if the set is empty or a single point, and names the rows and variables at fault. It may be unbounded.
    pub fn new(constraints: LinearConstraints) -> Result<Self, Error> {
        constraints.validate()?;
        // A right side that was computed as Ax may contradict the others by its rounding.
        Self::of(constraints.clone(), false).or_else(|error| Self::of(constraints, true).map_err(|_| error))
    }

    fn of(constraints: LinearConstraints, is_lenient: bool) -> Result<Self, Error> {
        let reduced = presolve(&constraints, is_lenient)?;
        if reduced.outputs.iter().all(|output| output.factor == 0.0) {
            let value = |at: usize| format!("{:?} = {}", constraints.name(at), reduced.outputs[at].offset);
            let values = crate::constraints::listed(&Vec::from_iter(0..reduced.outputs.len()), value);
            let cause = format!("the polytope is a single point, with {values}");
            return Err(Error::constraints(
                cause,
                "there is nothing to sample unless a constraint is loosened",
            ));
        }
        let metric = Metric::at_centre(&reduced.kept);
        let equations = Equations::new(&reduced.rows, &metric.widths(&reduced.kept)).map_err(lost_digits)?.0;
        let (step_work, matrix) = (equations.step_work(), equations.matrix);
        let mut presolved = Presolved { constraints, reduced, metric, matrix, step_work };
        // The search met each row only to the rounding of its variables' distances from their bounds.
        for _ in 0..2 {
            let centre = presolved.onto_the_equations(presolved.centre(), Vec::new())?;
            presolved.reduced.kept.iter_mut().zip(centre).for_each(|(it, centre)| it.centre = centre);
        }
        let this = Self(Arc::new(presolved));
        match this.missed_row(&this.centre()) {
            Some(row) => {
                let row = this.0.constraints.list_rows(&[row]);
                let cause = format!("double precision is too coarse to meet {row} together with the others");
                Err(Error::constraints(cause, "drop rows that nearly repeat others"))
            }
            None => Ok(this),
        }
    }

    /// The number of variables that it was given.
    pub fn variables(&self) -> usize {
        self.0.reduced.outputs.len()
    }

    /// The number of independent directions in it.
    pub fn dimension(&self) -> usize {
        self.kept().len() - self.0.matrix.rows.len()
    }

    /// The names of the variables.
    pub fn names(&self) -> Vec<String> {
        (0..self.variables()).map(|variable| self.0.constraints.name(variable)).collect()
    }

    /// The variables that have one value throughout it.
    pub fn fixed(&self) -> Vec<usize> {
        (0..self.variables()).filter(|&variable| self.0.reduced.outputs[variable].factor == 0.0).collect()
    }

    /// A point well inside it.
    pub fn centre(&self) -> Vec<f64> {
        self.position_of(&self.0.centre())
    }

    /// Fails if it is unbounded, and names the variables that have no end.
    pub fn unless_unbounded(&self) -> Result<(), Error> {
        let Presolved { constraints, reduced: Reduced { endless, .. }, .. } = &*self.0;
        if endless.is_empty() {
            return Ok(());
        }
        let names = constraints.list_variables(endless);
        let cause = format!("the polytope is unbounded, so it has no uniform law: nothing limits {names}");
        Err(Error::constraints(cause, "give finite bounds, or a density"))
    }

    /// Feeds `hasher` the constraints as they were given; not part of the API.
    #[doc(hidden)]
    pub fn digest(&self, hasher: &mut dyn Hasher) {
        let LinearConstraints { bounds, rows, .. } = &self.0.constraints;
        let mut write = |word: u64| hasher.write(&word.to_le_bytes());
        bounds.iter().chain(rows.iter().map(|row| &row.range)).flatten().for_each(|end| write(end.to_bits()));
        for (number, row) in rows.iter().enumerate() {
            row.terms
                .iter()
                .flat_map(|term| [number as u64, term.0 as u64, term.1.to_bits()])
                .for_each(&mut write);
        }
    }

    /// The metric at the centre; not part of the API.
    #[doc(hidden)]
    pub fn metric(&self) -> &Metric {
        &self.0.metric
    }

    /// About how many operations a step takes; not part of the API.
    #[doc(hidden)]
    pub fn step_work(&self) -> f64 {
        self.0.step_work
    }

    /// A random point about the centre, from standard normal draws; not part of the API.
    #[doc(hidden)]
    pub fn scattered(&self, normal: &mut dyn FnMut() -> f64) -> Result<Vec<f64>, Error> {
        let centre = self.0.centre();
        let noise = centre.iter().map(|_| normal()).collect();
        Ok(self.position_of(&self.drawn_in(self.0.onto_the_equations(centre, noise)?, SCATTERED_DEPTH)))
    }

    /// Leaves a point that is strictly inside, and moves any other inside; not part of the API.
    #[doc(hidden)]
    pub fn admit(&self, position: &mut [f64]) -> Result<(), Error> {
        let values = self.read(position);
        let is_within =
            values.iter().zip(self.kept()).all(|(&value, it)| it.bounds[0] < value && value < it.bounds[1]);
        let is_fixed = |variable: usize| position[variable] == self.0.reduced.outputs[variable].offset;
        if !is_within || self.missed_row(position).is_some() || !self.fixed().into_iter().all(is_fixed) {
            let values = self.0.onto_the_equations(values, Vec::new())?;
            position.copy_from_slice(&self.position_of(&self.drawn_in(values, DEPTH)));
        }
        Ok(())
    }

    pub(crate) fn kept(&self) -> &[Kept] {
        &self.0.reduced.kept
    }

    pub(crate) fn matrix(&self) -> &Arc<Matrix> {
        &self.0.matrix
    }

    /// The centre's equations, unless a density has changed the widths too much for them.
    pub(crate) fn equations_for(&self, metric: &Metric) -> Result<Equations, Error> {
        let mut equations = Equations::of(self.0.matrix.clone(), &self.0.metric.widths(self.kept()))?;
        self.factorise(&mut equations, &metric.widths(self.kept()))?;
        Ok(equations)
    }

    /// Factorises some `equations` at these `widths`, or replaces them by others that can be.
    pub(crate) fn factorise(&self, equations: &mut Equations, widths: &[f64]) -> Result<(), Error> {
        if !widths.iter().all(|width| (1e-140..1e140).contains(width)) {
            return Err(lost_digits(Fault::Unresolved(Vec::new())));
        }
        if !equations.factorise(widths) {
            *equations = Equations::new(&self.0.reduced.rows, widths).map_err(lost_digits)?.0;
        }
        Ok(())
    }

    pub(crate) fn misses(&self, matrix: &Matrix, values: &[f64]) -> Vec<f64> {
        self.0.misses(matrix, values)
    }

    pub(crate) fn right_sides(&self, matrix: &Matrix) -> Vec<f64> {
        self.0.right_sides(matrix)
    }

    /// If `values` are not strictly within their bounds, goes from the centre this `depth` of the way to the boundary.
    fn drawn_in(&self, mut values: Vec<f64>, depth: f64) -> Vec<f64> {
        let passed = values.iter().zip(self.kept()).flat_map(|(&value, it)| {
            let bound = [value <= it.bounds[0], value >= it.bounds[1]].iter().position(|&is| is);
            bound.map(|side| (it.bounds[side] - it.centre) / (value - it.centre))
        });
        if let Some(part) = passed.reduce(f64::min) {
            values
                .iter_mut()
                .zip(self.kept())
                .for_each(|(value, it)| *value = it.centre + depth * part * (*value - it.centre));
        }
        values
    }

    fn sum(&self, row: usize, position: &[f64]) -> f64 {
        self.0.constraints.rows[row].terms.iter().map(|&(variable, it)| it * position[variable]).sum()
    }

    fn missed_row(&self, position: &[f64]) -> Option<usize> {
        let Reduced { kept, outputs, .. } = &self.0.reduced;
        let size = |at: usize| position[at].abs() + outputs[at].factor.abs() * kept[outputs[at].kept].spread;
        self.0.constraints.rows.iter().enumerate().position(|(number, row)| {
            let slack = ROUNDING * row.terms.iter().map(|&(at, it)| it.abs() * size(at)).sum::<f64>();
            !(row.range[0] - slack..=row.range[1] + slack).contains(&self.sum(number, position))
        })
    }

    fn read(&self, position: &[f64]) -> Vec<f64> {
        let value = |it: &Kept| match it.source {
            Source::Variable(variable) => position[variable],
            Source::Row(row) => self.sum(row, position),
        };
        self.kept().iter().map(|it| value(it) - it.origin.value).collect()
    }

    /// The kept variables at a point of the set, which rounding may have put on its boundary.
    pub(crate) fn strictly_inside(&self, position: &[f64]) -> Vec<f64> {
        self.drawn_in(self.read(position), 1.0 - ROUNDING)
    }

    pub(crate) fn position_of(&self, values: &[f64]) -> Vec<f64> {
        let mut position = vec![0.0; self.variables()];
        self.write(values, &mut position);
        position
    }

    /// Writes the user's variables. Rounding never takes one beyond its own bounds.
    #[inline(always)]
    pub(crate) fn write<T: Real>(&self, values: &[T], position: &mut [T]) {
        for ((out, output), bounds) in
            position.iter_mut().zip(&self.0.reduced.outputs).zip(&self.0.constraints.bounds)
        {
            let (value, [lower, upper]) =
                (values[output.kept] * output.factor + output.offset, bounds.map(T::splat));
            *out = T::select(value.below(lower), lower, T::select(upper.below(value), upper, value));
        }
    }

    /// Adds to the slopes in the kept variables those of a `gradient` in the user's.
    #[inline(always)]
    pub(crate) fn pull_back<T: Real>(&self, gradient: &[T], slopes: &mut [T]) {
        // A slope may be infinite where a variable is fixed at its bound.
        for (output, &slope) in self.0.reduced.outputs.iter().zip(gradient).filter(|it| it.0.factor != 0.0) {
            slopes[output.kept] += slope * output.factor;
        }
    }
}

impl fmt::Debug for Polytope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Polytope");
        fields.field("variables", &self.variables()).field("dimension", &self.dimension());
        fields.field("equations", &self.0.matrix.count()).field("entries", &self.0.matrix.entries.len());
        fields.finish_non_exhaustive()
    }
}
