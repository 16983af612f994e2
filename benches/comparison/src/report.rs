//! The results as CSV, and as Markdown whose tables also line up in a terminal.

use std::path::Path;
use std::{fmt, fs, io};

use crate::Error;
use crate::cases::{GROWTH, Implementation};
use crate::measurement::{FEWEST_EFFECTIVE_DRAWS, LARGEST_SCORE, Measurement, Verdict};

/// The outcome of [`run`](super::run). It prints as Markdown.
#[derive(Debug)]
pub struct Report {
    pub(super) machine: String,
    pub(super) quick: bool,
    pub(super) measurements: Vec<Measurement>,
}

#[derive(serde::Serialize)]
struct Record<'a> {
    case: &'a str,
    implementation: &'a str,
    cost: f64,
    error: f64,
    standard_error: f64,
    observable: &'a str,
    worst_score: f64,
    worst_observable: &'a str,
    verdict: &'a str,
    moved: f64,
    lowest_cost: f64,
    highest_cost: f64,
}

impl Report {
    /// Whether all our answers are right. A quick run may have too few draws to tell.
    pub fn ours_are_right(&self) -> bool {
        self.ours().all(|ours| match ours.verdict() {
            Verdict::Right => true,
            Verdict::TooFewDraws => self.quick,
            Verdict::Wrong => false,
        })
    }

    fn ours(&self) -> impl Iterator<Item = &Measurement> {
        self.measurements.iter().filter(|measurement| measurement.implementation.is_ours())
    }

    pub(super) fn write(&self, directory: &Path) -> Result<(), Error> {
        let (table, page) = (directory.join("bench.csv"), directory.join("bench.md"));
        self.write_csv(&table).map_err(Error::at(&table))?;
        fs::write(&page, self.to_string()).map_err(Error::at(&page))
    }

    fn write_csv(&self, file: &Path) -> io::Result<()> {
        let mut writer = csv::Writer::from_path(file)?;
        for measurement in &self.measurements {
            let (headline, worst) = (&measurement.estimates[0], measurement.worst());
            writer.serialize(Record {
                case: measurement.case.name,
                implementation: measurement.implementation.name(),
                cost: measurement.cost,
                error: headline.error,
                standard_error: headline.standard_error,
                observable: &headline.observable,
                worst_score: worst.score(),
                worst_observable: &worst.observable,
                verdict: measurement.verdict().name(),
                moved: measurement.moved,
                lowest_cost: measurement.lowest_cost,
                highest_cost: measurement.highest_cost,
            })?;
        }
        writer.flush()
    }

    /// A row for each pair of one of ours and a peer that was measured, or that has a required ratio.
    fn ratios(&self) -> Vec<[String; 6]> {
        let mut rows = Vec::new();
        for peer in self.measurements.iter().filter(|measurement| !measurement.implementation.is_ours()) {
            for side in [Implementation::Ours, Implementation::OursTuned] {
                let ours =
                    self.ours().find(|ours| (ours.case.name, ours.implementation) == (peer.case.name, side));
                let ratio = ours.map(|ours| peer.cost / ours.cost);
                let required =
                    peer.case.required.iter().find(|each| (each.0, each.1) == (side, peer.implementation));
                let holds = match (ratio, required) {
                    (None, None) => continue,
                    (None, Some(_)) => "not measured",
                    (Some(_), None) => "",
                    (Some(ratio), Some(required)) if ratio >= required.2 => "yes",
                    (Some(_), Some(_)) => "NO",
                };
                rows.push([
                    peer.case.name.into(),
                    side.name().into(),
                    peer.implementation.name().into(),
                    ratio.map_or(String::new(), readable),
                    required.map_or(String::new(), |required| grouped(&required.2.to_string())),
                    holds.into(),
                ]);
            }
        }
        rows
    }
}

