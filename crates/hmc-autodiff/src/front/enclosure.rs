//! Bounds on functions of one variable over an interval, by interval arithmetic.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::graph::tape::Kind;
use crate::numbers::function::Function;

/// The least that a function is over an interval, its value at a point inside, and the most.
type Bounds = [f64; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    /// Among the numbers that do not depend on the variable.
    Fixed(usize),
    /// The variable is the first, and each step's result is the next.
    Register(usize),
}

/// Three functions of one variable; not part of the API.
#[derive(Debug)]
pub struct Enclosure {
    pub(super) steps: Vec<(Kind, Vec<(f64, Place)>)>,
    pub(super) outputs: [(f64, Place); 3],
}

impl Enclosure {
    /// How much scratch space it needs.
    pub fn registers(&self) -> usize {
        3 * (1 + self.steps.len())
    }

    /// For each function the least, the value at the middle one of `over`, and the most. A bound that is not
    /// known is NaN. Branches are taken as at that point, so none may change over the interval. Each sum is
    /// taken to be off by `rounding` times its terms.
    pub fn bounds(&self, over: Bounds, rounding: f64, fixed: &[f64], registers: &mut [f64]) -> [Bounds; 3] {
        let read = |(scale, place): (f64, Place), registers: &[f64]| match place {
            Place::Fixed(at) => [scale * fixed[at]; 3],
            Place::Register(at) => {
                (if scale < 0.0 { [2, 1, 0] } else { [0, 1, 2] }).map(|k| scale * registers[3 * at + k])
            }
        };
        registers[..3].copy_from_slice(&over);
        for (at, (kind, operands)) in self.steps.iter().enumerate() {
            let operand = |k: usize| read(operands[k], registers);
            let result = match *kind {
                Kind::Product => product(operand(0), operand(1), operands[0] == operands[1]),
                Kind::Select => operand(if operand(0)[1] < operand(1)[1] { 2 } else { 3 }),
                Kind::Apply(function) => image(function, operand(0)),
                _ => (0..operands.len()).map(operand).fold([0.0; 3], |sum, [least, value, most]| {
                    let slack = if rounding > 0.0 { rounding * value.abs() } else { 0.0 };
                    [sum[0] + least - slack, sum[1] + value, sum[2] + most + slack]
                }),
            };
            registers[3 * (at + 1)..][..3].copy_from_slice(&result);
        }
        self.outputs.map(|output| read(output, registers))
    }
}

fn hull(value: f64, others: [f64; 4]) -> Bounds {
    [others.into_iter().fold(value, f64::min), value, others.into_iter().fold(value, f64::max)]
}

fn product([a, x, b]: Bounds, [c, y, d]: Bounds, is_square: bool) -> Bounds {
    if [a, b, c, d].iter().any(|bound| bound.is_nan()) {
        return [f64::NAN, x * y, f64::NAN];
    }
    let nearest = a.max(b.min(0.0)).powi(2);
    hull(x * y, if is_square { [a * a, b * b, nearest, nearest] } else { [a * c, a * d, b * c, b * d] })
}

/// But for the periodic ones, a function is taken to turn only at zero.
fn image(function: Function, [least, x, most]: Bounds) -> Bounds {
    let value = function.of_number(x);
    if least == most || function == Function::Floor {
        return [value; 3];
    }
    // A zero at either end is approached from inside.
    let [first, last] = [least + 0.0, -(0.0 - most)].map(|end| function.of_number(end));
    let passes = |point: f64, period: f64| ((least - point) / period).ceil() * period + point <= most;
    let wave =
        |top: f64| [(top, 1.0), (top + PI, -1.0)].map(|it| if passes(it.0, TAU) { it.1 } else { value });
    let [third, fourth] = match function {
        Function::Sin => wave(FRAC_PI_2),
        Function::Cos => wave(0.0),
        Function::Tan if passes(FRAC_PI_2, PI) => [f64::NEG_INFINITY, f64::INFINITY],
        _ if least < 0.0 && 0.0 < most => [-0.0, 0.0].map(|zero| function.of_number(zero)),
        _ => [value; 2],
    };
    if first.is_nan() || last.is_nan() {
        return [f64::NAN, value, f64::NAN];
    }
    hull(value, [first, last, third, fourth])
}
