//! `cargo xtask package-check`.

pub fn run() -> crate::Outcome {
    Err("not built yet".into())
}
