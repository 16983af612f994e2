//! `cargo xtask test-python`, and the Python half of `package-check`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use crate::checkout::{self, Fallible, output_of};

const PACKAGE: &str = "crates/hmc-python";
/// PyMC 5 and ArviZ 0.23, with everything pinned.
const PINNED: &str = "tests/requirements.txt";
/// PyMC 6 and ArviZ 1, with whatever is newest.
const LATEST: &str = "tests/requirements-latest.txt";

#[derive(clap::Args)]
pub struct Arguments {
    /// The interpreter from which to make the environment, 3.11 or later
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// Use PyMC 6 and ArviZ 1, which need Python 3.12 or later, in place of the pinned versions
    #[arg(long)]
    latest: bool,
    /// Passed on to pytest
    #[arg(last = true)]
    pytest: Vec<OsString>,
}

fn package() -> PathBuf {
    checkout::root().join(PACKAGE)
}

struct Environment(PathBuf);

impl Environment {
    fn new(python: &Path, folder: PathBuf) -> Fallible<Self> {
        output_of(Command::new(python).args(["-m", "venv"]).arg(&folder))?;
        Ok(Self(folder))
    }

    fn python(&self) -> Fallible<Command> {
        let scripts = self.0.join(if cfg!(windows) { "Scripts" } else { "bin" });
        let mut command = Command::new(scripts.join("python"));
        // Without cached bytecode, every process would spend seconds on its imports.
        command.env_remove("PYTHONDONTWRITEBYTECODE").env_remove("PYTHONPATH");
        command.env("CARGO_TARGET_DIR", checkout::target()?);
        Ok(command)
    }

    fn install(&self) -> Fallible<Command> {
        let mut command = self.python()?;
        command.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]);
        Ok(command)
    }

    /// Builds the wheel in the dev profile, which is optimised enough and compiles sooner.
    fn wheel(&self) -> Fallible<PathBuf> {
        let folder = checkout::target()?.join("python/wheel");
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        let build = ["-m", "maturin", "build", "--locked", "--profile", "dev", "--out"];
        output_of(self.python()?.args(build).arg(&folder).current_dir(package()))?;
        Ok(fs::read_dir(folder)?.next().ok_or("maturin made no wheel")??.path())
    }
}

pub fn test(Arguments { python, latest, pytest }: Arguments) -> crate::Outcome {
    let (name, requirements) = if latest { ("latest", LATEST) } else { ("pinned", PINNED) };
    let environment = Environment::new(&python, checkout::target()?.join("python").join(name))?;
    output_of(environment.install()?.arg("--requirement").arg(package().join(requirements)))?;
    output_of(environment.install()?.args(["--force-reinstall", "--no-deps"]).arg(environment.wheel()?))?;
    let status = environment.python()?.args(["-m", "pytest"]).args(pytest).current_dir(package()).status()?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Installs the wheel, and then the commit at `url`, into an environment in `scratch`, and samples.
pub fn check_installs(url: &str, scratch: &Path) -> Fallible<()> {
    let (python, pins) = (Path::new("python3"), package().join(PINNED));
    let builder = Environment::new(python, checkout::target()?.join("python/pinned"))?;
    output_of(builder.install()?.args(["maturin", "--constraint"]).arg(&pins))?;
    let from_wheel = format!("{}[jax]", builder.wheel()?.display());
    let from_git = format!("git+{url}#subdirectory={PACKAGE}");

    // The clone's crates are compiled afresh, only to show that they are all there.
    let unoptimised = ["autodiff", "chains", "cli", "draws", "models", "python", "stan", "warmup"]
        .map(|name| format!(" --config profile.dev.package.hmc-{name}.opt-level=0"));
    let build = format!("--locked --profile dev{}", unoptimised.concat());

    let (clean, script) = (Environment::new(python, scratch.join("python"))?, scratch.join("sample.py"));
    fs::copy(package().join("tests/sample_installed.py"), &script)?;
    for (source, requirement) in [("its wheel", from_wheel), ("git", from_git)] {
        let mut install = clean.install()?;
        install.arg(requirement).env("PIP_CONSTRAINT", &pins).env("MATURIN_PEP517_ARGS", &build);
        output_of(install.current_dir(scratch))?;
        let printed = output_of(clean.python()?.arg(&script).current_dir(scratch))?;
        println!("{printed}The Python package samples from {source}.");
        output_of(clean.python()?.args(["-m", "pip", "uninstall", "--quiet", "--yes", "unbiased-hmc"]))?;
    }
    Ok(())
}
