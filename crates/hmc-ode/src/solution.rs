//! A solve as one operation of the graph.

use hmc_autodiff::{Failure, Operation};

use crate::dormand_prince::DormandPrince;
use crate::radau::Radau;
use crate::stepping::{Point, Settings, integrate};
use crate::system::System;

/// Warm-up takes a solve to need this many slopes, beside one step for each time.
const TYPICAL_SLOPES: usize = 500;

/// From the parameters, the initial state and the start with the times, to each state at each time. For each
/// time it keeps the slope, and then the sensitivities.
#[derive(Debug)]
pub(crate) struct Solution {
    pub(crate) system: System,
    pub(crate) settings: Settings,
    pub(crate) times: usize,
}

impl Operation for Solution {
    fn name(&self) -> &str {
        "ode"
    }

    fn output_len(&self) -> usize {
        self.times * self.system.states
    }

    fn kept_len(&self) -> usize {
        self.times * self.system.len()
    }

    fn work(&self) -> usize {
        (TYPICAL_SLOPES + 6 * self.times) * self.system.work() * if self.settings.is_stiff { 4 } else { 1 }
    }

    fn scratch_len(&self) -> usize {
        let (n, len) = (self.system.states, self.system.len());
        let method =
            if self.settings.is_stiff { Radau::scratch_len(n, len) } else { DormandPrince::scratch_len(len) };
        self.system.scratch_len() + 4 * len + method
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], mut scratch: &mut [f64]) -> Result<(), Failure> {
        let (Self { system, settings, .. }, times) = (self, inputs[2]);
        let (n, len) = (system.states, system.len());
        if !times.windows(2).all(|pair| pair[0] <= pair[1] && (pair[1] - pair[0]).is_finite()) {
            return Err(Failure::Undefined("its times decrease or are not finite"));
        }
        let mut take = |len: usize| scratch.split_off_mut(..len).unwrap_or_default();
        let mut equation = system.at(inputs[0], [times[0], times[self.times]], take(system.scratch_len()))?;
        let [start, next] = [(); 2].map(|()| Point { time: times[0], state: take(len), slope: take(len) });
        start.state.fill(0.0);
        start.state[..n].copy_from_slice(inputs[1]);
        for (k, state) in system.unknown_states.iter().enumerate() {
            start.state[(1 + system.parameters + k) * n + state] = 1.0;
        }
        if system.has_unknown_start {
            equation.slope(start.time, start.state, start.slope);
            start.state[len - n..].iter_mut().zip(&*start.slope).for_each(|(entry, slope)| *entry = -slope);
        }
        equation.slope(start.time, start.state, start.slope);
        let (states, kept) = output.split_at_mut(self.output_len());
        let visit = |index: usize, point: &Point<'_>| {
            (0..n).for_each(|i| states[i * self.times + index] = point.state[i]);
            kept[index * len..][..n].copy_from_slice(&point.slope[..n]);
            kept[index * len..][n..len].copy_from_slice(&point.state[n..]);
        };
        let (points, times) = ([start, next], &times[1..]);
        match settings.is_stiff {
            true => integrate(
                (Radau::new(settings, n, len, scratch), settings),
                &mut equation,
                points,
                times,
                visit,
            ),
            false => integrate(
                (DormandPrince::new(settings, len, scratch), settings),
                &mut equation,
                points,
                times,
                visit,
            ),
        }
    }

    fn pull_back(
        &self,
        _: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        _: &mut [f64],
    ) {
        let system = &self.system;
        for (index, kept) in output[weights.len()..].chunks(system.len()).enumerate() {
            // The input and the place that each kept vector is the derivative in.
            let places = [(2, 1 + index)]
                .into_iter()
                .chain((0..system.parameters).map(|k| (0, k)))
                .chain(system.unknown_states.iter().map(|&state| (1, state)))
                .chain([(2, 0)]);
            for ((input, place), vector) in places.zip(kept.chunks(system.states)) {
                let terms = vector.iter().zip(weights[index..].iter().step_by(self.times));
                let total: f64 = terms.map(|(slope, weight)| slope * weight).sum();
                slopes[input].get_mut(place).into_iter().for_each(|slope| *slope += total);
            }
        }
    }
}
