//! The commands that e2fd012's manual showed, and the runs that it left when it was killed.
//!
//! The files in `e2fd012` are never written again. Edit a command only to take an upgrade step that the changelog gives.

mod manual;
mod runs;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use hmc_chains::Run;

fn release() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/e2fd012")
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn copy_files(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for file in entries(from).filter(|path| path.is_file()) {
        fs::copy(&file, to.join(file.file_name().unwrap())).unwrap();
    }
}

/// Runs a `line` that must exit with this `code`, and returns all that it printed.
#[track_caller]
fn shell(folder: &Path, line: &str, code: i32) -> String {
    let words = line.strip_prefix("hmc ").unwrap().split_whitespace();
    let output = Command::new(env!("CARGO_BIN_EXE_hmc")).args(words).current_dir(folder).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{line}: {text}");
    text
}

/// Each run's mean of `name` must be `right`, and together they must tell that from `wrong`.
#[track_caller]
fn assert_mean(runs: &[Run], name: &str, right: f64, wrong: f64) {
    let (mut sum, mut variance) = (0.0, 0.0);
    for run in runs {
        let summary = run.summary();
        let row = summary.get(name).unwrap();
        assert!((row.mean() - right).abs() < 4.5 * row.mcse_mean(), "{name}: {run}");
        (sum, variance) = (sum + row.mean() - wrong, variance + row.mcse_mean().powi(2));
    }
    assert!(sum.abs() > 4.5 * variance.sqrt(), "{name}: {}", runs[0]);
}
