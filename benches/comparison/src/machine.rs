//! Pinning to one core, and naming the hardware.

use std::process::{Command, Stdio};

/// The value of a `name: value` line in one of Linux's files under /proc.
fn field(file: &str, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    let (_, value) = text.lines().find(|line| line.starts_with(name))?.split_once(':')?;
    Some(value.trim().into())
}

/// Keeps the main thread, and every thread and process that it starts afterwards, on one core.
fn pin() -> Option<()> {
    let allowed = field("/proc/self/status", "Cpus_allowed_list")?;
    // The first core tends to take the interrupts.
    let last = allowed.rsplit([',', '-']).next()?;
    let mut taskset = Command::new("taskset");
    taskset.args(["-cp", last, &std::process::id().to_string()]).stdout(Stdio::null());
    taskset.status().ok()?.success().then_some(())
}

/// Pins the process, and says where the benchmark runs.
pub(super) fn pin_and_describe() -> String {
    let processor = field("/proc/cpuinfo", "model name").unwrap_or_else(|| std::env::consts::ARCH.into());
    let vectors = match () {
        () if cfg!(target_feature = "avx512f") => " (built for AVX-512)",
        () if cfg!(target_feature = "avx2") => " (built for AVX2)",
        () => "",
    };
    let pinning = match pin() {
        Some(()) => "pinned to one core",
        None => "NOT pinned to one core (that needs Linux and `taskset`), so a peer may have used several",
    };
    format!("{processor}{vectors}, {pinning}")
}
