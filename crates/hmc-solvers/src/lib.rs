#![doc = include_str!("../README.md")]

mod anderson;
mod fixed_point;
mod newton;
mod stopping;

pub use anderson::Anderson;
pub use fixed_point::FixedPoint;
pub use newton::{Newton, Strategy};
