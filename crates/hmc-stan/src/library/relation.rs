//! Rules that tie several arguments of a function together.

use hmc_models::Rule;

use crate::error::Outcome;
use crate::value::Value;

/// A rule for a quantity that is worked out from the arguments.
#[derive(Debug)]
pub(super) struct Relation {
    pub(super) quantity: fn(&[Value]) -> Outcome<Value>,
    pub(super) rule: Rule,
    pub(super) words: &'static str,
}
