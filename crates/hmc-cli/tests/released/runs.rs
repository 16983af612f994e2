//! A case has a folder for each state of chain 0, named by its seed and that state. The other chains there are in
//! states of their own.

use hmc_chains::Run;
use tempfile::tempdir;

use crate::{assert_mean, copy_files, entries, release, shell};

/// In each program `squared` is the square of a standard normal, and the generated quantities are the same.
fn check(case: &str, flags: &str) {
    let case = release().join("runs").join(case);
    let mut runs = Vec::new();
    for fixture in entries(&case).filter(|path| path.is_dir()) {
        let folder = tempdir().unwrap();
        let here = folder.path();
        copy_files(&case, here);
        copy_files(&fixture, &here.join("run"));
        let stored = Run::read(&fixture).unwrap();
        let seed = fixture.file_name().unwrap().to_str().unwrap().split('-').next().unwrap();
        let place = format!("--seed {seed} --chains {} --output run", stored.chains().len());
        if stored.chains().iter().all(|chain| chain.draw_count() > 0) {
            assert!(shell(here, "hmc summary run", 0).contains("squared"));
        }
        shell(here, &format!("hmc sample program.stan --data data.json {place} {flags} --resume"), 0);

        let run = Run::read(here.join("run")).unwrap();
        assert!(run.chains().iter().all(|chain| chain.draw_count() == 1000), "{run}");
        for name in stored.names() {
            let mut chains = run.draws(name).unwrap().into_iter().zip(stored.draws(name).unwrap());
            assert!(chains.all(|(now, before)| now.starts_with(before)), "{name} in {}", fixture.display());
        }
        let tripled = Vec::from_iter(run.draws("v").unwrap().concat().iter().map(|v| 3.0 * v));
        assert_eq!(run.draws("multiples.2.1").unwrap().concat(), tripled);
        runs.push(run);
    }
    assert_mean(&runs, "squared", 1.0, 1.5);
    assert_mean(&runs, "toss", 0.25, 0.35);
}

#[test]
fn runs_that_keep_a_constant_metric_resume() {
    check("constant", "");
}

#[test]
fn runs_with_every_flag_set_resume() {
    let stored = "--variables v,squared,shares,multiples,toss";
    check(
        "all-set",
        &format!("--warmup 300 --thin 2 --target-acceptance 0.9 --max-depth 6 --init start.json {stored}"),
    );
}

#[test]
fn runs_on_their_way_to_the_conditional_metric_resume() {
    check("conditional", "");
    check("warped", "");
}

#[test]
fn runs_on_their_way_to_the_rescaled_metric_resume() {
    check("rescaled", "--variables v,squared,multiples,toss");
}

#[test]
fn runs_on_their_way_to_soft_abs_resume() {
    check("soft-abs", "");
}

/// Its checkpoint has no state, and its file no header. Chain 1 is among its draws.
#[test]
fn a_run_whose_first_chain_had_not_started_resumes() {
    let folder = tempdir().unwrap();
    let here = folder.path();
    copy_files(&release().join("runs/conditional"), here);
    copy_files(&release().join("unstarted"), &here.join("run"));
    shell(here, "hmc sample program.stan --data data.json --chains 3 --output run --resume", 0);
    assert_mean(&[Run::read(here.join("run")).unwrap()], "squared", 1.0, 1.5);
}
