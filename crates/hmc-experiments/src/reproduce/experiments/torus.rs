//! RATTLE on a torus: rejections by cause, and the bias that the check removes.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use hmc_constraints::Rattle;
use hmc_core::{BiasedForwardFlow, CheckedFlow, Flow, GaussianMomentum, Lanes, Real};
use hmc_diagnostics::Histogram;
use hmc_samplers::{Chain, Counts, Hmc, TestOrder};
use hmc_solvers::Newton;
use hmc_targets::exact::Tabulated;
use hmc_targets::manifolds::{angle_on_torus, law_on_torus, point_on_torus, torus};

use super::{Experiment, Findings, grouped, sum_of_lanes};
use crate::reproduce::claim::{Claim, Source};
use crate::reproduce::estimate::Replicas;
use crate::reproduce::figure::{Axis, BLACK, Figure, Panel, Series};
use crate::reproduce::measurement::{Job, Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};

pub const EXPERIMENT: Experiment =
    Experiment { name: "torus", summary: "RATTLE on a torus, with and without the check", plan, present };

const STEPS: [f64; 3] = [0.1, 0.3, 1.0];
/// The columns of a row: these rates in percent, the mean of cos φ, then the density in each bin.
const CAUSES: [&str; 5] = ["forward", "backward", "reversibility", "Metropolis", "total"];
const MEAN_COSINE: usize = 5;
const BINS: usize = 24;
/// The angle costs more than a small step, and successive ones differ little.
const THINNING: usize = 4;

/// The step's index, the cause, and the published rate.
const PUBLISHED: [(usize, usize, &str); 7] = [
    (0, 4, "0.068"),
    (1, 4, "10.7"),
    (2, 0, "50.9"),
    (2, 1, "0.058"),
    (2, 2, "14.9"),
    (2, 3, "1.67"),
    (2, 4, "67.5"),
];
/// At Δt = 0.3, each cause's rate and its standard error.
const REFERENCE: [(&str, f64); 4] =
    [("7.626", 0.005), ("0.0125", 0.0002), ("1.375", 0.002), ("1.682", 0.003)];

static LAW: LazyLock<Tabulated> = LazyLock::new(law_on_torus);

fn sample<F: Flow<Lanes, System: GaussianMomentum<Lanes>>>(
    job: Job,
    step: f64,
    flow: impl Fn() -> Result<F, hmc_core::Error>,
) -> Result<Rows, Error> {
    let (mut counts, mut cosines, mut angles) =
        (Counts::default(), Lanes::ZERO, Histogram::new(-PI, PI, BINS)?);
    for mut streams in job.packs::<Lanes>() {
        let position = point_on_torus(LAW.quantile(streams.uniform()));
        let mut chain =
            Hmc::new(step).with_test_order(TestOrder::CheckFirst).start(flow()?, &position, streams)?;
        // Without the check, a chain has to forget its exact start.
        let discarded = job.length / 10;
        for done in 0..discarded + job.length {
            let outcomes = chain.transition().outcomes;
            if done < discarded {
                continue;
            }
            counts.record(outcomes);
            let q = chain.position();
            cosines += ((q[0].square() + q[1].square()).sqrt() - 1.0) * 2.0;
            if done.is_multiple_of(THINNING) {
                (0..Lanes::WIDTH)
                    .for_each(|lane| angles.add(angle_on_torus(&[0, 1, 2].map(|i| q[i].lane(lane)))));
            }
        }
    }
    let Counts { forward, backward, not_reversible, metropolis, accepted, .. } = counts;
    let rates = [forward, backward, not_reversible, metropolis, counts.total() - accepted];
    let sums = rates.map(|count| 100.0 * count as f64).into_iter().chain([sum_of_lanes(cosines)]);
    Ok(vec![sums.map(|sum| sum / job.transitions()).chain(angles.densities()).collect()])
}

/// Small steps are cheap, and mix slowly.
fn size(scale: Scale, step: f64) -> Size {
    let chains = if step < 1.0 { 32 } else { 16 };
    Size { jobs: scale.choose(40, 400), chains, length: if step < 0.2 { 8000 } else { 2000 } }
}

