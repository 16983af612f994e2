#![doc = include_str!("../README.md")]

mod program;
mod report;
mod sample;
mod summary;

use std::ffi::OsString;
use std::io::Write;

use clap::Parser;
use hmc_chains::Setting;
#[doc(hidden)]
pub use program::build;

/// What to print, and whether that is a success.
type Outcome = Result<(String, bool), Box<dyn std::error::Error>>;

/// The flag for each remedy that the command has.
fn flag(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Resume => "--resume",
        Setting::MoreDraws => "--draws",
        Setting::LongerWarmup => "--warmup",
        Setting::HigherAcceptance => "--target-acceptance",
        Setting::DeeperTrees => "--max-depth",
        Setting::OtherStart => "--init",
        _ => return None,
    })
}

/// Unbiased Hamiltonian Monte Carlo for Stan programs
#[derive(Parser)]
#[command(name = "hmc", bin_name = "hmc", version)]
enum Command {
    /// Sample a program, write the draws, and print their summary and any warnings
    Sample(Box<sample::Arguments>),
    /// Check a program; with data, also build the model and find a finite start
    Check(program::Arguments),
    /// Print the summary and the warnings of stored draws, which may be CmdStan's or RStan's
    Summary(summary::Arguments),
    /// Write a page of traces, densities, and where trajectories were cut
    Report(report::Arguments),
}

/// Runs a command line, whose first word is the program's name, and returns the exit code: 1 after an error, 2
/// for a wrong command line, 3 for warnings under `--strict`, and 130 after Ctrl-C.
#[doc(hidden)]
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = match Command::try_parse_from(arguments) {
        Ok(Command::Sample(arguments)) => sample::run(*arguments),
        Ok(Command::Check(arguments)) => program::check(&arguments),
        Ok(Command::Summary(arguments)) => summary::run(&arguments),
        Ok(Command::Report(arguments)) => report::run(&arguments),
        Err(usage) => return usage.print().map_or(1, |()| usage.exit_code() as u8),
    };
    // A closed pipe, as after `| head`, is no error.
    match outcome {
        Ok((text, is_success)) => {
            let _ = writeln!(std::io::stdout(), "{text}");
            if is_success { 0 } else { 3 }
        }
        Err(error) => {
            let worded = error.downcast_ref::<hmc_chains::Error>().map(|error| error.worded(flag));
            let (kind, code) =
                if error.is::<sample::Interrupted>() { ("interrupted", 130) } else { ("error", 1) };
            let _ = writeln!(std::io::stderr(), "{kind}: {}", worded.unwrap_or_else(|| error.to_string()));
            code
        }
    }
}
