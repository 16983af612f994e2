//! Bringing a start onto the manifold, or saying why there is none.
//!
//! Gauss–Newton steps are damped as Levenberg and Marquardt do, so that they go on where G is
//! singular. That tells redundant constraints, which can be met, from inconsistent ones.

use hmc_core::Error;
use hmc_core::linalg::all_finite;

use crate::gram::{DEPENDENT, Gram, GramScratch};
use crate::matrices::Diffusion;

const MOST_ITERATIONS: u32 = 400;
const LEAST_DAMPING: f64 = 10.0 * DEPENDENT;
const MOST_DAMPING: f64 = 1e12;
/// The distance from the manifold, relative to the size of q, that only rounding can explain.
const ARRIVED: f64 = 1e-11;
/// The shifts that are tried in turn, for a start with no nearest point such as a sphere's centre.
const NUDGES: [f64; 4] = [0.0, 1e-3, 0.3, 1.0];
/// Those for a manifold far larger than the start. Rounding there is too coarse to name a fault.
const LEAPS: [f64; 2] = [1e4, 1e8];

/// Writes c(q) and J(q).
pub(crate) type Evaluate<'a> = &'a mut dyn FnMut(&[f64], &mut [f64], &mut [f64]);

#[derive(Clone)]
struct Trial {
    position: Vec<f64>,
    values: Vec<f64>,
    jacobian: Vec<f64>,
}

impl Trial {
    /// The sum of squared distances from the surfaces cᵢ = 0, given their squared gradients.
    fn gap(&self, squared_gradients: &[f64]) -> f64 {
        let sum =
            self.values.iter().zip(squared_gradients).map(|(value, square)| value * value / square).sum();
        if all_finite(&self.jacobian) { sum } else { f64::NAN }
    }
}

struct Search<'a> {
    gram: Gram<'a>,
    diffusion: Diffusion<'a, f64>,
    evaluate: Evaluate<'a>,
    factor: Vec<f64>,
    scratch: GramScratch<f64>,
}

