//! The command, as a user runs it.

mod runs;
mod workflow;

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use hmc_chains::Run;
use tempfile::{TempDir, tempdir};

fn workshop() -> TempDir {
    let folder = tempdir().unwrap();
    for name in ["schools.stan", "schools.json"] {
        fs::copy(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").join(name), folder.path().join(name))
            .unwrap();
    }
    folder
}

fn command(folder: &TempDir, line: &str) -> Command {
    let line = line.replace("SCHOOLS", "schools.stan --data schools.json");
    let mut command = Command::new(env!("CARGO_BIN_EXE_hmc"));
    command.args(line.split(' ')).current_dir(folder).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// The exit code, and all that it printed.
fn hmc(folder: &TempDir, line: &str) -> (i32, String) {
    let output = command(folder, line).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn assert_says(folder: &TempDir, line: &str, code: i32, words: &str) {
    let (found, text) = hmc(folder, line);
    assert!(found == code && text.contains(words), "{found}: {text}");
}

#[test]
fn one_command_samples_the_centred_schools() {
    let folder = workshop();
    assert_says(&folder, "sample SCHOOLS", 0, "The draws are in schools-1.");
    let summary = Run::read(folder.path().join("schools-1")).unwrap().summary();
    let tau = summary.get("tau").unwrap();
    // By quadrature. A sampler that misses the neck gives over 4.
    assert!((tau.mean() - 3.598).abs() < 4.0 * tau.mcse_mean() && 4.0 - tau.mean() > 4.0 * tau.mcse_mean());
    assert_says(&folder, "sample SCHOOLS --draws 10", 0, "schools-2");
    assert_says(&folder, "summary schools-1 --variables theta --strict", 0, "theta.8");
    assert_says(&folder, "summary schools-2/chain-0.csv --strict", 3, "Warning");
    assert_says(&folder, "report schools-1", 0, "report.html");
    assert_eq!(
        fs::read_to_string(folder.path().join("schools-1/report.html")).unwrap().matches("<svg").count(),
        13
    );
}

#[test]
fn single_chains_and_resumed_runs_give_the_same_random_quantities() {
    let folder = workshop();
    assert_says(&folder, "sample SCHOOLS --draws 60 --chains 2 --output whole", 0, "120 draws");
    assert_says(&folder, "sample SCHOOLS --draws 25 --chain 1 --output parts", 0, "25 draws");
    assert_says(&folder, "sample SCHOOLS --draws 60 --chain 1 --output parts", 1, "earlier run");
    assert_says(&folder, "sample SCHOOLS --draws 60 --chain 1 --output parts --resume", 0, "60 draws");
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("whole/chain-1.csv"), read("parts/chain-1.csv"));
    assert!(read("parts/chain-1.csv").contains("# num_samples = 60 "));
}

#[test]
fn mistakes_are_named() {
    let folder = workshop();
    fs::write(folder.path().join("start.R"), "tau <- -1").unwrap();
    assert_says(&folder, "check schools.stan", 0, "in order");
    assert_says(&folder, "check SCHOOLS", 0, "10 coordinates");
    assert_says(&folder, "sample schools.stan", 1, "`--data`");
    assert_says(&folder, "sample SCHOOLS --init start.R", 1, "`tau` must lie strictly inside");
    assert_says(&folder, "sample SCHOOLS --variables sigma", 1, "\"sigma\"");
    assert_says(&folder, "sample SCHOOLS --draws many", 2, "--draws");
    assert_says(&folder, "summary .", 1, "no file named like");
}

#[test]
fn names_stay_text_in_the_report() {
    let folder = workshop();
    assert_says(&folder, "sample SCHOOLS --draws 20 --chains 1 --output run", 0, "20 draws");
    let path = folder.path().join("run/chain-0.csv");
    fs::write(&path, fs::read_to_string(&path).unwrap().replace(",mu,", ",<script>,")).unwrap();
    assert_says(&folder, "report run --output run/chain-0.csv", 1, "would be lost");
    assert_says(&folder, "report run", 0, "report.html");
    let page = fs::read_to_string(folder.path().join("run/report.html")).unwrap();
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script>"));
}

#[test]
fn the_worked_example_warns_until_it_has_its_bound() {
    let page =
        fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/worked-example.md")).unwrap();
    let block = |language: &str| page.split("```").find_map(|block| block.strip_prefix(language)).unwrap();
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("schools.json"), block("json")).unwrap();
    fs::write(folder.path().join("schools.stan"), block("stan")).unwrap();
    assert_says(&folder, "sample SCHOOLS --variables mu,tau --strict", 3, "give \"tau\" a lower bound of 0");
    fs::write(folder.path().join("schools.stan"), block("stan").replace("real tau", "real<lower=0> tau"))
        .unwrap();
    assert_says(&folder, "sample SCHOOLS --variables mu,tau --strict", 0, "schools-2");
}
