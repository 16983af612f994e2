//! `hmc report`: one page that needs no other file.

mod findings;
mod html;
mod variables;

use std::collections::HashSet;
use std::path::PathBuf;

use hmc_chains::{Run, Summary, Table};

use crate::summary::Draws;

/// So many variables have a section, and so many of those have plots.
const SECTIONS: usize = 200;
const SECTIONS_PLOTTED: usize = 30;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    draws: Draws,
    /// The page to write [default: report.html, in the run's folder]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// With a section for each variable that has a row in the `chosen` table.
fn page(run: &Run, chosen: &Table) -> String {
    let (warnings, all, mut variables) = (run.warnings(), run.summary(), run.schema().variables());
    let chosen: HashSet<&str> = chosen.rows().iter().map(Summary::name).collect();
    variables
        .retain(|variable| variable.places.iter().any(|&place| chosen.contains(&run.names()[place][..])));
    let (class, verdict) = match warnings.len() {
        0 => ("", "No fault was found in these draws".to_owned()),
        1 => ("warned", "Do not trust these draws yet: there is a warning".to_owned()),
        count => ("warned", format!("Do not trust these draws yet: there are {count} warnings")),
    };
    let mut page = format!(
        "<!doctype html>\n<html lang='en'><meta charset='utf-8'><meta name='viewport' content='width=device-width'>\n\
         <title>Draws</title><style>{}</style>\n<h1 class='verdict {class}'>{verdict}</h1>\n",
        include_str!("style.css")
    );
    page.extend(warnings.iter().map(|warning| html::paragraph("warning", &warning.worded(crate::flag))));
    page.extend(run.overview(&warnings).iter().map(|line| html::paragraph("", line)));
    let shown = || variables.iter().enumerate().take(SECTIONS);
    let links = shown().map(|(number, it)| format!("<a href='#v{number}'>{}</a>", html::escaped(&it.name)));
    page += &format!(
        "<nav>{}</nav>\n{}{}",
        String::from_iter(links),
        findings::pairs(run, &warnings),
        findings::modes(run)
    );
    page.extend(
        shown().map(|variable| variables::section(run, &all, variable, variable.0 < SECTIONS_PLOTTED)),
    );
    if variables.len() > SECTIONS_PLOTTED {
        let note = format!(
            "The first {SECTIONS_PLOTTED} of {} variables are plotted. Choose others with --variables.",
            variables.len()
        );
        page += &html::paragraph("note", &note);
    }
    page
}

pub fn run(arguments: &Arguments) -> crate::Outcome {
    let ((run, table), first) = (arguments.draws.read()?, &arguments.draws.paths[0]);
    let beside = if first.is_dir() { first.join("report.html") } else { first.with_file_name("report.html") };
    let path = arguments.output.as_ref().unwrap_or(&beside);
    if path.exists() && path.extension().is_none_or(|extension| extension != "html") {
        return Err(format!(
            "{} is not a page, and would be lost: choose a name that ends in .html",
            path.display()
        )
        .into());
    }
    std::fs::write(path, page(&run, &table))
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    Ok((format!("The report is {}.", path.display()), true))
}
