//! Section 5.2: how fast four samplers spread round a thin ring.

use std::ops::RangeInclusive;

use hmc_core::{CheckedFlow, GaussianMomentum, Lanes, Real};
use hmc_diagnostics::Histogram;
use hmc_models::Potential;
use hmc_samplers::{Chain, Ghmc, Hmc, MidpointOu};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;

use super::angle::turns;
use super::{Experiment, FRICTION, Findings, grouped};
use crate::reproduce::claim::{Claim, STANDARD_ERRORS, Source};
use crate::reproduce::estimate::{Estimate, PowerLaw, Replicas, log_spaced};
use crate::reproduce::figure::{Axis, BLACK, BLUE, Figure, Map, Panel, Series, Style};
use crate::reproduce::measurement::{Job, Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};
use hmc_targets::problems::{Ring, anisotropic_ring, isotropic_ring};

pub const EXPERIMENT: Experiment = Experiment {
    name: "ring",
    summary: "Isotropic against anisotropic diffusion on a thin ring",
    plan,
    present,
};

const STEPS: usize = 32;
const BINS: usize = 100;
const TRANSITIONS: usize = 100_000;
const PUBLISHED_CHAINS: usize = 1000;

/// The columns of a chain's row.
const DISTANCE: usize = 0;
const ACCEPTANCE: usize = 1;

#[derive(Clone, Copy)]
struct Curve {
    generalised: bool,
    anisotropic: bool,
    /// The paper's best step, as an index, and the total variation there.
    published: (usize, &'static str),
    /// The steps between saturation near 1 and the onset of rejections.
    fitted: (usize, usize),
}

const CURVES: [Curve; 4] = [
    Curve { generalised: false, anisotropic: false, published: (17, "0.0917"), fitted: (10, 14) },
    Curve { generalised: false, anisotropic: true, published: (21, "0.0358"), fitted: (10, 17) },
    Curve { generalised: true, anisotropic: false, published: (15, "0.0478"), fitted: (0, 9) },
    Curve { generalised: true, anisotropic: true, published: (19, "0.0237"), fitted: (0, 9) },
];

impl Curve {
    fn sampler(self) -> &'static str {
        if self.generalised { "ghmc" } else { "hmc" }
    }

    fn diffusion(self) -> &'static str {
        if self.anisotropic { "aniso" } else { "iso" }
    }

    fn label(self) -> String {
        format!("{}, {}tropic", self.sampler().to_uppercase(), self.diffusion())
    }

    fn fitted_indices(self) -> RangeInclusive<usize> {
        self.fitted.0..=self.fitted.1
    }
}

fn step(index: usize) -> f64 {
    log_spaced((0.001, 2.0), STEPS, index)
}

fn chains(scale: Scale) -> usize {
    scale.choose(32, PUBLISHED_CHAINS)
}

fn spread(mut chain: impl Chain<Lanes>, length: usize) -> Result<Rows, Error> {
    let (mut histograms, mut acceptance) = (vec![Histogram::new(0.0, 1.0, BINS)?; Lanes::WIDTH], Lanes::ZERO);
    for _ in 0..length {
        acceptance += chain.transition().acceptance;
        let angle = turns(chain.position()[0], chain.position()[1]);
        for (lane, histogram) in histograms[..Lanes::WIDTH].iter_mut().enumerate() {
            histogram.add(angle.lane(lane));
        }
    }
    let row = |lane: usize| {
        vec![
            histograms[lane].total_variation(|left, right| right - left),
            acceptance.lane(lane) / length as f64,
        ]
    };
    Ok((0..Lanes::WIDTH).map(row).collect())
}

fn sample(
    job: Job,
    step: f64,
    curve: Curve,
    system: impl GaussianMomentum<Lanes> + Clone,
) -> Result<Rows, Error> {
    let (mut rows, start) = (Vec::new(), [Lanes::ZERO, Lanes::ONE]);
    for streams in job.packs() {
        let flow = CheckedFlow::new(system.clone(), StormerVerlet, Newton::default())?;
        rows.extend(if curve.generalised {
            spread(Ghmc::new(step, MidpointOu::new(FRICTION)).start(flow, &start, streams)?, job.length)?
        } else {
            spread(Hmc::new(step).start(flow, &start, streams)?, job.length)?
        });
    }
    Ok(rows)
}

