//! The density averaged over the start and the delay, and its mass on either side of a time.
//!
//! All are integrals of the density itself, so nothing cancels however far out they are.

use std::sync::LazyLock;

use hmc_autodiff::{Error, Expr, Failure, Graph, Matrix, Operation, Program, refuse, variables};

use super::series::ln_density;
use super::unimodal::{Scaled, integral};

/// Warm-up takes each integral to need this many points.
const TYPICAL_POINTS: usize = 40;
/// A slope of the log-density in the logarithm of the time.
const STEEP: f64 = 100.0;

static LN_DENSITY: LazyLock<Result<Program, Error>> = LazyLock::new(|| {
    let mut graph = Graph::new();
    let (arguments, value) = graph.record(|| {
        let arguments = variables(4);
        let value = ln_density([0, 1, 2, 3].map(|k| arguments[k]));
        (arguments, value)
    })?;
    graph.compile_with_gradient(value, &arguments)
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Part {
    Density,
    Lower,
    Upper,
}

/// The logarithm of that `part`, between ends that are one apart. The `inputs` are the start and its range, the
/// drift and its variance, and the time since the least delay and the range of the delay.
pub(super) fn averaged(part: Part, inputs: [Expr; 6]) -> Expr {
    match &*LN_DENSITY {
        Ok(program) => Matrix::apply(Averaged { part, program }, &[&Matrix::from_column(&inputs)])[(0, 0)],
        Err(error) => refuse(error.clone()),
    }
}

/// It keeps its slope in each input.
#[derive(Debug)]
struct Averaged {
    part: Part,
    program: &'static Program,
}

/// In each `Scaled` here, the parts are a value and its slopes in the six inputs.
struct Process<'a> {
    program: &'a Program,
    inputs: [f64; 6],
    registers: &'a mut [f64],
}

impl Process<'_> {
    /// The density at a `time`, averaged over the start.
    fn at(&mut self, time: f64) -> Scaled {
        let [start, range, drift, variance, ..] = self.inputs;
        let mut from = |share: f64| {
            let (mut value, mut slopes) = ([0.0], [0.0; 4]);
            let arguments = [time, start + share * range, drift, variance];
            self.program.run([&arguments], [&mut value, &mut slopes], self.registers);
            let [of_time, of_start, of_drift, of_variance] = slopes;
            let parts = [1.0, of_start, share * of_start, of_drift, of_variance, of_time, 0.0];
            (Scaled { ln_scale: value[0], parts }, range * of_start)
        };
        if range == 0.0 { from(0.0).0 } else { integral(&mut from, [-0.5, 0.5]) }
    }

    /// Over the times `unit` × exp(v) for v between the `limits`. `weigh` turns the parts of the density at v into
    /// those of the integrand.
    fn over(&mut self, unit: f64, limits: [f64; 2], weigh: &dyn Fn(f64, [f64; 7]) -> [f64; 7]) -> Scaled {
        let mut integrand = |v: f64| {
            let time = unit * v.exp();
            let Scaled { ln_scale, parts } = self.at(time);
            let ln_scale = ln_scale + (time * parts[0]).ln();
            let shares = parts.map(|part| part / parts[0]);
            (Scaled { ln_scale, parts: weigh(v, shares) }, 1.0 + time * shares[5])
        };
        integral(&mut integrand, limits)
    }

    /// Whether this `part` falls steeply from its edge. Its slopes in the time and the delay are then means of the
    /// density's, as a ratio of the density to it would have no digits far out. Over a peak such a mean cancels.
    fn is_steep(&mut self, part: Part) -> bool {
        let [.., time, range] = self.inputs;
        let mut rise = |time: f64| {
            let parts = self.at(time).parts;
            time * parts[5] / parts[0]
        };
        (part != Part::Upper && rise(time) > STEEP)
            || (part != Part::Lower && range < time && rise(time - range) < -STEEP)
    }

    fn total(&mut self, part: Part) -> Scaled {
        let [.., time, range] = self.inputs;
        let from_slopes = (part == Part::Density && range <= 0.5 * time) || self.is_steep(part);
        // The delay takes this share of its range. A tail counts the density with the chance of a delay beyond.
        let weigh = |share: f64, parts: [f64; 7]| {
            let (weight, moment, sign) = match part {
                Part::Density => (1.0, share, 0.0),
                Part::Lower => (range * share, 0.5 * range * share * share, 1.0),
                Part::Upper => (range * (1.0 - share), 0.5 * range * (1.0 - share * share), -1.0),
            };
            let mut weighed = parts.map(|it| weight * it);
            (weighed[5], weighed[6]) = match from_slopes {
                true => (weighed[5], -moment * parts[5]),
                false => (sign * parts[0], -sign * share * parts[0]),
            };
            weighed
        };
        let window = if range <= f64::MIN_POSITIVE * time {
            let density = self.at(time);
            Scaled { parts: weigh(0.5, density.parts), ..density }
        } else {
            let first = if range < time { (-range / time).ln_1p() } else { f64::NEG_INFINITY };
            let sum = self.over(time, [first, 0.0], &|v, parts| weigh(-time * v.exp_m1() / range, parts));
            Scaled { ln_scale: sum.ln_scale - range.ln(), ..sum }
        };
        let beyond = |_, mut parts: [f64; 7]| {
            (parts[5], parts[6]) = if from_slopes { (parts[5], -0.5 * parts[5]) } else { (0.0, 0.0) };
            parts
        };
        match part {
            Part::Lower if range < time => {
                window.plus(self.over(time - range, [f64::NEG_INFINITY, 0.0], &beyond))
            }
            Part::Upper => window.plus(self.over(time, [0.0, f64::INFINITY], &beyond)),
            Part::Density if !from_slopes => self.with_slopes_from_ends(window),
            _ => window,
        }
    }

    /// A wide window may hold a sharp peak, over which the slope in the time cancels.
    fn with_slopes_from_ends(&mut self, mut window: Scaled) -> Scaled {
        let [.., time, range] = self.inputs;
        let ends = [time - range, time].map(|end| if end > 0.0 { self.at(end) } else { Scaled::ZERO });
        let [first, last] = ends.map(|end| end.beside(window.ln_scale) * end.parts[0]);
        (window.parts[5], window.parts[6]) = ((last - first) / range, (first - window.parts[0]) / range);
        window
    }
}

impl Operation for Averaged {
    fn name(&self) -> &str {
        "Wiener integral"
    }

    fn output_len(&self) -> usize {
        1
    }

    fn kept_len(&self) -> usize {
        6
    }

    fn work(&self) -> usize {
        TYPICAL_POINTS.pow(2) * self.program.work()
    }

    fn scratch_len(&self) -> usize {
        self.program.registers()
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], registers: &mut [f64]) -> Result<(), Failure> {
        let inputs @ [start, range, _, _, time, delay_range] = std::array::from_fn(|k| inputs[0][k]);
        let is_inside =
            range >= 0.0 && 0.5 * range < start.min(1.0 - start) && time > 0.0 && delay_range >= 0.0;
        if !(is_inside && inputs.iter().all(|it| it.is_finite())) {
            return Err(Failure::Undefined(
                "its time is not past the delay, or a parameter is out of its range",
            ));
        }
        let Scaled { ln_scale, parts } =
            Process { program: self.program, inputs, registers }.total(self.part);
        output.copy_from_slice(&parts.map(|part| part / parts[0]));
        output[0] = ln_scale + parts[0].ln();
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
        slopes[0].iter_mut().zip(&output[1..]).for_each(|(slope, kept)| *slope = weights[0] * kept);
    }
}
