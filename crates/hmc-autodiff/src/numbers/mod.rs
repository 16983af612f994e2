//! Functions of plain numbers.

mod bessel;
pub(crate) mod function;
pub(crate) mod kronrod;
pub(crate) mod order;
pub(crate) mod series;
