//! Both schemes with both solvers, at their default settings: acceptance, and work for each move.

use std::f64::consts::TAU;

use hmc_core::{CheckedFlow, GaussianMomentum, Reversible, Scheme, Solver};
use hmc_samplers::{Chain, Ghmc, MidpointOu, Streams};
use hmc_schemes::{ImplicitMidpoint, StormerVerlet};
use hmc_solvers::{FixedPoint, Newton};

use super::well::LAW;
use super::{Experiment, FRICTION, Findings, grouped};
use crate::reproduce::claim::{Claim, Source};
use crate::reproduce::estimate::{Estimate, Replicas, log_spaced};
use crate::reproduce::figure::{Axis, Figure, Panel, Series};
use crate::reproduce::measurement::{Job, Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};
use hmc_targets::problems::{anisotropic_ring, double_well};

pub const EXPERIMENT: Experiment = Experiment {
    name: "solvers",
    summary: "Acceptance and work of each scheme with each solver",
    plan,
    present,
};

const STEPS: usize = 11;
/// A step at which no solve fails.
const SMALL: usize = 2;

/// The columns of a row, each a mean for one transition.
const ACCEPTED: usize = 0;
const RESIDUALS: usize = 1;
const JACOBIANS: usize = 2;
const SQUARED_NORM: usize = 3;

#[derive(Clone, Copy)]
enum Problem {
    Well,
    Ring,
}

const PROBLEMS: [Problem; 2] = [Problem::Well, Problem::Ring];

/// The scheme and the solver in the CSV file, and their label.
const METHODS: [(&str, &str, &str); 4] = [
    ("gsv", "newton", "GSV, Newton"),
    ("gsv", "fixed-point", "GSV, fixed point"),
    ("imr", "newton", "IMR, Newton"),
    ("imr", "fixed-point", "IMR, fixed point"),
];

impl Problem {
    /// In the CSV file, and in words.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Well => ("double-well", "Double well"),
            Self::Ring => ("ring", "Ring"),
        }
    }

    fn step(self, index: usize) -> f64 {
        let ends = match self {
            Self::Well => (0.02, 2.0),
            Self::Ring => (0.01, 1.0),
        };
        log_spaced(ends, STEPS, index)
    }

    /// A step at which many solves fail, but every method still moves.
    fn large(self) -> usize {
        match self {
            Self::Well => 7,
            Self::Ring => 6,
        }
    }

    fn draw(self, streams: &mut Streams) -> Vec<f64> {
        match self {
            Self::Well => vec![LAW.quantile(streams.uniform())],
            Self::Ring => {
                // r² is normal with mean 1 and variance 1/200, but for a cut 14 deviations away.
                let radius = (1.0 + streams.normal() / 200_f64.sqrt()).sqrt();
                let (sin, cos) = (TAU * streams.uniform()).sin_cos();
                vec![radius * cos, radius * sin]
            }
        }
    }

    fn mean_squared_norm(self) -> f64 {
        match self {
            Self::Well => LAW.mean(|q| q * q),
            Self::Ring => 1.0,
        }
    }
}

/// One chain at a time: a pack of lanes would count the iterations of its slowest chain.
fn sample<M: GaussianMomentum + Clone>(
    job: Job,
    (problem, step): (Problem, f64),
    system: M,
    scheme: impl Scheme<M> + Reversible + Copy,
    solver: impl Solver + Copy,
) -> Result<Rows, Error> {
    let mut sums = [0.0; 4];
    for mut streams in job.packs() {
        let (position, flow) =
            (problem.draw(&mut streams), CheckedFlow::new(system.clone(), scheme, solver)?);
        let mut chain = Ghmc::new(step, MidpointOu::new(FRICTION)).start(flow, &position, streams)?;
        for _ in 0..job.length {
            sums[ACCEPTED] += f64::from(chain.transition().outcomes.accepted());
            sums[SQUARED_NORM] += chain.position().iter().map(|q| q * q).sum::<f64>();
        }
        sums[RESIDUALS] += chain.work().residuals as f64;
        sums[JACOBIANS] += chain.work().jacobians as f64;
    }
    Ok(vec![sums.map(|sum| sum / job.transitions()).to_vec()])
}

fn sample_with(
    job: Job,
    method: usize,
    case: (Problem, f64),
    system: impl GaussianMomentum + Clone,
) -> Result<Rows, Error> {
    match METHODS[method] {
        ("gsv", "newton", _) => sample(job, case, system, StormerVerlet, Newton::default()),
        ("gsv", ..) => sample(job, case, system, StormerVerlet, FixedPoint::default()),
        (_, "newton", _) => sample(job, case, system, ImplicitMidpoint, Newton::default()),
        _ => sample(job, case, system, ImplicitMidpoint, FixedPoint::default()),
    }
}

/// A bias needs many transitions to build up, so chains are longer where it is looked for.
fn size(scale: Scale, long: bool) -> Size {
    Size { jobs: 50, chains: scale.choose(25, 100), length: if long { 400 } else { 20 } }
}

