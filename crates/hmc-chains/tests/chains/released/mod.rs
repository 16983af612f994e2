//! Stored runs of each release, stopped inside warm-up. Their files are never written again.

mod first;
mod second;

use std::collections::BTreeMap;
use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Mutex};

use hmc_chains::{Error, Progress, Run};
use tempfile::tempdir;

use crate::support::contents;

type Watch = Box<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// `resume` must go on from the iterations in `stops`, one for each chain, and keep every stored draw.
fn resumed(
    fixture: &str,
    stops: &[u64],
    draws: u64,
    resume: impl Fn(&Path, Watch) -> Result<Run, Error>,
) -> Run {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(fixture);
    let folder = tempdir().unwrap();
    contents(&fixture)
        .into_iter()
        .for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let stored = Run::read(&fixture).unwrap();
    assert_eq!(stored.chains().len(), stops.len());

    let resumed_from = Arc::new(Mutex::new(BTreeMap::new()));
    let seen = Arc::clone(&resumed_from);
    let watch = move |progress: Progress| {
        seen.lock().unwrap().entry(progress.chain).or_insert(progress.iteration - 1);
        ControlFlow::Continue(())
    };
    let run = resume(folder.path(), Box::new(watch)).unwrap();
    assert_eq!(resumed_from.lock().unwrap().values().copied().collect::<Vec<_>>(), stops);
    assert!(run.chains().iter().all(|chain| chain.draw_count() == draws));
    let again = Run::read(folder.path()).unwrap();
    for name in stored.names() {
        assert_eq!(again.draws(name), run.draws(name));
        let mut chains = run.draws(name).unwrap().into_iter().zip(stored.draws(name).unwrap());
        assert!(chains.all(|(now, before)| now.starts_with(before)));
    }
    run
}
