//! A section for each variable.

use hmc_chains::{Run, Summary, Table, Variable};
use hmc_diagnostics::{histogram_plot, interval_plot, rank_plot, trace_plot};

use super::html;

/// A longer variable is shown by its intervals, and by the chains of its worst entry.
const SHORT: usize = 3;
/// The rows of a longer one's table, and the intervals in its plot.
const ROWS: usize = 8;
const INTERVALS: usize = 150;

fn is_constant(summary: &Summary) -> bool {
    summary.sd() <= 1e-14 * summary.mean().abs()
}

fn chains(run: &Run, place: usize) -> String {
    let name = &run.names()[place];
    let draws = run.draws(name).unwrap_or_default();
    html::plots([trace_plot(name, &draws), rank_plot(name, &draws), histogram_plot(name, &draws)])
}

fn intervals(variable: &Variable, varying: &[(usize, &Summary)]) -> String {
    let shown = Vec::from_iter(varying.iter().copied().step_by(varying.len().div_ceil(INTERVALS)));
    let order = if variable.shape.len() > 1 { ", with the last index running fastest" } else { "" };
    let note = format!("The intervals of {} of its {} entries{order}.", shown.len(), variable.places.len());
    let is_plain = shown.len() == variable.places.len() && order.is_empty();
    html::plots([interval_plot(&variable.name, &shown)])
        + &if is_plain { String::new() } else { html::paragraph("note", &note) }
}

/// With this `number` for its anchor. `all` has the summary of every column.
pub fn section(run: &Run, all: &Table, (number, variable): (usize, &Variable), has_plots: bool) -> String {
    let (len, sides) = (variable.places.len(), Vec::from_iter(variable.shape.iter().map(usize::to_string)));
    let rows = run.highlights(variable, ROWS).into_iter().map(|place| all.rows()[place].clone());
    let mut text = format!(
        "<h2 id='v{number}'>{} <small>{}</small></h2>\n",
        html::escaped(&variable.name),
        sides.join(" × ")
    );
    text += &html::table(&Table::new(rows.collect()));
    if len > ROWS {
        text += &html::paragraph("note", "These are its first entries, and the one that mixes worst.");
    }
    let entries = (1..).zip(variable.places.iter().map(|&place| &all.rows()[place]));
    let varying = Vec::from_iter(entries.filter(|it| !is_constant(it.1) && it.1.mean().is_finite()));
    match varying.len() {
        0 => text += &html::paragraph("note", "It is constant, or not finite."),
        _ if !has_plots => {}
        _ if len <= SHORT => text.extend(varying.iter().map(|it| chains(run, variable.places[it.0 - 1]))),
        _ => {
            text += &intervals(variable, &varying);
            if let Some(worst) = run.worst_of(variable) {
                text += &format!(
                    "<h3>{} mixes worst</h3>\n{}",
                    html::escaped(&run.names()[worst]),
                    chains(run, worst)
                );
            }
        }
    }
    text
}
