//! A running chain with its types erased, so that everything above is compiled once for each width.

use hmc_core::{Flow, GaussianMomentum, Lanes, Overdamped, Real};
use hmc_samplers::{Chain, Nuts, Streams, Transition};

use crate::Error;

/// A running chain, or a pack of them in lanes. Each [`Chain`] of `hmc-samplers` that has a potential is one.
///
/// Its position, its momentum and its generators must be all that it remembers: a checkpoint holds no more.
pub trait Kernel<T = f64> {
    /// Makes a transition at this step size.
    fn advance(&mut self, step_size: T) -> Result<Transition<T>, Error>;
    /// The position q.
    fn position(&self) -> &[T];
    /// The rest of its state, which may be empty.
    fn momentum(&self) -> &[T];
    /// V at its position.
    fn potential(&self) -> T;
    /// Its generators.
    fn streams(&self) -> Streams<T>;
    /// Goes back to such a state.
    fn restore(&mut self, position: &[T], momentum: &[T], streams: Streams<T>) -> Result<(), Error>;
    /// Where the last transition met a density that was not finite, if it did. Walls are named from this.
    fn beyond_wall(&self) -> Option<&[T]> {
        None
    }
}

impl<C: Chain<T, System: Overdamped<T>>, T: Real> Kernel<T> for C {
    fn advance(&mut self, step_size: T) -> Result<Transition<T>, Error> {
        self.set_step_size(step_size)?;
        Ok(self.transition())
    }

    fn position(&self) -> &[T] {
        Chain::position(self)
    }

    fn beyond_wall(&self) -> Option<&[T]> {
        Chain::beyond_wall(self)
    }

    fn potential(&self) -> T {
        self.system().potential(self.point().site(self.system()))
    }

    fn streams(&self) -> Streams<T> {
        Chain::streams(self).clone()
    }

    fn momentum(&self) -> &[T] {
        Chain::momentum(self)
    }

    fn restore(&mut self, position: &[T], momentum: &[T], streams: Streams<T>) -> Result<(), Error> {
        Ok(Chain::restore(self, position, momentum, streams)?)
    }
}

/// `f64` or [`Lanes`].
pub trait Width: Real {
    fn nuts<'a, F>(
        nuts: Nuts,
        flow: F,
        position: &[Self],
        streams: Streams<Self>,
    ) -> Result<Box<dyn Kernel<Self> + 'a>, Error>
    where
        F: Flow<Self, System: GaussianMomentum<Self> + Overdamped<Self>> + 'a;
}

impl Width for f64 {
    fn nuts<'a, F>(
        nuts: Nuts,
        flow: F,
        position: &[f64],
        streams: Streams,
    ) -> Result<Box<dyn Kernel<f64> + 'a>, Error>
    where
        F: Flow<System: GaussianMomentum + Overdamped> + 'a,
    {
        Ok(Box::new(nuts.start(flow, position, streams)?))
    }
}

impl Width for Lanes {
    fn nuts<'a, F>(_: Nuts, _: F, _: &[Self], _: Streams<Self>) -> Result<Box<dyn Kernel<Self> + 'a>, Error>
    where
        F: Flow<Self, System: GaussianMomentum<Self> + Overdamped<Self>> + 'a,
    {
        Err(hmc_core::Error::setting(
            "the path length",
            "left to NUTS",
            "set by `with_steps` or `with_random_steps` in lanes",
        )
        .into())
    }
}
