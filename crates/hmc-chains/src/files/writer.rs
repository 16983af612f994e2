//! Streaming draws to a Stan-style CSV file.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::PathBuf;

use super::head::Head;
use super::{DRAWS_FORMAT, as_text, order, stan};
use crate::Error;
use crate::draws::{DIVERGENT, FAILURE, SAMPLER_COLUMNS, STEP_SIZE};
use crate::settings::Tuning;

pub(crate) struct Writer {
    path: PathBuf,
    file: BufWriter<File>,
    /// A resumed file keeps its format.
    version: u32,
    /// For each column, its place in a row.
    places: Vec<usize>,
    draws: u64,
}

impl Writer {
    /// Opens the file for this process alone, and changes nothing in it.
    pub(crate) fn open(path: PathBuf) -> Result<Self, Error> {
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
        Ok(Self { path, file: BufWriter::new(file), version: DRAWS_FORMAT, places: Vec::new(), draws: 0 })
    }

    /// Drops what was written after the first `bytes`, which no checkpoint covers. They hold so many `draws`.
    pub(crate) fn rewind_to(
        &mut self,
        (bytes, draws): (u64, u64),
        chain: u64,
        tuning: &Tuning,
        generated: usize,
    ) -> Result<(), Error> {
        if bytes > 0 {
            self.version = Head::read(&self.path, self.file.get_mut())?.version;
        }
        let names = if self.version < 3 {
            (0..tuning.names.len()).collect()
        } else {
            order::by_columns(&tuning.names)
        };
        let first = SAMPLER_COLUMNS.len();
        (self.places, self.draws) =
            ((0..first).chain(names.iter().map(|place| first + place)).collect(), draws);
        let mut rewind = || {
            if self.file.get_ref().metadata()?.len() > bytes {
                self.file.get_ref().set_len(bytes)?;
            }
            self.file.seek(SeekFrom::Start(bytes))?;
            if bytes == 0 { write_header(&mut self.file, chain, tuning, &names, generated) } else { Ok(()) }
        };
        rewind().map_err(Error::io(&self.path))
    }

    pub(crate) fn push(&mut self, row: &[f64]) -> Result<(), Error> {
        let mut write = || {
            if self.version >= 3 && self.draws == 0 {
                stan::write_end_of_warmup(&mut self.file, row[STEP_SIZE])?;
            }
            self.draws += 1;
            let mut digits = zmij::Buffer::new();
            for (index, value) in self.places.iter().map(|&place| row[place]).enumerate() {
                let value = if index == DIVERGENT && self.version == 1 {
                    f64::from(row[FAILURE] != 0.0)
                } else {
                    value
                };
                // The shortest digits that read back exactly. Stan's tools want no point in a count.
                let digits = digits.format(value);
                self.file.write_all(digits.strip_suffix(".0").unwrap_or(digits).as_bytes())?;
                self.file.write_all(if index + 1 == row.len() { b"\n" } else { b"," })?;
            }
            Ok(())
        };
        write().map_err(Error::io(&self.path))
    }

    /// Ends the file for Stan's tools. No checkpoint covers that end, so resuming drops it.
    pub(crate) fn finish(&mut self, chain: u64, tuning: &Tuning) -> Result<(), Error> {
        let mut finish = || {
            self.file.write_all(stan::END)?;
            self.file.seek(SeekFrom::Start(first_line().len() as u64))?;
            self.file.write_all(stan::count(self.draws * tuning.thinning).as_bytes())?;
            self.file.flush()?;
            stan::write_configuration(&self.path, chain, tuning, self.draws * tuning.thinning)
        };
        if self.version < 3 || self.draws == 0 { Ok(()) } else { finish().map_err(Error::io(&self.path)) }
    }

    /// Puts everything on the disk, and returns the file's length.
    pub(crate) fn commit(&mut self) -> Result<u64, Error> {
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

fn write_header(
    file: &mut impl Write,
    chain: u64,
    tuning: &Tuning,
    names: &[usize],
    generated: usize,
) -> io::Result<()> {
    let Tuning { seed, warmup, thinning, .. } = tuning;
    writeln!(
        file,
        "{}{}# id = {chain}\n# seed = {seed}\n# num_generated = {generated}",
        first_line(),
        stan::count(0)
    )?;
    stan::write_settings(file)?;
    writeln!(file, "# num_warmup = {warmup}\n# save_warmup = 0\n# thin = {thinning}")?;
    writeln!(file, "# max_depth = {}", tuning.path.max_depth().unwrap_or(stan::NO_DEPTH))?;
    let mut header = csv::Writer::from_writer(Vec::new());
    header.write_record(
        SAMPLER_COLUMNS
            .into_iter()
            .chain(names.iter().map(|&place| tuning.names[place].as_str()))
            .map(as_text),
    )?;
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
