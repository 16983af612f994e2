//! GHMC under a polytope's barrier, as a kernel. Its position is the user's variables, and its own state the rest.

use hmc_constraints::Rattle;
use hmc_core::{CheckedFlow, GaussianMomentum, Lanes, Mask, Real, Solver, System};
use hmc_draws::recording::AUTOMATIC_DEPTH;
use hmc_models::Potential;
use hmc_polytopes::{Barrier, BarrierHamiltonian, Polytope};
use hmc_samplers::{Chain, ExactOu, Ghmc, HmcChain, Streams, Transition};
use hmc_warmup::FRICTION;

use super::{Kernel, Request};
use crate::{Error, PathLength, repeated, walls};

/// A stored state is of this position if the two agree to this share.
const AGREEMENT: f64 = 1e-9;

/// How long an iteration lasts, unless it is one proposal.
#[derive(Clone, Copy)]
struct Length {
    time: f64,
    /// A bound on the doublings of its steps, while the metric may be far from right.
    depth: Option<u32>,
    /// Lanes count their transitions by this, as their own steps would tie them to each other.
    usual_step: f64,
}

type BarrierChain<V, N, T> = HmcChain<CheckedFlow<BarrierHamiltonian<V, T>, Rattle, N, T>, ExactOu, T>;

pub struct Walk<'a, V: Potential<T>, N: Solver<T>, T: Real> {
    chain: BarrierChain<V, N, T>,
    length: Option<Length>,
    barrier: Barrier<T>,
    potential: &'a V,
    workspace: <BarrierHamiltonian<V, T> as System<T>>::Workspace,
    scratch: Vec<T>,
    /// The user's variables, and V there.
    position: Vec<T>,
    value: T,
    /// Where the latest step that was not finite went.
    beyond: Vec<T>,
}

impl<'a, V: Potential<T>, N: Solver<T>, T: Real> Walk<'a, V, N, T> {
    pub(super) fn new(
        (polytope, potential): (&Polytope, &'a V),
        (barrier, system): (Barrier<T>, BarrierHamiltonian<V, T>),
        solver: N,
        request: Request<'_, T>,
    ) -> Result<Self, Error> {
        let (workspace, m, n) = (system.workspace(), system.dimension(), polytope.variables());
        let flow = CheckedFlow::new(system, Rattle, solver)?;
        // The refreshes of a proposal last one step, however many it has.
        let steps = request.steps()?;
        let refresh = ExactOu::new(FRICTION * 0.5 * (f64::from(*steps.start()) + f64::from(*steps.end())));
        let ghmc = Ghmc::new(1.0, refresh).with_random_steps(steps).finding_overflows();
        let mut walk = Self {
            chain: ghmc.start(flow, &barrier.coordinates(request.position)?, request.streams)?,
            length: request.duration.filter(|_| request.path == PathLength::Automatic).map(|(time, _)| {
                Length {
                    time,
                    depth: request.max_depth,
                    usual_step: 1.2 * (polytope.dimension() as f64).powf(-1.0 / 6.0),
                }
            }),
            potential,
            scratch: vec![T::ZERO; (3 * m).max(n + potential.scratch_len())],
            position: vec![T::ZERO; n],
            value: T::ZERO,
            beyond: vec![T::ZERO; n],
            barrier,
            workspace,
        };
        walk.read();
        Ok(walk)
    }

    fn read(&mut self) {
        let (system, scratch) = (self.chain.system(), &mut self.scratch[..]);
        let site = self.chain.point().site(system);
        self.barrier.write_position((system, site), (&mut self.workspace, scratch), &mut self.position);
        let (gradient, scratch) = scratch.split_at_mut(self.position.len());
        self.value = self.potential.evaluate(&self.position, gradient, scratch);
    }

    /// Puts the chain at `q`, with a fresh momentum.
    fn restart(&mut self, q: &[T], mut streams: Streams<T>) -> Result<(), Error> {
        let mut p = Vec::from_iter(q.iter().map(|_| streams.normal()));
        Chain::restore(&mut self.chain, q, &vec![T::ZERO; q.len()], streams.clone())?;
        let system = self.chain.system();
        system.colour_momentum(self.chain.point().site(system), &mut p, &mut self.workspace);
        Ok(Chain::restore(&mut self.chain, q, &p, streams)?)
    }

    fn transition(&mut self) -> Transition<T> {
        let transition = self.chain.transition();
        for lane in (0..T::WIDTH).filter(|&lane| walls::has_met_one(&transition, lane)) {
            let mut tried = self.position.clone();
            Chain::beyond_wall(&self.chain).into_iter().for_each(|q| self.barrier.position(q, &mut tried));
            self.beyond.iter_mut().zip(tried).for_each(|(to, from)| to.set_lane(lane, from.lane(lane)));
        }
        transition
    }

    fn iterate(&mut self, step_size: T) -> Result<Transition<T>, Error> {
        self.chain.set_step_size(step_size)?;
        let mut times = 1;
        if let Some(Length { time, depth, usual_step }) = self.length {
            let wanted = (time / if T::WIDTH == 1 { step_size.lane(0) } else { usual_step }).ceil() as u32;
            times = wanted.clamp(1, 1 << depth.unwrap_or(AUTOMATIC_DEPTH));
            // In too short a time, friction would not take away the energy of a start far from the bulk.
            if times < wanted || (T::WIDTH > 1 && depth.is_some()) {
                let q = Chain::position(&self.chain).to_vec();
                self.restart(&q, Chain::streams(&self.chain).clone())?;
            }
        }
        let transition = repeated::advance(times, || Ok(self.transition()))?;
        self.read();
        Ok(transition)
    }

    /// Another kind of processor may have presolved to other coordinates. The position is then all that holds.
    fn resume(&mut self, position: &[T], state: &[T], streams: Streams<T>) -> Result<(), Error> {
        let (q, p) = state.split_at(state.len() / 2);
        let is_valid = Chain::restore(&mut self.chain, q, p, streams.clone()).is_ok();
        self.read();
        let agrees = |(&own, &stored): (&T, &T)| (own - stored).abs().at_most(stored.abs() * AGREEMENT).all();
        if !(is_valid && self.position.iter().zip(position).all(agrees)) {
            let mut q = self.barrier.coordinates(position)?;
            self.chain.system().project_start(&mut q)?;
            self.restart(&q, streams)?;
            self.read();
        }
        Ok(())
    }
}

// One for every width would overlap with that of all chains.
macro_rules! kernel {
    ($($width:ty),*) => {$(
        impl<V: Potential<$width>, N: Solver<$width>> Kernel<$width> for Walk<'_, V, N, $width> {
            fn advance(&mut self, step_size: $width) -> Result<Transition<$width>, Error> {
                self.iterate(step_size)
            }
            fn position(&self) -> &[$width] {
                &self.position
            }
            fn momentum(&self) -> &[$width] {
                self.chain.point().state(self.chain.system())
            }
            fn potential(&self) -> $width {
                self.value
            }
            fn streams(&self) -> Streams<$width> {
                Chain::streams(&self.chain).clone()
            }
            fn restore(&mut self, position: &[$width], state: &[$width], streams: Streams<$width>) -> Result<(), Error> {
                self.resume(position, state, streams)
            }
            fn beyond_wall(&self) -> Option<&[$width]> {
                Some(&self.beyond)
            }
        }
    )*};
}

kernel!(f64, Lanes);
