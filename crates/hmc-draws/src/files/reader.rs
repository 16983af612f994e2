//! Reading a file of draws back.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, Read, SeekFrom};
use std::path::Path;

use super::head::{self, Head, REMEDY, Source};
use crate::schema::Heading;
use crate::statistics::{DIVERGENT, MODE, OUTCOME, SAMPLER_COLUMNS, columns_in};
use crate::{ChainRecord, Error, Fate, Role, Statistics};

/// What a file holds.
pub struct Contents {
    /// Its draws, with such notes as they give.
    pub draws: ChainRecord,
    /// The stored values of the last.
    pub last: Vec<f64>,
    /// Whether the file ended in the middle of a row, which is left out.
    pub cut_short: bool,
}

/// That of the model in the file at `path`, if it has one and can be read.
pub fn fingerprint_of(path: &Path) -> Option<String> {
    Head::read(path, &mut File::open(path).ok()?).ok()?.comments.heading(Vec::new()).fingerprint
}

/// Reads a whole file, which may have been saved again by another program. If it has the parameters
/// in `order`, they come in that order.
pub(crate) fn read_whole(path: &Path, chain: u64, order: &[String]) -> Result<(Heading, Contents), Error> {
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
    let heading = head.comments.heading(names);
    let draws = ChainRecord::new(chain, &heading, true);
    let contents = Body { path, head, length, is_strict: false }.read(&mut *source, &heading, draws)?;
    Ok((heading, contents))
}

/// Reads the first `length` bytes of a file that more rows will join, so it must be as it was written.
/// They are added to `draws`.
pub fn read_to_resume(
    path: &Path,
    length: u64,
    heading: &Heading,
    draws: ChainRecord,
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
    let names = heading.schema.order_in_file(head.version).into_iter().map(|at| &*heading.schema.names[at]);
    let as_written = SAMPLER_COLUMNS.into_iter().take(columns_in(head.version)).chain(names);
    if head.separator != b',' || !head.columns.iter().eq(as_written) {
        return Err(Error::stored(
            path,
            format!("its header has changed, so no rows can be added; {REMEDY}"),
        ));
    }
    Body { path, head, length, is_strict: true }.read(&mut file, heading, draws)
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
            let is_missing = (self.head.version == 0 && at >= OUTCOME) || at >= columns_in(self.head.version);
            if is_missing { SAMPLER_COLUMNS[DIVERGENT] } else { name }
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
        heading: &Heading,
        mut draws: ChainRecord,
    ) -> Result<Contents, Error> {
        let names = heading.schema.names();
        let (places, computed) = (self.places(names)?, names.len() - heading.schema.count(Role::Generated));
        let width = places.iter().max().map_or(0, |last| last + 1);
        let is_terminated = self.ends_with_a_line_break(source).map_err(Error::io(self.path))?;
        let (mut reader, mut warmup) =
            (self.head.body(source.take(self.length)), 0..self.head.comments.warmup_draws());
        let mut cut_short = false;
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
                cut_short = true;
                break;
            }
            if !(width..=self.head.columns.len()).contains(&values) {
                return Err(self.refuse(format!("draw {draw} has {values} values for {width} columns")));
            }
            for (value, &place) in row.iter_mut().zip(&places) {
                *value = self.number(&record[place], place, draw)?;
            }
            if self.head.version == 0 {
                let failure = if row[DIVERGENT] == 0.0 { Fate::Accepted } else { Fate::Divergence };
                row[OUTCOME..MODE].copy_from_slice(&[0.0, f64::from(failure as u8), 0.0]);
            }
            row[columns_in(self.head.version)..=MODE].fill(0.0);
            let (statistics, values) =
                (Statistics::from_row(std::array::from_fn(|at| row[at])), &row[SAMPLER_COLUMNS.len()..]);
            draws.push(
                &statistics.ok_or_else(|| self.refuse(format!("draw {draw} has an unknown code")))?,
                values,
            );
            // Stan's own files do not tell the generated quantities, which may be left unassigned, from the rest.
            if self.head.version > 0 {
                let (known, generated) = values.split_at(computed);
                let has_failed = !generated.is_empty() && generated.iter().all(|x| x.is_nan());
                draws.notes.not_generated.add(has_failed.then_some("the file shows"));
                draws.notes.not_a_number.add(known.iter().position(|x| x.is_nan()).map(|at| &*names[at]));
            }
        }
        Ok(Contents { draws, last: row.split_off(SAMPLER_COLUMNS.len()), cut_short })
    }
}
