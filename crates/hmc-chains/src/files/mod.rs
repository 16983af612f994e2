//! What a run stores beside its draws. `docs/formats.md` specifies it.

pub(crate) mod checkpoint;
pub(crate) mod folder;
mod migrations;
pub(crate) mod store;

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::Error;

/// The version of checkpoints, and of a run's own file.
const FORMAT: u64 = 4;

/// `None` if there is no such file.
fn read(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        bytes => bytes.map(Some).map_err(Error::io(path)),
    }
}

/// The `bytes` of the file at `path`, with their version.
fn parse<S: DeserializeOwned>(path: &Path, bytes: &[u8]) -> Result<(u64, S), Error> {
    #[derive(Deserialize)]
    struct Version {
        format_version: u64,
    }
    let version =
        serde_json::from_slice::<Version>(bytes).map_err(|error| damaged(path, error))?.format_version;
    if !(1..=FORMAT).contains(&version) {
        let problem =
            format!("it has format {version}, and this release reads 1 to {FORMAT}: upgrade to resume it");
        return Err(Error::stored(path, problem));
    }
    Ok((version, serde_json::from_slice(bytes).map_err(|error| damaged(path, error))?))
}

/// The folder that holds a file. Some systems cannot open, sync or lock one, which is no reason to refuse them.
fn folder_of(path: &Path) -> Option<File> {
    File::open(path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))).ok()
}

/// Replaces the file at `path` at once or not at all, by way of one at `partial`.
fn replace(path: &Path, partial: &Path, bytes: &[u8]) -> Result<(), Error> {
    let replace = || {
        let mut file = File::create(partial)?;
        file.write_all(bytes)?;
        file.sync_data()?;
        fs::rename(partial, path)?;
        // This makes the rename last through a power cut.
        let _ = folder_of(path).map(|folder| folder.sync_all());
        Ok(())
    };
    replace().map_err(|source| {
        // The first error is the one to report, and a leftover is harmless.
        let _ = fs::remove_file(partial);
        Error::Io { path: path.to_owned(), source }
    })
}

pub(crate) fn damaged(path: &Path, detail: impl std::fmt::Display) -> Error {
    Error::stored(
        path,
        format!("it is truncated or damaged ({detail}): restore it, or start a new run in another folder"),
    )
}

/// Refuses the file at `path` unless its witness is what the model in hand gives `now`.
pub(crate) fn unless_witnessed(
    path: &Path,
    stored: &[Option<f64>],
    now: &[Option<f64>],
) -> Result<(), Error> {
    let agree = |(stored, now): (&Option<f64>, &Option<f64>)| {
        stored.zip(*now).map_or(stored == now, |(a, b)| (a - b).abs() <= 1e-10 * (1.0 + a.abs()))
    };
    let is_same = stored.len() == now.len() && stored.iter().zip(now).all(agree);
    is_same
        .then_some(())
        .ok_or_else(|| Error::another_model(path, "the density, the metric, the bounds or the constraints"))
}
