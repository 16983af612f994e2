//! Section 5.1: rejections by cause, in Table 1 and against the step.

use hmc_core::{Lanes, Real};
use hmc_samplers::{Chain, Counts, Ghmc, MidpointOu, TestOrder};

use super::well::{self, CURVE_STEPS, LAW, TABLE_INDICES, capped_flow, curve_step, table_steps};
use super::{Experiment, FRICTION, Findings, grouped, sum_of_lanes};
use crate::reproduce::claim::{Claim, Source};
use crate::reproduce::estimate::{PowerLaw, Replicas, decimals};
use crate::reproduce::figure::{Axis, BLACK, Figure, Marker, Panel, Series, Style};
use crate::reproduce::measurement::{Job, Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};

pub const TABLE: Experiment = Experiment {
    name: "rejection-table",
    summary: "Table 1: rejections by cause at three steps",
    plan: plan_table,
    present: present_table,
};

pub const CURVE: Experiment = Experiment {
    name: "rejection-curve",
    summary: "Rejections by cause against the step",
    plan: plan_curve,
    present: present_curve,
};

/// The columns of a row, in percent.
const CAUSES: [&str; 5] = ["forward", "backward", "reversibility", "Metropolis", "total"];
const METROPOLIS: usize = 3;
const TOTAL: usize = 4;

/// The paper's cap on Newton's iterations, and the one that comes nearer to its split.
const CAP: u32 = 100;
const LONG_CAP: u32 = 1000;

const PUBLISHED: [[&str; 5]; 3] = [
    ["0.48", "0.00051", "0.0013", "2.6", "3.1"],
    ["27", "0.5", "23.9", "13", "64"],
    ["34", "1.2", "44", "6.8", "86"],
];
const PUBLISHED_TRANSITIONS: f64 = 1e7;

/// The step's row in Table 1, the cap, and the reference's split by cause.
const REFERENCES: [(usize, u32, [&str; 4]); 5] = [
    (0, CAP, ["0.490", "0.0001", "0.008", "2.556"]),
    (1, CAP, ["28.42", "1.17", "21.33", "13.40"]),
    (2, CAP, ["35.31", "2.87", "40.17", "7.26"]),
    (1, LONG_CAP, ["26.24", "0.59", "23.83", "13.67"]),
    (2, LONG_CAP, ["32.37", "1.63", "43.87", "7.66"]),
];

/// The reference's standard error, in percent. Its sample size is not recorded: its smallest
/// entry, one in a million, suggests a million draws.
pub fn reference_error(percent: f64) -> f64 {
    (percent * (100.0 - percent) / 1e6).sqrt()
}

/// The reference's percentage of failed solves and checks at one of the three steps.
pub fn reference_failures(row: usize) -> f64 {
    REFERENCES[row].2[..METROPOLIS].iter().map(|text| Source::Reference.printed(text).value).sum()
}

fn count(job: Job, step: f64, cap: u32) -> Result<Rows, Error> {
    let sampler = Ghmc::new(step, MidpointOu::new(FRICTION)).with_test_order(TestOrder::CheckFirst);
    let (mut counts, mut refusals) = (Counts::default(), Lanes::ZERO);
    for mut streams in job.packs::<Lanes>() {
        let position = [LAW.quantile(streams.uniform())];
        let mut chain = sampler.start(capped_flow(cap)?, &position, streams)?;
        for _ in 0..job.length {
            let transition = chain.transition();
            counts.record(transition.outcomes);
            // The probability has the same mean as the count, and resolves one in a million.
            let refusal = Lanes::ONE - transition.acceptance;
            refusals += Lanes::select(transition.outcomes.passed_check(), refusal, Lanes::ZERO);
        }
    }
    let (failed, metropolis) = (counts.failed() as f64, sum_of_lanes(refusals));
    let sums = [
        counts.forward as f64,
        counts.backward as f64,
        counts.not_reversible as f64,
        metropolis,
        failed + metropolis,
    ];
    Ok(vec![sums.map(|sum| 100.0 * sum / job.transitions()).to_vec()])
}

/// Short chains: they start in equilibrium, and the shorter, the nearer to independent draws.
fn size(transitions: usize) -> Size {
    Size { jobs: 100, chains: transitions / 2500, length: 25 }
}

fn measurement(step: f64, cap: u32, transitions: usize) -> Measurement {
    let label = format!("rejections, step {step}, cap {cap}");
    Measurement::new(label, size(transitions), well::nanoseconds(step, cap), move |job| count(job, step, cap))
}

