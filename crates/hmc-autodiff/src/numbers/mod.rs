//! Functions of plain numbers.

pub(crate) mod function;
pub(crate) mod order;
pub(crate) mod series;
