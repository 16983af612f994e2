//! `hmc report`: one page that needs no other file.

use std::fmt::Write;
use std::path::PathBuf;

use hmc_chains::{Run, Table, histogram_plot, trace_plot};

use crate::summary::Draws;

const ROWS_SHOWN: usize = 200;
const VARIABLES_PLOTTED: usize = 24;
/// Of each kind, in one plot.
const MOST_DOTS: usize = 600;
const STYLE: &str = "body{font:16px system-ui,sans-serif;max-width:1200px;margin:2em auto;padding:0 1em}\
    pre{overflow-x:auto}.plots{display:grid;grid-template-columns:repeat(auto-fit,minmax(300px,1fr));gap:1em}\
    svg{width:100%;height:auto}.warning{border-left:4px solid #d55e00;padding-left:1em}";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    draws: Draws,
    /// The page to write [default: report.html, in the run's folder]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Each draw against its log-density, with those whose trajectory was cut on top.
fn cuts_plot(run: &Run, name: &str) -> Option<String> {
    let [values, densities, failures] =
        [name, "lp__", "failure__"].map(|name| run.draws(name).map(|chains| chains.concat()));
    let (values, densities, failures) = (values?, densities?, failures?);
    let range =
        |all: &[f64]| all.iter().fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(*x), high.max(*x)]);
    let ([left, right], [bottom, top]) = (range(&values), range(&densities));
    let mut plot = format!(
        "<svg viewBox='0 0 640 360' font-size='18'><path d='M90 10V310H630' fill='none' stroke='black'/>\
         <text x='90' y='332'>{left:.3}</text><text x='360' y='352' text-anchor='middle'>{}</text>\
         <g text-anchor='end'><text x='630' y='332'>{right:.3}</text><text x='84' y='24'>{top:.0}</text>\
         <text x='84' y='165'>lp__</text><text x='84' y='310'>{bottom:.0}</text></g>",
        escaped(name)
    );
    for (is_cut, colour) in [(false, "#bbb"), (true, "#d55e00")] {
        let draws: Vec<usize> = (0..values.len()).filter(|&at| (failures[at] != 0.0) == is_cut).collect();
        for &at in draws.iter().step_by(draws.len().div_ceil(MOST_DOTS).max(1)) {
            let x = 100.0 + 520.0 * (values[at] - left) / (right - left).max(f64::MIN_POSITIVE);
            let y = 300.0 - 280.0 * (densities[at] - bottom) / (top - bottom).max(f64::MIN_POSITIVE);
            write!(plot, "<circle cx='{x:.0}' cy='{y:.0}' r='4' fill='{colour}'/>").ok()?;
        }
    }
    Some(plot + "</svg>")
}

fn page(run: &Run, table: &Table) -> Result<String, std::fmt::Error> {
    let mut page = format!(
        "<!doctype html>\n<meta charset='utf-8'><title>Draws</title><style>{STYLE}</style>\n<h1>Draws</h1>\n"
    );
    for line in run.abridged(0).to_string().trim().lines() {
        writeln!(
            page,
            "<p class='{}'>{}</p>",
            if line.starts_with("Warning") { "warning" } else { "" },
            escaped(line)
        )?;
    }
    let (all, shown) =
        (table.rows().len(), Table::new(table.rows().iter().take(ROWS_SHOWN).cloned().collect()));
    writeln!(page, "<pre>{}</pre>", escaped(&shown.to_string()))?;
    if all > VARIABLES_PLOTTED {
        writeln!(
            page,
            "<p>The first {VARIABLES_PLOTTED} of {all} variables are plotted. Choose others with <code>--variables</code>.</p>"
        )?;
    }
    writeln!(
        page,
        "<p>Each row has the trace, the density, and the draws against their log-density. There, orange marks a draw whose trajectory was cut short. Cuts that gather at one end may hide what lies beyond.</p>"
    )?;
    for name in table.rows().iter().take(VARIABLES_PLOTTED).map(|row| row.name()) {
        let chains = run.draws(name).unwrap_or_default();
        let plots = trace_plot(name, &chains).and_then(|trace| Ok(trace + &histogram_plot(name, &chains)?));
        let plots = plots.map_or_else(
            |error| escaped(&error.to_string()),
            |plots| plots + &cuts_plot(run, name).unwrap_or_default(),
        );
        writeln!(page, "<h2>{}</h2>\n<div class='plots'>{plots}</div>", escaped(name))?;
    }
    Ok(page)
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
    std::fs::write(path, page(&run, &table)?)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    Ok((format!("The report is {}.", path.display()), true))
}