fn csv<'a>(rows: impl Iterator<Item = (f64, &'a Replicas)>) -> Table {
    let mut csv = Table::new("dt,forward,backward,reversibility,metropolis,total,total_se");
    for (step, result) in rows {
        let numbers = [step].into_iter().chain(result.means()).chain([result.mean(TOTAL).error]);
        csv.push(numbers.map(|number| number.to_string()).collect());
    }
    csv
}

fn table_transitions(scale: Scale, cap: u32) -> usize {
    if cap == CAP { scale.choose(1_000_000, 10_000_000) } else { 2_000_000 }
}

fn plan_table(scale: Scale) -> Vec<Measurement> {
    let cases = REFERENCES.iter().filter(|(_, cap, _)| *cap == CAP || scale == Scale::Paper);
    cases.map(|&(row, cap, _)| measurement(table_steps()[row], cap, table_transitions(scale, cap))).collect()
}

fn table_claims(scale: Scale, results: &[Replicas]) -> Vec<Claim> {
    let mut claims = Vec::new();
    for ((row, cap, reference), result) in REFERENCES.into_iter().zip(results) {
        let about = |cause: usize| format!("Δt = {:.3}, cap {cap}: {}, %", table_steps()[row], CAUSES[cause]);
        let total = result.mean(TOTAL);
        let published_error =
            total.error * (table_transitions(scale, cap) as f64 / PUBLISHED_TRANSITIONS).sqrt();
        claims.push(Claim::near(
            about(TOTAL),
            total,
            Source::Paper.printed(PUBLISHED[row][TOTAL]).with_error(published_error),
        ));
        for (cause, text) in reference.into_iter().enumerate() {
            let stated = Source::Reference.printed(text);
            let error = reference_error(stated.value);
            claims.push(Claim::near(about(cause), result.mean(cause), stated.with_error(error)));
        }
    }
    claims
}

fn beside_published(results: &[Replicas]) -> Table {
    let mut table = Table::new("Δt,Source,Forward,Backward,Reversibility,Metropolis,Total");
    for (row, step) in table_steps().into_iter().enumerate() {
        let step = format!("{step:.3}");
        table.push([cells![step, "paper"], PUBLISHED[row].map(String::from).to_vec()].concat());
        for ((_, cap, _), result) in REFERENCES.iter().zip(results).filter(|(case, _)| case.0 == row) {
            let percents =
                result.means().into_iter().map(|percent| format!("{percent:.*}", decimals(percent, 3)));
            table.push(cells![step, format!("ours, cap {cap}")].into_iter().chain(percents).collect());
        }
    }
    table
}

fn table_figure(results: &[Replicas]) -> Figure {
    let panel = |(row, step): (usize, f64)| {
        let pair = |cause: usize| {
            (Source::Paper.printed(PUBLISHED[row][cause]).value, results[row].mean(cause).value)
        };
        let pairs: Vec<_> = (0..CAUSES.len()).map(pair).collect();
        let axis = |label| Axis::logarithmic_around(label, pairs.iter().flat_map(|pair| [pair.0, pair.1]));
        let mut diagonal: Vec<_> = pairs.iter().map(|&(paper, _)| (paper, paper)).collect();
        diagonal.sort_by(|left, right| left.0.total_cmp(&right.0));
        let mut series = vec![Series::new("equal", BLACK, Style::Dashes, diagonal)];
        series.extend(
            CAUSES.iter().enumerate().map(|(cause, label)| Series::curve(cause, *label, [pairs[cause]])),
        );
        Panel::new(format!("Δt = {step:.3}"), axis("paper, %"), axis("ours, %"), series)
    };
    let caption =
        "Our rejections with a cap of 100 iterations, against those of Table 1. A zero is left out."
            .to_owned();
    let panels = table_steps().into_iter().enumerate().map(panel).collect();
    Figure { name: "rejection-table", caption, columns: 3, panel_size: (320, 290), panels }
}

