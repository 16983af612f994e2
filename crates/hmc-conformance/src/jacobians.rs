//! Jacobians, checked by a solver that looks at the equations that it is handed.

use std::cell::RefCell;

use hmc_core::{Equations, Error, Integrator, Scheme, Solver, Status};

use crate::problems::{Problem, point};
use crate::report::{Finding, Property, Worst};

const STEP: f64 = 0.1;
const INCREMENT: f64 = 1e-5;

struct Inspector<'a> {
    whole: bool,
    start: &'a [f64],
    worst: &'a RefCell<Worst>,
}

impl Solver for Inspector<'_> {
    type Workspace = ();

    fn workspace(&self, _: usize) -> Result<(), Error> {
        Ok(())
    }

    fn solve(&self, equations: &mut impl Equations, y: &mut [f64], status: &mut Status, (): &mut ()) {
        let n = y.len();
        // Leftovers in the Jacobian show up entries that a scheme forgets to write.
        let (mut ahead, mut behind, mut jacobian) = (vec![0.0; n], vec![0.0; n], vec![7.0; n * n]);
        equations.linearize(y, &mut ahead, &mut jacobian);
        for j in 0..n {
            for (shift, out) in [(INCREMENT, &mut ahead), (-INCREMENT, &mut behind)] {
                let mut moved = y.to_vec();
                moved[j] += shift;
                equations.residual(&moved, out);
            }
            for i in 0..n {
                let (given, measured) = (jacobian[i * n + j], (ahead[i] - behind[i]) / (2.0 * INCREMENT));
                self.worst.borrow_mut().note((given - measured).abs() / (1.0 + measured.abs()), || {
                    let of = if self.whole { "Φ" } else { "the equations from `solve`" };
                    format!(
                        "at row {i}, column {j} of {of}: {given:.6} for {measured:.6}, from x = {:.3?}",
                        self.start
                    )
                });
            }
        }
        status.converge(true);
    }

    fn tolerance(&self) -> f64 {
        INCREMENT
    }

    fn wants_whole_system(&self) -> bool {
        self.whole
    }
}

pub(crate) fn check<M: Problem, S: Scheme<M> + Clone>(
    scheme: &S,
    starts: &[Vec<f64>],
) -> Result<Finding, Error> {
    let (worst, mut succeeded) = (RefCell::default(), 0);
    for start in starts {
        for whole in [true, false] {
            let mut integrator =
                Integrator::new(M::new(), scheme.clone(), Inspector { whole, start, worst: &worst })?;
            let from = point(integrator.system(), start)?;
            succeeded += usize::from(integrator.step(&from, &mut from.clone(), STEP).0.accepted());
        }
    }
    Ok(worst.into_inner().finding(Property::Jacobian, 1e-5, succeeded, 2 * starts.len()))
}
