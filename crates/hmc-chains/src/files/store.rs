//! The files of one pack, kept so that a run killed at any moment can be resumed.
//!
//! The files of draws are locked before the checkpoint that is acted on is read. A checkpoint exists
//! before they hold anything, and counts only bytes that are already on disk.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hmc_core::Real;
use hmc_draws::recording::{
    Writer, checkpoint_path, draws_path, fingerprint_of, read_to_resume, refuse_another_model,
};
use serde_json::{Map, Value, json};

use super::{checkpoint, damaged};
use crate::pack::Pack;
use crate::plan::Plan;
use crate::{ChainRecord, Error, Statistics};

/// What an earlier run left of a pack.
pub(crate) struct Earlier<'a, T: Real> {
    pub(crate) pack: Pack<'a, T>,
    pub(crate) records: Vec<ChainRecord>,
    file_bytes: Vec<u64>,
}

pub(crate) struct Store<'a, T> {
    plan: &'a Plan<'a, T>,
    folder: &'a Path,
    chains: Range<u64>,
    /// Of its checkpoint.
    path: PathBuf,
    settings: Map<String, Value>,
    writers: Vec<Writer>,
}

impl<'a, T: Real> Store<'a, T> {
    pub(crate) fn new(plan: &'a Plan<'a, T>, folder: &'a Path, chains: Range<u64>) -> Self {
        let mut settings = checkpoint::settings(plan);
        settings
            .extend([("chains".into(), json!(chains)), ("names".into(), json!(plan.heading.schema.names()))]);
        Self {
            plan,
            folder,
            path: checkpoint_path(folder, chains.start),
            chains,
            settings,
            writers: Vec::new(),
        }
    }

    fn draws_paths(&self) -> impl Iterator<Item = PathBuf> {
        self.chains.clone().map(|chain| draws_path(self.folder, chain))
    }

