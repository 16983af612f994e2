//! Reading a file of draws back.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use super::{DRAWS_FORMAT, from_text};
use crate::Error;
use crate::draws::{ChainRecord, SAMPLER_COLUMNS};

const REMEDY: &str = "use the file as the sampler wrote it: UTF-8, with commas";

pub(crate) struct Contents {
    pub(crate) names: Vec<String>,
    pub(crate) draws: ChainRecord,
    /// Whether the file ended in the middle of a row, which is left out.
    pub(crate) cut_short: bool,
}

/// The value of `key` in the comments at the top of the file.
fn setting(path: &Path, key: &str) -> Result<Option<u32>, Error> {
    let lines = BufReader::new(File::open(path).map_err(Error::io(path))?).lines().map_while(Result::ok);
    let mut comments =
        lines.map_while(|line| Some(line.trim_start_matches('\u{feff}').strip_prefix('#')?.to_owned()));
    Ok(comments
        .find_map(|comment| comment.trim().strip_prefix(key)?.trim().strip_prefix('=')?.trim().parse().ok()))
}

/// Reads the whole file, or its first `bytes`.
pub(crate) fn read(
    path: &Path,
    chain: u64,
    bytes: Option<u64>,
    keeps_draws: bool,
) -> Result<Contents, Error> {
    match setting(path, "format_version")? {
        Some(DRAWS_FORMAT) => {}
        Some(version) => {
            return Err(Error::stored(
                path,
                format!("it has format {version}, and this release reads {DRAWS_FORMAT}: upgrade"),
            ));
        }
        None => {
            return Err(Error::stored(
                path,
                format!("it does not begin with `# format_version = {DRAWS_FORMAT}`; {REMEDY}"),
            ));
        }
    }
    let mut file = File::open(path).map_err(Error::io(path))?;
    let present = file.metadata().map_err(Error::io(path))?.len();
    let length = bytes.unwrap_or(present);
    if present < length {
        return Err(Error::stored(
            path,
            format!(
                "it has {present} bytes, but its checkpoint counts {length}: restore it, or start a new run"
            ),
        ));
    }
    let mut last_byte = [0];
    let mut peek = || {
        file.seek(SeekFrom::Start(length - 1))
            .and_then(|_| file.read_exact(&mut last_byte))
            .and_then(|()| file.rewind())
    };
    peek().map_err(Error::io(path))?;
    let unterminated = !matches!(&last_byte, b"\n" | b"\r");

    let damaged = |error: csv::Error| Error::stored(path, format!("{error}; {REMEDY}"));
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(file.take(length));
    // Comments end at the header: further down, `#` is a spreadsheet's error and would hide a draw.
    let mut header = csv::StringRecord::new();
    while reader.read_record(&mut header).map_err(damaged)? && header.as_slice().starts_with('#') {}
    if !header.iter().take(SAMPLER_COLUMNS.len()).eq(SAMPLER_COLUMNS) {
        return Err(Error::stored(
            path,
            format!("its header does not begin with {}; {REMEDY}", SAMPLER_COLUMNS.join(",")),
        ));
    }
    let names: Vec<String> =
        header.iter().skip(SAMPLER_COLUMNS.len()).map(|field| from_text(field).to_owned()).collect();
    let mut draws = ChainRecord::new(chain, names.len(), keeps_draws, setting(path, "max_depth")?);
    let (mut record, mut row) = (csv::StringRecord::new(), Vec::new());
    while reader.read_record(&mut record).map_err(damaged)? {
        if unterminated && reader.position().byte() >= length {
            return Ok(Contents { names, draws, cut_short: true });
        }
        let place = || format!("draw {}", draws.draw_count() + 1);
        if record.len() != header.len() {
            return Err(Error::stored(
                path,
                format!("{} has {} values for {} columns; {REMEDY}", place(), record.len(), header.len()),
            ));
        }
        row.clear();
        for (field, name) in record.iter().zip(&header) {
            let not_a_number = |_| {
                Error::stored(
                    path,
                    format!("{} has {field:?} for {name:?}, which is not a number; {REMEDY}", place()),
                )
            };
            row.push(field.trim().parse().map_err(not_a_number)?);
        }
        draws.push(&row);
    }
    Ok(Contents { names, draws, cut_short: false })
}
