//! GHMALA as a method.

use hmc_core::{CheckedFlow, Error as SettingError, NonreversibleDrift, Real, Solver};
use hmc_samplers::Ghmala;
use hmc_schemes::DriftMidpoint;

use super::{Description, Kernel, Method, Request};
use crate::Error;

pub(crate) struct Drifting<M, N> {
    pub(crate) system: M,
    pub(crate) solver: N,
    pub(crate) intensity: f64,
}

impl<M: NonreversibleDrift<T> + Clone + Sync, N: Solver<T> + Clone + Sync, T: Real> Method<T>
    for Drifting<M, N>
{
    fn describe(&self) -> Result<Description, Error> {
        let description =
            Description::new("ghmala").keeping_momentum().with_setting("intensity", self.intensity);
        Ok(description.with_setting("solver_tolerance", self.solver.tolerance()))
    }

    fn kernel(&self, request: Request<'_, T>) -> Result<Box<dyn Kernel<T> + '_>, Error> {
        if request.steps()? != (1..=1) {
            return Err(SettingError::setting("the number of steps", "above 1", "1 for GHMALA").into());
        }
        let flow = CheckedFlow::new(self.system.clone(), DriftMidpoint, self.solver.clone())?;
        Ok(Box::new(Ghmala::new(1.0, self.intensity).finding_overflows().start(
            flow,
            request.position,
            request.streams,
        )?))
    }
}
