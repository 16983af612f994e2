//! From a point of a polytope to where a density has its bulk, and the metric there; not part of the API.
//!
//! It takes primal–dual Newton steps on V − Σ ln(slack), with a diagonal for V's curvature. The barrier keeps it as far
//! from each bound as a draw would be.

use hmc_core::Error;

use crate::Polytope;
use crate::equations::Equations;
use crate::metric::{Law, Metric, looseness, weight_for};
use crate::presolve::{Kept, allowed};
use crate::rows::scatter;

/// So many descents are made. One that ends higher than the lowest by this, and by more in more dimensions, has no mass.
const SCOUTS: usize = 24;
const NEGLIGIBLE: f64 = 12.0;
const MOST_STEPS: usize = 200;
/// A step is cut to a quarter at most so many times.
const MOST_CUTS: i32 = 60;
/// It ends when a whole step gains less than this.
const LITTLE: f64 = 0.01;
/// The curvature is read from so many moves, each of this share of the widths.
const PROBES: u64 = 3;
const PROBE: f64 = 0.1;

/// Returns V and writes its gradient.
type Potential<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> f64;

/// A point in the kept variables, and what is known of the density there.
pub struct Descent<'a> {
    polytope: &'a Polytope,
    potential: Potential<'a>,
    equations: Equations,
    values: Vec<f64>,
    /// The force of each bound, V's curvature, and the width of a variable that neither holds.
    forces: Vec<[f64; 2]>,
    curvatures: Vec<f64>,
    reaches: Vec<f64>,
}

fn slacks(value: f64, [lower, upper]: [f64; 2]) -> [f64; 2] {
    [value - lower, upper - value]
}

impl<'a> Descent<'a> {
    /// At a `position` inside the polytope.
    pub fn new(polytope: &'a Polytope, position: &[f64], potential: Potential<'a>) -> Result<Self, Error> {
        let (values, kept) = (polytope.strictly_inside(position), polytope.kept());
        Ok(Self {
            equations: polytope.equations_for(polytope.metric())?,
            forces: values
                .iter()
                .zip(kept)
                .map(|(&value, it)| slacks(value, it.bounds).map(f64::recip))
                .collect(),
            curvatures: vec![0.0; kept.len()],
            reaches: kept.iter().map(|it| looseness(kept.len()) * it.spread).collect(),
            polytope,
            potential,
            values,
        })
    }

    /// V less the logarithms of the slacks, which is not finite outside; and V's own slopes.
    fn evaluate(&mut self, values: &[f64]) -> (f64, Vec<f64>) {
        let all = values.iter().zip(self.polytope.kept()).flat_map(|(&value, it)| slacks(value, it.bounds));
        let barrier: f64 = all.filter(|slack| *slack != f64::INFINITY).map(f64::ln).sum();
        let (mut gradient, mut slopes) = (vec![0.0; self.polytope.variables()], vec![0.0; values.len()]);
        if !barrier.is_finite() {
            return (f64::NAN, slopes);
        }
        let potential = (self.potential)(&self.polytope.position_of(values), &mut gradient);
        self.polytope.pull_back(&gradient, &mut slopes);
        (if slopes.iter().all(|slope| slope.is_finite()) { potential - barrier } else { f64::NAN }, slopes)
    }

    /// The widths, at which the equations are factorised.
    fn factorise(&mut self) -> Result<Vec<f64>, Error> {
        let width = |(at, it): (usize, &Kept)| {
            let ([below, above], forces) = (slacks(self.values[at], it.bounds), self.forces[at]);
            (forces[0] / below + forces[1] / above + self.curvatures[at] + self.reaches[at].powi(-2))
                .sqrt()
                .recip()
        };
        let widths = Vec::from_iter(self.polytope.kept().iter().enumerate().map(width));
        self.polytope.factorise(&mut self.equations, &widths)?;
        Ok(widths)
    }

    /// Renews the curvatures from moves that keep to the equations, and returns the widths under them.
    fn probe(&mut self, slopes: &[f64]) -> Result<Vec<f64>, Error> {
        let (widths, mut squares) = (self.factorise()?, vec![[0.0; 2]; slopes.len()]);
        for probe in 0..PROBES {
            let noise = (0..widths.len() as u64).map(|at| PROBE * scatter(at * PROBES + probe)[0]).collect();
            let moves = self.equations.solve(noise, Vec::new()).1;
            let moved = Vec::from_iter((0..moves.len()).map(|at| self.values[at] + moves[at] * widths[at]));
            let (level, others) = self.evaluate(&moved);
            for (at, [of_slopes, of_values]) in squares.iter_mut().enumerate().filter(|_| level.is_finite()) {
                *of_slopes += (others[at] - slopes[at]).powi(2);
                *of_values += (moved[at] - self.values[at]).powi(2);
            }
        }
        for (curvature, [of_slopes, of_values]) in self.curvatures.iter_mut().zip(squares) {
            *curvature =
                Some((of_slopes / of_values).sqrt()).filter(|it| it.is_finite()).unwrap_or(*curvature);
        }
        self.factorise()
    }

