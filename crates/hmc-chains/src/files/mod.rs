//! What a run stores. `docs/formats.md` specifies it.

pub(crate) mod checkpoint;
mod head;
mod order;
pub(crate) mod reader;
mod stan;
pub(crate) mod store;
mod writer;

use std::path::{Path, PathBuf};

/// The version of new files of draws. In version 1, `divergent__` marks failed solves too. Version 3
/// has what Stan's tools look for.
const DRAWS_FORMAT: u32 = 3;

pub(crate) fn draws_path(folder: &Path, chain: u64) -> PathBuf {
    folder.join(format!("chain-{chain}.csv"))
}

/// The chain whose draws a file of this name holds.
pub(crate) fn chain_of(file_name: &str) -> Option<u64> {
    let chain = file_name.strip_prefix("chain-")?.strip_suffix(".csv")?.parse().ok()?;
    (draws_path(Path::new(""), chain) == Path::new(file_name)).then_some(chain)
}

/// An apostrophe keeps a spreadsheet from running a name as a formula.
fn as_text(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\'', '\t', '\r']) {
        format!("'{name}")
    } else {
        name.to_owned()
    }
}

fn from_text(field: &str) -> &str {
    field.strip_prefix('\'').unwrap_or(field)
}
