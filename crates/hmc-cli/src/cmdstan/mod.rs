//! Standing in for CmdStan. `hmc cmdstan` writes a folder whose scripts call this command again, as one of CmdStan's tools.

mod arguments;
mod console;
mod evaluating;
pub mod folder;
mod job;
mod sampling;
mod sheet;
mod stanc;
mod summaries;

use std::ffi::OsString;
use std::path::Path;

use arguments::Arguments;
use folder::{Executable, VERSION};
use job::Job;

use crate::Fallible;

fn info(executable: &Executable) -> String {
    let [major, minor, patch] = VERSION;
    format!(
        "stan_version_major = {major}\nstan_version_minor = {minor}\nstan_version_patch = {patch}\nSTAN_THREADS={}\n\
         STAN_MPI=false\nSTAN_OPENCL=false",
        executable.has_threads
    )
}

fn model(path: &str, words: &[String]) -> Fallible<()> {
    let (executable, arguments) = (Executable::read(Path::new(path))?, Arguments::parse(words));
    if arguments.as_ref().is_ok_and(|it| it.method == "info") {
        console::say(&info(&executable));
        return Ok(());
    }
    console::greet(arguments.as_ref().map_or("0", |it| it.text("refresh")));
    let job = Job { executable, arguments: arguments? };
    job.arguments.unheeded().iter().for_each(|sentence| console::warn(sentence));
    if !job.arguments.text("profile_file").is_empty() && job.executable.text.contains("profile(") {
        console::say("The program is compiled as a whole, so its `profile` blocks are not timed.");
    }
    match &job.arguments.method[..] {
        "sample" => sampling::sample(&job),
        "generate_quantities" => evaluating::generate_quantities(&job),
        "optimize" => evaluating::optimize(&job),
        "laplace" => evaluating::laplace(&job),
        _ => evaluating::log_prob(&job),
    }
}

/// Runs the tool that the first of the `words` names, and returns the exit code.
pub fn main(words: &[OsString], launcher: &[OsString]) -> u8 {
    let words: Option<Vec<String>> = words.iter().map(|word| word.to_str().map(String::from)).collect();
    let outcome = match words
        .as_deref()
        .and_then(<[String]>::split_first)
        .map(|(tool, rest)| (&tool[..], rest))
    {
        Some(("model", [path, rest @ ..])) => {
            let failure = model(path, rest).err();
            failure.iter().for_each(|error| console::fail(&crate::worded(&**error, console::argument)));
            return failure.is_some().into();
        }
        Some(("make", [target, flags, threads])) => stanc::make([target, flags, threads], launcher),
        Some(("stanc", rest)) => stanc::stanc(rest),
        Some(("stansummary", rest)) => summaries::stansummary(rest),
        Some(("diagnose", rest)) => summaries::diagnose(rest),
        _ => Err("the arguments must be UTF-8, and those of a script that `hmc cmdstan` has written".into()),
    };
    match &outcome {
        Ok(text) => text.lines().for_each(console::say),
        Err(error) => eprintln!("Error: {error}"),
    }
    outcome.is_err().into()
}
