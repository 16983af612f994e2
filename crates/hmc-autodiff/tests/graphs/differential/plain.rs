//! Recipes in plain `f64`, and where their results can be trusted.

use std::cell::Cell;

use super::recipe::{Number, Recipe, by_name};
use crate::jets::noise;

thread_local! {
    /// Zero for exact arithmetic, or the seed of the rounding errors that are added.
    static SHAKE: Cell<u64> = const { Cell::new(0) };
    static HAS_OVERFLOWED: Cell<bool> = const { Cell::new(false) };
}

#[derive(Clone, Copy)]
struct Plain(f64);

impl From<f64> for Plain {
    fn from(value: f64) -> Self {
        Self(value)
    }
}

fn overflow_if(condition: bool) {
    HAS_OVERFLOWED.set(HAS_OVERFLOWED.get() || condition);
}

/// Equal numbers get equal errors, and short ones none. The graph does not keep the sign of a zero.
fn rounded(value: f64) -> Plain {
    overflow_if(value.is_finite() && value != 0.0 && !(1e-8..1e8).contains(&value.abs()));
    let (seed, index) = (SHAKE.get(), (value.to_bits() % 1_000_003) as usize);
    Plain(match seed {
        0 => value,
        _ if value == 0.0 => value.copysign(if seed % 2 == 0 { 1.0 } else { -1.0 }),
        _ if (8.0 * value).fract() == 0.0 => value,
        _ => value * (1.0 + 1e-13 * noise(seed, index)),
    })
}

impl Number for Plain {
    fn unary(self, name: &str) -> Self {
        let x = self.0;
        let grows = ["exp", "exp_m1", "sinh", "cosh", "tanh", "softplus", "logistic", "erfc"].contains(&name);
        overflow_if(grows && x.is_finite() && x.abs() > if name == "erfc" { 4.0 } else { 15.0 });
        let other = || match name {
            "neg" => -x,
            "softplus" => x.exp().ln_1p(),
            "logistic" => ((-x).exp() + 1.0).recip(),
            "erfc" => libm::erfc(x),
            "ln_gamma" if x < 0.0 => f64::NAN,
            _ => libm::lgamma(x),
        };
        rounded(
            by_name!(name, x, [recip sqrt exp exp_m1 ln ln_1p sin asin atan sinh cosh tanh atanh acosh abs floor], other()),
        )
    }

    fn binary(self, name: &str, Self(y): Self) -> Self {
        let x = self.0;
        rounded(match name {
            "+" | "-" => {
                let sum = if name == "+" { x + y } else { x - y };
                // (x + y) − x may be y in the graph, and differ here in the last digit.
                if (8.0 * sum).fract() == 0.0 && (8.0 * x).fract() != 0.0 && sum != 0.0 && SHAKE.get() > 0 {
                    sum * (1.0 + 1e-13 * noise(SHAKE.get(), 0))
                } else {
                    sum
                }
            }
            "*" => x * y,
            "max" => x.max(y),
            "min" => x.min(y),
            "pow" => {
                overflow_if((y * x.abs().ln()).is_finite() && (y * x.abs().ln()).abs() > 15.0);
                x.powf(y)
            }
            _ => return self.unary("exp").binary("+", Self(y).unary("exp")).unary("ln"),
        })
    }

    fn choose(self, bound: Self, below: Self, otherwise: Self) -> Self {
        if self.0 < bound.0 { below } else { otherwise }
    }
}

pub fn agree(left: f64, right: f64, tolerance: f64) -> bool {
    match left.is_finite() && right.is_finite() {
        true => (left - right).abs() <= tolerance * (1.0 + left.abs()),
        false => left.is_finite() == right.is_finite(),
    }
}

fn evaluate(recipe: &Recipe, x: &[f64], shake: u64) -> f64 {
    SHAKE.set(shake);
    recipe.in_a_loop(&x.iter().copied().map(Plain).collect::<Vec<_>>()).0
}

/// The value, unless it hangs on an overflow, on rounding, or on the sign of a zero.
pub fn value(recipe: &Recipe, x: &[f64]) -> Option<f64> {
    HAS_OVERFLOWED.set(false);
    let value = evaluate(recipe, x, 0);
    let is_stable = (1..=12).all(|shake| agree(value, evaluate(recipe, x, shake), 1e-9));
    (is_stable && !HAS_OVERFLOWED.get()).then_some(value)
}

/// The slope in one variable, if differences of two widths agree on it, and no jump is near.
pub fn slope(recipe: &Recipe, x: &[f64], variable: usize) -> Option<f64> {
    let moved = |step: f64| {
        let mut x = x.to_vec();
        x[variable] += step;
        evaluate(recipe, &x, 0)
    };
    let [narrow, wide] = [1e-6, 1e-5].map(|step| (moved(step) - moved(-step)) / (2.0 * step));
    let is_smooth =
        agree(narrow, (moved(1e-11) - moved(-1e-11)) / 2e-11, 1e-2 * (1.0 + moved(0.0).abs()).min(10.0));
    (narrow.is_finite() && is_smooth && agree(narrow, wide, 1e-6)).then_some(narrow)
}
