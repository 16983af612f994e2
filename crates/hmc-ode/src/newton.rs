//! Finding a root from a guess.
//!
//! Small residuals prove nothing, as exp(−y) has them and no root. A point is a root only if Newton's step from
//! it is negligible too.

use hmc_autodiff::{Failure, Program};

use crate::inverse::invert;

/// Shares of an unknown: a step that ends the search, and one that does where rounding allows no better.
const CONVERGED: f64 = 1e-12;
const STALLED: f64 = 1e-7;
/// How often a step may be shortened.
const MOST_TRIES: i32 = 100;

pub(crate) struct Newton<'a> {
    programs: [&'a Program; 2],
    parameters: &'a [f64],
    guess: &'a [f64],
    tolerance: f64,
    point: &'a mut [f64],
    residuals: &'a mut [f64],
    jacobian: &'a mut [f64],
    inverse: &'a mut [f64],
    /// Newton's step is the negative of this.
    step: &'a mut [f64],
    trial: &'a mut [f64],
    trial_residuals: &'a mut [f64],
    spare: &'a mut [f64],
    registers: &'a mut [f64],
}

fn times<'a>(matrix: &'a [f64], vector: &'a [f64]) -> impl Iterator<Item = f64> {
    matrix.chunks(vector.len()).map(move |row| row.iter().zip(vector).map(|(a, b)| a * b).sum())
}

/// Free of overflow and underflow.
fn length(entries: impl Iterator<Item = f64>) -> f64 {
    entries.fold(0.0, f64::hypot)
}

impl<'a> Newton<'a> {
    /// Beside the registers of the programs.
    pub(crate) fn scratch_len(n: usize) -> usize {
        n * n + 5 * n
    }

    /// The `programs` give the residuals and their Jacobian.
    pub(crate) fn new(
        programs: [&'a Program; 2],
        [parameters, guess]: [&'a [f64]; 2],
        tolerance: f64,
        [point, inverse]: [&'a mut [f64]; 2],
        mut scratch: &'a mut [f64],
    ) -> Self {
        let mut take = |len: usize| scratch.split_off_mut(..len).unwrap_or_default();
        let [residuals, step, trial, trial_residuals, spare] = [(); 5].map(|()| take(point.len()));
        let (jacobian, registers) = scratch.split_at_mut(inverse.len());
        Self {
            programs,
            parameters,
            guess,
            tolerance,
            point,
            residuals,
            jacobian,
            inverse,
            step,
            trial,
            trial_residuals,
            spare,
            registers,
        }
    }

    /// Leaves the root, and the inverse of the Jacobian there.
    pub(crate) fn solve(&mut self, most_steps: u64) -> Result<(), Failure> {
        self.iterate(most_steps, Self::damp).or_else(|_| self.iterate(most_steps, Self::descend))
    }

    fn iterate(&mut self, most_steps: u64, improve: fn(&mut Self) -> bool) -> Result<(), Failure> {
        self.point.copy_from_slice(self.guess);
        self.programs[0].run([self.parameters, self.point], [&mut *self.residuals], self.registers);
        if !self.residuals.iter().all(|residual| residual.is_finite()) {
            return Err(Failure::NotSolved("its equations are not finite at its guess"));
        }
        let mut before = f64::INFINITY;
        for taken in 0..=most_steps {
            self.linearise();
            let size = length(self.step.iter().copied());
            let has_stalled = size >= before || taken == most_steps;
            if self.is_root(has_stalled) {
                self.point.iter_mut().zip(&*self.step).for_each(|(point, step)| *point -= step);
                return Ok(());
            } else if taken == most_steps {
                break;
            } else if !improve(self) {
                self.linearise();
                let failure = Failure::NotSolved("no step from its guess leads to an isolated root");
                return if self.is_root(true) { Ok(()) } else { Err(failure) };
            }
            self.point.copy_from_slice(self.trial);
            self.residuals.copy_from_slice(self.trial_residuals);
            before = size;
        }
        Err(Failure::NotSolved("it took more steps than allowed"))
    }

    fn linearise(&mut self) {
        self.programs[1].run([self.parameters, self.point], [&mut *self.jacobian], self.registers);
        self.inverse.copy_from_slice(self.jacobian);
        invert(self.point.len(), self.inverse, self.spare);
        self.step.iter_mut().zip(times(self.inverse, self.residuals)).for_each(|(step, it)| *step = it);
    }

    fn is_root(&self, has_stalled: bool) -> bool {
        // An unknown that is zero has no size of its own to measure a step by.
        let floor = CONVERGED * self.point.iter().fold(1.0, |most: f64, it| most.max(it.abs()));
        let is_settled = |(step, point): (&f64, &f64)| {
            step.abs() <= if has_stalled { STALLED * point.abs() + floor } else { CONVERGED * point.abs() }
        };
        let is_small = |(residual, row): (&f64, &[f64])| {
            let terms: f64 = row.iter().zip(&*self.point).map(|(slope, point)| (slope * point).abs()).sum();
            terms.is_finite() && residual.abs() <= self.tolerance + 16.0 * f64::EPSILON * terms
        };
        self.step.iter().zip(&*self.point).all(is_settled)
            && self.residuals.iter().zip(self.jacobian.chunks(self.point.len())).all(is_small)
    }

    /// Tries the point less this `share` of the step, and says whether that is another point.
    fn try_share(&mut self, share: f64) -> bool {
        (0..self.point.len()).for_each(|i| self.trial[i] = self.point[i] - share * self.step[i]);
        self.programs[0].run([self.parameters, self.trial], [&mut *self.trial_residuals], self.registers);
        self.trial != self.point
    }

    /// Halves Newton's step until the next would be shorter, which does not depend on the equations' units.
    fn damp(&mut self) -> bool {
        let size = length(self.step.iter().copied());
        for share in (0..MOST_TRIES).map(|halvings| 0.5_f64.powi(halvings)) {
            if !size.is_finite() || !self.try_share(share) {
                break;
            } else if length(times(self.inverse, self.trial_residuals)) < (1.0 - 0.25 * share) * size {
                return true;
            }
        }
        false
    }

    /// Turns the step towards the steepest descent of the residuals until they fall. The Jacobian may be singular.
    fn descend(&mut self) -> bool {
        let (n, size) = (self.point.len(), length(self.residuals.iter().copied()));
        for damping in (0..MOST_TRIES / 2).map(|tries| 1e-12 * 4.0_f64.powi(tries)) {
            let column = |j: usize| self.jacobian[j..].iter().step_by(n);
            for i in 0..n {
                for j in 0..n {
                    self.inverse[i * n + j] = column(i).zip(column(j)).map(|(a, b)| a * b).sum();
                }
                let own = &mut self.inverse[i * n + i];
                *own = if *own > 0.0 { *own * (1.0 + damping) } else { 1.0 };
                self.trial[i] = column(i).zip(&*self.residuals).map(|(a, b)| a * b).sum();
            }
            invert(n, self.inverse, self.spare);
            self.step.iter_mut().zip(times(self.inverse, self.trial)).for_each(|(step, it)| *step = it);
            if !self.try_share(1.0) {
                break;
            } else if length(self.trial_residuals.iter().copied()) < size {
                return true;
            }
        }
        false
    }
}
