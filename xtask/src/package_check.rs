//! `cargo xtask package-check`: the README's program and the Python package, as their users get them.

use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode};

use crate::checkout::{self, Fallible, output_of};
use crate::python;

const UNPUBLISHED: [&str; 7] = [
    "hmc-benches",
    "hmc-calibration",
    "hmc-comparison",
    "hmc-experiments",
    "hmc-manual",
    "hmc-targets",
    "xtask",
];

/// Cargo without compiler flags from the environment; outside the checkout it has none at all.
fn cargo(folder: &Path, target: &Path) -> Command {
    let mut command = checkout::cargo();
    command.current_dir(folder).env("CARGO_TARGET_DIR", target);
    for name in ["RUSTFLAGS", "CARGO_ENCODED_RUSTFLAGS", "CARGO_BUILD_RUSTFLAGS"] {
        command.env_remove(name);
    }
    command
}

fn readme_program(root: &Path) -> Fallible<String> {
    let readme = fs::read_to_string(root.join("README.md"))?.replace("\r\n", "\n");
    let program = readme.split_once("```rust\n").and_then(|(_, rest)| rest.split_once("```"));
    Ok(program.ok_or("README.md has no Rust block: put the program back")?.0.to_owned())
}

/// Unpacks every crate's archive into `scratch`, and returns the manifest lines that use them.
fn from_archives(root: &Path, target: &Path, scratch: &Path) -> Fallible<String> {
    let archives = target.join("package");
    if archives.exists() {
        fs::remove_dir_all(&archives)?;
    }
    let excluded = UNPUBLISHED.iter().flat_map(|name| ["--exclude", name]);
    output_of(
        cargo(root, target).args(["package", "--workspace", "--no-verify", "--allow-dirty"]).args(excluded),
    )?;
    let version = env!("CARGO_PKG_VERSION");
    let mut lines = format!("hmc-chains = \"{version}\"\n\n[patch.crates-io]\n");
    for entry in fs::read_dir(&archives)? {
        let (path, suffix) = (entry?.path(), format!("-{version}.crate"));
        if let Some(name) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(&suffix)) {
            output_of(Command::new("tar").arg("-xzmf").arg(&path).current_dir(scratch))?;
            lines += &format!("{name} = {{ path = \"../{name}-{version}\" }}\n");
        }
    }
    Ok(lines)
}

pub fn run() -> crate::Outcome {
    let root = checkout::root();
    let (target, scratch) = (root.join("target/package-check"), tempfile::tempdir()?);
    let commit = output_of(Command::new("git").args(["rev-parse", "HEAD"]).current_dir(root))?;
    let url = format!("file://{}", root.display());
    let from_git = format!("hmc-chains = {{ git = {url:?}, rev = {:?} }}\n", commit.trim());
    for (source, dependency) in
        [("archives", from_archives(root, &target, scratch.path())?), ("git", from_git)]
    {
        let project = scratch.path().join(source);
        fs::create_dir_all(project.join("src"))?;
        fs::write(project.join("src/main.rs"), readme_program(root)?)?;
        let package = format!("[package]\nname = \"from-{source}\"\nedition = \"2024\"\n\n[workspace]\n");
        fs::write(project.join("Cargo.toml"), format!("{package}\n[dependencies]\n{dependency}"))?;
        // The same versions of other people's crates, so that only ours are under test.
        fs::copy(root.join("Cargo.lock"), project.join("Cargo.lock"))?;
        // Unoptimised, it shows just as well that everything is there, and builds far sooner.
        let printed =
            output_of(cargo(&project, &target).args(["run", "--config", "profile.dev.debug=false"]))?;
        if !printed.contains("draws from 4 chains") {
            return Err(
                format!("built from {source}, the README's program printed no summary:\n{printed}").into()
            );
        }
        println!("{printed}\nThe README's program runs from {source}.");
    }
    python::check_installs(&format!("{url}@{}", commit.trim()), scratch.path())?;
    Ok(ExitCode::SUCCESS)
}
