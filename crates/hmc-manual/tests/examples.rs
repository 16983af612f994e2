//! Every Rust block in the README, `docs/` and the crates' front pages. `build.rs` extracts them.

// An example may build a value only to show how.
#![allow(unused_variables)]

#[rustfmt::skip]
mod released;

use std::process::Termination;

include!(concat!(env!("OUT_DIR"), "/examples.rs"));
