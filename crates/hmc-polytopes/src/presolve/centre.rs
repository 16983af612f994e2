//! The way to the point that maximises Σ w ln(slack), by primal–dual Newton steps from one that misses the equations.
//!
//! Variables that cannot leave a bound are driven to it tenfold at each step, until that can be proved.

use super::certificate::Sum;
use super::form::Form;
use super::place::Place;
use crate::equations::{Equations, Fault, Lineage};
use crate::metric::{looseness, weight_for};
use crate::rows::{Conflict, Noisy};

/// A step goes at most this share of the way to a bound.
const DARING: f64 = 0.9;
/// Enough to cross every order of magnitude that a bound may have, several times.
const MOST_STEPS: usize = 600;
/// Proofs are sought at every so many steps, as each one found changes the rows.
const BETWEEN_PROOFS: usize = 4;
const MOST_CONFLICTS: usize = 4;
/// Within so many widths of the centre, a point is near enough.
const NEAR: f64 = 0.2;
/// The weights are renewed until none changes by more than this factor.
const SETTLED: f64 = 1.1;
const MOST_RENEWALS: usize = 12;

#[derive(Clone, Copy)]
pub(crate) struct Variable {
    pub(crate) place: Place,
    pub(crate) weight: f64,
    /// The force of each bound.
    forces: [f64; 2],
    /// Its width if it has no bound.
    reach: f64,
    /// If the set has no end along it, the distance over which it is drawn back.
    tether: Option<f64>,
}

pub(crate) struct Search<'a> {
    pub(crate) form: &'a mut Form,
    pub(crate) variables: Vec<Variable>,
    equations: Option<(Equations, Lineage)>,
}

/// The longest part of a `change` that a positive `value` can take.
pub(crate) fn allowed(value: f64, change: f64) -> f64 {
    if -change > DARING * value { DARING * value / -change } else { 1.0 }
}

impl Variable {
    fn starting(bounds: [Noisy; 2], size: f64, is_endless: bool) -> Self {
        let (origin, offset) = match bounds.map(|bound| bound.value.is_finite()) {
            [true, true] => (bounds[0], 0.5 * (bounds[1] - bounds[0]).value),
            [true, false] => (bounds[0], size),
            [false, true] => (bounds[1], -size),
            [false, false] => (Noisy::ZERO, 0.0),
        };
        let place = Place { origin, offset }.moved(0.0, bounds);
        let forces = place.slacks(bounds).map(f64::recip);
        Self { place, weight: 1.0, forces, reach: size, tether: is_endless.then_some(size) }
    }

    /// Its width, and the force on it.
    fn stiffness(&self, bounds: [Noisy; 2]) -> (f64, f64) {
        let [below, above] = self.place.slacks(bounds);
        if below.min(above).is_infinite() {
            let Some(tether) = self.tether.map(|it| it.max(self.place.offset.abs())) else {
                return (self.reach, 0.0);
            };
            return (tether, -self.place.offset / (tether * tether));
        }
        let pull = self.tether.map_or(0.0, |tether| (above - below).signum() / tether);
        (
            (self.forces[0] / below + self.forces[1] / above).sqrt().recip(),
            self.weight * (below.recip() - above.recip()) - pull,
        )
    }
}

impl<'a> Search<'a> {
    /// `endless` marks the variables along which the set has no end.
    pub(crate) fn new(form: &'a mut Form, endless: &[bool]) -> Self {
        let sizes = form.magnitudes();
        let variables =
            (0..sizes.len()).map(|at| Variable::starting(form.bounds[at], sizes[at], endless[at])).collect();
        Self { form, variables, equations: None }
    }

    /// The widths, and the forces in them.
    fn stiffnesses(&self) -> (Vec<f64>, Vec<f64>) {
        let of = |(at, variable): (usize, &Variable)| {
            let (width, force) =
                if self.form.is_live(at) { variable.stiffness(self.form.bounds[at]) } else { (1.0, 0.0) };
            (width, force * width)
        };
        self.variables.iter().enumerate().map(of).unzip()
    }

    pub(crate) fn widths(&self) -> Vec<f64> {
        self.stiffnesses().0
    }

