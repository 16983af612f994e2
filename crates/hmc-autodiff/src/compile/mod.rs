//! From a graph to a program: scheduling, the interpreter, sums over rows and machine code.

pub(crate) mod arrays;
pub(crate) mod instruction;
pub(crate) mod kernels;
pub(crate) mod lower;
#[cfg(target_arch = "x86_64")]
pub(crate) mod native;
pub(crate) mod pass;
pub(crate) mod program;
pub(crate) mod regular;
pub(crate) mod schedule;
pub(crate) mod threads;
pub(crate) mod transfer;
