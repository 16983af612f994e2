//! The Wiener first-passage law, in its forms with four, five and seven parameters.

use hmc_models::Rule::Positive;
use hmc_models::distributions::{
    wiener, wiener_full, wiener_full_lccdf, wiener_full_lcdf, wiener_lccdf, wiener_lcdf, wiener_varying_drift,
};

use super::relation::Relation;
use super::vectorise::{Scalar, column, gap, map};
use super::{Body, Builtin};
use crate::error::Outcome;
use crate::value::Value;

const AFTER_DELAY: Relation =
    Relation { quantity: gap::<0, 2>, rule: Positive, words: "its time must be above its non-decision time" };
const ROOM_FOR_START: Relation = Relation {
    quantity: |all| map(&[all[3].clone(), all[6].clone()], &|x| x[0].min(1.0 - x[0]) - 0.5 * x[1]),
    rule: Positive,
    words: "its starting point, with half its range either way, must be between 0 and 1",
};

/// Of the first `COUNT` arguments. A last one is the precision of Stan's slopes, and ours are always at their best.
/// A law that is an integral must see each row's own numbers.
fn summed<const COUNT: usize>(arguments: &[Value], law: Scalar, is_integral: bool) -> Outcome<Value> {
    Ok(column(&arguments[..COUNT], &law, !is_integral)?.sum().into())
}

/// Each of `laws` with these arguments, for numbers and for vectors, and with and without the precision.
macro_rules! forms {
    ($($names:literal $count:literal $arguments:tt $relations:expr, $law:expr, $is_integral:literal;)*) => {
        pub(super) const FUNCTIONS: &[Builtin] = &[
            builtin!(
                "wiener_lpdf",
                (y: NUMBERS [POSITIVE], a: NUMBERS [SCALE], delay: NUMBERS [SCALE], start: NUMBERS [CHANCE], drift: NUMBERS [FINITE]) -> REAL,
                &[AFTER_DELAY],
                Body::Density(|all| summed::<5>(all, |x| wiener(x[0], x[1], x[2], x[3], x[4]), false))
            ),
            $(
                forms!(@one $names $count $arguments () $relations, $law, $is_integral),
                forms!(@one $names $count $arguments (precision: REAL [DATA]) $relations, $law, $is_integral),
            )*
        ];
    };
    (@one $names:literal $count:literal ($($more:ident [$checks:expr]),*) ($($precision:tt)*) $relations:expr, $law:expr, $is_integral:literal) => {
        forms!(@with $names, (
            y: REAL | VECTOR [SCALE], a: REAL | VECTOR [SCALE], delay: REAL | VECTOR [SIZE], start: REAL | VECTOR [INNER_CHANCE],
            drift: REAL | VECTOR [FINITE] $(, $more: REAL | VECTOR [$checks])*
        ) ($($precision)*), $relations, Body::Plain(|all| summed::<$count>(all, $law, $is_integral)))
    };
    (@with $names:literal, ($($fixed:tt)*) ($($($precision:tt)+)?), $relations:expr, $body:expr) => {
        builtin!($names, ($($fixed)* $(, $($precision)+)?) -> REAL, $relations, $body)
    };
}

forms! {
    "wiener_lpdf" 6 (drifts [SIZE]) &[AFTER_DELAY], |x| wiener_varying_drift(x[0], x[1], x[2], x[3], x[4], x[5]), false;
    "wiener_lcdf_unnorm" 5 () &[AFTER_DELAY], |x| wiener_lcdf(x[0], x[1], x[2], x[3], x[4]), true;
    "wiener_lccdf_unnorm" 5 () &[AFTER_DELAY], |x| wiener_lccdf(x[0], x[1], x[2], x[3], x[4]), true;
    "wiener_lpdf" 8 (drifts [SIZE], starts [CHANCE], delays [SIZE]) &[AFTER_DELAY, ROOM_FOR_START],
        |x| wiener_full(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]), true;
    "wiener_lcdf_unnorm" 8 (drifts [SIZE], starts [CHANCE], delays [SIZE]) &[AFTER_DELAY, ROOM_FOR_START],
        |x| wiener_full_lcdf(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]), true;
    "wiener_lccdf_unnorm" 8 (drifts [SIZE], starts [CHANCE], delays [SIZE]) &[AFTER_DELAY, ROOM_FOR_START],
        |x| wiener_full_lccdf(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]), true;
}
