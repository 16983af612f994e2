//! Decides whether lanes choose their instructions at run time, as `Cargo.toml` does for the dependencies.
//!
//! The source cannot ask `target_feature` itself: rustdoc is not given the compiler's flags.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(run_time_lanes)");
    let has = |key: &str, value: &str| env::var(key).is_ok_and(|all| all.split(',').any(|one| one == value));
    if has("CARGO_CFG_TARGET_ARCH", "x86_64") && !has("CARGO_CFG_TARGET_FEATURE", "avx2") {
        println!("cargo::rustc-cfg=run_time_lanes");
    }
}