    /// Reads what there is to resume, refuses what would be overwritten, and writes nothing.
    pub(crate) fn inspect(&self) -> Result<Option<Earlier<'a, T>>, Error> {
        let (Plan { options, heading, .. }, path) = (self.plan, &self.path);
        let is_in_the_way =
            |path: &PathBuf| path.symlink_metadata().is_ok_and(|file| !file.is_file() || file.len() > 0);
        let in_the_way = self.draws_paths().find(is_in_the_way);
        if !options.resumes {
            let in_the_way = in_the_way.or_else(|| path.exists().then(|| path.clone()));
            return in_the_way.map_or(Ok(None), |path| Err(Error::Exists { path }));
        }
        let fingerprint = in_the_way.as_deref().filter(|path| path.is_file()).and_then(fingerprint_of);
        refuse_another_model(
            in_the_way.as_ref().unwrap_or(path),
            fingerprint.as_deref(),
            heading.fingerprint.as_deref(),
        )?;
        let mut state = match (checkpoint::read::<T>(path, &self.settings)?, in_the_way) {
            (None, Some(draws)) => {
                let problem = "it has no checkpoint, so resuming would overwrite it: choose another folder";
                return Err(Error::stored(&draws, problem));
            }
            (None | Some(None), _) => return Ok(None),
            (Some(Some(state)), _) => state,
        };
        if state.iteration > options.iterations() {
            return Err(Error::stored(
                path,
                "it already has more draws than were asked for: ask for at least as many",
            ));
        }
        let (sampled, file_bytes) =
            (state.iteration.saturating_sub(heading.warmup), state.file_bytes.clone());
        if file_bytes.len() != self.chains.clone().count() || (sampled > 0 && file_bytes.contains(&0)) {
            return Err(damaged(path, "the lengths of its files are wrong"));
        }
        let (mut notes, mut records) = (state.notes.take().into_iter().flatten(), Vec::new());
        let mut pack = Pack::resume(self.plan, self.chains.clone(), state, path)?;
        for (lane, (chain, draws)) in self.chains.clone().zip(self.draws_paths()).enumerate() {
            if file_bytes[lane] == 0 {
                records.push(self.plan.record(chain));
                records[lane].notes.findings = notes.next().unwrap_or_default().findings;
                continue;
            }
            let mut contents = read_to_resume(&draws, file_bytes[lane], heading, self.plan.record(chain))?;
            if contents.cut_short || contents.draws.draw_count() != sampled / heading.thinning {
                let problem =
                    "it has changed since its checkpoint: restore it, or start a new run in another folder";
                return Err(Error::stored(&draws, problem));
            }
            // No witness sees what is derived or generated, so with no fingerprint the last row stands in.
            let is_at_a_draw = sampled > 0 && sampled.is_multiple_of(heading.thinning);
            if is_at_a_draw
                && fingerprint != heading.fingerprint
                && let Some(name) = pack.contradicts(lane, &contents.last)
            {
                return Err(Error::another_model(&draws, &format!("{name:?}")));
            }
            let own = &mut contents.draws.notes;
            match notes.next() {
                Some(notes) if !notes.unstored.is_sound() => {
                    return Err(damaged(path, "a list has the wrong length"));
                }
                Some(mut notes) => {
                    // Another release may watch other columns.
                    if notes.unstored.schema() != own.unstored.schema() {
                        notes.unstored = self.plan.outputs.sketch();
                    }
                    *own = notes;
                }
                None => {}
            }
            records.push(contents.draws);
        }
        Ok(Some(Earlier { pack, records, file_bytes }))
    }

    /// Takes the files for this process alone, and makes them ready for the draws that follow what they hold.
    pub(crate) fn open(&mut self) -> Result<Option<Earlier<'a, T>>, Error> {
        std::fs::create_dir_all(self.folder).map_err(Error::io(self.folder))?;
        self.writers = self.draws_paths().map(Writer::open).collect::<Result<_, _>>()?;
        // Another job may have drawn more since the files were last looked at.
        let earlier = self.inspect()?;
        if !self.path.exists() {
            checkpoint::write::<T>(&self.path, &self.settings, None)?;
        }
        for (lane, (writer, chain)) in self.writers.iter_mut().zip(self.chains.clone()).enumerate() {
            let kept =
                earlier.as_ref().map_or((0, 0), |it| (it.file_bytes[lane], it.records[lane].draw_count()));
            writer.rewind_to(kept, chain, &self.plan.heading)?;
        }
        Ok(earlier)
    }

    pub(crate) fn push(&mut self, lane: usize, statistics: &Statistics, values: &[f64]) -> Result<(), Error> {
        self.writers[lane].push(statistics, values)
    }

    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        self.writers.iter_mut().try_for_each(|writer| writer.finish(&self.plan.heading))
    }

    pub(crate) fn save(&mut self, pack: &mut Pack<'_, T>, records: &mut [ChainRecord]) -> Result<(), Error> {
        let file_bytes = self.writers.iter_mut().map(Writer::commit).collect::<Result<_, _>>()?;
        self.write_checkpoint(pack, records, file_bytes)
    }

    /// Empties the files of a pack that goes again. The checkpoint stops counting their bytes before any is lost.
    pub(crate) fn drop_draws(
        &mut self,
        pack: &mut Pack<'_, T>,
        records: &mut [ChainRecord],
    ) -> Result<(), Error> {
        let file_bytes =
            self.writers.iter_mut().map(|writer| writer.commit().map(|_| 0)).collect::<Result<_, _>>()?;
        self.write_checkpoint(pack, records, file_bytes)?;
        let mut writers = self.writers.iter_mut().zip(self.chains.clone());
        writers.try_for_each(|(writer, chain)| writer.rewind_to((0, 0), chain, &self.plan.heading))
    }

    fn write_checkpoint(
        &self,
        pack: &mut Pack<'_, T>,
        records: &mut [ChainRecord],
        file_bytes: Vec<u64>,
    ) -> Result<(), Error> {
        pack.sign(records);
        let notes = records.iter().map(|record| record.notes.clone()).collect();
        checkpoint::write(&self.path, &self.settings, Some(pack.state(file_bytes, notes)?))
    }
}
