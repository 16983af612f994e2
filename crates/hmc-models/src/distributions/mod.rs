//! Log-densities, with their normalising constants and in Stan's parametrisations. Any argument may
//! be a number or a symbol.
//!
//! The value comes first. Outside the support the result is −∞, and with a parameter outside its range
//! it is NaN; either rejects a step. Where constants make that so for the whole model, it
//! is refused with the line of the call. Counts need not be whole.

/// Defines functions of numbers or symbols. Each is a thin generic shell around its formula, and
/// is noted in the model's ledger with its caller's line. It is NaN where a parameter is not as allowed,
/// or the expression after `if` is not.
macro_rules! distributions {
    ($($(#[$doc:meta])* fn $name:ident $arguments:tt $(if ($relation:expr) is $range:ident)? $formula:block)*) => {$(
        distribution!($(#[$doc])* $name $arguments [$($relation, $range)?] true $formula);
    )*};
}

/// The same for formulas that are NaN by themselves wherever a parameter is out of range.
macro_rules! self_checking_distributions {
    ($($(#[$doc:meta])* fn $name:ident $arguments:tt $formula:block)*) => {$(
        distribution!($(#[$doc])* $name $arguments [] false $formula);
    )*};
}

macro_rules! distribution {
    ($(#[$doc:meta])* $name:ident($($argument:ident: $allowed:ident),*) [$($relation:expr, $range:ident)?]
        $needs_walls:literal $formula:block) => {
        $(#[$doc])*
        #[track_caller]
        pub fn $name($($argument: impl Into<Expr>),*) -> Expr {
            type Arguments = [Expr; [$(stringify!($argument)),*].len()];
            fn formula([$($argument),*]: Arguments) -> Expr $formula
            #[allow(unused_variables)]
            fn relation([$($argument),*]: Arguments) -> Option<Expr> {
                None $(.or(Some(super::wall(crate::ledger::Allowed::$range, $relation))))?
            }
            let arguments = [$($argument.into()),*];
            super::call(signature!($name, $($argument: $allowed),*), arguments, formula, relation(arguments), $needs_walls)
        }
    };
}

/// Defines ln P(X ≤ x) and ln P(X > x) from one formula for both, and the mass of a [`between::Span`].
macro_rules! tails {
    ($($law:ident: fn $lower:ident, $upper:ident, $between:ident ($x:ident $(, $argument:ident: $allowed:ident)*)
        $(if ($relation:expr) is $range:ident)? $formula:block |$span:ident| $mass:expr;)*) => {distributions! {$(
        #[doc = concat!("ln P(X ≤ x) for [`", stringify!($law), "`](super::", stringify!($law), ").")]
        fn $lower($x: Number $(, $argument: $allowed)*) $(if ($relation) is $range)? { let tails: LnTails = $formula; tails.lower }

        #[doc = concat!("ln P(X > x) for [`", stringify!($law), "`](super::", stringify!($law), ").")]
        fn $upper($x: Number $(, $argument: $allowed)*) $(if ($relation) is $range)? { let tails: LnTails = $formula; tails.upper }

        #[doc = concat!("ln P(`from` < X ≤ `to`) for [`", stringify!($law), "`](super::", stringify!($law), ").")]
        fn $between(from: Number, to: Number $(, $argument: $allowed)*) $(if ($relation) is $range)? {
            let (tails, density) = (&|$x: Expr| $formula, &|x: Expr| super::$law(x $(, $argument)*));
            super::between::Span { lower: from, upper: to, tails, density }.mass(|$span| $mass)
        }
    )*}};
}

macro_rules! signature {
    ($name:ident $(, $argument:ident: $allowed:ident)*) => {
        &crate::ledger::Signature {
            name: stringify!($name),
            arguments: &[$((stringify!($argument), crate::ledger::Allowed::$allowed)),*],
        }
    };
}

mod arcs;
mod between;
mod contest;
mod continuous;
mod continuous_tails;
mod count_tails;
mod counts;
mod hidden;
mod kernels;
mod matrices;
mod rare;
mod skewed;
mod tails;
mod vectors;
mod wiener;

pub use between::log_mass_between;
pub use continuous::*;
pub use continuous_tails::*;
pub use count_tails::*;
pub use counts::*;
#[doc(hidden)]
pub use hidden::*;
use hmc_autodiff::Expr;
pub use matrices::*;
pub use rare::*;
pub use tails::*;
pub use vectors::*;
pub use wiener::*;

use crate::ledger::{Allowed, Signature, note};

/// The parameters that may be the constant ∞, by the start of their function's name.
const MAY_BE_INFINITE: [(&str, &str); 8] = [
    ("normal", "sd"),
    ("skew_normal", "scale"),
    ("gumbel", "scale"),
    ("rayleigh", "scale"),
    ("poisson", "rate"),
    ("student_t", "freedom"),
    ("half_student_t", "freedom"),
    ("half_normal", "scale"),
];

/// Zero where `value` is as allowed, and NaN elsewhere. As a term of its own it is shared by all
/// observations, and leaves their sum to be collapsed.
fn wall(allowed: Allowed, value: Expr) -> Expr {
    allowed.require(value, 0.0.into())
}

#[track_caller]
fn call<const N: usize>(
    signature: &'static Signature,
    arguments: [Expr; N],
    formula: fn([Expr; N]) -> Expr,
    relation: Option<Expr>,
    needs_walls: bool,
) -> Expr {
    let is_wrong = |at: usize| {
        let (name, allowed) = signature.arguments[at];
        let is_limit = |value: f64| {
            value == f64::INFINITY
                && MAY_BE_INFINITE.iter().any(|it| it.1 == name && signature.name.starts_with(it.0))
        };
        arguments[at]
            .as_constant()
            .is_some_and(|value| allowed.objection(value).is_some() && !is_limit(value))
    };
    // A comparison would swallow a NaN, and an infinite value would meet another infinity.
    let result = match is_wrong(0) {
        _ if (1..N).any(is_wrong) || arguments[0].as_constant().is_some_and(f64::is_nan) => f64::NAN.into(),
        true => f64::NEG_INFINITY.into(),
        false => formula(arguments),
    };
    let walls = (1..N).filter(|_| needs_walls).map(|at| wall(signature.arguments[at].1, arguments[at]));
    let result = walls
        .chain(relation)
        .filter(|wall| wall.as_constant() != Some(0.0))
        .fold(result, |result, wall| result + wall);
    note(signature, &arguments, None, result)
}
