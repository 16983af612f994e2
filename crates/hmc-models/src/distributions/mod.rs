//! Log-densities, with their normalising constants and in Stan's parametrisations. Any argument may
//! be a number or a symbol.
//!
//! The value comes first. Outside the support the result is −∞, and with a negative scale, shape
//! or rate it is NaN; either rejects a step. Where constants make that so for the whole model, it
//! is refused with the line of the call. Counts need not be whole.

/// Defines functions of numbers or symbols. Each is a thin generic shell around its formula, and
/// is noted in the model's ledger with its caller's line.
macro_rules! distributions {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $allowed:ident),*) $formula:block)*) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $name($($argument: impl Into<Expr>),*) -> Expr {
            fn formula([$($argument),*]: [Expr; [$(stringify!($argument)),*].len()]) -> Expr $formula
            super::call(signature!($name, $($argument: $allowed),*), [$($argument.into()),*], formula)
        }
    )*};
}

/// The same for formulas that do not see to their parameters' ranges themselves.
macro_rules! checked_distributions {
    ($($(#[$doc:meta])* fn $name:ident($value:ident: $range:ident $(, $argument:ident: $allowed:ident)*) $formula:block)*) => {
        distributions! {$(
            $(#[$doc])*
            fn $name($value: $range $(, $argument: $allowed)*) {
                let result: Expr = $formula;
                $(let result = crate::ledger::Allowed::$allowed.require($argument, result);)*
                result
            }
        )*}
    };
}

/// Defines ln P(X ≤ x) and ln P(X > x) from one formula for both.
macro_rules! tails {
    ($($law:ident: fn $lower:ident, $upper:ident $arguments:tt $formula:block)*) => {
        checked_distributions! {$(
            #[doc = concat!("ln P(X ≤ x) for [`", stringify!($law), "`](super::", stringify!($law), ").")]
            fn $lower $arguments { let tails: LnTails = $formula; tails.lower }
            #[doc = concat!("ln P(X > x) for [`", stringify!($law), "`](super::", stringify!($law), ").")]
            fn $upper $arguments { let tails: LnTails = $formula; tails.upper }
        )*}
    };
}

macro_rules! signature {
    ($name:ident $(, $argument:ident: $allowed:ident)*) => {
        &crate::ledger::Signature {
            name: stringify!($name),
            arguments: &[$((stringify!($argument), crate::ledger::Allowed::$allowed)),*],
        }
    };
}

mod continuous;
mod continuous_tails;
mod count_tails;
mod counts;
mod kernels;
mod matrices;
mod rare;
mod tails;
mod vectors;

pub use continuous::*;
pub use continuous_tails::*;
pub use count_tails::*;
pub use counts::*;
use hmc_autodiff::Expr;
pub use matrices::*;
pub use rare::*;
pub use tails::*;
pub use vectors::*;

use crate::ledger::{Signature, note};

#[track_caller]
fn call<const N: usize>(
    signature: &'static Signature,
    arguments: [Expr; N],
    formula: fn([Expr; N]) -> Expr,
) -> Expr {
    // A comparison would swallow a NaN, and an infinite value would meet another infinity.
    let is_nan = arguments.iter().any(|argument| argument.as_constant().is_some_and(f64::is_nan));
    let result = match arguments[0].as_constant().and_then(|value| signature.arguments[0].1.objection(value))
    {
        _ if is_nan => f64::NAN.into(),
        Some(_) => f64::NEG_INFINITY.into(),
        None => formula(arguments),
    };
    note(signature, &arguments, None, result)
}
