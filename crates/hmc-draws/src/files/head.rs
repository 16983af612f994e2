//! The top of a file of draws: its encoding, separator, comments and header.
//!
//! Spreadsheets and editors change all four when they save a file again.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use csv::{ByteRecord, StringRecord};
use encoding_rs::{Encoding, UTF_8};

use super::{DRAWS_FORMAT, from_text};
use crate::schema::Heading;
use crate::statistics::SAMPLER_COLUMNS;
use crate::{Error, Role, Schema};

pub(super) const REMEDY: &str = "use the file as the sampler wrote it: UTF-8, with commas";
const SEPARATORS: &[u8] = b",;\t|";
/// The header is looked for among this many rows.
const LONGEST_PREAMBLE: usize = 100;

pub(super) trait Source: Read + Seek {}

impl<S: Read + Seek> Source for S {}

/// The file's text as UTF-8, which streams unless a byte-order mark says that it is UTF-16.
pub(super) fn decode(mut file: File) -> io::Result<Box<dyn Source>> {
    let mut bytes = Vec::new();
    Read::by_ref(&mut file).take(2).read_to_end(&mut bytes)?;
    if Encoding::for_bom(&bytes).is_none() {
        return Ok(Box::new(file));
    }
    file.read_to_end(&mut bytes)?;
    Ok(Box::new(Cursor::new(UTF_8.decode(&bytes).0.into_owned())))
}

pub(super) fn records<R: Read>(source: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(source)
}

pub(super) struct Head {
    /// 0 for a file of CmdStan's or RStan's.
    pub(super) version: u32,
    pub(super) comments: Comments,
    pub(super) separator: u8,
    /// The rows up to and including the header.
    pub(super) rows: usize,
    /// The name of every column, in the file's order.
    pub(super) columns: Vec<String>,
}

/// In capitals or not.
fn sampler_column(field: &str) -> Option<&'static str> {
    SAMPLER_COLUMNS.into_iter().find(|column| column.eq_ignore_ascii_case(field.trim()))
}

/// The rows down to the first that names a sampler's column; `None` if there is none.
fn preamble(source: &mut dyn Source, separator: u8) -> io::Result<Option<Vec<ByteRecord>>> {
    source.rewind()?;
    let mut rows = Vec::new();
    for row in records(source, separator).into_byte_records().take(LONGEST_PREAMBLE) {
        let row = row?;
        let is_header = row.iter().any(|field| sampler_column(&String::from_utf8_lossy(field)).is_some());
        rows.push(row);
        if is_header {
            return Ok(Some(rows));
        }
    }
    Ok(None)
}

/// The comments `# key = value`.
pub(super) struct Comments(HashMap<String, String>);

impl Comments {
    fn of(rows: &[ByteRecord]) -> Self {
        let pair = |row: &ByteRecord| {
            let (key, value) =
                str::from_utf8(row.as_slice()).ok()?.trim().strip_prefix('#')?.split_once('=')?;
            Some((key.trim().to_lowercase(), value.trim().to_owned()))
        };
        Self(rows.iter().rev().filter_map(pair).collect())
    }

    fn number(&self, key: &str) -> Option<u64> {
        let value = self.0.get(key)?.split_whitespace().next()?.to_lowercase();
        value.parse().ok().or(value.parse::<bool>().ok().map(u64::from))
    }

    /// How many of the first draws are of warm-up. RStan has other keys than CmdStan, and saves it by default.
    pub(super) fn warmup_draws(&self) -> u64 {
        let is_saved = self.number("save_warmup").map_or(self.number("warmup").is_some(), |saves| saves > 0);
        let warmup = self.number("num_warmup").or(self.number("warmup")).filter(|_| is_saved);
        warmup.unwrap_or(0).div_ceil(self.number("thin").unwrap_or(1).max(1))
    }