fn present_table(scale: Scale, results: &[Replicas]) -> Findings {
    let long_cap = format!(" ({} with the cap of 1,000)", grouped(table_transitions(scale, LONG_CAP)));
    let method = format!(
        "GHMC with GSV and the paper's Newton solver, the check before the Metropolis test: {} transitions a step{}, \
         in chains of 25 from exact draws. The totals are compared with the paper. The split by cause depends on \
         Newton's iteration cap, and is compared with a reference that has the same cap.",
        grouped(table_transitions(scale, CAP)),
        scale.choose("", &long_cap),
    );
    let caveat = "The paper's split by cause, in percent, is not reproduced to its printed digits with its stated cap \
        of 100, and no verdict rests on it. A solve that wanders for longer often ends on a wrong root, so a higher cap \
        moves rejections from “forward” and “backward” to “reversibility”.";
    Findings {
        method,
        csv: csv(table_steps().into_iter().zip(results)),
        claims: table_claims(scale, results),
        comparison: Some((caveat, beside_published(results))),
        figures: vec![table_figure(results)],
    }
}

/// How many of the smallest steps the Δt³ law is fitted on.
const FITTED_STEPS: usize = 6;
/// Three steps below the first of Table 1, which is about half of it.
const HALVED_INDEX: usize = TABLE_INDICES[0] - 3;

/// Small steps are cheap, and their rejections rare.
fn curve_transitions(scale: Scale, index: usize) -> usize {
    scale.choose(1, 5) * if index <= TABLE_INDICES[0] { 1_000_000 } else { 100_000 }
}

fn plan_curve(scale: Scale) -> Vec<Measurement> {
    (0..CURVE_STEPS)
        .map(|index| measurement(curve_step(index), CAP, curve_transitions(scale, index)))
        .collect()
}

fn present_curve(scale: Scale, results: &[Replicas]) -> Findings {
    let rows = results.iter().enumerate().map(|(index, result)| (curve_step(index), result));
    let totals: Vec<_> =
        rows.clone().take(FITTED_STEPS).map(|(step, result)| (step, result.mean(TOTAL))).collect();
    let fit = PowerLaw::fit(&totals);
    let failures = |index: usize| results[index].mean_of(|row| row[..METROPOLIS].iter().sum());
    let (small, large) = (curve_step(HALVED_INDEX), curve_step(TABLE_INDICES[0]));
    let claims = vec![
        Claim::near(
            format!("Slope of the total, Δt ≤ {:.3}", fit.ends[1].0),
            fit.slope,
            Source::Paper.value(3.0).with_slack(0.05),
        ),
        // The paper's exponent r₃ ≥ 3 bounds the failures by Δt to the power 2(r₃ + 1).
        Claim::at_most(
            format!("Failures at Δt = {small:.3} over those at {large:.3}"),
            failures(HALVED_INDEX).over(failures(TABLE_INDICES[0])),
            (small / large).powi(8),
            Source::Paper.says("O(Δt⁸)"),
        ),
        Claim::clearly_above(
            format!("Δt = {:.3}: failures less Metropolis, %", table_steps()[2]),
            results[TABLE_INDICES[2]].mean_of(|row| row[TOTAL] - 2.0 * row[METROPOLIS]),
            0.0,
            Source::Paper.says("failures dominate"),
        ),
    ];

    let points = |cause| rows.clone().map(move |(step, result)| (step, result.mean(cause).value));
    // The total goes underneath, or it would hide the Metropolis rejections at small steps.
    let mut series = vec![Series::new(CAUSES[TOTAL], BLACK, Style::Marked(Marker::Wedge), points(TOTAL))];
    series.extend((0..TOTAL).map(|cause| Series::curve(cause, CAUSES[cause], points(cause))));
    let raised = fit.ends.map(|(step, percent)| (step, 3.0 * percent));
    series.push(Series::new(format!("fitted slope {:.2}", fit.slope.value), BLACK, Style::Dashes, raised));
    let axes =
        (Axis::logarithmic("step Δt", (0.0085, 12.0)), Axis::logarithmic("rejected, %", (1e-5, 300.0)));
    let figure = Figure {
        name: "rejection-curve",
        caption: "Rejections by cause. A cause that never occurred is left out; the fitted line is drawn three times \
            too high, to be seen."
            .to_owned(),
        columns: 1,
        panel_size: (820, 440),
        panels: vec![Panel::new("Rejections of GHMC on the double well", axes.0, axes.1, series)],
    };
    let method = format!(
        "As the table, on 32 steps in [0.01, 10]: {} transitions a step up to Δt = {large:.3}, and {} beyond. \
         “Failures” are those of a solve or of the check. The slope has a slack of 0.05 for terms of higher order.",
        grouped(curve_transitions(scale, 0)),
        grouped(curve_transitions(scale, CURVE_STEPS - 1)),
    );
    Findings { method, csv: csv(rows), claims, comparison: None, figures: vec![figure] }
}
