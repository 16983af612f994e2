//! Plots of what a run has found: its modes, and the places that its warnings name.

use hmc_chains::{ChainRecord, Mode, Role, Run, Statistics, Warning};
use hmc_diagnostics::{Moments, scatter_plot};

use super::html;

const MODES_PLOTTED: usize = 6;
/// A partner is looked for among so many parameters.
const PARTNERS_TRIED: usize = 2000;

fn pooled(run: &Run, name: &str) -> Vec<f64> {
    run.draws(name).unwrap_or_default().concat()
}

fn each_draw(run: &Run, is_marked: impl Fn(Statistics) -> bool) -> Vec<bool> {
    run.chains().iter().flat_map(ChainRecord::statistics).map(is_marked).collect()
}

fn standardised(draws: &[f64]) -> Vec<f64> {
    let mut moments = Moments::default();
    draws.iter().for_each(|&x| moments.add(x));
    draws.iter().map(|x| (x - moments.mean()) / moments.sd()).collect()
}

/// The parameter that goes most with this column, in its place or in its spread, as the two sides of a neck do.
fn partner<'a>(run: &'a Run, name: &str) -> Option<&'a String> {
    let with_sizes = |name: &str| {
        let values = standardised(&pooled(run, name));
        [standardised(&Vec::from_iter(values.iter().map(|x| x.abs()))), values]
    };
    let (own, parameters) = (with_sizes(name), &run.names()[..run.schema().count(Role::Parameter)]);
    let tie = |other: &str| {
        let other = with_sizes(other);
        let dot =
            |(i, j): (usize, usize)| own[i].iter().zip(&other[j]).map(|(x, y)| x * y).sum::<f64>().abs();
        [(1, 1), (1, 0), (0, 1)].map(dot).into_iter().fold(0.0, f64::max)
    };
    let others = parameters.iter().filter(|other| *other != name).take(PARTNERS_TRIED);
    others.map(|other| (other, tie(other))).max_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0)
}

fn named(warning: &Warning) -> Option<&String> {
    match warning {
        Warning::HighRHat { name, .. }
        | Warning::LowEss { name, .. }
        | Warning::Plateau { name, .. }
        | Warning::Wall { name, .. }
        | Warning::GatheredCuts { name, .. }
        | Warning::DoublesRanOut { end: Some((name, _)), .. } => Some(name),
        _ => None,
    }
}

pub fn pairs(run: &Run, warnings: &[Warning]) -> String {
    let mut names =
        Vec::from_iter(warnings.iter().filter_map(named).filter(|name| run.draws(name).is_some()));
    names.sort();
    names.dedup();
    let are_cut = each_draw(run, |draw| draw.cut().is_some());
    let plots =
        |name: &&String| {
            let (draws, others) =
                (pooled(run, name), partner(run, name).map(String::as_str).into_iter().chain(["lp__"]));
            html::plots(others.map(|other| {
                scatter_plot((name, &draws), (other, &pooled(run, other)), ("cut short", &are_cut))
            }))
        };
    let note = "Each is against the parameter that goes most with it, and against the log-density. Cuts that gather at one end may hide what lies beyond.";
    match names.is_empty() {
        true => String::new(),
        false => {
            format!("<h2>What the warnings name</h2>\n{}", html::paragraph("note", note))
                + &String::from_iter(names.iter().map(plots))
        }
    }
}

pub fn modes(run: &Run) -> String {
    let modes = run.modes();
    let plot = |mode: &Mode| {
        let name = |at: usize| mode.place.get(at).map_or("lp__", |place| &place.0);
        let [x, y] = [0, 1].map(|at| pooled(run, name(at)));
        let (label, is_in_it) =
            (format!("mode {}", mode.number), each_draw(run, |draw| draw.mode == mode.number));
        scatter_plot((name(0), &x), (name(1), &y), (&label, &is_in_it))
    };
    if modes.is_empty() {
        String::new()
    } else {
        format!("<h2>Modes</h2>\n{}", html::plots(modes.iter().take(MODES_PLOTTED).map(plot)))
    }
}