impl Search<'_> {
    fn at(&mut self, position: Vec<f64>) -> Trial {
        let (mut values, mut jacobian) =
            (vec![0.0; self.gram.layout.count], vec![0.0; self.gram.layout.entries()]);
        (self.evaluate)(&position, &mut values, &mut jacobian);
        Trial { position, values, jacobian }
    }

    fn factorise(&mut self, trial: &Trial, damping: f64) -> bool {
        self.gram.factorise((&trial.jacobian, self.diffusion), damping, &mut self.factor, &mut self.scratch)
    }

    fn squared_gradients(&self) -> &[f64] {
        self.scratch.diagonal.get(self.gram.layout.count)
    }

    /// The root mean square of q, in the mass.
    fn size(&self, q: &[f64]) -> f64 {
        let squares = q.iter().enumerate().map(|(i, x)| x * x / self.diffusion.diagonal(q.len(), i));
        (squares.sum::<f64>() / q.len() as f64).sqrt()
    }

    /// `q` moved by a `fraction` of its size, in a direction with no symmetry.
    fn nudged(&mut self, q: &[f64], fraction: f64) -> Trial {
        let length = fraction * Some(self.size(q)).filter(|&size| size > 0.0).unwrap_or(1.0);
        let shift =
            |i: usize| length * self.diffusion.diagonal(q.len(), i).sqrt() * ((i + 1) as f64).powi(2).sin();
        self.at((0..q.len()).map(|i| q[i] + shift(i)).collect())
    }

    /// The step from `from`, whose factor is the current one.
    fn step(&mut self, from: &Trial) -> Trial {
        let (mut multipliers, mut impulse) = (from.values.clone(), from.position.clone());
        self.gram.solve_lower(&self.factor, &mut multipliers);
        self.gram.solve_upper(&self.factor, &mut multipliers);
        self.gram.layout.transposed_times(&from.jacobian, &multipliers, &mut impulse);
        let mut position = impulse.clone();
        self.diffusion.times(&impulse, &mut position);
        position.iter_mut().zip(&from.position).for_each(|(to, from)| *to = from - *to);
        self.at(position)
    }

    /// The point at which the gap stops shrinking, and whether that is on the manifold.
    fn descend(&mut self, mut best: Trial) -> (Trial, bool) {
        let (mut damping, least_size) = (LEAST_DAMPING, 1e-6 * self.size(&best.position));
        for _ in 0..MOST_ITERATIONS {
            self.factorise(&best, damping);
            let (gap, next) = (best.gap(self.squared_gradients()), self.step(&best));
            let (next_gap, size) =
                (next.gap(self.squared_gradients()), self.size(&best.position).max(least_size));
            let is_near = (gap / best.values.len() as f64).sqrt() <= ARRIVED * size;
            if is_near && !(0.0..0.5 * gap).contains(&next_gap) || gap.sqrt() <= f64::EPSILON * size {
                return (best, true);
            }
            if next_gap < (1.0 - 1e-6) * gap {
                (best, damping) = (next, LEAST_DAMPING.max(0.1 * damping));
            } else if damping < MOST_DAMPING && gap.is_finite() {
                damping = (10.0 * damping).max(1e-6);
            } else {
                break;
            }
        }
        (best, false)
    }

    /// Refuses a point of the manifold at which J has not full rank.
    fn test_rank(&mut self, point: &Trial) -> Result<(), Error> {
        let (k, nearby) = (point.values.len(), self.nudged(&point.position, 1e-9));
        self.factorise(&nearby, 0.0);
        let beside = self.squared_gradients().to_vec();
        if !self.factorise(point, 0.0) {
            self.factorise(point, LEAST_DAMPING);
            let dependence = |&i: &usize| self.gram.dependence(&self.factor, self.squared_gradients(), i);
            let worst = (0..k).max_by(|a, b| dependence(a).total_cmp(&dependence(b))).unwrap_or(0);
            let cause = format!(
                "the constraints are redundant: on the manifold, the gradient of number {worst} (from 0) is zero \
                 or a combination of the others'"
            );
            return Err(Error::constraints(cause, "leave it out, or start away from a singular point"));
        }
        let Some(flat) = (0..k).find(|&i| self.squared_gradients()[i] < 1e-6 * beside[i]) else {
            return Ok(());
        };
        let cause = format!("the gradient of constraint number {flat} (from 0) vanishes where it holds");
        Err(Error::constraints(cause, "write it so that it changes sign there, and not as a square"))
    }

    fn why_not(&mut self, nearest: &Trial) -> Error {
        if let Some(broken) = nearest.values.iter().position(|value| !value.is_finite()) {
            let cause = format!("constraint number {broken} (from 0) is NaN or infinite near the start");
            return Error::constraints(cause, "start where it is defined");
        }
        if !all_finite(&nearest.jacobian) {
            return Error::start(
                "the constraints' Jacobian is NaN or infinite",
                "start where they are smooth",
            );
        }
        self.factorise(nearest, 0.0);
        let distance = |&i: &usize| nearest.values[i].powi(2) / self.squared_gradients()[i];
        let worst = (0..nearest.values.len()).max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
        let cause = format!(
            "the constraints look inconsistent: no point was found at which all hold, and at the best, number \
             {worst} (from 0) is {:.3e}",
            nearest.values[worst]
        );
        Error::constraints(cause, "mend them, or start nearer to a solution")
    }
}

/// Moves `q` to a point nearby at which c is zero, to rounding, and J has full rank.
pub(crate) fn project<'a>(
    (gram, diffusion): (Gram<'a>, Diffusion<'a, f64>),
    evaluate: Evaluate<'a>,
    q: &mut [f64],
) -> Result<(), Error> {
    let mut search =
        Search { gram, diffusion, evaluate, factor: vec![0.0; gram.slots()], scratch: gram.scratch() };
    let mut result = Ok(());
    for fraction in NUDGES {
        let start = search.nudged(q, fraction);
        let (end, has_arrived) = search.descend(start);
        if has_arrived {
            search.test_rank(&end)?;
            q.copy_from_slice(&end.position);
            return Ok(());
        }
        result = Err(search.why_not(&end));
    }
    for fraction in LEAPS {
        let start = search.nudged(q, fraction);
        let (end, has_arrived) = search.descend(start);
        if has_arrived && search.test_rank(&end).is_ok() {
            q.copy_from_slice(&end.position);
            return Ok(());
        }
    }
    result
}
