//! `hmc report`: one page that needs no other file.

use std::fmt::Write;
use std::path::PathBuf;

use hmc_chains::{ChainRecord, Run, Table, histogram_plot, scatter_plot, trace_plot};

use crate::summary::Draws;

const ROWS_SHOWN: usize = 200;
const VARIABLES_PLOTTED: usize = 24;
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

fn page(run: &Run, table: &Table) -> Result<String, std::fmt::Error> {
    let mut page = format!(
        "<!doctype html>\n<meta charset='utf-8'><title>Draws</title><style>{STYLE}</style>\n<h1>Draws</h1>\n"
    );
    let warnings = run.warnings();
    for line in run.overview(&warnings) {
        writeln!(page, "<p>{}</p>", escaped(&line))?;
    }
    for warning in warnings {
        writeln!(page, "<p class='warning'>Warning: {}</p>", escaped(&warning.worded(crate::flag)))?;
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
    let draws = run.chains().iter().flat_map(ChainRecord::statistics);
    let (densities, are_cut): (Vec<_>, Vec<_>) =
        draws.map(|draw| (draw.log_density, draw.cut().is_some())).unzip();
    for name in table.rows().iter().take(VARIABLES_PLOTTED).map(|row| row.name()) {
        let chains = run.draws(name).unwrap_or_default();
        let cuts = scatter_plot((name, &chains.concat()), ("lp__", &densities), ("cut short", &are_cut));
        let plots: Result<String, _> =
            [trace_plot(name, &chains), histogram_plot(name, &chains), cuts].into_iter().collect();
        let plots = plots.unwrap_or_else(|error| escaped(&error.to_string()));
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
