//! `run.json`, which keeps a folder to one model, and holds the result of the phase before the chains.

use std::fs;
use std::path::{Path, PathBuf};

use hmc_core::Real;
use hmc_draws::recording::{chain_of, checkpoint_path, fingerprint_of, refuse_another_model};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::checkpoint::settings;
use super::{FORMAT, folder_of, parse, read, replace, unless_witnessed};
use crate::Error;
use crate::plan::Plan;

#[derive(Serialize, Deserialize)]
struct Witness {
    position: Vec<f64>,
    witness: Vec<Option<f64>>,
}

#[derive(Serialize, Deserialize)]
struct RunFile<P> {
    format_version: u64,
    fingerprint: Option<String>,
    model: Witness,
    /// Those for which it was prepared. Jobs with others may share the folder, and prepare for themselves.
    settings: Map<String, Value>,
    prepared: P,
}

pub(crate) struct Folder<'a, T> {
    plan: &'a Plan<'a, T>,
    folder: &'a Path,
    path: PathBuf,
}

impl<'a, T: Real> Folder<'a, T> {
    pub(crate) fn new(plan: &'a Plan<'a, T>, folder: &'a Path) -> Self {
        Self { plan, folder, path: folder.join("run.json") }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    fn witness(&self, position: &[f64]) -> Result<Witness, Error> {
        let is_of_this_size = position.len() == self.plan.dimension();
        let witness =
            if is_of_this_size { self.plan.witness(&self.plan.unlearned()?, position)? } else { Vec::new() };
        Ok(Witness { position: position.to_vec(), witness })
    }

    /// The same witness as this model gives it, unless the file at `path` is of another. The metric may differ.
    fn confirmed(
        &self,
        path: &Path,
        fingerprint: Option<&str>,
        mut stored: Witness,
    ) -> Result<Witness, Error> {
        refuse_another_model(path, fingerprint, self.plan.heading.fingerprint.as_deref())?;
        let now = self.witness(&stored.position)?;
        stored.witness.iter_mut().zip(&now.witness).skip(1).take(1).for_each(|(energy, now)| *energy = *now);
        unless_witnessed(path, &stored.witness, &now.witness).map(|()| now)
    }

    /// That of some chain in a folder with no `run.json`, as an earlier release leaves it.
    fn witness_of_a_chain(&self) -> Result<Option<Witness>, Error> {
        #[derive(Deserialize)]
        struct Checkpoint {
            state: State,
        }
        #[derive(Deserialize)]
        struct State {
            lanes: Vec<Witness>,
        }
        let paths = fs::read_dir(self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut chains: Vec<_> = paths.filter_map(|path| Some((chain_of(&path)?, path))).collect();
        chains.sort();
        let found = chains.into_iter().find_map(|(chain, draws)| {
            let bytes = fs::read(checkpoint_path(self.folder, chain)).ok()?;
            Some((serde_json::from_slice::<Checkpoint>(&bytes).ok()?.state.lanes.into_iter().next()?, draws))
        });
        found
            .map(|(witness, draws)| self.confirmed(&draws, fingerprint_of(&draws).as_deref(), witness))
            .transpose()
    }

    /// Refuses a folder of another model. It gives the witness there, and whether other settings own the file.
    fn verify(&self, bytes: Option<&[u8]>) -> Result<(Option<Witness>, bool), Error> {
        let Some(bytes) = bytes else { return Ok((self.witness_of_a_chain()?, false)) };
        let file: RunFile<IgnoredAny> = parse(&self.path, bytes)?.1;
        let witness = self.confirmed(&self.path, file.fingerprint.as_deref(), file.model)?;
        Ok((Some(witness), file.settings != settings(self.plan)))
    }

    /// What has been prepared for this run, if anything. It writes nothing.
    pub(crate) fn inspect<P: DeserializeOwned>(&self) -> Result<Option<P>, Error> {
        let bytes = read(&self.path)?;
        let is_foreign = self.verify(bytes.as_deref())?.1;
        // It can be computed again, so one that cannot be read is no loss.
        Ok(bytes
            .filter(|_| !is_foreign)
            .and_then(|it| serde_json::from_slice::<RunFile<P>>(&it).ok())
            .map(|it| it.prepared))
    }

    /// Claims the folder for this model, by a witness at `position` if it has none, and stores what is `prepared`.
    /// A model with no usable position claims nothing.
    pub(crate) fn save(&self, prepared: &impl Serialize, position: Option<&[f64]>) -> Result<(), Error> {
        loop {
            let seen = read(&self.path)?;
            let model = match (self.verify(seen.as_deref())?, position) {
                ((_, true), _) | ((None, _), None) => return Ok(()),
                ((Some(witness), _), _) => witness,
                ((None, _), Some(position)) => self.witness(position)?,
            };
            let (fingerprint, settings) = (self.plan.heading.fingerprint.clone(), settings(self.plan));
            let bytes = serde_json::to_vec(&RunFile {
                format_version: FORMAT,
                fingerprint,
                model,
                settings,
                prepared,
            });
            let bytes = bytes.map_err(|error| Error::io(&self.path)(error.into()))?;
            if seen.as_ref() == Some(&bytes) {
                return Ok(());
            }
            fs::create_dir_all(self.folder).map_err(Error::io(self.folder))?;
            // No model runs under the lock, so it is held for a moment. Another job may have written meanwhile.
            let lock = folder_of(&self.path).filter(|folder| folder.lock().is_ok());
            let partial = self.folder.join(format!("run-{}.partial", self.plan.options.chains.start));
            let written = read(&self.path)
                .and_then(|now| (now == seen).then(|| replace(&self.path, &partial, &bytes)).transpose());
            let _ = lock.map(|folder| folder.unlock());
            if written?.is_some() {
                return Ok(());
            }
        }
    }
}
