//! posteriordb's JSON files, zipped or not, and checked access to their entries.

use std::path::PathBuf;

use serde_json::{Map, Value};

use super::error::Error;

/// No file of posteriordb's that we read unpacks to a hundredth of this.
const MAX_BYTES: usize = 1 << 28;

/// The named entries of one file.
#[derive(Clone, Debug, Default)]
pub(super) struct Data {
    path: PathBuf,
    entries: Map<String, Value>,
}

/// The first file of a zip archive. Its header is 30 bytes, then a name and an extra field.
fn unzip(archive: &[u8]) -> Option<Vec<u8>> {
    let header = archive.get(..30).filter(|header| header.starts_with(b"PK\x03\x04"))?;
    let field = |at: usize| usize::from(u16::from_le_bytes([header[at], header[at + 1]]));
    let is_deflated = field(8) == 8;
    let body = archive.get(30 + field(26) + field(28)..).filter(|_| is_deflated)?;
    miniz_oxide::inflate::decompress_to_vec_with_limit(body, MAX_BYTES).ok()
}

fn numbers(value: &Value, len: usize) -> Option<Vec<f64>> {
    value.as_array().filter(|list| list.len() == len)?.iter().map(Value::as_f64).collect()
}

impl Data {
    /// Reads `plain`, or failing that the archive of the same name with `.zip` added.
    pub(super) fn read(plain: PathBuf) -> Result<Self, Error> {
        let is_zipped = !plain.exists();
        let path = if is_zipped { plain.with_added_extension("zip") } else { plain };
        let entries = std::fs::read(&path)
            .map_err(|error| error.to_string())
            .and_then(|bytes| match is_zipped {
                true => unzip(&bytes).ok_or_else(|| "it is not a whole, deflated zip archive".into()),
                false => Ok(bytes),
            })
            .and_then(|bytes| {
                serde_json::from_slice(&bytes).map_err(|error| format!("it is not a JSON object ({error})"))
            });
        match entries {
            Ok(entries) => Ok(Self { path, entries }),
            Err(problem) => Err(Error::File { path, problem }),
        }
    }

    fn get<T>(&self, key: &str, wanted: &str, read: impl FnOnce(&Value) -> Option<T>) -> Result<T, Error> {
        let problem = match self.entries.get(key).map(read) {
            Some(Some(found)) => return Ok(found),
            Some(None) => format!("{key:?} is not {wanted}"),
            None => format!("it has no {key:?}, which should be {wanted}"),
        };
        Err(Error::File { path: self.path.clone(), problem })
    }

    pub(super) fn number(&self, key: &str) -> Result<f64, Error> {
        self.get(key, "a number", Value::as_f64)
    }

    pub(super) fn size(&self, key: &str) -> Result<usize, Error> {
        let read = |value: &Value| usize::try_from(value.as_u64()?).ok().filter(|&size| size > 0);
        self.get(key, "a positive whole number", read)
    }

    pub(super) fn vector(&self, key: &str, len: usize) -> Result<Vec<f64>, Error> {
        self.get(key, &format!("a list of {len} numbers"), |value| numbers(value, len))
    }

    pub(super) fn matrix(&self, key: &str, rows: usize, columns: usize) -> Result<Vec<Vec<f64>>, Error> {
        self.get(key, &format!("{rows} rows of {columns} numbers"), |value| {
            let list = value.as_array().filter(|list| list.len() == rows)?;
            list.iter().map(|row| numbers(row, columns)).collect()
        })
    }

    /// Indices of `groups` groups. They start at 1 in the file and at 0 here.
    pub(super) fn indices(&self, key: &str, len: usize, groups: usize) -> Result<Vec<usize>, Error> {
        let index = |x: f64| (x.fract() == 0.0 && x >= 1.0 && x <= groups as f64).then(|| x as usize - 1);
        self.get(key, &format!("a list of {len} whole numbers from 1 to {groups}"), |value| {
            numbers(value, len)?.into_iter().map(index).collect()
        })
    }

    pub(super) fn texts(&self, key: &str) -> Result<Vec<String>, Error> {
        self.get(key, "a list of names", |value| {
            value.as_array()?.iter().map(|text| text.as_str().map(String::from)).collect()
        })
    }
}
