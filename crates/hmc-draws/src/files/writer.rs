//! Streaming draws to a Stan-style CSV file.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use super::head::Head;
use super::{DRAWS_FORMAT, FOR_STANS_TOOLS, as_text, stan};
use crate::schema::Heading;
use crate::statistics::{DIVERGENT, SAMPLER_COLUMNS, columns_in};
use crate::{Error, Role, Statistics};

/// One chain's file.
pub struct Writer {
    path: PathBuf,
    file: BufWriter<File>,
    /// A resumed file keeps its format.
    version: u32,
    /// For each column, its place among the stored values.
    places: Vec<usize>,
    draws: u64,
    row: Row,
}

/// The text of a draw. A number that it has already is copied, as that is far quicker than finding its digits.
#[derive(Default)]
struct Row {
    text: Vec<u8>,
    /// By a hash of its bits, a number of this row with its digits' place in the text.
    written: Vec<(u64, Range<u32>)>,
}

impl Row {
    fn fill(&mut self, numbers: impl Iterator<Item = f64>, count: usize) {
        let (mut digits, bits) = (zmij::Buffer::new(), count.clamp(2, 1024).ilog2());
        self.text.clear();
        self.written.clear();
        self.written.resize(1 << bits, (0, 0..0));
        for number in numbers {
            let known = &mut self.written
                [(number.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - bits)) as usize];
            if known.0 == number.to_bits() && !known.1.is_empty() {
                self.text.extend_from_within(known.1.start as usize..known.1.end as usize);
                continue;
            }
            // The shortest digits that read back exactly. Stan's tools want no point in a count.
            let (digits, start) = (digits.format(number), self.text.len() as u32);
            self.text.extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
            self.text.push(b',');
            *known = (number.to_bits(), start..self.text.len() as u32);
        }
        self.text.last_mut().into_iter().for_each(|last| *last = b'\n');
    }
}

impl Writer {
    /// Opens the file for this process alone, and changes nothing in it.
    pub fn open(path: PathBuf) -> Result<Self, Error> {
        let file = OpenOptions::new()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .map_err(Error::io(&path))?;
        // Some network file systems have no locks, which is no reason to refuse them.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::stored(&path, "another process is writing it; wait for that one to end"));
        }
        Ok(Self {
            path,
            file: BufWriter::new(file),
            version: DRAWS_FORMAT,
            places: Vec::new(),
            draws: 0,
            row: Row::default(),
        })
    }

    /// Drops what was written after the first `bytes`, which no checkpoint covers. They hold so many `draws`.
    pub fn rewind_to(
        &mut self,
        (bytes, draws): (u64, u64),
        chain: u64,
        heading: &Heading,
    ) -> Result<(), Error> {
        if bytes > 0 {
            self.version = Head::read(&self.path, self.file.get_mut())?.version;
        }
        (self.places, self.draws) = (heading.schema.order_in_file(self.version), draws);
        let mut rewind = || {
            if self.file.get_ref().metadata()?.len() > bytes {
                self.file.get_ref().set_len(bytes)?;
            }
            self.file.seek(SeekFrom::Start(bytes))?;
            if bytes == 0 { write_header(&mut self.file, chain, heading, &self.places) } else { Ok(()) }
        };
        rewind().map_err(Error::io(&self.path))
    }

    /// Adds a draw with these stored values.
    pub fn push(&mut self, statistics: &Statistics, values: &[f64]) -> Result<(), Error> {
        let mut write = || {
            if self.version >= FOR_STANS_TOOLS && self.draws == 0 {
                stan::write_end_of_warmup(&mut self.file, statistics.step_size)?;
            }
            self.draws += 1;
            let mut sampler = statistics.to_row();
            if self.version == 1 {
                sampler[DIVERGENT] = f64::from(statistics.cut().is_some());
            }
            let numbers = sampler
                .into_iter()
                .take(columns_in(self.version))
                .chain(self.places.iter().map(|&at| values[at]));
            self.row.fill(numbers, self.places.len());
            self.file.write_all(&self.row.text)
        };
        write().map_err(Error::io(&self.path))
    }

    /// Ends the file for Stan's tools. No checkpoint covers that end, so resuming drops it.
    pub fn finish(&mut self, heading: &Heading) -> Result<(), Error> {
        let mut finish = || {
            self.file.write_all(stan::END)?;
            self.file.seek(SeekFrom::Start(first_line().len() as u64))?;
            self.file.write_all(stan::count(self.draws * heading.thinning).as_bytes())?;
            self.file.flush()
        };
        if self.version < FOR_STANS_TOOLS || self.draws == 0 {
            Ok(())
        } else {
            finish().map_err(Error::io(&self.path))
        }
    }

    /// Puts everything on the disk, and returns the file's length.
    pub fn commit(&mut self) -> Result<u64, Error> {
        let mut commit = || {
            self.file.flush()?;
            self.file.get_ref().sync_data()?;
            self.file.stream_position()
        };
        commit().map_err(Error::io(&self.path))
    }
}

