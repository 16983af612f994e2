#![doc = include_str!("../README.md")]

mod program;
mod report;
mod sample;
mod summary;

use std::ffi::OsString;
use std::io::Write;

use clap::Parser;

/// What to print, and whether that is a success.
type Outcome = Result<(String, bool), Box<dyn std::error::Error>>;

/// The builder's methods that messages name, and the flags that stand for them.
const FLAGS: [(&str, &str); 3] =
    [("with_initial", "--init"), ("with_nuts", "--max-depth"), ("with_output", "--output")];

/// Unbiased Hamiltonian Monte Carlo for Stan programs
#[derive(Parser)]
#[command(name = "hmc", bin_name = "hmc", version)]
enum Command {
    /// Sample a program, write the draws, and print their summary and any warnings
    Sample(Box<sample::Arguments>),
    /// Check a program; with data, also build the model and find a finite start
    Check(program::Arguments),
    /// Print the summary and the warnings of stored draws, which may be CmdStan's
    Summary(summary::Arguments),
    /// Write a page of traces, densities, and where trajectories were cut
    Report(report::Arguments),
}

/// Runs a command line, whose first word is the program's name, and returns the exit code: 1 after an error, 2
/// for a wrong command line, and 3 for warnings under `--strict`.
#[doc(hidden)]
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = match Command::try_parse_from(arguments) {
        Ok(Command::Sample(arguments)) => sample::run(*arguments),
        Ok(Command::Check(arguments)) => program::check(&arguments),
        Ok(Command::Summary(arguments)) => summary::run(&arguments),
        Ok(Command::Report(arguments)) => report::run(&arguments),
        Err(usage) => return usage.print().map_or(1, |()| usage.exit_code() as u8),
    };
    let with_flags = |text: String| {
        FLAGS
            .iter()
            .fold(text, |text, (method, flag)| text.replace(&format!("`{method}`"), &format!("`{flag}`")))
    };
    // A closed pipe, as after `| head`, is no error.
    match outcome {
        Ok((text, is_success)) => {
            let _ = writeln!(std::io::stdout(), "{}", with_flags(text));
            if is_success { 0 } else { 3 }
        }
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {}", with_flags(error.to_string()));
            1
        }
    }
}