fn plan(scale: Scale) -> Vec<Measurement> {
    let size = Size { jobs: chains(scale) / Lanes::WIDTH, chains: Lanes::WIDTH, length: TRANSITIONS };
    let measurement = move |curve: Curve, step: f64| {
        let cost = if curve.anisotropic { 150.0 } else { 40.0 } + if curve.generalised { 20.0 } else { 0.0 };
        Measurement::new(format!("ring, {}, step {step}", curve.label()), size, cost, move |job| {
            if curve.anisotropic {
                sample(job, step, curve, anisotropic_ring())
            } else {
                sample(job, step, curve, isotropic_ring()?)
            }
        })
    };
    CURVES
        .into_iter()
        .flat_map(|curve| (0..STEPS).map(move |index| measurement(curve, step(index))))
        .collect()
}

/// A curve as measured.
struct Measured {
    curve: Curve,
    distances: Vec<Estimate>,
    best: usize,
    fit: PowerLaw,
}

impl Measured {
    fn new(curve: Curve, results: &[Replicas]) -> Self {
        let distances: Vec<_> = results.iter().map(|result| result.mean(DISTANCE)).collect();
        let best = (0..STEPS).min_by(|&a, &b| distances[a].value.total_cmp(&distances[b].value)).unwrap_or(0);
        let fitted: Vec<_> = curve.fitted_indices().map(|index| (step(index), distances[index])).collect();
        Self { curve, distances, best, fit: PowerLaw::fit(&fitted) }
    }

    fn minimum(&self) -> Estimate {
        self.distances[self.best]
    }

    /// The paper's best step against the best of the others: a flat minimum may move by one step.
    fn location_claim(&self) -> Claim {
        let index = self.curve.published.0;
        let others = self.distances.iter().enumerate().filter(|&(other, _)| other != index);
        let rival = others.map(|(_, distance)| *distance).min_by(|a, b| a.value.total_cmp(&b.value));
        let excess = self.distances[index].minus(rival.unwrap_or(self.minimum()));
        let statement = format!("{}: TV at {:.4} less the best other", self.curve.label(), step(index));
        Claim::at_most(statement, excess, STANDARD_ERRORS * excess.error, Source::Paper.says("the best step"))
    }
}

fn claims(scale: Scale, curves: &[Measured]) -> Vec<Claim> {
    let published = |text, ours: Estimate| {
        Source::Paper
            .printed(text)
            .with_error(ours.error * (chains(scale) as f64 / PUBLISHED_CHAINS as f64).sqrt())
    };
    let mut claims = Vec::new();
    for measured in curves {
        let (curve, minimum, fit) = (measured.curve, measured.minimum(), &measured.fit);
        let (slope, slack) = if curve.generalised { (-0.5, 0.075) } else { (-1.0, 0.15) };
        claims.extend([
            Claim::near(
                format!("{}: least TV", curve.label()),
                minimum,
                published(curve.published.1, minimum),
            ),
            measured.location_claim(),
            Claim::near(
                format!("{}: slope on [{:.3}, {:.3}]", curve.label(), fit.ends[0].0, fit.ends[1].0),
                fit.slope,
                Source::Paper.value(slope).with_slack(slack),
            ),
        ]);
    }
    let ratio = |above: usize, below: usize| curves[above].minimum().over(curves[below].minimum());
    for (sampler, gain, text) in [("HMC", ratio(0, 1), "2.56"), ("GHMC", ratio(2, 3), "2.02")] {
        claims.push(Claim::near(format!("{sampler}: gain from anisotropy"), gain, published(text, gain)));
    }
    for (diffusion, gain) in [("Isotropic", ratio(0, 2)), ("Anisotropic", ratio(1, 3))] {
        let statement = format!("{diffusion}: gain of GHMC over HMC");
        claims.push(Claim::clearly_above(statement, gain, 1.0, Source::Paper.says("GHMC is better")));
    }
    claims
}

