//! `cargo xtask reproduce`, run as a user runs it, on the cheap experiments.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::tempdir;

struct Run {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

fn reproduce(arguments: &str, out: &Path) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.arg("reproduce").args(arguments.split_whitespace()).arg("--out").arg(out).env("NO_COLOR", "1");
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

fn succeed(arguments: &str, out: &Path) -> Run {
    let run = reproduce(arguments, out);
    assert_eq!(run.status, Some(0), "{}{}", run.stdout, run.stderr);
    run
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

#[test]
fn help() {
    insta::assert_snapshot!(succeed("--help", Path::new("unused")).stdout);
}

#[test]
fn bad_arguments_get_a_message_that_lists_what_is_valid() {
    let folder = tempdir().unwrap();
    let out = folder.path().join("out");
    for (arguments, valid) in [
        (
            "ring rng",
            "histograms, rejection-table, rejection-curve, ring, weak-order, ghmala, reversible-set, solvers",
        ),
        ("--fast", "[--scale quick|paper] [--seed N] [--threads N] [--out DIR]"),
        ("--scale huge", "quick, paper"),
        ("--threads 0", "from 1 to 1024"),
        ("--threads 99999", "from 1 to 1024"),
        ("--seed -1", "a whole number from 0"),
    ] {
        let run = reproduce(arguments, &out);
        assert_eq!(run.status, Some(2), "{arguments}");
        assert!(run.stderr.contains(valid), "{arguments}: {}", run.stderr);
    }
    assert!(!out.exists());
}

#[test]
fn a_folder_that_cannot_be_written_is_refused_before_any_work() {
    let folder = tempdir().unwrap();
    let file = folder.path().join("file");
    fs::write(&file, "kept").unwrap();
    for out in [file.clone(), file.join("below")] {
        let run = reproduce("weak-order", &out);
        assert_eq!(run.status, Some(2));
        assert!(run.stderr.starts_with(&format!("error: cannot write {}", out.display())), "{}", run.stderr);
    }
    assert_eq!(read(folder.path(), "file"), "kept");
}

#[test]
fn results_depend_on_the_seed_and_not_on_the_threads() {
    let files = |arguments: &str| {
        let out = tempdir().unwrap();
        succeed(&format!("rejection-table {arguments}"), out.path());
        ["rejection-table.csv", "report.html"].map(|name| read(out.path(), name))
    };
    let alone = files("--threads 1");
    assert!(alone[0].starts_with("dt,forward,backward,reversibility,metropolis,total"));
    assert_eq!(alone, files("--threads 2"));
    assert_ne!(alone[0], files("--threads 2 --seed 2")[0]);
}

#[test]
fn the_report_holds_every_figure_and_claim_and_needs_no_other_file() {
    let out = tempdir().unwrap();
    let run = succeed("reversible-set weak-order", out.path());
    let page = read(out.path(), "report.html");
    for figure in ["weak-order.svg", "reversible-set.svg"] {
        assert!(page.contains(&read(out.path(), figure)), "{figure}");
    }
    for text in [&page, &run.stdout, &read(out.path(), "claims.md")] {
        assert!(text.contains("MALA: slope of the weak error") && text.contains("claims agree"), "{text}");
    }
    assert!(!["src=", "<link", "url(", "href=\"http"].iter().any(|reference| page.contains(reference)));
    assert!(read(out.path(), "weak-order.csv").starts_with("method,h,rejection,weak_error\ngsv,0.000001,"));
}

#[test]
fn paper_scale_goes_on_from_the_points_of_the_same_settings_only() {
    let out = tempdir().unwrap();
    let resumes = |arguments: &str| succeed(&format!("weak-order {arguments}"), out.path()).stderr;
    assert!(!resumes("--scale paper").contains("kept"));
    let whole = read(out.path(), "weak-order.csv");
    assert!(!resumes("--scale paper --seed 2").contains("kept"));
    assert!(!resumes("--scale quick").contains("kept"));

    fs::remove_file(out.path().join("points/seed-1/weak-order-38.json")).unwrap();
    assert!(resumes("--scale paper").contains("38 of 39 points kept"));
    assert_eq!(read(out.path(), "weak-order.csv"), whole);
}

#[test]
fn a_failed_claim_is_shown_and_sets_the_exit_status() {
    let out = tempdir().unwrap();
    succeed("weak-order --scale paper", out.path());
    // Spoils one kept rejection probability, and with it a slope.
    let name = "points/seed-1/weak-order-0.json";
    let mut point: Value = serde_json::from_str(&read(out.path(), name)).unwrap();
    point["rows"][0][0] = 0.5.into();
    fs::write(out.path().join(name), point.to_string()).unwrap();

    let run = reproduce("weak-order --scale paper", out.path());
    assert_eq!(run.status, Some(1));
    for text in [run.stdout, read(out.path(), "report.html")] {
        assert!(text.contains("1 of 6 claims FAILED"), "{text}");
        let failed = text.lines().find(|line| line.contains("FAILS")).unwrap();
        assert!(failed.contains("GSV: slope of the rejection probability"), "{failed}");
    }
}
