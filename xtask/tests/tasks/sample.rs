//! `cargo xtask sample`, as a process.

use std::fs;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use tempfile::tempdir;

fn sample(arguments: &[&str], folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.arg("sample").args(arguments).arg("--out").arg(folder);
    command
}

fn text(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

#[test]
fn help_is_pinned() {
    let help = |arguments: &[&str]| {
        text(&Command::new(env!("CARGO_BIN_EXE_xtask")).args(arguments).output().unwrap())
    };
    insta::assert_snapshot!(help(&["--help"]) + "\n" + &help(&["sample", "--help"]));
}

#[test]
fn it_writes_named_columns_and_never_overwrites_them() {
    let folder = tempdir().unwrap();
    let run = |model| sample(&[model, "--chains", "1", "--draws", "20"], folder.path()).output().unwrap();
    let first = run("eight-schools");
    assert!(first.status.success() && text(&first).contains("theta.8"), "{}", text(&first));
    let written = fs::read_to_string(folder.path().join("chain-0.csv")).unwrap();
    assert!(written.contains("cause__,mode__,mu,tau,theta.1,"));
    assert_eq!(written.lines().filter(|line| !line.starts_with('#')).count(), 21);
    for (model, words) in [("funnel", "earlier run"), ("tunnel", "funnel, eight-schools, banana, logistic")] {
        let refused = run(model);
        assert!(!refused.status.success() && text(&refused).contains(words), "{}", text(&refused));
    }
    assert_eq!(fs::read_to_string(folder.path().join("chain-0.csv")).unwrap(), written);
}

#[test]
fn a_run_killed_again_and_again_resumes_to_the_same_files() {
    let (whole, broken) = (tempdir().unwrap(), tempdir().unwrap());
    let arguments = ["banana", "--chains", "3", "--threads", "2", "--draws", "40000", "--resume"];
    assert!(sample(&arguments, whole.path()).output().unwrap().status.success());
    let mut killed = 0;
    for milliseconds in [0, 3, 10, 40, 150, 1300] {
        let mut child = sample(&arguments, broken.path()).stdout(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_millis(milliseconds));
        child.kill().unwrap();
        killed += u32::from(!child.wait().unwrap().success());
    }
    assert!(killed >= 3);
    let last = sample(&arguments, broken.path()).output().unwrap();
    assert!(last.status.success(), "{}", text(&last));
    let names = |folder: &Path| {
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name()).collect::<Vec<_>>()
    };
    assert_eq!(names(whole.path()).len(), names(broken.path()).len());
    for name in names(whole.path()) {
        assert!(
            fs::read(whole.path().join(&name)).unwrap() == fs::read(broken.path().join(&name)).unwrap(),
            "{name:?}"
        );
    }
}

/// A limit on the size of files makes a write fail part of the way through, as a full disk does.
#[cfg(unix)]
#[test]
fn a_write_that_fails_is_an_error_and_the_run_can_be_resumed() {
    let (whole, broken) = (tempdir().unwrap(), tempdir().unwrap());
    let arguments = ["banana", "--chains", "1", "--resume"];
    let command = sample(&arguments, broken.path());
    let limited = Command::new("sh")
        .args(["-c", "trap '' XFSZ; ulimit -f 32; exec \"$@\"", "sh"])
        .arg(command.get_program())
        .args(command.get_args())
        .output()
        .unwrap();
    assert!(!limited.status.success() && text(&limited).contains("chain-0.csv"), "{}", text(&limited));
    let finish = |folder: &Path| {
        assert!(sample(&arguments, folder).output().unwrap().status.success());
        fs::read(folder.join("chain-0.csv")).unwrap()
    };
    assert!(finish(whole.path()) == finish(broken.path()));
}
