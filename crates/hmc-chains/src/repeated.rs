//! Several transitions for one draw.

use hmc_core::Real;
use hmc_samplers::Transition;

use crate::Error;
use crate::kernel::Kernel;

/// Makes `times` transitions as one. Its record has all their steps, their mean acceptance and the
/// first failure among them, so that no divergence goes unreported.
pub(crate) fn advance<T: Real>(
    kernel: &mut dyn Kernel<T>,
    step_size: T,
    times: u32,
) -> Result<Transition<T>, Error> {
    let mut whole = kernel.advance(step_size)?;
    for _ in 1..times {
        let mut next = kernel.advance(step_size)?;
        next.failures = whole.failures.then(next.failures);
        (next.steps, next.acceptance) = (whole.steps + next.steps, whole.acceptance + next.acceptance);
        next.depth = whole.depth.max(next.depth);
        whole = next;
    }
    whole.acceptance = whole.acceptance / f64::from(times);
    Ok(whole)
}