fn cases() -> impl Iterator<Item = (f64, bool)> {
    [true, false].into_iter().flat_map(|checked| STEPS.map(|step| (step, checked)))
}

fn plan(scale: Scale) -> Vec<Measurement> {
    let solver = Newton::default().with_max_iterations(100).giving_up_early(false);
    let measurement = |(step, checked): (f64, bool)| {
        let label = format!("torus, step {step}, checked {checked}");
        Measurement::new(label, size(scale, step), 800.0 * step, move |job| match checked {
            true => sample(job, step, || CheckedFlow::new(torus()?, Rattle, solver)),
            false => sample(job, step, || BiasedForwardFlow::new(torus()?, Rattle, solver)),
        })
    };
    cases().map(measurement).collect()
}

fn claims(checked: &[Replicas], unchecked: &[Replicas]) -> Vec<Claim> {
    let rate = |index: usize, cause: usize, stated| {
        Claim::near(
            format!("Δt = {}: {}, %", STEPS[index], CAUSES[cause]),
            checked[index].mean(cause),
            stated,
        )
    };
    let mut claims =
        Vec::from(PUBLISHED.map(|(index, cause, text)| rate(index, cause, Source::Paper.printed(text))));
    for (cause, (text, error)) in REFERENCE.into_iter().enumerate() {
        claims.push(rate(1, cause, Source::Reference.printed(text).with_error(error)));
    }
    for (step, result) in STEPS.into_iter().zip(checked) {
        let exact = Source::Exact.value(LAW.mean(f64::cos));
        claims.push(Claim::near(format!("Δt = {step}: E[cos φ]"), result.mean(MEAN_COSINE), exact));
    }
    let biased = Source::Reference.printed("-0.1362").with_error(0.0003);
    claims.push(Claim::near("Δt = 1, no check: E[cos φ]", unchecked[2].mean(MEAN_COSINE), biased));
    claims
}

fn figure(checked: &[Replicas], unchecked: &[Replicas]) -> Figure {
    let exact = |angle: f64| {
        let (left, right) = ((angle - 0.005).max(-PI), (angle + 0.005).min(PI));
        (LAW.probability_below(right) - LAW.probability_below(left)) / (right - left)
    };
    let curve = |index, label, result: &Replicas| {
        let centres = (0..BINS).map(|bin| (bin as f64 + 0.5) * TAU / BINS as f64 - PI);
        Series::curve(index, label, centres.zip(result.means().split_off(MEAN_COSINE + 1)))
    };
    let panel = |index: usize| {
        let series = vec![
            Series::graph("exact", BLACK, (-PI, PI), exact),
            curve(1, "without the check", &unchecked[index]),
            curve(0, "with the check", &checked[index]),
        ];
        let (x, y) = (Axis::linear("φ", (-PI, PI)), Axis::linear("density", (0.08, 0.22)));
        Panel::new(format!("Δt = {}", STEPS[index]), x, y, series)
    };
    let caption = "The law of the angle round the tube, which is 0 on the outside. Without the check, large steps \
        favour the inside.";
    let panels = (0..STEPS.len()).map(panel).collect();
    Figure { name: "torus", caption: caption.to_owned(), columns: 3, panel_size: (320, 280), panels }
}

fn present(scale: Scale, results: &[Replicas]) -> Findings {
    let mut csv = Table::new("dt,checked,forward,backward,reversibility,metropolis,total,mean_cos_phi");
    for ((step, checked), result) in cases().zip(results) {
        let numbers = result.means().into_iter().take(MEAN_COSINE + 1).map(|number| number.to_string());
        csv.push(cells![step, checked].into_iter().chain(numbers).collect());
    }
    let [small, middle, large] = STEPS.map(|step| grouped(size(scale, step).transitions()));
    let method = format!(
        "HMC with one RATTLE step on a torus of radii 1 and ½, under V = |q|²/2 and the surface measure. Newton's method \
         has 100 iterations and never gives up before. The three steps have {small}, {middle} and {large} transitions, \
         in chains from exact draws."
    );
    let (checked, unchecked) = results.split_at(STEPS.len());
    let figures = vec![figure(checked, unchecked)];
    Findings { method, csv, claims: claims(checked, unchecked), comparison: None, figures }
}