fn distance_figure(curves: &[Measured]) -> Figure {
    let mut series = Vec::new();
    for (index, measured) in curves.iter().enumerate() {
        let points =
            measured.distances.iter().enumerate().map(|(index, distance)| (step(index), distance.value));
        let label =
            format!("{} (slope {:.2})", measured.curve.label(), measured.fit.slope.value).replace('-', "−");
        series.push(Series::curve(index, label, points));
    }
    for measured in curves.iter().filter(|measured| measured.curve.anisotropic) {
        let lowered = measured.fit.ends.map(|(step, distance)| (step, 0.8 * distance));
        series.push(Series::new("fitted, anisotropic", BLACK, Style::Dashes, lowered));
    }
    let minima = curves.iter().map(|measured| (step(measured.best), measured.minimum().value));
    series.push(Series::new("minimum", BLACK, Style::Circled, minima));
    let axes = (
        Axis::logarithmic("step Δt", (0.00085, 2.4)),
        Axis::logarithmic("mean total variation", (0.018, 1.2)),
    );
    Figure {
        name: "ring",
        caption: "The total variation between the angles of one chain and the uniform law, averaged over the chains. \
            The fitted lines are drawn a fifth too low, to be seen."
            .to_owned(),
        columns: 1,
        panel_size: (820, 440),
        panels: vec![Panel::new("Distance from a uniform angle after 10⁵ transitions", axes.0, axes.1, series)],
    }
}

fn density_figure() -> Figure {
    const CELLS: usize = 330;
    const LEVELS: usize = 5;
    let reach = 1.3;
    let centre = |cell: usize| reach * ((2 * cell + 1) as f64 / CELLS as f64 - 1.0);
    let level = |x, y| {
        let density: f64 = (-Ring.evaluate(&[centre(x), centre(y)], &mut [0.0; 2], &mut [])).exp();
        (density * LEVELS as f64).round() as usize
    };
    let class = |level: usize| {
        let share = level as f64 / LEVELS as f64;
        (if level == 0 { String::new() } else { format!("{share:.1}") }, BLUE.tint(share))
    };
    let lines = (0..CELLS).map(|y| (0..CELLS).map(|x| level(x, y)).collect()).collect();
    let axis = |label| Axis::linear(label, (-reach, reach));
    let panel = Panel::new("The ring: exp(−V)", axis("x"), axis("y"), Vec::new());
    Figure {
        name: "ring-density",
        caption: "The density of the ring, V = 100 (x² + y² − 1)², relative to its peak.".to_owned(),
        columns: 1,
        panel_size: (414, 404),
        panels: vec![panel.over(Map { classes: (0..=LEVELS).map(class).collect(), lines })],
    }
}

fn present(scale: Scale, results: &[Replicas]) -> Findings {
    let mut csv = Table::new("sampler,diffusion,dt,tv_mean,tv_se,transitions,chains,rejected");
    let mut curves = Vec::new();
    for (curve, results) in CURVES.into_iter().zip(results.chunks(STEPS)) {
        for (index, result) in results.iter().enumerate() {
            let (Estimate { value, error }, rejected) =
                (result.mean(DISTANCE), 1.0 - result.mean(ACCEPTANCE).value);
            let (chains, transitions) = (chains(scale), chains(scale) * TRANSITIONS);
            csv.push(cells![
                curve.sampler(),
                curve.diffusion(),
                step(index),
                value,
                error,
                transitions,
                chains,
                rejected
            ]);
        }
        curves.push(Measured::new(curve, results));
    }
    let method = format!(
        "GSV with the default Newton solver and ε = 0.1: at each of 32 steps in [0.001, 2], {} chains of 100,000 \
         transitions from (0, 1). TV is the total variation of one chain's angles from the uniform law, on 100 bins. \
         The gains are ratios of minima, those of the paper's caption. Slopes are fitted between saturation and the \
         onset of rejections, with a slack of 15 % of their value, since both effects flatten a curve.",
        grouped(chains(scale)),
    );
    let figures = vec![distance_figure(&curves), density_figure()];
    Findings { method, csv, claims: claims(scale, &curves), comparison: None, figures }
}