fn plan(scale: Scale) -> Vec<Measurement> {
    let mut plan = Vec::new();
    for problem in PROBLEMS {
        for (method, (.., label)) in METHODS.into_iter().enumerate() {
            plan.extend((0..STEPS).map(|index| {
                let step = problem.step(index);
                let label = format!("{}, {label}, step {step}", problem.names().1);
                Measurement::new(label, size(scale, index == problem.large()), 1500.0, move |job| {
                    match problem {
                        Problem::Well => sample_with(job, method, (problem, step), double_well()),
                        Problem::Ring => sample_with(job, method, (problem, step), anisotropic_ring()),
                    }
                })
            }));
        }
    }
    plan
}

/// Infinite if no move was accepted.
fn per_move(result: &Replicas, column: usize) -> f64 {
    result.mean(column).value / result.mean(ACCEPTED).value
}

fn claims(problem: Problem, curves: &[&[Replicas]]) -> Vec<Claim> {
    let (name, mut claims) = (problem.names().1, Vec::new());
    for ((.., label), curve) in METHODS.iter().zip(curves) {
        let statement = format!("{name}, Δt = {:.2}, {label}: E[q·q]", problem.step(problem.large()));
        claims.push(Claim::near(
            statement,
            curve[problem.large()].mean(SQUARED_NORM),
            Source::Exact.value(problem.mean_squared_norm()),
        ));
    }
    // At a small step both solvers find the one root near the start.
    for (scheme, pair) in ["GSV", "IMR"].into_iter().zip(curves.chunks(2)) {
        let gap = pair[0][SMALL].mean(ACCEPTED).minus(pair[1][SMALL].mean(ACCEPTED)).times(100.0);
        let statement = format!("{name}, Δt = {:.3}, {scheme}: solvers' gap, %", problem.step(SMALL));
        claims.push(Claim::near(statement, gap, Source::Exact.value(0.0)));
    }
    claims
}

fn panels(problem: Problem, curves: &[&[Replicas]]) -> [Panel; 2] {
    let series = |value: fn(&Replicas) -> f64| {
        let series = curves.iter().enumerate().map(|(method, curve)| {
            let points = curve.iter().enumerate().map(|(index, result)| (problem.step(index), value(result)));
            Series::curve(method, METHODS[method].2, points)
        });
        series.collect()
    };
    let (x, name) =
        (Axis::logarithmic_around("step Δt", (0..STEPS).map(|index| problem.step(index))), problem.names().1);
    let work = |result: &Replicas| per_move(result, RESIDUALS);
    let work_axis =
        Axis::logarithmic_around("residuals per accepted move", curves.iter().copied().flatten().map(work));
    let accepted = series(|result| 100.0 * result.mean(ACCEPTED).value);
    [
        Panel::new(format!("{name}: acceptance"), x, Axis::linear("accepted, %", (-4.0, 104.0)), accepted),
        Panel::new(format!("{name}: work"), x, work_axis, series(work)),
    ]
}

fn present(scale: Scale, results: &[Replicas]) -> Findings {
    let mut csv =
        Table::new("problem,scheme,solver,dt,acceptance,acceptance_se,residuals_per_move,jacobians_per_move");
    let (mut all_claims, mut all_panels) = (Vec::new(), Vec::new());
    for (problem, results) in PROBLEMS.into_iter().zip(results.chunks(METHODS.len() * STEPS)) {
        let curves: Vec<_> = results.chunks(STEPS).collect();
        for ((scheme, solver, _), curve) in METHODS.iter().zip(&curves) {
            for (index, result) in curve.iter().enumerate() {
                let Estimate { value, error } = result.mean(ACCEPTED);
                let (residuals, jacobians) = (per_move(result, RESIDUALS), per_move(result, JACOBIANS));
                csv.push(cells![
                    problem.names().0,
                    scheme,
                    solver,
                    problem.step(index),
                    value,
                    error,
                    residuals,
                    jacobians
                ]);
            }
        }
        all_claims.extend(claims(problem, &curves));
        all_panels.extend(panels(problem, &curves));
    }
    let caption = "Work counts the residuals of forward and backward solves, those for finite differences included. \
        Newton also factorises a Jacobian at each iteration, and a residual of IMR has twice the unknowns of GSV's.";
    let figure = Figure {
        name: "solvers",
        caption: caption.to_owned(),
        columns: 2,
        panel_size: (450, 300),
        panels: all_panels,
    };
    let method = format!(
        "GHMC with each solver at its defaults, on the double well and the anisotropic ring: at each point, {} chains \
         of 20 transitions from exact draws. They run for 400 at one large step, where every combination must stay \
         exact. At a small step both solvers find the root next to the start, so the gap between their acceptance \
         rates must vanish.",
        grouped(size(scale, false).jobs * size(scale, false).chains),
    );
    Findings { method, csv, claims: all_claims, comparison: None, figures: vec![figure] }
}
