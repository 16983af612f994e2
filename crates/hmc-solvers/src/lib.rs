#![doc = include_str!("../README.md")]

mod anderson;
mod fixed_point;
mod newton;
mod stopping;

pub use anderson::{Anderson, AndersonWorkspace};
pub use fixed_point::{FixedPoint, FixedPointWorkspace};
pub use newton::{Newton, NewtonWorkspace, Strategy};
