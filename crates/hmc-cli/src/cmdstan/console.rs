//! What a model's executable prints. CmdStanR and CmdStanPy show only some lines, which they know by their words and order.

use std::io::Write;
use std::time::Duration;

use hmc_chains::Setting;

/// The name that both tools have for each remedy.
pub fn argument(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::MoreDraws => "iter_sampling",
        Setting::LongerWarmup => "iter_warmup",
        Setting::HigherAcceptance => "adapt_delta",
        Setting::DeeperTrees => "max_treedepth",
        Setting::OtherStart => "init",
        _ => return None,
    })
}

pub fn say(text: &str) {
    // A closed pipe is no reason to lose the run.
    let _ = writeln!(std::io::stdout(), "{text}");
}

/// CmdStanR shows what follows the empty line after `refresh`.
pub fn greet(refresh: &str) {
    say(&format!("sampler = hmc {}\nrefresh = {refresh}\n", env!("CARGO_PKG_VERSION")));
}

/// CmdStanPy passes on the lines that begin with "Ex".
pub fn warn(text: &str) {
    say(&format!("Examine this warning: {}", text.replace('\n', " ")));
}

pub fn fail(text: &str) {
    text.lines().for_each(|line| say(&format!("Exception: {line}")));
}

/// CmdStanR shows nothing after the line with 100 %. The `chain` is named if the process has several.
pub fn progress(chain: Option<u64>, (done, all): (u64, u64), is_warming_up: bool) {
    let (lead, stage) =
        (chain.map(|it| format!("Chain [{it}] ")), if is_warming_up { "Warmup" } else { "Sampling" });
    let (width, percent) = (all.to_string().len(), (100 * done).checked_div(all).unwrap_or(100));
    say(&format!("{}Iteration: {done:width$} / {all} [{percent:3}%]  ({stage})", lead.unwrap_or_default()));
}

/// The lines of a chain's times, each after a `lead`.
pub fn times(lead: &str, [warmup, sampling]: [Duration; 2]) -> String {
    let [first, second, total] = [warmup, sampling, warmup + sampling].map(|it| it.as_secs_f64());
    format!(
        "{lead}\n{lead} Elapsed Time: {first:.3} seconds (Warm-up)\n{lead}               {second:.3} seconds (Sampling)\n\
         {lead}               {total:.3} seconds (Total)\n{lead}"
    )
}
