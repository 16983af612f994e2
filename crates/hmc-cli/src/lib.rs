#![doc = include_str!("../README.md")]

mod cmdstan;
mod generate;
mod optimize;
mod program;
mod report;
mod sample;
mod summary;

use std::ffi::OsString;
use std::io::Write;

use clap::Parser;
use hmc_chains::{Setting, Terms};
#[doc(hidden)]
pub use program::build;

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;
/// What to print, and whether that is a success.
type Outcome = Fallible<(String, bool)>;

/// Of a run's summary.
const ROWS_SHOWN: usize = 40;

fn worded(error: &(dyn std::error::Error + 'static), terms: Terms) -> String {
    error.downcast_ref::<hmc_chains::Error>().map_or_else(|| error.to_string(), |error| error.worded(terms))
}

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
    /// Write a page with a run's verdict, its warnings, and plots of each variable
    Report(report::Arguments),
    /// Compute a program's generated quantities at stored draws, as for new data
    Generate(generate::Arguments),
    /// Find the top of a program's density
    Optimize(optimize::Arguments),
    /// Write a folder that brms, CmdStanR and CmdStanPy take for CmdStan
    Cmdstan(cmdstan::folder::Arguments),
}

/// Runs a command line, whose first word is the program's name, and returns the exit code: 1 after an error, 2
/// for a wrong command line, 3 for warnings under `--strict`, and 130 after Ctrl-C. The `launcher` is the words that run it
/// again from anywhere.
#[doc(hidden)]
pub fn main(launcher: &[OsString], arguments: &[OsString]) -> u8 {
    if arguments.get(1).is_some_and(|word| word == cmdstan::folder::AS_CMDSTAN) {
        return cmdstan::main(&arguments[2..], launcher);
    }
    let outcome = match Command::try_parse_from(arguments) {
        Ok(Command::Sample(arguments)) => sample::run(*arguments),
        Ok(Command::Check(arguments)) => program::check(&arguments),
        Ok(Command::Summary(arguments)) => summary::run(&arguments),
        Ok(Command::Report(arguments)) => report::run(&arguments),
        Ok(Command::Generate(arguments)) => generate::run(arguments),
        Ok(Command::Optimize(arguments)) => optimize::run(arguments),
        Ok(Command::Cmdstan(arguments)) => cmdstan::folder::write(&arguments, launcher),
        Err(usage) => return usage.print().map_or(1, |()| usage.exit_code() as u8),
    };
    // A closed pipe, as after `| head`, is no error.
    match outcome {
        Ok((text, is_success)) => {
            let _ = writeln!(std::io::stdout(), "{text}");
            if is_success { 0 } else { 3 }
        }
        Err(error) => {
            let (kind, code) =
                if error.is::<sample::Interrupted>() { ("interrupted", 130) } else { ("error", 1) };
            let _ = writeln!(std::io::stderr(), "{kind}: {}", worded(&*error, flag));
            code
        }
    }
}
