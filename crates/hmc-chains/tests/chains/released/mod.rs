//! Stored runs of each release, stopped inside warm-up. Their files are never written again.

mod first;
mod fourth;
mod second;
mod third;

use std::collections::BTreeMap;
use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use hmc_chains::distributions::normal;
use hmc_chains::{Error, Expr, Model, Progress, Run};
use tempfile::tempdir;

use crate::support::contents;

type Watch = Box<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// v has this standard deviation, and sets the widths of the rest in a way that the graph shows or hides.
fn funnel(sd: f64, is_hidden: bool) -> Model {
    Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.reals("x", 4));
        let term = |x: &Expr| match is_hidden {
            true => 0.5 * v - 0.5 * ((x * x + 1e-300).ln() + v).exp(),
            false => normal(x, 0, (-0.5 * v).exp()),
        };
        normal(v, 0, sd) + x.iter().map(term).sum::<Expr>()
    })
    .unwrap()
}

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

/// `stored` must have every number that the files have of the model's own columns.
fn assert_whole(stored: &Run, fixture: &Path) {
    for chain in 0..stored.chains().len() {
        let text = fs::read_to_string(fixture.join(format!("chain-{chain}.csv"))).unwrap();
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        let rows: Vec<Vec<&str>> = lines.map(|line| line.split(',').collect()).collect();
        for (column, name) in rows[0].iter().enumerate().filter(|(_, name)| !name.ends_with("__")) {
            let written: Vec<f64> = rows[1..].iter().map(|row| row[column].parse().unwrap()).collect();
            assert_eq!(stored.draws(name).unwrap()[chain], written, "{name} in {}", fixture.display());
        }
    }
}

/// `resume` must go on from the iterations in `stops`, one for each chain, and keep every stored draw.
fn resumed(
    fixture: &str,
    stops: &[u64],
    draws: u64,
    resume: impl Fn(&Path, Watch) -> Result<Run, Error>,
) -> Run {
    let fixture = fixtures().join(fixture);
    let folder = tempdir().unwrap();
    contents(&fixture)
        .into_iter()
        .for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let stored = Run::read(&fixture).unwrap();
    assert_eq!(stored.chains().len(), stops.len());
    assert_whole(&stored, &fixture);

    let resumed_from = Arc::new(Mutex::new(BTreeMap::new()));
    let seen = Arc::clone(&resumed_from);
    let watch = move |progress: Progress| {
        seen.lock().unwrap().entry(progress.chain).or_insert(progress.iteration);
        ControlFlow::Continue(())
    };
    let run = resume(folder.path(), Box::new(watch)).unwrap();
    let first_seen = Vec::from_iter(resumed_from.lock().unwrap().values().copied());
    // A chain that has to wait is reported before its next iteration.
    let goes_on = |(seen, stop): (&u64, &u64)| (*stop..=stop + 1).contains(seen);
    assert!(
        first_seen.len() == stops.len() && first_seen.iter().zip(stops).all(goes_on),
        "{first_seen:?} for {stops:?} in {}",
        fixture.display()
    );
    assert!(run.chains().iter().all(|chain| chain.draw_count() == draws));
    let again = Run::read(folder.path()).unwrap();
    for name in stored.names() {
        assert_eq!(again.draws(name), run.draws(name));
        let mut chains = run.draws(name).unwrap().into_iter().zip(stored.draws(name).unwrap());
        assert!(chains.all(|(now, before)| now.starts_with(before)));
    }
    run
}
