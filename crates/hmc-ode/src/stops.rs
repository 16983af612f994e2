//! Where a solver must stop, because its function jumps, bends or has a narrow peak there.
//!
//! The graph shows each comparison of the variable with something, however it is written. Their zeros are found
//! one after another, so a period that repeats without end needs no list.

use hmc_autodiff::{Error, Expr, Failure, Graph, Program, Switch, sparse_jacobian, switches};

use crate::crossing::{Crossing, is_sharp};

#[derive(Debug)]
pub(crate) struct Stops {
    switches: Vec<Switch>,
    /// From the parameters to the numbers that the switches read, and how many those are.
    fixed: (Program, usize),
    /// From the parameters and the variable to how fast each switch moves with each parameter.
    motion: Program,
    /// The switch and the parameter of each of those.
    moving: Vec<(usize, usize)>,
    registers: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub(crate) at: f64,
    /// The function is as on its left up to the first, and as on its right from the second.
    pub(crate) before: f64,
    pub(crate) after: f64,
    /// Whether the function or its slope may jump.
    pub(crate) is_sharp: bool,
    /// The switch, if it moves with a parameter.
    pub(crate) mover: Option<usize>,
}

impl Stops {
    /// Those of `outputs` along `variable`, if there are any. Comparisons of the `others` are left out.
    pub(crate) fn new(
        graph: &mut Graph,
        outputs: &[Expr],
        (variable, others): (Expr, &[Expr]),
        parameters: &[Expr],
    ) -> Result<Option<Self>, Error> {
        let (switches, fixed) = graph.record(|| switches(outputs, variable, others))?;
        if switches.is_empty() {
            return Ok(None);
        }
        let (moving, speeds): (Vec<_>, Vec<_>) = graph.record(|| {
            let gaps: Vec<Expr> = switches.iter().take_while(|it| is_sharp(it)).map(|it| it.gap).collect();
            let (places, partials) = sparse_jacobian(&gaps, &[parameters, &[variable]].concat());
            let (entries, mut slopes) = (places.into_iter().zip(partials), vec![Expr::from(0.0); gaps.len()]);
            let (along, across): (Vec<_>, Vec<_>) = entries.partition(|it| it.0.1 == parameters.len());
            along.into_iter().for_each(|((switch, _), slope)| slopes[switch] = slope);
            across.into_iter().map(|(place, partial)| (place, -partial / slopes[place.0])).unzip()
        })?;
        let fixed = (graph.compile(&[parameters], &[&fixed])?, fixed.len());
        let motion = graph.compile(&[parameters, &[variable]], &[&speeds])?;
        let sizes = switches.iter().map(|switch| switch.enclosure.registers());
        let registers = sizes.fold(fixed.0.registers().max(motion.registers()), usize::max);
        Ok(Some(Self { switches, fixed, motion, moving, registers }))
    }

    pub(crate) fn switches(&self) -> usize {
        self.switches.len()
    }

    pub(crate) fn scratch_len(&self) -> usize {
        3 * self.switches.len() + self.fixed.1 + self.moving.len() + self.registers
    }

    pub(crate) fn between<'a>(
        &'a self,
        [from, to]: [f64; 2],
        parameters: &'a [f64],
        scratch: &'a mut [f64],
    ) -> Search<'a> {
        let (next, rest) = scratch.split_at_mut(3 * self.switches.len());
        let (fixed, rest) = rest.split_at_mut(self.fixed.1);
        let (speeds, registers) = rest.split_at_mut(self.moving.len());
        self.fixed.0.run([parameters], [&mut *fixed], registers);
        next.fill(f64::NEG_INFINITY);
        Search { stops: self, parameters, from, to, next, fixed, speeds, registers }
    }
}

/// The stops at some values of the parameters.
pub(crate) struct Search<'a> {
    stops: &'a Stops,
    parameters: &'a [f64],
    from: f64,
    to: f64,
    /// For each switch, the three points of its next change; or how far it has none, and NaN twice.
    next: &'a mut [f64],
    fixed: &'a [f64],
    speeds: &'a mut [f64],
    registers: &'a mut [f64],
}

impl Search<'_> {
    /// Changes that rounding cannot tell apart make one stop.
    pub(crate) fn next(&mut self) -> Result<Option<Stop>, Failure> {
        let (switches, from) = (&self.stops.switches, self.from);
        for (k, switch) in switches.iter().enumerate() {
            if self.next[3 * k] <= from {
                let to = switch.inner.iter().map(|&inner| self.next[3 * inner]).fold(self.to, f64::min);
                let mut crossing = Crossing::new(switch, self.fixed, self.registers);
                let found = if from < to { crossing.first(from, to)? } else { None };
                self.next[3 * k..][..3].copy_from_slice(&found.unwrap_or([to, f64::NAN, f64::NAN]));
            }
        }
        let changes = || self.next.chunks(3).enumerate().filter(|(_, it)| !it[1].is_nan());
        let Some((_, &[before, at, mut after])) = changes().min_by(|a, b| a.1[0].total_cmp(&b.1[0])) else {
            return Ok(None);
        };
        while let Some((_, later)) = changes().find(|(_, it)| it[0] <= after && after < it[2]) {
            after = later[2];
        }
        let mut met = changes().filter(|(_, it)| it[0] <= after).map(|it| it.0);
        let is_sharp = met.clone().any(|k| is_sharp(&switches[k]));
        let mover = met.find(|&k| self.stops.moving.binary_search_by_key(&k, |it| it.0).is_ok());
        self.from = after;
        Ok(Some(Stop { at, before: before.max(from), after, is_sharp, mover }))
    }

    /// Each parameter that moves this switch, with the slope of its place, given a point on either side of it.
    pub(crate) fn speeds(&mut self, mover: usize, sides: [f64; 2]) -> impl Iterator<Item = (usize, f64)> {
        let moving = &self.stops.moving;
        let own = moving.partition_point(|it| it.0 < mover)..moving.partition_point(|it| it.0 <= mover);
        // The gap may be undefined on one side.
        for side in sides {
            self.stops.motion.run([self.parameters, &[side]], [&mut *self.speeds], self.registers);
            if self.speeds[own.clone()].iter().all(|speed| speed.is_finite()) {
                break;
            }
        }
        own.map(|k| (moving[k].1, self.speeds[k])).filter(|(_, speed)| speed.is_finite())
    }
}
