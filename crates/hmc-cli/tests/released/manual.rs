//! The README, `docs/stan.md`, `docs/worked-example.md` and `--help`.

use std::fs;
use std::path::Path;

use hmc_chains::Run;
use tempfile::tempdir;

use crate::{assert_mean, copy_files, release, shell};

/// By quadrature. A sampler that misses the neck gives over 4.
#[track_caller]
fn assert_schools(folder: &Path) {
    assert_mean(&[Run::read(folder).unwrap()], "tau", 3.598, 4.3);
}

#[test]
fn the_first_command_and_those_of_the_table_run() {
    const PROGRAM: &str = "crates/hmc-cli/examples/schools.stan";
    const DATA: &str = "crates/hmc-cli/examples/schools.json";
    let checkout = tempdir().unwrap();
    let here = checkout.path();
    copy_files(&release().join("manual"), &here.join("crates/hmc-cli/examples"));
    shell(here, &format!("hmc sample {PROGRAM} --data {DATA}"), 0);
    assert_schools(&here.join("schools-1"));
    shell(here, &format!("hmc check {PROGRAM}"), 0);
    shell(here, &format!("hmc check {PROGRAM} --data {DATA}"), 0);
    assert!(shell(here, "hmc summary schools-1", 0).contains("theta.8"));
    shell(here, "hmc report schools-1", 0);
    assert!(fs::read_to_string(here.join("schools-1/report.html")).unwrap().contains("<svg"));
    shell(here, &format!("hmc sample {PROGRAM}"), 1);
    shell(here, "hmc sample", 2);
    assert!(shell(here, "hmc --help", 0).contains("summary"));
}

#[test]
fn the_worked_example_runs() {
    let folder = tempdir().unwrap();
    let (here, first_try) = (folder.path(), release().join("manual/first-try"));
    let program = fs::read_to_string(first_try.with_extension("stan")).unwrap();
    fs::copy(first_try.with_extension("json"), here.join("schools.json")).unwrap();
    let sample = "hmc sample schools.stan --data schools.json --variables mu,tau";

    fs::write(here.join("schools.stan"), &program).unwrap();
    assert!(shell(here, sample, 0).contains("wall"));
    shell(here, "hmc report schools-1", 0);

    fs::write(here.join("schools.stan"), program.replace("real tau;", "real<lower=0> tau;")).unwrap();
    assert!(!shell(here, sample, 0).contains("wall"));
    shell(here, "hmc report schools-2", 0);
    assert_schools(&here.join("schools-2"));
}

/// The flags of `sample` that are not here are in `runs.rs`.
#[test]
fn the_flags_of_the_help_are_obeyed() {
    let folder = tempdir().unwrap();
    let here = folder.path();
    copy_files(&release().join("manual"), here);
    let job = "hmc sample schools.stan --data schools.json --chain 2 --output job --threads 1";
    shell(here, &format!("{job} --draws 10 --strict"), 3);
    shell(here, &format!("{job} --draws 30 --resume"), 0);
    let run = Run::read(here.join("job")).unwrap();
    assert_eq!(Vec::from_iter(run.chains().iter().map(|chain| chain.draw_count())), [30]);
    let summary = shell(here, "hmc summary job/chain-2.csv --variables mu --strict", 3);
    assert!(summary.contains("\nmu ") && !summary.contains("\ntheta.1 "), "{summary}");
    shell(here, "hmc report job --variables mu --output page.html", 0);
    assert!(here.join("page.html").exists());
}
