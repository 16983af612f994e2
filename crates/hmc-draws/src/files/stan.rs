//! What Stan's tools need round the draws.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use serde_json::json;

use super::chain_of;
use crate::Error;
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

/// CmdStanPy 2 reads the settings of all the chains in a `folder` from one file, named after the first. Each has so many `draws`.
pub fn write_configuration(folder: &Path, heading: &Heading, draws: u64) -> Result<(), Error> {
    let entries = fs::read_dir(folder).map_err(Error::io(folder))?.flatten();
    let mut chains = Vec::from_iter(entries.filter_map(|entry| chain_of(&entry.path())));
    chains.sort_unstable();
    let Some((&first, others)) = chains.split_first() else { return Ok(()) };
    let files = Vec::from_iter(chains.iter().map(|chain| format!("chain-{chain}.csv")));
    let sample = json!({
        "algorithm": "hmc",
        "num_chains": chains.len(),
        "num_samples": draws * heading.thinning,
        "num_warmup": heading.warmup,
        "thin": heading.thinning,
        "max_depth": heading.max_depth.unwrap_or(NO_DEPTH),
    });
    let configuration = json!({
        "model_name": "hmc",
        "stan_major_version": "2",
        "stan_minor_version": "39",
        "stan_patch_version": "0",
        // It numbers its chains from 1.
        "id": first.saturating_add(1),
        "output": { "file": files.join(","), "sig_figs": 17 },
        "method": { "value": "sample", "sample": sample },
    });
    let path_of = |chain: u64| folder.join(format!("chain-{chain}_config.json"));
    // A job that ended before the first chain began has left one, which would be taken for a second fit.
    others.iter().for_each(|&chain| _ = fs::remove_file(path_of(chain)));
    fs::write(path_of(first), format!("{configuration:#}\n")).map_err(Error::io(&path_of(first)))
}
