//! `hmc cmdstan`, which writes the folder; and the scripts in it, and those that it makes of programs.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use hmc_chains::Error;
use hmc_stan::Program;
use serde_json::json;

use crate::Fallible;

/// The version of Stan's language and of CmdStan's interface.
pub const VERSION: [&str; 3] = ["2", "39", "0"];
/// The word after the command's own with which a script calls it.
pub const AS_CMDSTAN: &str = "as-cmdstan";
const MAKEFILE: &str = include_str!("makefile");
/// In a script, the program follows the line that begins so.
const SEAM: &str = "\n# The program: ";

/// The tools' introductions look for this one.
const EXAMPLE: [(&str, &str); 3] = [
    (
        "bernoulli.stan",
        "// The chance of a success, under a uniform prior.\ndata {\n  int<lower=0> N;\n  array[N] int<lower=0, upper=1> y;\n}\n\
         parameters {\n  real<lower=0, upper=1> theta;\n}\nmodel {\n  y ~ bernoulli(theta);\n}\n",
    ),
    ("bernoulli.data.json", "{\"N\": 10, \"y\": [0, 1, 0, 0, 0, 0, 0, 0, 0, 1]}\n"),
    ("bernoulli.data.R", "N <- 10\ny <- c(0, 1, 0, 0, 0, 0, 0, 0, 0, 1)\n"),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// A new or empty folder, or one that this command has written
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

/// Writes one that runs the `launcher` as a `tool`, which is in the shell's words. It ends with the `rest`.
fn write_script(path: &Path, launcher: &[OsString], tool: &str, rest: &str) -> Fallible<()> {
    let words: Option<Vec<&str>> = launcher.iter().map(|word| word.to_str()).collect();
    let command = shlex::try_join(words.ok_or("the path of `hmc` is not UTF-8: install it elsewhere")?)?;
    fs::write(path, format!("#!/bin/sh\nexec {command} {AS_CMDSTAN} {tool} \"$@\"{rest}"))
        .map_err(Error::io(path))?;
    #[cfg(unix)]
    fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o755))
        .map_err(Error::io(path))?;
    Ok(())
}

pub fn write(Arguments { folder }: &Arguments, launcher: &[OsString]) -> crate::Outcome {
    let (makefile, example) = (folder.join("makefile"), folder.join("examples/bernoulli"));
    fs::create_dir_all(folder).map_err(Error::io(folder))?;
    let is_own =
        fs::read_to_string(&makefile).is_ok_and(|text| text.lines().next() == MAKEFILE.lines().next());
    if !is_own && fs::read_dir(folder).map_err(Error::io(folder))?.next().is_some() {
        let problem = "is not empty, and was not written by this command: choose a new folder";
        return Err(format!("{} {problem}", folder.display()).into());
    }
    fs::write(&makefile, MAKEFILE.replace(":= VERSION", &format!(":= {}", VERSION.join("."))))
        .map_err(Error::io(&makefile))?;
    for inner in [&folder.join("bin"), &folder.join("make"), &example] {
        fs::create_dir_all(inner).map_err(Error::io(inner))?;
    }
    for (name, tool) in
        [(AS_CMDSTAN, ""), ("stanc", "stanc"), ("stansummary", "stansummary"), ("diagnose", "diagnose")]
    {
        write_script(&folder.join("bin").join(name), launcher, tool, "\n")?;
    }
    // They may have been edited.
    for (path, text) in
        EXAMPLE.map(|(name, text)| (example.join(name), text)).iter().filter(|it| !it.0.exists())
    {
        fs::write(path, text).map_err(Error::io(path))?;
    }
    let advice = "stands in for CmdStan. Give it to `set_cmdstan_path`, or set CMDSTAN to it.";
    Ok((format!("{} {advice}", std::path::absolute(folder)?.display()), true))
}

/// What stands for a compiled model. It holds its program, since the tools copy it and delete the source.
pub struct Executable {
    /// The name of the program's file.
    pub file: String,
    pub has_threads: bool,
    pub text: String,
}

impl Executable {
    pub fn write(&self, path: &Path, launcher: &[OsString]) -> Fallible<()> {
        let rest = format!("{SEAM}{}\n{}", json!([self.file, self.has_threads]), self.text);
        write_script(path, launcher, "model \"$0\"", &rest)
    }

    pub fn read(path: &Path) -> Fallible<Self> {
        let script = fs::read_to_string(path).map_err(Error::io(path))?;
        let parts = script.split_once(SEAM).and_then(|(_, rest)| rest.split_once('\n'));
        let (head, text) =
            parts.ok_or_else(|| Error::stored(path, "it has lost its program: make it again"))?;
        let (file, has_threads) = serde_json::from_str(head)?;
        Ok(Self { file, has_threads, text: text.into() })
    }

    pub fn program(&self) -> Result<Program, hmc_stan::Error> {
        Program::parse_named(&self.file, &self.text)
    }

    pub fn model_name(&self) -> String {
        self.file.trim_end_matches(".stan").replace(|it: char| !it.is_ascii_alphanumeric(), "_") + "_model"
    }
}
