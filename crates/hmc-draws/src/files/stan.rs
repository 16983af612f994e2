//! What Stan's tools need round the draws.

use std::io::{self, Write};
use std::path::Path;

use serde_json::json;

use crate::schema::Heading;

/// They count the draws up to two lines of comment. The times that CmdStan puts here would make equal runs differ.
pub(super) const END: &[u8] = b"# End of the draws\n#\n";

/// Paths of a given length have no limit on their depth, but CmdStanPy needs one.
pub(super) const NO_DEPTH: u32 = 63;

/// It has one length, so that it can be written again when the run has been extended.
pub(super) fn count(iterations: u64) -> String {
    format!("# num_samples = {iterations:<15}\n")
}

/// CmdStanPy 1 reads only a file that names one of Stan's metrics.
pub(super) fn write_settings(file: &mut impl Write, Heading { engine, .. }: &Heading) -> io::Result<()> {
    writeln!(
        file,
        "# model = hmc\n# method = sample\n# algorithm = hmc\n# engine = {engine}\n# metric = unit_e"
    )?;
    writeln!(file, "# The metric is that only in the coordinates that warm-up finds: the checkpoint names it")
}

pub(super) fn write_end_of_warmup(file: &mut impl Write, step_size: f64) -> io::Result<()> {
    writeln!(file, "# Adaptation terminated\n# Step size = {step_size}\n# No free parameters for unit metric")
}

/// CmdStanPy reads the settings from this file, and numbers its chains from 1.
pub(super) fn write_configuration(
    draws: &Path,
    chain: u64,
    heading: &Heading,
    iterations: u64,
) -> io::Result<()> {
    let sample = json!({
        "algorithm": "hmc",
        "num_samples": iterations,
        "num_warmup": heading.warmup,
        "thin": heading.thinning,
        "max_depth": heading.max_depth.unwrap_or(NO_DEPTH),
    });
    let configuration = json!({
        "model_name": "hmc",
        "stan_major_version": "2",
        "stan_minor_version": "39",
        "stan_patch_version": "0",
        "id": chain.saturating_add(1),
        "output": { "file": format!("chain-{chain}.csv"), "sig_figs": 17 },
        "method": { "value": "sample", "sample": sample },
    });
    std::fs::write(draws.with_file_name(format!("chain-{chain}_config.json")), format!("{configuration:#}\n"))
}
