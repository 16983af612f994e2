//! Reading several files as one run: of one model, with each chain once, and with what their checkpoints add.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};

use hmc_core::{Lanes, Real};
use serde::Deserialize;

use super::{chain_of, checkpoint_path, reader};
use crate::fingerprint::difference;
use crate::notes::Notes;
use crate::schema::Heading;
use crate::{ChainRecord, Error, Run, Warning};

/// Chains that have this many draws in common, or all that they have, are one.
const SHARED_DRAWS: u64 = 5;

/// Every `chain-K.csv`, or if there is none, every CSV file.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries = std::fs::read_dir(folder).and_then(|entries| entries.map(|it| Ok(it?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(Error::io(folder))?;
    let has_own = paths.iter().any(|path| chain_of(path).is_some());
    paths.retain(
        |path| if has_own { chain_of(path).is_some() } else { path.extension() == Some("csv".as_ref()) },
    );
    paths.sort_by_key(|path| (chain_of(path), path.clone()));
    let problem = "it holds no file named like `chain-0.csv`: give the output folder of a run";
    if paths.is_empty() { Err(Error::stored(folder, problem)) } else { Ok(paths) }
}

/// Those in the checkpoint beside the draws at `path`, if there is one that can be read.
fn notes_beside(path: &Path, seed: u64) -> Option<Notes> {
    #[derive(Deserialize)]
    struct Checkpoint {
        settings: Settings,
        state: State,
    }
    #[derive(Deserialize)]
    struct Settings {
        chains: Range<u64>,
        seed: u64,
    }
    #[derive(Deserialize)]
    struct State {
        notes: Vec<Notes>,
    }
    let (folder, chain) = (path.parent()?, chain_of(path)?);
    let mut firsts = (0..Lanes::WIDTH as u64).filter_map(|lane| chain.checked_sub(lane));
    let bytes = firsts.find_map(|first| std::fs::read(checkpoint_path(folder, first)).ok())?;
    let Checkpoint { settings, state } = serde_json::from_slice(&bytes).ok()?;
    let notes = state.notes.into_iter().zip(settings.chains).find(|it| it.1 == chain)?.0;
    (settings.seed == seed && notes.unstored.is_sound()).then_some(notes)
}

/// For each chain, the longer or earlier one whose draws it repeats. Two runs of one seed may differ in their
/// length, their thinning and what they store.
fn originals(chains: &[ChainRecord]) -> Vec<Option<usize>> {
    let (mut owners, mut originals) = (HashMap::new(), vec![None; chains.len()]);
    let mut order: Vec<usize> = (0..chains.len()).collect();
    order.sort_by_key(|&at| std::cmp::Reverse(chains[at].draw_count()));
    for at in order {
        let draws =
            || chains[at].statistics().map(|it| [it.log_density, it.energy, it.acceptance].map(f64::to_bits));
        // Each counts once, since statistics that never vary, as without parameters, say nothing.
        let shared: BTreeMap<_, usize> = draws().filter_map(|it| Some((it, *owners.get(&it)?))).collect();
        // Files with few digits share some draws by chance.
        let least = (chains[at].draw_count() / 50).max(SHARED_DRAWS).min(chains[at].draw_count());
        originals[at] = shared.values().next().copied().filter(|_| shared.len() as u64 >= least);
        owners.extend(draws().filter(|_| originals[at].is_none()).map(|draw| (draw, at)));
    }
    originals
}

impl Run {
    /// Reads every `chain-K.csv` in a folder, such as those that the jobs of an array wrote. If there is none, it
    /// reads every CSV file, as CmdStan's.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_files(&files_in(folder.as_ref())?)
    }

    /// Reads these files of draws, which may be CmdStan's or RStan's, as the chains of one run. A folder stands
    /// for its files. Those of two models are refused, and a copy of a chain is left out.
    pub fn read_files(paths: &[impl AsRef<Path>]) -> Result<Self, Error> {
        let files = |path: &Path| if path.is_dir() { files_in(path) } else { Ok(vec![path.to_owned()]) };
        let paths = paths.iter().map(|path| files(path.as_ref())).collect::<Result<Vec<_>, _>>()?.concat();
        // A run that is killed as a chain starts leaves that chain's file empty.
        let is_empty =
            |path: &PathBuf| chain_of(path).is_some() && path.metadata().is_ok_and(|it| it.len() == 0);
        let has_draws = !paths.iter().all(is_empty);
        let (unstarted, paths): (Vec<_>, Vec<_>) =
            paths.into_iter().partition(|it| has_draws && is_empty(it));
        let (mut first, mut chains, mut of_files) = (None::<Heading>, Vec::new(), Vec::new());
        let (mut models, mut unjudged) = (HashMap::<String, &Path>::new(), 0);
        for (path, place) in paths.iter().zip(0..) {
            let chain = chain_of(path).unwrap_or(place);
            let (heading, mut contents) =
                reader::read_whole(path, chain, first.as_ref().map_or(&[], |it| it.schema.names()))?;
            let refuse = |other: &Path, parts: &str| {
                let problem =
                    format!("it is from another model than {}, as it differs in {parts}", other.display());
                Err(Error::stored(path, problem + ": read one run at a time"))
            };
            if let Some(fingerprint) = &heading.fingerprint {
                for (known, other) in &models {
                    difference(known, fingerprint).map_or(Ok(()), |parts| refuse(other, &parts))?;
                }
                models.entry(fingerprint.clone()).or_insert(path);
            }
            match notes_beside(path, heading.seed) {
                Some(notes) => contents.draws.notes = notes,
                None => unjudged = unjudged.max(heading.unstored),
            }
            if first.get_or_insert_with(|| heading.clone()).schema.names != heading.schema.names {
                refuse(&paths[0], "the names of its parameters")?;
            }
            chains.push(contents.draws);
            of_files.extend(contents.cut_short.then_some(Warning::CutShort { chain }));
        }
        let originals = originals(&chains);
        let copy = |(path, original): (&PathBuf, &Option<usize>)| {
            Some(Warning::Copy { path: path.clone(), original: paths[(*original)?].clone() })
        };
        of_files.extend(paths.iter().zip(&originals).filter_map(copy));
        of_files.extend((unjudged > 0).then_some(Warning::NotJudged { parameters: unjudged }));
        let heading = first.unwrap_or_default();
        let mut chains: Vec<_> =
            chains.into_iter().zip(originals).filter(|it| it.1.is_none()).map(|it| it.0).collect();
        for number in unstarted.iter().filter_map(|path| chain_of(path)) {
            let mut chain = ChainRecord::new(number, &heading, true);
            chain.notes.is_unfinished = true;
            chains.insert(chains.partition_point(|it| it.number() < number), chain);
        }
        let mut run = Self::new(heading, chains);
        run.of_files = of_files;
        Ok(run)
    }
}