    /// The equations, factorised at these `widths`. They are the caller's to put back.
    fn factorised(&mut self, widths: &[f64]) -> Result<(Equations, Lineage), Fault> {
        match self.equations.take().and_then(|mut it| it.0.factorise(widths).then_some(it)) {
            Some(equations) => Ok(equations),
            None => Equations::new(&self.form.rows, widths),
        }
    }

    /// The variables that are proved to be at a bound.
    fn prove(
        &self,
        (equations, lineage): &(Equations, Lineage),
        values: &[Noisy],
        widths: &[f64],
    ) -> Result<Vec<usize>, Conflict> {
        let each = || self.variables.iter().zip(&self.form.bounds);
        let sides = Vec::from_iter(each().map(|(variable, &bounds)| variable.place.side(bounds)));
        let forces =
            self.variables.iter().zip(widths).map(|(it, width)| (it.forces[1] - it.forces[0]) * width);
        let multipliers = &equations.solve(forces.collect(), Vec::new()).0;
        let sum = Sum { rows: &equations.matrix.rows, values, sides: &sides, multipliers };
        let Some(found) = sum.contradiction(widths) else { return Ok(sum.pinned()) };
        let (replaced, kept): (Vec<usize>, Vec<_>) = found.iter().partition(|&&row| lineage.numbers[row].1);
        let replaced = Vec::from_iter(replaced.iter().map(|&row| (lineage.numbers[row].0, multipliers[row])));
        let mut rows = lineage.echelon.sources(&replaced, &self.form.rows, &vec![1.0; widths.len()]);
        rows.extend(kept.iter().map(|&row| lineage.numbers[row].0));
        // Of the many bounds in a network's conflict, those that are not zero tell most.
        let mut variables = sum.variables(&found);
        variables.sort_by_key(|&at| self.variables[at].place.origin.is_zero());
        Err(Conflict { rows, variables })
    }

    /// Takes as much of a move as the bounds allow, and says whether that was all of it.
    fn advance(&mut self, changes: &[f64]) -> bool {
        let (live, mut parts) = (Vec::from_iter(self.form.live()), [1.0_f64; 2]);
        let mut force_changes = vec![[0.0; 2]; changes.len()];
        for &at in &live {
            let Variable { place, weight, forces, .. } = self.variables[at];
            for (side, slack) in
                place.slacks(self.form.bounds[at]).into_iter().enumerate().filter(|it| it.1.is_finite())
            {
                let change = if side == 0 { changes[at] } else { -changes[at] };
                force_changes[at][side] = (weight - forces[side] * (slack + change)) / slack;
                parts = [
                    parts[0].min(allowed(slack, change)),
                    parts[1].min(allowed(forces[side], force_changes[at][side])),
                ];
            }
        }
        for at in live {
            let variable = &mut self.variables[at];
            variable.place = variable.place.moved(parts[0] * changes[at], self.form.bounds[at]);
            variable.forces = [0, 1].map(|side| variable.forces[side] + parts[1] * force_changes[at][side]);
            variable.reach = variable.reach.max(looseness(changes.len()) * (parts[0] * changes[at]).abs());
        }
        parts == [1.0; 2]
    }

    /// Goes to the centre, and fixes the variables that are found to be at a bound everywhere.
    pub(crate) fn centre(&mut self) -> Result<(), Fault> {
        let mut conflicts = Vec::new();
        let result = self.approach(&mut conflicts);
        let least = conflicts.into_iter().min_by_key(|it| it.rows.len() + it.variables.len());
        least.map_or(result, |conflict| Err(Fault::Empty(conflict)))
    }

