//! Properties of single small steps.

use hmc_core::linalg::{add_scaled, dot};
use hmc_core::{Error, Integrator, Scheme, Solver, System};
use hmc_solvers::{Newton, Strategy};

use crate::problems::{Problem, point};
use crate::report::{Finding, Property, Worst};

/// Small enough for a unique nearby root, large enough for an error of third order to show.
pub(crate) const STEP: f64 = 0.04;

pub(crate) struct Steps<M: System, S, N: Solver>(Integrator<M, S, N>);

impl<M: System, S: Scheme<M>, N: Solver> Steps<M, S, N> {
    pub(crate) fn new(system: M, scheme: S, solver: N) -> Result<Self, Error> {
        Integrator::new(system, scheme, solver).map(Self)
    }

    fn stages(&mut self, start: &[f64], size: f64) -> Option<Vec<f64>> {
        let from = point(self.0.system(), start).ok()?;
        self.0.step(&from, &mut from.clone(), size).0.accepted().then(|| self.0.stages().to_vec())
    }

    pub(crate) fn end(&mut self, start: &[f64], size: f64) -> Option<Vec<f64>> {
        self.stages(start, size).map(|stages| stages[stages.len() - start.len()..].to_vec())
    }

    fn reversed(&self, state: &[f64]) -> Vec<f64> {
        let mut state = state.to_vec();
        let (q, p) = state.split_at_mut(self.0.system().dimension());
        self.0.system().reverse(q, p);
        state
    }

    /// Compares two lists of stages that must be equal, from every start at which both exist.
    fn compare(
        &mut self,
        property: Property,
        starts: &[Vec<f64>],
        mut pair: impl FnMut(&mut Self, &[f64]) -> Option<[Vec<f64>; 2]>,
    ) -> Finding {
        let (mut worst, mut succeeded) = (Worst::default(), 0);
        for start in starts {
            let Some([found, expected]) = pair(self, start) else { continue };
            succeeded += 1;
            for (index, (a, b)) in found.iter().zip(expected).enumerate() {
                let (stage, coordinate) = (index / start.len() + 1, index % start.len());
                worst.note((a - b).abs(), || {
                    format!("in coordinate {coordinate} of stage {stage}, from x = {start:.3?}")
                });
            }
        }
        worst.finding(property, 1e-7, succeeded, starts.len())
    }

    pub(crate) fn roots(&mut self, (system, scheme): (M, S), starts: &[Vec<f64>]) -> Result<Finding, Error> {
        let mut whole =
            Steps::<M, S, Newton>::new(system, scheme, Newton::default().with_strategy(Strategy::Stacked))?;
        Ok(self.compare(Property::Root, starts, |steps, start| {
            Some([steps.stages(start, STEP)?, whole.stages(start, STEP)?])
        }))
    }

    pub(crate) fn reversibility(&mut self, starts: &[Vec<f64>]) -> Finding {
        self.compare(Property::Reversibility, starts, |steps, start| {
            let forward = steps.stages(start, STEP)?;
            let mut mirrored = forward.rchunks(start.len()).chain([start]).map(|stage| steps.reversed(stage));
            let (end, expected) = (mirrored.next()?, mirrored.flatten().collect());
            Some([steps.stages(&end, STEP)?, expected])
        })
    }

    pub(crate) fn volume(&mut self, starts: &[Vec<f64>]) -> Finding {
        let (mut worst, mut succeeded) = (Worst::default(), 0);
        for start in starts {
            let columns = (0..start.len()).map(|j| self.derivative(start, j)).collect::<Option<Vec<_>>>();
            let Some(volume) = columns.map(volume_of) else { continue };
            succeeded += 1;
            worst.note((volume - 1.0).abs(), || format!("with |det| = {volume:.8}, from x = {start:.3?}"));
        }
        worst.finding(Property::Volume, 1e-6, succeeded, starts.len())
    }

    fn derivative(&mut self, start: &[f64], coordinate: usize) -> Option<Vec<f64>> {
        let increment = 1e-4;
        let mut end_from = |shift: f64| {
            let mut moved = start.to_vec();
            moved[coordinate] += shift;
            self.end(&moved, STEP)
        };
        let (ahead, behind) = (end_from(increment)?, end_from(-increment)?);
        Some(ahead.iter().zip(behind).map(|(a, b)| (a - b) / (2.0 * increment)).collect())
    }

    /// The median over the starts of the slope of the error of one step, less one. `error` gives that of a step's end.
    pub(crate) fn order(
        &mut self,
        declared: u32,
        starts: &[Vec<f64>],
        error: impl Fn(&mut Self, &[f64], f64, Vec<f64>) -> Option<f64>,
    ) -> Finding {
        // Errors of about 10⁻⁷: well above the solver's, and small enough for the leading term to rule.
        let size = 0.5 * 1e-7_f64.powf(1.0 / (f64::from(declared) + 1.0));
        let mut error = |start: &[f64], size: f64| {
            let found = self.end(start, size)?;
            error(self, start, size, found)
        };
        let slope = |start: &Vec<f64>| Some((error(start, size)? / error(start, 0.5 * size)?).log2() - 1.0);
        let mut orders: Vec<f64> = starts.iter().filter_map(slope).collect();
        orders.sort_by(f64::total_cmp);
        let fitted = orders.get(orders.len() / 2).copied().unwrap_or(f64::NAN);
        let mut worst = Worst::default();
        worst.note((fitted - f64::from(declared)).abs(), || {
            format!("with a fitted order of {fitted:.3} for the declared {declared}")
        });
        worst.finding(Property::Order, 0.1, orders.len(), starts.len())
    }
}

pub(crate) fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// The volume spanned by the columns, by Gram–Schmidt.
fn volume_of(mut columns: Vec<Vec<f64>>) -> f64 {
    let mut volume = 1.0;
    while let Some(column) = columns.pop() {
        let length_squared = dot(&column, &column);
        volume *= length_squared.sqrt();
        for other in &mut columns {
            add_scaled(-dot(&column, other) / length_squared, &column, other);
        }
    }
    volume
}

/// The flow to rounding error, by 128 classical Runge–Kutta steps.
pub(crate) fn exact_flow<M: Problem>(system: &M, start: &[f64], time: f64) -> Option<Vec<f64>> {
    let (mut state, mut workspace, h) = (start.to_vec(), system.workspace(), time / 128.0);
    for _ in 0..128 {
        let (base, mut slope) = (state.clone(), vec![0.0; start.len()]);
        for (offset, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            let probe: Vec<f64> = base.iter().zip(&slope).map(|(x, rate)| x + offset * h * rate).collect();
            slope = system.motion(&point(system, &probe).ok()?, &mut workspace);
            add_scaled(weight * h / 6.0, &slope, &mut state);
        }
    }
    Some(state)
}