impl Drop for Writer {
    /// Closing is not enough: a process that another thread is starting shares the lock until it runs.
    fn drop(&mut self) {
        // Nothing may be written after the lock is gone, and an error here loses nothing committed.
        let _ = self.file.flush();
        let _ = self.file.get_ref().unlock();
    }
}

fn first_line() -> String {
    format!("# format_version = {DRAWS_FORMAT}\n")
}

/// The comments that say what a file's columns are.
fn description(heading: &Heading) -> String {
    let (Heading { schema, unstored, .. }, order) = (heading, heading.schema.order_for_stan());
    let [parameters, generated] = [Role::Parameter, Role::Generated].map(|role| schema.count(role));
    let whole: Vec<usize> = (0..order.len()).filter(|&column| schema.kinds[order[column]].1).collect();
    let ranges =
        whole.chunk_by(|at, next| at + 1 == *next).map(|run| format!(" {}-{}", run[0], run[0] + run.len()));
    [
        heading.fingerprint.as_ref().map(|fingerprint| format!("# fingerprint = {fingerprint}\n")),
        Some(format!(
            "# num_parameters = {parameters}\n# num_unstored = {unstored}\n# num_generated = {generated}\n"
        )),
        ranges.reduce(|all, next| all + &next).map(|ranges| format!("# whole ={ranges}\n")),
        Some(format!("# keeps_momentum = {}\n", u8::from(heading.keeps_momentum))),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The comments that make another writer's file of draws one of ours.
pub fn own_comments(heading: &Heading) -> String {
    first_line() + &description(heading)
}

fn write_header(file: &mut impl Write, chain: u64, heading: &Heading, order: &[usize]) -> io::Result<()> {
    let Heading { schema, seed, warmup, thinning, .. } = heading;
    write!(
        file,
        "{}{}# id = {chain}\n# seed = {seed}\n{}",
        first_line(),
        stan::count(0),
        description(heading)
    )?;
    stan::write_settings(file, heading)?;
    writeln!(file, "# num_warmup = {warmup}\n# save_warmup = 0\n# thin = {thinning}")?;
    writeln!(file, "# max_depth = {}", heading.max_depth.unwrap_or(stan::NO_DEPTH))?;
    let (mut header, names) =
        (csv::Writer::from_writer(Vec::new()), order.iter().map(|&at| &*schema.names[at]));
    header.write_record(SAMPLER_COLUMNS.into_iter().chain(names).map(as_text))?;
    file.write_all(&header.into_inner().map_err(csv::IntoInnerError::into_error)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lock_ends_with_the_writer_though_a_child_shares_the_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("chain-0.csv");
        let writer = Writer::open(path.clone()).unwrap();
        let _inherited = writer.file.get_ref().try_clone().unwrap();
        assert!(Writer::open(path.clone()).is_err());
        drop(writer);
        assert!(Writer::open(path).is_ok());
    }
}
