//! The trait for a method of sampling, which another crate can implement.

pub(crate) mod assembled;
pub(crate) mod automatic;
pub(crate) mod barrier;
pub(crate) mod ghmala;
pub(crate) mod kernel;
pub(crate) mod walk;

use std::ops::RangeInclusive;

use hmc_core::{Error as SettingError, Real};
pub use hmc_samplers::{Streams, Transition};
use hmc_warmup::{Curvature, Interior, Learned, Learns};
pub use kernel::Kernel;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::{Error, PathLength};

/// The mean acceptance that warm-up aims for, unless the user or the method asks for another.
pub(crate) const ACCEPTANCE: f64 = 0.85;
/// The bound of any step size.
pub(crate) const LARGEST_STEP: f64 = 1e100;

/// A way to make a Markov chain, for [`Sampler::with_method`](crate::Sampler::with_method).
///
/// The runner finds the starts, learns the step size, and gives it threads, files, checkpoints and warnings.
/// Its chains must keep the law of the sampler's own model.
pub trait Method<T: Real = f64>: Sync {
    /// What it is. This is asked first, so it may refuse its settings.
    fn describe(&self) -> Result<Description, Error>;

    /// A chain, or a pack of them in lanes, at the request's position.
    fn kernel(&self, request: Request<'_, T>) -> Result<Box<dyn Kernel<T> + '_>, Error>;

    /// Where a chain starts if the user gives no value, in place of a search. It must depend on these alone.
    fn start(&self, _seed: u64, _chain: u64) -> Option<Vec<f64>> {
        None
    }

    /// Moves `position` onto the set to which it is [confined](Description::confined).
    #[doc(hidden)]
    fn project(&self, _: &Learned, _position: &mut [f64]) -> Result<(), Error> {
        Ok(())
    }

    /// What its own Hamiltonian says of positions, if that is more than the potential does.
    #[doc(hidden)]
    fn probe(&self, _: &Learned) -> Result<Option<Probe<'_>>, Error> {
        Ok(None)
    }

    #[doc(hidden)]
    fn curvature(&self) -> Option<Curvature<'_>> {
        None
    }

    /// The polytope whose barrier is to be learned.
    #[doc(hidden)]
    fn interior(&self) -> Option<Interior<'_>> {
        None
    }
}

/// What the runner needs to know of a [`Method`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Description {
    /// What a resumed run must have in common with the stored one.
    pub(crate) settings: Map<String, Value>,
    pub(crate) learns: Learns,
    pub(crate) acceptance: f64,
    pub(crate) largest_step: f64,
    pub(crate) is_confined: bool,
    pub(crate) keeps_momentum: bool,
    /// Whether its trajectories are bounded by a number of doublings.
    pub(crate) has_depth: bool,
}

impl Description {
    /// With the name under which checkpoints know it.
    pub fn new(name: &str) -> Self {
        Self {
            settings: Map::from_iter([("method".to_owned(), name.into())]),
            learns: Learns::Nothing,
            acceptance: ACCEPTANCE,
            largest_step: LARGEST_STEP,
            is_confined: false,
            keeps_momentum: false,
            has_depth: false,
        }
    }

    /// Adds a setting that decides its draws. A run is resumed only with the same value.
    pub fn with_setting(mut self, key: &str, value: impl Serialize) -> Self {
        self.settings.insert(key.to_owned(), serde_json::to_value(value).unwrap_or_default());
        self
    }

    /// The mean acceptance for which its step size is learned, unless the user sets one; by default 0.85.
    pub fn with_target_acceptance(self, acceptance: f64) -> Self {
        Self { acceptance, ..self }
    }

    /// Says that its chains stay on a manifold or inside a body, so that the density is not explored beyond.
    pub fn confined(self) -> Self {
        Self { is_confined: true, ..self }
    }

    /// Says that a transition keeps some of the momentum, so that a slowly changing energy is no fault.
    pub fn keeping_momentum(self) -> Self {
        Self { keeps_momentum: true, ..self }
    }
}

/// What a [`Kernel`] is to be made of. Each transition is given its step size.
#[non_exhaustive]
pub struct Request<'a, T = f64> {
    /// Where it starts.
    pub position: &'a [T],
    /// The source of all its random numbers.
    pub streams: Streams<T>,
    pub(crate) path: PathLength,
    /// For each lane, the metric; and the rest of what warm-up asks for.
    pub(crate) learned: &'a [Learned],
    pub(crate) duration: Option<(f64, f64)>,
    pub(crate) max_depth: Option<u32>,
    pub(crate) refines_steps: bool,
}

impl<'a, T> Request<'a, T> {
    pub(crate) fn one_step(position: &'a [T], streams: Streams<T>, learned: &'a [Learned]) -> Self {
        let path = PathLength::Steps { fewest: 1, most: 1 };
        Self { position, streams, path, learned, duration: None, max_depth: None, refines_steps: false }
    }

    /// The steps of a proposal, for a method that has no NUTS: one, unless the user set them.
    pub fn steps(&self) -> Result<RangeInclusive<u32>, Error> {
        match self.path {
            PathLength::Steps { fewest, most } => Ok(fewest..=most),
            PathLength::Automatic => Ok(1..=1),
            _ => Err(SettingError::setting(
                "the path length",
                "left to NUTS",
                "a number of steps for this method",
            )
            .into()),
        }
    }
}

/// What a Hamiltonian says of a position.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Reading {
    pub(crate) potential: f64,
    /// H at p = 0, which depends on the metric.
    pub(crate) energy: f64,
    /// Whether a chain could start there.
    pub(crate) usable: bool,
    /// Whether the position lay beyond the cell of a periodic domain.
    pub(crate) wraps: bool,
}

pub(crate) type Probe<'a> = Box<dyn FnMut(&[f64]) -> Reading + 'a>;
