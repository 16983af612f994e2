//! Reading a file of draws back.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, Read, SeekFrom};
use std::path::Path;

use super::head::{self, Head, REMEDY, Source};
use super::order;
use crate::Error;
use crate::draws::{ChainRecord, DIVERGENT, FAILURE, OUTCOME, SAMPLER_COLUMNS, divergent};

pub(crate) struct Contents {
    pub(crate) names: Vec<String>,
    pub(crate) draws: ChainRecord,
    pub(crate) generated: usize,
    /// Whether the file ended in the middle of a row, which is left out.
    pub(crate) cut_short: bool,
}

/// Reads a whole file, which may have been saved again by another program. If it has the parameters
/// in `order`, they come in that order.
pub(crate) fn read_whole(path: &Path, chain: u64, order: &[String]) -> Result<Contents, Error> {
    let mut source = File::open(path).and_then(head::decode).map_err(Error::io(path))?;
    let mut head = Head::read(path, &mut *source)?;
    head.drop_remarks(&mut *source).map_err(Error::io(path))?;
    let (mut names, in_capitals) =
        (head.names(), |names: &[String]| Vec::from_iter(names.iter().map(|it| it.to_uppercase())));
    if names.len() == order.len() && names.iter().collect::<HashSet<_>>() == order.iter().collect() {
        names = order.to_vec();
    } else if in_capitals(&names) == in_capitals(order) {
        head.columns
            .iter_mut()
            .filter(|name| !name.is_empty() && !name.ends_with("__"))
            .zip(order)
            .for_each(|(name, known)| name.clone_from(known));
        names = order.to_vec();
    }
    let length = source.seek(SeekFrom::End(0)).map_err(Error::io(path))?;
    let draws = ChainRecord::new(chain, names.len(), true, head.max_depth);
    Body { path, head, length, is_strict: false }.read(&mut *source, names, draws)
}

/// Reads the first `length` bytes of a file that more rows will join, so it must be as it was written.
pub(crate) fn read_to_resume(
    path: &Path,
    chain: u64,
    (length, names): (u64, &[String]),
    keeps_draws: bool,
) -> Result<Contents, Error> {
    let mut file = File::open(path).map_err(Error::io(path))?;
    let present = file.metadata().map_err(Error::io(path))?.len();
    if present < length {
        return Err(Error::stored(
            path,
            format!(
                "it has {present} bytes, but its checkpoint counts {length}: restore it, or start a new run"
            ),
        ));
    }
    let head = Head::read(path, &mut file)?;
    let order = if head.version < 3 { (0..names.len()).collect() } else { order::by_columns(names) };
    let as_written = SAMPLER_COLUMNS.into_iter().chain(order.iter().map(|&place| names[place].as_str()));
    if head.separator != b',' || !head.columns.iter().eq(as_written) {
        return Err(Error::stored(
            path,
            format!("its header has changed, so no rows can be added; {REMEDY}"),
        ));
    }
    let draws = ChainRecord::new(chain, names.len(), keeps_draws, head.max_depth);
    Body { path, head, length, is_strict: true }.read(&mut file, names.to_vec(), draws)
}

/// The rows below a header.
struct Body<'a> {
    path: &'a Path,
    head: Head,
    length: u64,
    /// Whether to refuse empty rows and trailing separators.
    is_strict: bool,
}

impl Body<'_> {
    fn refuse(&self, problem: impl std::fmt::Display) -> Error {
        Error::stored(self.path, format!("{problem}; {REMEDY}"))
    }

    /// Where each of the sampler's columns is, and then each of `names`.
    fn places(&self, names: &[String]) -> Result<Vec<usize>, Error> {
        let mut places = HashMap::new();
        for (place, name) in self.head.columns.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            if places.insert(name.as_str(), place).is_some() {
                return Err(self.refuse(format!("its header has {name:?} twice")));
            }
        }
        let place =
            |name| places.get(name).copied().ok_or_else(|| self.refuse(format!("its header lacks `{name}`")));
        // CmdStan has only the column of divergences to say what became of a trajectory.
        let sampler = SAMPLER_COLUMNS.into_iter().enumerate();
        let sampler = sampler.map(|(at, name)| {
            if self.head.version == 0 && at >= OUTCOME { SAMPLER_COLUMNS[DIVERGENT] } else { name }
        });
        sampler.chain(names.iter().map(String::as_str)).map(place).collect()
    }

    fn ends_with_a_line_break(&self, source: &mut dyn Source) -> io::Result<bool> {
        let mut last = [0];
        source.seek(SeekFrom::Start(self.length.saturating_sub(1)))?;
        source.read_exact(&mut last)?;
        source.rewind()?;
        Ok(matches!(&last, b"\n" | b"\r"))
    }

    fn number(&self, field: &str, place: usize, draw: u64) -> Result<f64, Error> {
        field.trim().parse().map_err(|_| {
            let hint = if field.contains(',') { " (the decimal mark must be a point)" } else { "" };
            let name = &self.head.columns[place];
            self.refuse(format!("draw {draw} has {field:?} for {name:?}, which is not a number{hint}"))
        })
    }

    fn read(
        &self,
        source: &mut dyn Source,
        names: Vec<String>,
        mut draws: ChainRecord,
    ) -> Result<Contents, Error> {
        let places = self.places(&names)?;
        let width = places.iter().max().map_or(0, |last| last + 1);
        let is_terminated = self.ends_with_a_line_break(source).map_err(Error::io(self.path))?;
        let (mut reader, mut warmup, generated) =
            (self.head.body(source.take(self.length)), 0..self.head.warmup, self.head.generated);
        let (mut record, mut row) = (csv::StringRecord::new(), vec![0.0; places.len()]);
        while reader.read_record(&mut record).map_err(|error| self.refuse(error))? {
            let padding = record.iter().rev().take_while(|field| !self.is_strict && field.trim().is_empty());
            let (values, draw) = (record.len() - padding.count(), draws.draw_count() + 1);
            // With no space after it, `#` is a spreadsheet's error and would hide a draw.
            let is_comment =
                || record[0].strip_prefix('#').is_some_and(|rest| rest.is_empty() || rest.starts_with(' '));
            if values == 0 || is_comment() || warmup.next().is_some() {
                continue;
            }
            if !is_terminated && reader.position().byte() >= self.length {
                return Ok(Contents { names, draws, generated, cut_short: true });
            }
            if !(width..=self.head.columns.len()).contains(&values) {
                return Err(self.refuse(format!("draw {draw} has {values} values for {width} columns")));
            }
            for (value, &place) in row.iter_mut().zip(&places) {
                *value = self.number(&record[place], place, draw)?;
            }
            if self.head.version == 0 {
                let failure = 5.0 * row[DIVERGENT];
                row[OUTCOME..SAMPLER_COLUMNS.len()].copy_from_slice(&[0.0, failure, 0.0]);
            }
            // In memory the column has one meaning, whatever the file's format.
            row[DIVERGENT] = divergent(row[FAILURE]);
            draws.push(&row);
        }
        Ok(Contents { names, draws, generated, cut_short: false })
    }
}