fn cells(measurement: &Measurement) -> [String; 9] {
    let (headline, worst) = (&measurement.estimates[0], measurement.worst());
    let decimals = (1.0 - headline.standard_error.log10().floor()).clamp(0.0, 6.0) as usize;
    [
        measurement.case.name.into(),
        measurement.implementation.name().into(),
        readable(measurement.cost),
        format!("{:.0} %", 100.0 * (measurement.highest_cost - measurement.lowest_cost) / measurement.cost),
        format!("{:.1} %", 100.0 * measurement.moved),
        headline.observable.clone(),
        format!("{:+.decimals$} ± {:.decimals$}", headline.error, headline.standard_error),
        format!("{:.1} for {}", worst.score(), worst.observable),
        measurement.verdict().name().into(),
    ]
}

fn readable(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    grouped(&format!("{value:.decimals$}"))
}

/// Puts commas between the thousands.
fn grouped(number: &str) -> String {
    let mut text = number.to_string();
    let digits = number.bytes().take_while(u8::is_ascii_digit).count();
    (1..digits).rev().skip(2).step_by(3).for_each(|place| text.insert(place, ','));
    text
}

/// A heading that ends in a colon marks a column of numbers, set to the right.
fn table<const N: usize>(
    out: &mut fmt::Formatter<'_>,
    headings: [&str; N],
    rows: &[[String; N]],
) -> fmt::Result {
    let titles = headings.map(|heading| heading.trim_end_matches(':').to_string());
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().chain([&titles]).map(|row| row[column].chars().count()).max().unwrap_or(0)
    });
    let to_the_right = headings.map(|heading| heading.ends_with(':'));
    let rule = std::array::from_fn(|column| {
        "-".repeat(widths[column] - 1) + if to_the_right[column] { ":" } else { "-" }
    });
    for row in [&titles, &rule].into_iter().chain(rows) {
        for ((cell, width), right) in row.iter().zip(widths).zip(to_the_right) {
            if right { write!(out, "| {cell:>width$} ")? } else { write!(out, "| {cell:<width$} ")? }
        }
        writeln!(out, "|")?;
    }
    writeln!(out)
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "# Benchmark\n\n{}.\n", self.machine)?;
        if self.quick {
            writeln!(out, "A quick run, too short for its figures to be quoted.\n")?;
        }
        let headings = [
            "case",
            "implementation",
            "cost:",
            "spread:",
            "moved:",
            "mean of",
            "error:",
            "worst score",
            "answers",
        ];
        table(out, headings, &self.measurements.iter().map(cells).collect::<Vec<_>>())?;
        let ratios = self.ratios();
        if !ratios.is_empty() {
            table(out, ["case", "ours", "peer", "times faster:", "required:", "holds"], &ratios)?;
            let count = |answers: &[&str]| ratios.iter().filter(|row| answers.contains(&&*row[5])).count();
            let (held, required) = (count(&["yes"]), ratios.len() - count(&[""]));
            writeln!(out, "Required ratios that hold: {held} of {required}.")?;
        }
        let cost_of = |name| self.ours().find(|ours| ours.case.name == name).map(|ours| ours.cost);
        let (small, large, most) = GROWTH;
        if let Some((small_cost, large_cost)) = cost_of(small).zip(cost_of(large)) {
            let ratio = large_cost / small_cost;
            let holds = if ratio <= most { "holds" } else { "does NOT hold" };
            writeln!(
                out,
                "A step of `{large}` costs {ratio:.1} times one of `{small}`: the limit of {most} {holds}."
            )?;
        }
        let right = self.ours().filter(|ours| ours.verdict() == Verdict::Right).count();
        writeln!(out, "Our answers that are right: {right} of {}.\n", self.ours().count())?;
        writeln!(
            out,
            "- Cost: nanoseconds per transition. It is the median over seeds, without compilation and warm-up. Spread is \
             the range over the median.\n\
             - Moved: the share of draws that differ from the one before.\n\
             - Error: against the exact mean, or a long reference run for the regression, with its standard \
             error. A score is an error in standard errors. Answers are right if no mean checked scores above \
             {LARGEST_SCORE} and each rests on {FEWEST_EFFECTIVE_DRAWS} effective draws."
        )?;
        let mut described = Vec::new();
        for implementation in self.measurements.iter().map(|measurement| measurement.implementation) {
            if !described.contains(&implementation) {
                described.push(implementation);
                writeln!(out, "- `{}`: {}", implementation.name(), implementation.settings())?;
            }
        }
        Ok(())
    }
}
