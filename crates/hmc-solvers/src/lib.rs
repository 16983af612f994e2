#![doc = include_str!("../README.md")]

mod fixed_point;
mod newton;
mod stopping;

pub use fixed_point::{FixedPoint, FixedPointWorkspace};
pub use newton::{Newton, NewtonWorkspace, Strategy};
