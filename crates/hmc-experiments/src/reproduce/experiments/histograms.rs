//! Section 5.1: the double well sampled with and without the check.

use std::f64::consts::FRAC_2_PI;

use hmc_core::{BiasedForwardFlow, Flow, Lanes, Real};
use hmc_diagnostics::Histogram;
use hmc_models::Potential;
use hmc_samplers::{Chain, Ghmc, MidpointOu, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;

use super::well::{self, LAW, Well, paper_flow, table_steps};
use super::{Experiment, FRICTION, Findings, sum_of_lanes};
use crate::reproduce::claim::{Claim, STANDARD_ERRORS, Source};
use crate::reproduce::estimate::{Estimate, Replicas};
use crate::reproduce::figure::{Axis, BLACK, BLUE, Figure, ORANGE, Panel, SKY, Series, Style};
use crate::reproduce::measurement::{Job, Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};
use hmc_targets::problems::{DoubleWell, double_well};

pub const EXPERIMENT: Experiment =
    Experiment { name: "histograms", summary: "The double well, with and without the check", plan, present };

const RANGE: (f64, f64) = (-3.0, 3.0);
const BINS: usize = 100;
const BIN_WIDTH: f64 = (RANGE.1 - RANGE.0) / BINS as f64;
/// A row holds the share of each bin, and then the mean of q².
const MEAN_SQUARE: usize = BINS;

const ENSEMBLE: Size = Size { jobs: 50, chains: 200, length: 1000 };
const SINGLE_CHAIN: Size = Size { jobs: 1, chains: 1, length: 10_000_000 };
const SINGLE_START: f64 = -0.5;

/// The total variation and the mean of q² without the check, at the two large steps.
const BIASED_REFERENCES: [(&str, &str); 2] = [("0.117", "0.795"), ("0.241", "0.908")];

/// The step, and whether it is checked.
fn cases() -> impl Iterator<Item = (f64, bool)> {
    [true, false].into_iter().flat_map(|checked| table_steps().map(|step| (step, checked)))
}

fn edge(index: usize) -> f64 {
    (RANGE.0 * (BINS - index) as f64 + RANGE.1 * index as f64) / BINS as f64
}

fn sample<F: Flow<T, System = Well>, T: Real>(
    job: Job,
    step: f64,
    start: fn(&mut Streams<T>) -> T,
    flow: impl Fn() -> Result<F, hmc_core::Error>,
) -> Result<Rows, Error> {
    let (mut histogram, mut squares) = (Histogram::new(RANGE.0, RANGE.1, BINS)?, T::ZERO);
    for mut streams in job.packs() {
        let position = [start(&mut streams)];
        let mut chain = Ghmc::new(step, MidpointOu::new(FRICTION)).start(flow()?, &position, streams)?;
        for _ in 0..job.length {
            chain.transition();
            let q = chain.position()[0];
            squares += q.square();
            (0..T::WIDTH).for_each(|lane| histogram.add(q.lane(lane)));
        }
    }
    let sums = histogram.counts().iter().map(|&count| count as f64).chain([sum_of_lanes(squares)]);
    Ok(vec![sums.map(|sum| sum / job.transitions()).collect()])
}

fn measurements<T: Real>(label: &str, size: Size, start: fn(&mut Streams<T>) -> T) -> Vec<Measurement> {
    let measurement = |(step, checked)| {
        let slowdown = if T::WIDTH == 1 { 3.0 } else { 1.0 };
        let cost = well::nanoseconds(step, 100) * slowdown * if checked { 0.8 } else { 0.6 };
        Measurement::new(format!("{label}, step {step}, checked: {checked}"), size, cost, move |job| {
            if checked {
                sample(job, step, start, || paper_flow(StormerVerlet))
            } else {
                sample(job, step, start, || {
                    BiasedForwardFlow::new(double_well(), StormerVerlet, Newton::paper())
                })
            }
        })
    };
    cases().map(measurement).collect()
}

fn plan(scale: Scale) -> Vec<Measurement> {
    // The single chains cannot be shared out, so they start first.
    let mut plan =
        scale.choose(Vec::new(), measurements::<f64>("single chain", SINGLE_CHAIN, |_| SINGLE_START));
    plan.extend(measurements::<Lanes>("histogram", ENSEMBLE, |streams| LAW.quantile(streams.uniform())));
    plan
}

/// The total variation from the target, with one more bin for all that lies outside the others.
fn distance(result: &Replicas) -> Estimate {
    result.jackknife(|shares| {
        let excess = |bin: usize| {
            shares[bin] - (LAW.probability_below(edge(bin + 1)) - LAW.probability_below(edge(bin)))
        };
        0.5 * ((0..BINS).map(|bin| excess(bin).abs()).sum::<f64>() + (0..BINS).map(excess).sum::<f64>().abs())
    })
}

/// The total variation that noise alone gives on average.
fn noise(result: &Replicas) -> f64 {
    0.5 * FRAC_2_PI.sqrt() * (0..BINS).map(|bin| result.mean(bin).error).sum::<f64>()
}

fn claims(results: &[Replicas]) -> Vec<Claim> {
    let mut claims = Vec::new();
    for (index, ((step, checked), result)) in cases().zip(results).enumerate() {
        let about =
            |what| format!("Δt = {step:.3}, {}: {what}", if checked { "checked" } else { "unchecked" });
        let (distance, square, limit) =
            (distance(result), result.mean(MEAN_SQUARE), STANDARD_ERRORS * noise(result));
        if checked || index % 3 == 0 {
            claims.push(Claim::at_most(
                about("total variation"),
                distance,
                limit,
                Source::Paper.says("no visible bias"),
            ));
        } else {
            let (stated_distance, stated_square) = BIASED_REFERENCES[index % 3 - 1];
            // The reference ran as many chains as we do, so its errors are like ours.
            let reference = |text, ours: Estimate| Source::Reference.printed(text).with_error(ours.error);
            claims.extend([
                Claim::clearly_above(about("total variation"), distance, limit, Source::Paper.says("biased")),
                Claim::near(about("total variation"), distance, reference(stated_distance, distance)),
                Claim::near(about("E[q²]"), square, reference(stated_square, square)),
            ]);
        }
        if checked {
            claims.push(Claim::near(about("E[q²]"), square, Source::Exact.value(LAW.mean(|q| q * q))));
        }
    }
    claims
}

fn exact_density(q: f64) -> f64 {
    let half_width = 1e-3;
    (LAW.probability_below(q + half_width) - LAW.probability_below(q - half_width)) / (2.0 * half_width)
}

fn histogram_figure(name: &'static str, chains: &str, results: &[Replicas]) -> Figure {
    let shares: Vec<_> = results.iter().map(Replicas::means).collect();
    let tallest =
        shares.iter().flat_map(|shares| &shares[..BINS]).fold(0.0, |tallest, share| share.max(tallest));
    let panel = |(((step, checked), result), shares): (((f64, bool), &Replicas), &Vec<f64>)| {
        let (label, colour) = if checked { ("With the check", SKY) } else { ("Without the check", ORANGE) };
        let outline =
            (0..BINS).flat_map(|bin| [bin, bin + 1].map(|side| (edge(side), shares[bin] / BIN_WIDTH)));
        let series = vec![
            Series::new(label, colour, Style::Area, outline),
            Series::graph("Exact density", BLACK, RANGE, exact_density),
        ];
        let kind = if checked { "Checked" } else { "Unchecked" };
        let title = format!("{kind}, Δt = {step:.3}: TV {:.3}", distance(result).value);
        Panel::new(
            title,
            Axis::linear("q", RANGE),
            Axis::linear("density", (0.0, 1.08 * tallest / BIN_WIDTH)),
            series,
        )
    };
    let caption =
        format!("GHMC on the double well: {chains}. TV is the total variation from the exact density.");
    let panels = cases().zip(results).zip(&shares).map(panel).collect();
    Figure { name, caption, columns: 3, panel_size: (320, 240), panels }
}

fn potential_figure() -> Figure {
    let potential = |q| DoubleWell.evaluate(&[q], &mut [0.0], &mut []);
    let panel = |title, y, function: &dyn Fn(f64) -> f64| {
        Panel::new(title, Axis::linear("q", RANGE), y, vec![Series::graph("", BLUE, RANGE, function)])
    };
    let panels = vec![
        panel("Potential", Axis::linear("V(q)", (-1.0, 8.0)), &potential),
        panel("Target", Axis::linear("density", (0.0, 0.7)), &exact_density),
    ];
    let caption = "The double well V, and the density proportional to exp(−V).".to_owned();
    Figure { name: "histograms-potential", caption, columns: 2, panel_size: (400, 260), panels }
}

fn present(scale: Scale, results: &[Replicas]) -> Findings {
    let (single_chains, results) = results.split_at(results.len() - cases().count());
    let mut csv = Table::new("dt,checked,bin_left,bin_right,density,density_se");
    for ((step, checked), result) in cases().zip(results) {
        for bin in 0..BINS {
            let density = result.mean(bin).times(BIN_WIDTH.recip());
            csv.push(cells![step, checked, edge(bin), edge(bin + 1), density.value, density.error]);
        }
    }
    let mut figures = vec![histogram_figure("histograms", "10⁷ transitions from exact starts", results)];
    if scale == Scale::Paper {
        let chains = "the paper's single chain of 10⁷ transitions from q = −0.5, which mixes slowly at the largest step";
        figures.push(histogram_figure("histograms-single-chain", chains, single_chains));
    }
    figures.push(potential_figure());
    let method = "GHMC with GSV and the paper's Newton solver: for each histogram, 10,000 chains of 1,000 \
        transitions from exact draws, and 100 bins on [−3, 3]. A total variation counts as bias beyond four times \
        its mean under noise alone, which follows from the standard errors of the bins.";
    Findings { method: method.to_owned(), csv, claims: claims(results), comparison: None, figures }
}
