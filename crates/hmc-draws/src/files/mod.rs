//! The files of draws. `docs/formats.md` specifies them.

mod head;
mod pooling;
pub(crate) mod reader;
pub(crate) mod stan;
pub(crate) mod writer;

use std::path::{Path, PathBuf};

/// The version of new files. In version 1, `divergent__` marks failed solves too. Version 4 names its
/// model, and each draw's mode.
const DRAWS_FORMAT: u32 = 4;
/// The first version that has what Stan's tools look for.
pub(crate) const FOR_STANS_TOOLS: u32 = 3;

/// The file of a chain's draws.
pub fn draws_path(folder: &Path, chain: u64) -> PathBuf {
    folder.join(format!("chain-{chain}.csv"))
}

/// The checkpoint of a chain, or of the pack of lanes that begins with it.
pub fn checkpoint_path(folder: &Path, chain: u64) -> PathBuf {
    folder.join(format!("chain-{chain}.checkpoint.json"))
}

/// The chain whose draws a file of this name holds.
pub fn chain_of(path: &Path) -> Option<u64> {
    let name = path.file_name()?.to_str()?;
    let chain = name.strip_prefix("chain-")?.strip_suffix(".csv")?.parse().ok()?;
    (draws_path(Path::new(""), chain) == Path::new(name)).then_some(chain)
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