    /// Takes one step, and says whether another is worth while.
    fn step(&mut self) -> Result<bool, Error> {
        let (kept, (level, slopes)) = (self.polytope.kept(), self.evaluate(&self.values.clone()));
        if !level.is_finite() {
            return Ok(false);
        }
        let widths = self.probe(&slopes)?;
        let slacks =
            Vec::from_iter(self.values.iter().zip(kept).map(|(&value, it)| slacks(value, it.bounds)));
        let pushes = (0..kept.len())
            .map(|at| (slacks[at][0].recip() - slacks[at][1].recip() - slopes[at]) * widths[at]);
        let found = self
            .equations
            .solve(pushes.collect(), self.polytope.misses(&self.equations.matrix, &self.values))
            .1;
        let changes = Vec::from_iter(found.iter().zip(&widths).map(|(found, width)| found * width));
        let sides = || {
            (0..kept.len())
                .flat_map(|at| [(at, 0, changes[at]), (at, 1, -changes[at])])
                .filter(|it| slacks[it.0][it.1].is_finite())
        };
        let most = sides().map(|(at, side, change)| allowed(slacks[at][side], change)).fold(1.0, f64::min);
        for part in (0..MOST_CUTS).map(|cuts| most * 0.25_f64.powi(cuts)) {
            let moved =
                Vec::from_iter(self.values.iter().zip(&changes).map(|(value, change)| value + part * change));
            let gain = level - self.evaluate(&moved).0;
            if gain > 0.0 && gain.is_finite() {
                for (at, side, change) in sides() {
                    let (force, slack) = (&mut self.forces[at][side], slacks[at][side]);
                    let wanted = (1.0 - *force * (slack + change)) / slack;
                    *force += wanted * allowed(*force, wanted);
                }
                for (reach, change) in self.reaches.iter_mut().zip(&changes) {
                    *reach = reach.max(looseness(kept.len()) * (part * change).abs());
                }
                self.values = moved;
                return Ok(gain > LITTLE || part < 1.0 && part == most);
            }
        }
        Ok(false)
    }

    /// Where it ends, and how low that is.
    fn finish(mut self) -> (Vec<f64>, f64) {
        _ = (0..MOST_STEPS).find(|_| self.step() != Ok(true));
        let level = self.evaluate(&self.values.clone()).0;
        (self.values, level)
    }

    /// The ends of descents from random points, given standard normal draws. The lowest is first, and each next one is the
    /// farthest from those before it. Chains that start there disagree if there are several modes.
    pub fn starts(
        polytope: &Polytope,
        potential: Potential<'_>,
        normal: &mut dyn FnMut() -> f64,
    ) -> Vec<Vec<f64>> {
        let descend =
            |_| Some(Descent::new(polytope, &polytope.scattered(normal).ok()?, potential).ok()?.finish());
        let mut ends = Vec::from_iter((0..SCOUTS).filter_map(descend).filter(|end| end.1.is_finite()));
        ends.sort_by(|first, second| first.1.total_cmp(&second.1));
        let highest = ends.first().map_or(0.0, |end| end.1) + NEGLIGIBLE + 2.0 * polytope.dimension() as f64;
        let mut left =
            Vec::from_iter(ends.into_iter().filter(|end| end.1 <= highest).map(|end| (end.0, f64::INFINITY)));
        let (widths, mut starts) = (polytope.metric().widths(polytope.kept()), Vec::new());
        while let Some(farthest) =
            (0..left.len()).rev().max_by(|&first, &second| left[first].1.total_cmp(&left[second].1))
        {
            let (chosen, _) = left.remove(farthest);
            for (values, distance) in &mut left {
                *distance = distance
                    .min((0..widths.len()).map(|at| ((values[at] - chosen[at]) / widths[at]).powi(2)).sum());
            }
            starts.push(polytope.position_of(&chosen));
        }
        starts
    }

    /// The metric that would suit a bulk about here.
    pub fn metric(mut self) -> Result<Metric, Error> {
        let (kept, (_, slopes)) = (self.polytope.kept(), self.evaluate(&self.values.clone()));
        // A variable that was taken for much narrower than it is grows by the looseness each time.
        let mut spreads = Vec::new();
        for _ in 0..PROBES {
            self.probe(&slopes)?;
            spreads = self.equations.spreads();
            self.reaches = spreads.iter().map(|spread| looseness(kept.len()) * spread).collect();
        }
        let axis = |(at, freedom): (usize, f64)| {
            let (slack, curvature) = (kept[at].slack(self.values[at]), self.curvatures[at]);
            Law { slack, spread: spreads[at], weight: weight_for(freedom), curvature }.axis(kept.len())
        };
        Metric::new(
            self.polytope,
            &Vec::from_iter(self.equations.freedoms().into_iter().enumerate().flat_map(axis)),
        )
    }
}