    /// It goes on for a while after the first of the `conflicts`, as later ones name fewer bystanders.
    fn approach(&mut self, conflicts: &mut Vec<Conflict>) -> Result<(), Fault> {
        let (mut was_whole, first_widths) = (false, self.widths());
        for step in 1..=MOST_STEPS {
            let (widths, forces) = self.stiffnesses();
            if !widths.iter().all(|width| (1e-100..1e100).contains(width)) {
                break;
            }
            let equations = self.factorised(&widths)?;
            let rows = &equations.0.matrix.rows;
            let values =
                Vec::from_iter(rows.iter().map(|row| row.value_from(|at| self.variables[at].place.origin)));
            if step % BETWEEN_PROOFS == 0 && !was_whole {
                let pinned = self.prove(&equations, &values, &widths).unwrap_or_else(|conflict| {
                    conflicts.push(conflict);
                    Vec::new()
                });
                if conflicts.len() == MOST_CONFLICTS {
                    break;
                }
                if !pinned.is_empty() {
                    self.form.fix(&Vec::from_iter(
                        pinned.into_iter().map(|at| (at, self.variables[at].place.origin)),
                    ));
                    continue;
                }
            }
            let offset =
                |&(at, coefficient): &(usize, Noisy)| coefficient.value * self.variables[at].place.offset;
            let misses = rows
                .iter()
                .zip(&values)
                .map(|(row, value)| value.value - row.terms.iter().map(offset).sum::<f64>());
            let found = equations.0.solve(forces, misses.collect()).1;
            self.equations = Some(equations);
            let is_whole =
                self.advance(&Vec::from_iter(found.iter().zip(&widths).map(|(found, width)| found * width)));
            if was_whole && is_whole && found.iter().all(|it| it.abs() < NEAR) {
                return Ok(());
            }
            was_whole = is_whole;
        }
        let (widths, mut variables) = (self.widths(), Vec::from_iter(self.form.live()));
        let change = |at: usize| (widths[at] / first_widths[at]).ln().abs();
        variables.sort_by(|&first, &second| change(second).total_cmp(&change(first)));
        let least = variables.first().map_or(0.0, |&at| 0.5 * change(at));
        Err(Fault::Unresolved(variables.into_iter().take_while(|&at| change(at) >= least).collect()))
    }

    /// Removes the variables that the equations fix or tie together, and says whether there were any.
    pub(crate) fn merge(&mut self) -> Result<bool, Fault> {
        let widths = self.widths();
        if !self.form.merge(&widths).map_err(Fault::Empty)? {
            return Ok(false);
        }
        self.equations = None;
        for at in self.form.live() {
            let (bounds, variable) = (self.form.bounds[at], &mut self.variables[at]);
            variable.place = variable.place.moved(0.0, bounds);
            variable.forces = variable.place.slacks(bounds).map(f64::recip);
            // Rounding may have put it beyond a bound that it has taken over.
            if !variable.place.slacks(bounds).iter().all(|&slack| slack > 0.0) {
                *variable = Variable::starting(bounds, widths[at], variable.tether.is_some());
            }
        }
        Ok(true)
    }

    /// From the centre, goes to the one at which bounds that say the same share a weight. Returns each variable's spread.
    pub(crate) fn weigh(&mut self) -> Result<Vec<f64>, Fault> {
        let looseness = looseness(self.form.live().count());
        for _ in 0..MOST_RENEWALS {
            let (mut equations, lineage) = self.factorised(&self.widths())?;
            let (freedoms, spreads, mut is_settled) = (equations.freedoms(), equations.spreads(), true);
            self.equations = Some((equations, lineage));
            for at in self.form.live() {
                let (variable, weight) = (&mut self.variables[at], weight_for(freedoms[at]));
                is_settled &= (SETTLED.recip()..SETTLED).contains(&(weight / variable.weight));
                variable.forces = variable.place.slacks(self.form.bounds[at]).map(|slack| weight / slack);
                (variable.weight, variable.reach) = (weight, looseness * spreads[at]);
            }
            self.centre()?;
            if is_settled {
                break;
            }
        }
        // A variable far from its bounds is much narrower than its width, and may take two rounds to resolve.
        let (mut widths, mut spreads) = (self.widths(), Vec::new());
        for _ in 0..3 {
            let equations = self.factorised(&widths)?;
            (spreads, self.equations) = (equations.0.spreads(), Some(equations));
            widths
                .iter_mut()
                .zip(&spreads)
                .for_each(|(width, spread)| *width = width.min(looseness * spread));
        }
        Ok(spreads)
    }
}
