//! Other ways to write the same polytope.

use hmc_chains::{Expr, LinearConstraints};

use crate::random::Random;

pub(super) const ENDLESS: f64 = f64::INFINITY;

/// Terms, and the range of their sum.
pub(super) type Row = (Vec<(usize, f64)>, [f64; 2]);

/// A polytope as it is plainly written.
#[derive(Clone)]
pub(super) struct Plain {
    pub(super) bounds: Vec<[f64; 2]>,
    pub(super) rows: Vec<Row>,
}

/// The origin and the unit of each variable, in which it is sampled.
pub(super) struct Units(pub(super) Vec<(f64, f64)>);

impl Units {
    pub(super) fn undone(&self, variables: &[Expr]) -> Vec<Expr> {
        variables.iter().zip(&self.0).map(|(&x, &(origin, unit))| (x - origin) / unit).collect()
    }
}

fn times([lower, upper]: [f64; 2], factor: f64, shift: f64) -> [f64; 2] {
    if factor > 0.0 { [lower, upper] } else { [upper, lower] }.map(|end| end * factor + shift)
}

impl Plain {
    /// With repeated bounds, dependent rows, implied equalities and variables that say nothing new.
    pub(super) fn padded(mut self, random: &mut Random) -> Self {
        let (n, is_equation) = (self.bounds.len(), |row: &Row| row.1[0] == row.1[1]);
        let mut sum: Row = (Vec::new(), [0.0; 2]);
        for (terms, range) in self.rows.iter().filter(|row| is_equation(row)) {
            let factor = random.normal();
            sum.0.extend(terms.iter().map(|term| (term.0, term.1 * factor)));
            sum.1 = sum.1.map(|end| end + factor * range[0]);
        }
        for at in 0..self.rows.len() {
            if is_equation(&self.rows[at]) && random.uniform() < 0.5 {
                self.rows.push((self.rows[at].0.clone(), [-ENDLESS, self.rows[at].1[1]]));
                self.rows[at].1[1] = ENDLESS;
            }
        }
        // Two variables that must both be zero, and a copy of the first.
        self.bounds.extend([[0.0, ENDLESS], [0.0, ENDLESS], self.bounds[0]]);
        self.rows.iter_mut().take(2).for_each(|row| row.0.extend([(n, -1.0), (n + 1, 0.3)]));
        self.rows.extend([
            sum,
            (vec![(n, 1.0), (n + 1, 1.0)], [-ENDLESS, 0.0]),
            (vec![(0, 1.0), (n + 2, -1.0)], [0.0; 2]),
        ]);
        self.rows.extend((0..n.min(4)).map(|variable| (vec![(variable, 1.0)], self.bounds[variable])));
        self.rows.push(self.rows[0].clone());
        self
    }

    /// In these `units`, with each row multiplied by a `factor`.
    pub(super) fn written(&self, Units(units): &Units, mut factor: impl FnMut() -> f64) -> LinearConstraints {
        let mut constraints = LinearConstraints::new(units.len());
        for (variable, (&bounds, &(origin, unit))) in self.bounds.iter().zip(units).enumerate() {
            let [lower, upper] = times(bounds, unit, origin);
            constraints = constraints.with_bounds([variable], lower..=upper);
        }
        for (terms, range) in &self.rows {
            let factor = factor();
            let terms = Vec::from_iter(terms.iter().map(|&(at, it)| (at, factor * it / units[at].1)));
            let [lower, upper] = times(*range, factor, terms.iter().map(|&(at, it)| it * units[at].0).sum());
            constraints = constraints.with_row(terms, lower..=upper);
        }
        constraints
    }
}
