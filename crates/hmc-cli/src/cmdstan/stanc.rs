//! `stanc`, and what `make` runs.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use hmc_chains::Error;
use hmc_stan::Program;

use super::folder::{Executable, VERSION};
use crate::Fallible;

#[derive(Default)]
struct Flags {
    program: Option<PathBuf>,
    folders: Vec<PathBuf>,
    header: Option<PathBuf>,
    /// What the program is called, where its file is a temporary copy.
    name: Option<String>,
    wants_info: bool,
}

impl Flags {
    fn parse(words: &[String]) -> Fallible<Self> {
        let (mut flags, mut words) = (Self::default(), words.iter());
        while let Some(word) = words.next() {
            let (key, given) =
                word.split_once('=').map_or((&word[..], None), |(key, value)| (key, Some(value)));
            // CmdStanR quotes values for a shell, whether or not there is one.
            let unquoted = |value: &str| {
                value.strip_prefix('\'').and_then(|it| it.strip_suffix('\'')).unwrap_or(value).to_owned()
            };
            let mut value = || given.or_else(|| words.next().map(String::as_str)).unwrap_or_default();
            match key.replace('_', "-").as_str() {
                "--include-paths" => {
                    flags.folders.extend(value().split(',').map(|it| PathBuf::from(unquoted(it))))
                }
                "--o" => flags.header = Some(unquoted(value()).into()),
                "--filename-in-msg" => flags.name = Some(value().into()),
                "--name" => {
                    flags.name =
                        flags.name.or(Some(format!("{}.stan", unquoted(value()).trim_end_matches("_model"))))
                }
                "--info" => flags.wants_info = true,
                // These change only the C++.
                "--O"
                | "--O0"
                | "--O1"
                | "--Oexperimental"
                | "--standalone-functions"
                | "--allow-undefined" => {}
                "--auto-format" | "--print-canonical" => {
                    return Err(format!(
                        "`{key}` needs the real stanc: this folder only stands in for CmdStan"
                    )
                    .into());
                }
                _ if word.starts_with('-') => {
                    eprintln!("Warning: `{word}` has no meaning here, and is not heeded.")
                }
                _ => flags.program = Some(word.into()),
            }
        }
        Ok(flags)
    }
}

pub fn stanc(words: &[String]) -> Fallible<String> {
    if words.iter().any(|word| word == "--version") {
        return Ok(format!(
            "stanc3 v{} (stood in for by hmc {})",
            VERSION.join("."),
            env!("CARGO_PKG_VERSION")
        ));
    }
    let flags = Flags::parse(words)?;
    let program =
        Program::read_including(flags.program.ok_or("give the file of a Stan program")?, &flags.folders)?;
    if let Some(path) = &flags.header {
        let text = "#error \"This needs the real CmdStan: hmc writes no C++.\"\n";
        std::fs::write(path, text).map_err(Error::io(path))?;
    }
    Ok(if flags.wants_info { program.interface() } else { String::new() })
}

/// Makes a `target` of the program beside it.
pub fn make([target, flags, threads]: [&String; 3], launcher: &[OsString]) -> Fallible<String> {
    // CmdStanR puts quotes round some paths. CmdStanPy, which begins so, escapes spaces, and its quotes are part of a name.
    let quoted = shlex::split(flags).filter(|_| !flags.starts_with("--filename-in-msg"));
    let words = quoted.or_else(|| shlex::split(&flags.replace('\'', "\\'").replace('"', "\\\"")));
    let (flags, source) =
        (Flags::parse(&words.unwrap_or_default())?, PathBuf::from(format!("{target}.stan")));
    let text = Program::read_including(&source, &flags.folders)?.text().to_owned();
    let file = flags.name.unwrap_or_else(|| source.file_name().unwrap_or_default().to_string_lossy().into());
    let has_threads = !threads.is_empty() && !threads.eq_ignore_ascii_case("false");
    Executable { file, has_threads, text }.write(Path::new(target), launcher).map(|()| String::new())
}