    /// Of a file with these columns.
    pub(super) fn heading(&self, names: Vec<String>) -> Heading {
        let count = |key| self.number(key).map(|count| count as usize);
        let computed = names.len().saturating_sub(count("num_generated").unwrap_or(0));
        let parameters = count("num_parameters").unwrap_or(computed).min(computed);
        let mut kinds = vec![(Role::Parameter, false); parameters];
        kinds.resize(computed, (Role::Derived, false));
        kinds.resize(names.len(), (Role::Generated, false));
        let range =
            |word: &str| word.split_once('-').and_then(|it| Some(it.0.parse().ok()?..it.1.parse().ok()?));
        for range in self.0.get("whole").iter().flat_map(|list| list.split_whitespace()).filter_map(range) {
            kinds
                .get_mut::<std::ops::Range<usize>>(range)
                .into_iter()
                .flatten()
                .for_each(|kind| kind.1 = true);
        }
        let max_depth = self.number("max_depth").or(self.number("max_treedepth")).map(|depth| depth as u32);
        Heading {
            schema: Schema { names, kinds },
            unstored: count("num_unstored").unwrap_or(0),
            fingerprint: self.0.get("fingerprint").cloned(),
            seed: self.number("seed").unwrap_or(0),
            warmup: self.number("num_warmup").unwrap_or(0),
            thinning: self.number("thin").unwrap_or(1),
            max_depth: max_depth.filter(|&depth| depth != super::stan::NO_DEPTH),
            engine: self.0.get("engine").and_then(|it| it.split(' ').next()).unwrap_or("automatic").into(),
            keeps_momentum: self.number("keeps_momentum") == Some(1),
        }
    }
}

impl Head {
    pub(super) fn read(path: &Path, source: &mut dyn Source) -> Result<Self, Error> {
        let refuse = |problem: &str| Error::stored(path, format!("{problem}; {REMEDY}"));
        let mut found = SEPARATORS.iter().copied().filter_map(|separator| {
            Some(preamble(source, separator).transpose()?.map(|rows| (separator, rows)))
        });
        let Some((separator, rows)) = found.next().transpose().map_err(Error::io(path))? else {
            return Err(refuse("it has no header with the column `lp__` below its `# format_version`"));
        };
        let comments = Comments::of(&rows);
        let is_stans = comments.number("stan_version_major").is_some();
        let version = (comments.number("format_version").or(is_stans.then_some(0)))
            .ok_or_else(|| refuse("it has lost the comment `# format_version = …` above its header"))?;
        if !(u64::from(!is_stans)..=DRAWS_FORMAT.into()).contains(&version) {
            let problem =
                format!("it has format {version}, and this release reads 1 to {DRAWS_FORMAT}: upgrade");
            return Err(Error::stored(path, problem));
        }
        let header = StringRecord::from_byte_record(rows[rows.len() - 1].clone())
            .map_err(|_| refuse("a name in its header is in neither UTF-8 nor UTF-16"))?;
        // Spaces may be part of a parameter's name, unless the sampler's columns have them too.
        let is_padded = header.iter().any(|field| field != field.trim() && field.trim().ends_with("__"));
        let name = |field: &str| {
            sampler_column(field)
                .unwrap_or(from_text(if is_padded { field.trim() } else { field }))
                .to_owned()
        };
        let columns = header.iter().map(name).collect();
        Ok(Self { version: version as u32, comments, separator, rows: rows.len(), columns })
    }

    /// The rows below the header, with comments among them.
    pub(super) fn body<R: Read>(&self, source: R) -> csv::Reader<R> {
        let mut reader = records(source, self.separator);
        reader.byte_records().take(self.rows).for_each(drop);
        reader
    }

    /// Takes the names from the columns of remarks that have been added, which hold no number.
    pub(super) fn drop_remarks(&mut self, source: &mut dyn Source) -> io::Result<()> {
        let mut remarks: Vec<usize> =
            (0..self.columns.len()).filter(|&at| sampler_column(&self.columns[at]).is_none()).collect();
        source.rewind()?;
        let mut has_draws = false;
        for row in self.body(source).into_byte_records() {
            let row = row?;
            let is_number = |at: usize| {
                row.get(at).is_some_and(|it| String::from_utf8_lossy(it).trim().parse::<f64>().is_ok())
            };
            remarks.retain(|&at| !is_number(at));
            has_draws |= (0..row.len()).any(is_number);
            if remarks.is_empty() {
                break;
            }
        }
        remarks.into_iter().filter(|_| has_draws).for_each(|at| self.columns[at].clear());
        Ok(())
    }

    /// The columns that are not the sampler's, in the file's order.
    pub(super) fn names(&self) -> Vec<String> {
        let is_parameter = |name: &&String| !name.is_empty() && !SAMPLER_COLUMNS.contains(&name.as_str());
        self.columns.iter().filter(is_parameter).cloned().collect()
    }
}
