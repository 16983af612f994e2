//! The limits and rules that the solvers share. All lengths here are squared.

use hmc_core::{Equations, Error, Failure, Mask, Real, Status};

/// A cap beyond which one solve without a root would look like a hang.
const MOST_ITERATIONS: u32 = 100_000;
/// Residuals that stop shrinking within this factor of the tolerance are rounding noise, which
/// an ill-conditioned metric amplifies.
const STALL: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limits {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: u32,
    pub(crate) gives_up_early: bool,
}

impl Limits {
    pub(crate) const fn new(max_iterations: u32) -> Self {
        Self { tolerance: 1e-12, max_iterations, gives_up_early: true }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        Error::unless_positive("the solver's tolerance", self.tolerance)?;
        if !(1..=MOST_ITERATIONS).contains(&self.max_iterations) {
            return Err(Error::setting(
                "the solver's iteration cap",
                self.max_iterations,
                "from 1 to 100,000",
            ));
        }
        Ok(())
    }

    /// The tolerance with its floor for rounding.
    #[inline(always)]
    pub(crate) fn target<T: Real>(&self, equations: &impl Equations<T>) -> T {
        equations.rounding_squared() + self.tolerance * self.tolerance
    }

    /// Stops the chains whose residual is not finite, or has grown past `earlier`.
    #[inline(always)]
    pub(crate) fn stop_unless_shrinking<T: Real>(
        &self,
        residual: T,
        earlier: T,
        target: T,
        status: &mut Status<T>,
    ) {
        let stuck = !residual.below(earlier);
        if (stuck & status.running()).any() {
            status.fail(!residual.finite(), Failure::NonFinite);
            status.converge(stuck & residual.at_most(target * (STALL * STALL)));
            if self.gives_up_early {
                status.fail(stuck, Failure::Diverged);
            }
        }
    }
}

/// y ← y − `update` in the chains that are still running.
#[inline(always)]
pub(crate) fn subtract<T: Real>(y: &mut [T], update: &[T], status: &Status<T>) {
    let running = status.running();
    for (value, &change) in y.iter_mut().zip(update) {
        *value = T::select(running, *value - change, *value);
    }
}

macro_rules! limit_settings {
    () => {
        /// The accuracy asked of a root.
        pub fn with_tolerance(mut self, tolerance: f64) -> Self {
            self.limits.tolerance = tolerance;
            self
        }

        /// The iteration cap.
        pub fn with_max_iterations(mut self, max_iterations: u32) -> Self {
            self.limits.max_iterations = max_iterations;
            self
        }

        /// Whether to fail as soon as the residual stops shrinking, without waiting for the cap.
        pub fn giving_up_early(mut self, early: bool) -> Self {
            self.limits.gives_up_early = early;
            self
        }
    };
}
pub(crate) use limit_settings;
