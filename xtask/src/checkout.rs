//! Where the workspace is, and running other programs in it.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

pub type Fallible<T> = Result<T, Box<dyn Error>>;

pub fn root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

/// Cargo's target directory.
pub fn target() -> io::Result<PathBuf> {
    env::var_os("CARGO_TARGET_DIR").map_or(Ok(root().join("target")), std::path::absolute)
}

pub fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

/// Runs a command with its messages shown, and returns what it printed.
pub fn output_of(command: &mut Command) -> Fallible<String> {
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?} failed; its messages are above").into());
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
