//! Several transitions for one draw.

use hmc_core::Real;
use hmc_samplers::{Streams, Transition};

use crate::Error;
use crate::kernel::Kernel;

struct Repeated<'a, T> {
    kernel: Box<dyn Kernel<T> + 'a>,
    times: u32,
}

/// A kernel that makes `times` transitions as one. Its record has all their steps, their mean
/// acceptance and the first failure among them, so that no divergence goes unreported.
pub(crate) fn repeated<'a, T: Real>(kernel: Box<dyn Kernel<T> + 'a>, times: u32) -> Box<dyn Kernel<T> + 'a> {
    if times > 1 { Box::new(Repeated { kernel, times }) } else { kernel }
}

impl<T: Real> Kernel<T> for Repeated<'_, T> {
    fn advance(&mut self, step_size: T) -> Result<Transition<T>, Error> {
        let mut whole = self.kernel.advance(step_size)?;
        for _ in 1..self.times {
            let mut next = self.kernel.advance(step_size)?;
            next.failures = whole.failures.then(next.failures);
            (next.steps, next.acceptance) = (whole.steps + next.steps, whole.acceptance + next.acceptance);
            next.depth = whole.depth.max(next.depth);
            whole = next;
        }
        whole.acceptance = whole.acceptance / T::splat(self.times.into());
        Ok(whole)
    }

    fn position(&self) -> &[T] {
        self.kernel.position()
    }

    fn potential(&self) -> T {
        self.kernel.potential()
    }

    fn streams(&self) -> Streams<T> {
        self.kernel.streams()
    }

    fn reset(&mut self, position: &[T], streams: Streams<T>) -> Result<(), Error> {
        self.kernel.reset(position, streams)
    }
}
