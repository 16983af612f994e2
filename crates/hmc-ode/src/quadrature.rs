//! An integral in one dimension, as one operation of the graph.

use hmc_autodiff::{
    Error, Expr, Failure, Matrix, Operation, Program, Subgraph, gradient, refuse, subgraph, variables,
};

use crate::integrand::{Anchor, Integrand, Owner};
use crate::panels::Panels;
use crate::stops::Stops;

/// Stops are looked for this far towards an infinite limit.
const FAR: f64 = 1e100;
/// Warm-up takes an integral to need this many points.
const TYPICAL_POINTS: usize = 300;

/// How to integrate a function of one variable.
///
/// An integral that does not reach its tolerance gives NaN: the step is rejected, and the run counts it.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Quadrature {
    tolerance: f64,
}

impl Default for Quadrature {
    fn default() -> Self {
        Self::new()
    }
}

impl Quadrature {
    /// With a tolerance of 10⁻⁸.
    pub fn new() -> Self {
        Self { tolerance: 1e-8 }
    }

    /// The error is held to this share of ∫ |f|, and likewise in each slope. Below 10⁻¹³ it counts as that.
    pub fn with_tolerance(self, relative: f64) -> Self {
        Self { tolerance: relative }
    }

    /// ∫ `integrand`(x, gap) dx from `lower` to `upper`, which may be infinite but not in the other order.
    ///
    /// The gap is the nearer limit less x, and keeps its digits where x rounds to that limit. So an integrand
    /// that is singular at a limit other than zero should read it. Between limits of opposite signs zero counts
    /// as a limit too, and if either is infinite the gap is NaN.
    pub fn integrate(
        &self,
        integrand: impl FnOnce(Expr, Expr) -> Expr,
        lower: impl Into<Expr>,
        upper: impl Into<Expr>,
    ) -> Expr {
        let (arguments, limits, tolerance) = (variables(2), [lower.into(), upper.into()], self.tolerance);
        if tolerance.is_nan() || tolerance <= 0.0 {
            return refuse(Error::argument(format!(
                "an integral has the tolerance {tolerance}: make it positive"
            )));
        }
        let function = subgraph(&arguments, &[integrand(arguments[0], arguments[1])]);
        let inputs = [&function.captured[..], &limits].map(Matrix::from_column);
        Integral::new(function, limits.map(|limit| limit.as_constant().is_none()), tolerance.max(1e-13))
            .map_or_else(refuse, |integral| Matrix::apply(integral, &inputs.each_ref())[(0, 0)])
    }
}

/// From the parameters and the limits to the integral. It keeps its slope in each.
#[derive(Debug)]
struct Integral {
    /// From the parameters, and x with the gap, to the integrand and its slope in each.
    integrand: Program,
    parameters: usize,
    stops: Option<Stops>,
    limits_move: [bool; 2],
    tolerance: f64,
}

impl Integral {
    fn new(function: Subgraph, limits_move: [bool; 2], tolerance: f64) -> Result<Self, Error> {
        let Subgraph { mut graph, arguments, parameters, outputs, .. } = function;
        let slopes = graph.record(|| gradient(outputs[0], &[&parameters[..], &arguments].concat()))?;
        Ok(Self {
            integrand: graph.compile(&[&parameters, &arguments], &[&[&outputs[..], &slopes].concat()])?,
            parameters: parameters.len(),
            stops: Stops::new(&mut graph, &outputs, (arguments[0], &arguments[1..]), &parameters)?,
            limits_move,
            tolerance,
        })
    }

    /// A period may repeat without end. Past so many stops, the rest is left to the control of the error.
    fn most_stops(&self) -> usize {
        self.stops.as_ref().map_or(0, |stops| 200 + 4 * stops.switches())
    }

    fn panels_len(&self) -> usize {
        Panels::scratch_len(self.parameters, self.most_stops() + 2)
    }
}

impl Operation for Integral {
    fn name(&self) -> &str {
        "integral"
    }

    fn output_len(&self) -> usize {
        1
    }

    fn kept_len(&self) -> usize {
        self.parameters + 2
    }

    fn work(&self) -> usize {
        TYPICAL_POINTS * (self.integrand.work() + 4 * self.parameters + 20)
    }

    fn scratch_len(&self) -> usize {
        self.panels_len() + self.integrand.registers() + self.stops.as_ref().map_or(0, Stops::scratch_len)
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], scratch: &mut [f64]) -> Result<(), Failure> {
        let (parameters, limits @ [lower, upper]) = (inputs[0], [inputs[1][0], inputs[1][1]]);
        if (upper - lower).is_nan() || upper < lower {
            return Err(Failure::Undefined("its limits are in the wrong order, or are the same infinity"));
        }
        let (for_panels, rest) = scratch.split_at_mut(self.panels_len());
        let (registers, for_stops) = rest.split_at_mut(self.integrand.registers());
        let integrand = Integrand { program: &self.integrand, parameters, limits, registers };
        let mut panels = Panels::new(integrand, self.tolerance, for_panels);
        let limit = |k: usize| {
            let moves = self.limits_move[k] && limits[k].is_finite();
            Anchor { at: limits[k], owner: if moves { Owner::Limit(k) } else { Owner::Nothing } }
        };
        let inside = [lower.max(-FAR).next_up(), upper.min(FAR).next_down()];
        let mut search = self.stops.as_ref().map(|stops| stops.between(inside, parameters, for_stops));
        let mut from = limit(0);
        let mut reach = |to: Anchor, panels: &mut Panels<'_>| {
            if from.at < 0.0 && 0.0 < to.at {
                let zero = Anchor { at: 0.0, owner: Owner::Nothing };
                panels.cover(std::mem::replace(&mut from, zero), zero)?;
            }
            panels.cover(std::mem::replace(&mut from, to), to)
        };
        for _ in 0..self.most_stops() {
            let Some(stop) = search.as_mut().map_or(Ok(None), |search| search.next())? else { break };
            // One in a tail that overflows is of no use, nor one that is a limit but for rounding.
            let is_inside = inside[0] < stop.before && stop.after < upper;
            if is_inside && [stop.before, stop.after].iter().any(|&x| panels.is_finite_at(x)) {
                let owner = stop.mover.map_or(Owner::Nothing, Owner::Switch);
                reach(Anchor { at: stop.at, owner }, &mut panels)?;
            }
        }
        reach(limit(1), &mut panels)?;
        if lower == upper {
            panels.cover_nothing();
        }
        panels.refine()?;
        output.fill(0.0);
        for (Anchor { at, owner }, integrals, shift) in panels.integrals() {
            output.iter_mut().zip(integrals).for_each(|(total, part)| *total += part);
            match (owner, &mut search) {
                (Owner::Limit(k), _) => output[1 + self.parameters + k] += shift,
                (Owner::Switch(mover), Some(search)) => {
                    search
                        .speeds(mover, [at.next_down(), at.next_up()])
                        .for_each(|(k, speed)| output[1 + k] += speed * shift);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn pull_back(
        &self,
        _: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        _: &mut [f64],
    ) {
        let (of_parameters, of_limits) = output[1..].split_at(self.parameters);
        for (slopes, kept) in slopes.iter_mut().zip([of_parameters, of_limits]) {
            slopes.iter_mut().zip(kept).for_each(|(slope, kept)| *slope = weights[0] * kept);
        }
    }
}
