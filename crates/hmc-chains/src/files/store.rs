//! The files of one pack, kept so that a run killed at any moment can be resumed.
//!
//! The files of draws are locked before the checkpoint that is acted on is read. A checkpoint exists
//! before they hold anything, and counts only bytes that are already on disk.

use std::path::{Path, PathBuf};

use hmc_core::Real;

use super::checkpoint::{self, Identity, State};
use super::writer::Writer;
use super::{draws_path, reader};
use crate::Error;
use crate::draws::ChainRecord;
use crate::pack::Pack;
use crate::plan::Plan;

/// What an earlier run left of a pack.
pub(crate) struct Earlier<'a, T: Real> {
    pub(crate) pack: Pack<'a, T>,
    pub(crate) draws: Vec<ChainRecord>,
    file_bytes: Vec<u64>,
}

pub(crate) struct Store {
    folder: PathBuf,
    identity: Identity,
    writers: Vec<Writer>,
}

impl Store {
    pub(crate) fn new(folder: &Path, identity: Identity) -> Self {
        Self { folder: folder.to_owned(), identity, writers: Vec::new() }
    }

    fn checkpoint_path(&self) -> PathBuf {
        checkpoint::path(&self.folder, self.identity.chains.start)
    }

    /// Whether no run has got as far as a checkpoint here.
    pub(crate) fn is_new(&self) -> bool {
        !self.checkpoint_path().exists()
    }

    /// Takes the files of draws for this process alone, and makes those that are missing.
    pub(crate) fn lock(&mut self) -> Result<(), Error> {
        std::fs::create_dir_all(&self.folder).map_err(Error::io(&self.folder))?;
        let open = |chain| Writer::open(draws_path(&self.folder, chain));
        self.writers = self.identity.chains.clone().map(open).collect::<Result<_, _>>()?;
        Ok(())
    }

    /// Reads what there is to resume, refuses what would be overwritten, and writes nothing.
    pub(crate) fn inspect<'a, T: Real>(&self, plan: Plan<'a, T>) -> Result<Option<Earlier<'a, T>>, Error> {
        let (path, chains) = (self.checkpoint_path(), self.identity.chains.clone());
        let in_the_way = chains
            .clone()
            .map(|chain| draws_path(&self.folder, chain))
            .find(|path| path.symlink_metadata().is_ok_and(|file| !file.is_file() || file.len() > 0));
        if !plan.settings.resumes {
            return in_the_way
                .or_else(|| path.exists().then_some(path))
                .map_or(Ok(None), |path| Err(Error::Exists { path }));
        }
        let state: State<T> = match (checkpoint::read(&path, &self.identity)?, in_the_way) {
            (None, Some(draws)) => {
                return Err(Error::stored(
                    &draws,
                    "it has no checkpoint, so resuming would overwrite it: choose another folder",
                ));
            }
            (None | Some(None), _) => return Ok(None),
            (Some(Some(state)), _) => state,
        };
        if state.iteration > plan.settings.iterations() {
            return Err(Error::stored(
                &path,
                "it already has more draws than were asked for: ask for at least as many",
            ));
        }
        let (tuning, file_bytes) = (&self.identity.tuning, state.file_bytes.clone());
        let expected = state.iteration.saturating_sub(tuning.warmup) / tuning.thinning;
        if file_bytes.len() != chains.clone().count() || file_bytes.contains(&0) {
            return Err(checkpoint::damaged(&path, "the lengths of its files are wrong"));
        }
        let pack = Pack::resume(plan, chains.clone(), state, &path)?;
        let read = |(chain, &bytes): (u64, &u64)| {
            let path = draws_path(&self.folder, chain);
            let contents =
                reader::read_to_resume(&path, chain, (bytes, &tuning.names), plan.settings.keeps_draws)?;
            if contents.names != tuning.names || contents.cut_short || contents.draws.draw_count() != expected
            {
                return Err(Error::stored(
                    &path,
                    "it has changed since its checkpoint: restore it, or start a new run in another folder",
                ));
            }
            Ok(contents.draws)
        };
        Ok(Some(Earlier {
            pack,
            draws: chains.zip(&file_bytes).map(read).collect::<Result<_, _>>()?,
            file_bytes,
        }))
    }

    /// Makes the locked files ready for the draws that follow `earlier`.
    pub(crate) fn open<T: Real>(
        &mut self,
        earlier: Option<&Earlier<'_, T>>,
        generated: usize,
    ) -> Result<(), Error> {
        if self.is_new() {
            checkpoint::write::<T>(&self.checkpoint_path(), &self.identity, None)?;
        }
        let chains = self.identity.chains.clone();
        for (lane, (writer, chain)) in self.writers.iter_mut().zip(chains).enumerate() {
            let kept = earlier
                .map_or((0, 0), |earlier| (earlier.file_bytes[lane], earlier.draws[lane].draw_count()));
            writer.rewind_to(kept, chain, &self.identity.tuning, generated)?;
        }
        Ok(())
    }

    pub(crate) fn push(&mut self, lane: usize, row: &[f64]) -> Result<(), Error> {
        self.writers[lane].push(row)
    }

    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        let mut writers = self.writers.iter_mut().zip(self.identity.chains.clone());
        writers.try_for_each(|(writer, chain)| writer.finish(chain, &self.identity.tuning))
    }

    pub(crate) fn save<T: Real>(&mut self, pack: &mut Pack<'_, T>) -> Result<(), Error> {
        let file_bytes = self.writers.iter_mut().map(Writer::commit).collect::<Result<_, _>>()?;
        checkpoint::write(&self.checkpoint_path(), &self.identity, Some(&pack.state(file_bytes)?))
    }
}
