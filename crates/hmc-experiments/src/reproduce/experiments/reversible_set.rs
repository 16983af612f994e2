//! The set B of the double well: where in the (q, p) plane a step passes the check.

use hmc_core::{
    CheckedFlow, Flow, GaussianMomentum, LaneMask, Lanes, Mask, Outcome, Outcomes, Point, Real, Reversible,
    Scheme, System,
};
use hmc_schemes::{ImplicitMidpoint, StormerVerlet};
use hmc_solvers::Newton;

use super::rejections::{reference_error, reference_failures};
use super::well::{self, Well, paper_flow, table_steps};
use super::{Experiment, Findings, sum_of_lanes};
use crate::reproduce::claim::{Claim, Source};
use crate::reproduce::estimate::{Estimate, Replicas};
use crate::reproduce::figure::{Axis, BLACK, BLUE, Figure, Map, ORANGE, Panel, SKY, Series, Style, runs};
use crate::reproduce::measurement::{Job, Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};
use hmc_targets::problems::double_well;

pub const EXPERIMENT: Experiment = Experiment {
    name: "reversible-set",
    summary: "Where in the (q, p) plane a step passes the check",
    plan,
    present,
};

const POSITION_REACH: f64 = 3.0;
const MOMENTUM_REACH: f64 = 12.0;
const COLUMNS: usize = 240;
const LINES: usize = 180;

const SCHEMES: [&str; 2] = ["gsv", "imr"];
const OUTCOMES: [&str; 4] = ["passed", "forward", "backward", "reversibility"];

/// A row describes one line of the grid: four sums of the target's density, and then the index
/// in [`OUTCOMES`] of each cell.
const MASS: usize = 0;
const MASS_OUTSIDE: usize = 1;
/// Not brought back by a second application of ψ^rev, with the paper's solver and with the default.
const MASS_ASTRAY: [usize; 2] = [2, 3];
const FIRST_CELL: usize = 4;

/// How far from its start a point may be after two applications of ψ^rev.
const RETURN_TOLERANCE: f64 = 1e-6;
/// The percentage of the mass that may go astray, in cells that lie on the very edge of B.
const MOST_ASTRAY: f64 = 0.01;

/// The place of `cells` cells along an axis of `count`, from −`reach`.
fn place(reach: f64, count: usize, cells: f64) -> f64 {
    reach * (2.0 * cells - count as f64) / count as f64
}

fn cases() -> impl Iterator<Item = (&'static str, f64)> {
    SCHEMES.into_iter().flat_map(|scheme| table_steps().map(|step| (scheme, step)))
}

/// Applies ψ^rev twice: the outcomes of the first time, and which chains are back at the start.
fn there_and_back(
    flow: &mut impl Flow<Lanes, System = Well>,
    start: &Point<Lanes>,
    step: f64,
) -> (Outcomes<Lanes>, LaneMask) {
    let (mut image, mut back) = (start.clone(), start.clone());
    let outcomes = flow.involution(start, &mut image, Lanes::splat(step));
    let _ = flow.involution(&image, &mut back, Lanes::splat(step));
    let (start, back) = (start.state(flow.system()), back.state(flow.system()));
    let distance = (back[0] - start[0]).abs() + (back[1] - start[1]).abs();
    (outcomes, distance.at_most(Lanes::splat(RETURN_TOLERANCE)))
}

fn classify(
    job: Job,
    step: f64,
    scheme: impl Scheme<Well, Lanes> + Reversible + Copy,
) -> Result<Rows, Error> {
    let (mut flow, mut default_flow) =
        (paper_flow(scheme)?, CheckedFlow::new(double_well(), scheme, Newton::default())?);
    let p = Lanes::splat(place(MOMENTUM_REACH, LINES, job.index as f64 + 0.5));
    let mut row = vec![0.0; FIRST_CELL];
    for first in (0..job.length).step_by(Lanes::WIDTH) {
        let q = Lanes::from_fn(|lane| place(POSITION_REACH, job.length, (first + lane) as f64 + 0.5));
        let start = flow.point(&[q], &[p])?;
        let (outcomes, returned) = there_and_back(&mut flow, &start, step);
        let (_, returned_by_default) = there_and_back(&mut default_flow, &start, step);
        let (system, workspace) = flow.parts();
        let density = (-start.energy(system, workspace)).exp();
        for (sum, left_out) in
            row.iter_mut().zip([LaneMask::NONE, outcomes.accepted(), returned, returned_by_default])
        {
            *sum += sum_of_lanes(Lanes::select(left_out, Lanes::ZERO, density));
        }
        row.extend((0..Lanes::WIDTH).map(|lane| match outcomes.lane(lane) {
            Outcome::Accepted => 0.0,
            Outcome::Forward(_) => 1.0,
            Outcome::Backward(_) => 2.0,
            _ => 3.0,
        }));
    }
    Ok(vec![row])
}

fn plan(_: Scale) -> Vec<Measurement> {
    let measurement =
        |(scheme, step)| {
            let (size, cost) =
                (Size { jobs: LINES, chains: 1, length: COLUMNS }, 3.0 * well::nanoseconds(step, 100));
            Measurement::new(format!("reversible set, {scheme}, step {step}"), size, cost, move |job| {
                match scheme {
                    "gsv" => classify(job, step, StormerVerlet),
                    _ => classify(job, step, ImplicitMidpoint),
                }
            })
        };
    cases().map(measurement).collect()
}

/// The lines p = ±2 standard deviations of the momentum at q.
fn typical_momenta() -> [Series; 2] {
    let system = double_well();
    let deviation = |q: f64| {
        let point = Point::new(&system, &[q], &[0.0], &mut System::<f64>::workspace(&system));
        point.map_or(f64::NAN, |point| system.diffusion(point.site(&system))[0].sqrt().recip())
    };
    let positions = (0..=COLUMNS).map(|cells| place(POSITION_REACH, COLUMNS, cells as f64));
    [2.0, -2.0].map(|factor| {
        let points = positions.clone().map(|q| (q, factor * deviation(q)));
        Series::new("p at ±2 standard deviations", BLACK, Style::Line, points)
    })
}

fn panel(title: String, lines: Vec<Vec<usize>>) -> Panel {
    let classes = [
        ("passes the check", SKY.tint(0.25)),
        ("forward solve fails", ORANGE),
        ("backward solve fails", BLACK),
        ("not reversible", BLUE),
    ];
    let (x, y) = (
        Axis::linear("q", (-POSITION_REACH, POSITION_REACH)),
        Axis::linear("p", (-MOMENTUM_REACH, MOMENTUM_REACH)),
    );
    let classes = classes.map(|(label, colour)| (label.to_owned(), colour)).to_vec();
    Panel::new(title, x, y, typical_momenta().into()).over(Map { classes, lines })
}

fn present(_: Scale, results: &[Replicas]) -> Findings {
    let mut csv = Table::new("scheme,dt,p,q_left,q_right,outcome");
    let (mut claims, mut panels) = (Vec::new(), Vec::new());
    let mut with_paper_solver = Table::new("With the paper's solver,Mass outside B (%),Mass astray (%)");
    for (index, ((scheme, step), result)) in cases().zip(results).enumerate() {
        let classes =
            |row: &Vec<f64>| row[FIRST_CELL..].iter().map(|&class| (class as usize).min(3)).collect();
        let lines: Vec<Vec<_>> = result.rows().iter().map(classes).collect();
        for (y, line) in lines.iter().enumerate() {
            let (p, q) =
                (place(MOMENTUM_REACH, LINES, y as f64 + 0.5), |x| place(POSITION_REACH, COLUMNS, x as f64));
            runs(line).for_each(|(class, x, length)| {
                csv.push(cells![scheme, step, p, q(x), q(x + length), OUTCOMES[class]])
            });
        }
        let percent = |column| Estimate::certain(100.0 * result.mean(column).value / result.mean(MASS).value);
        let (name, outside) = (format!("{}, Δt = {step:.3}", scheme.to_uppercase()), percent(MASS_OUTSIDE));
        if scheme == "gsv" {
            let failures = reference_failures(index);
            let stated = Source::Reference
                .value(failures)
                .with_error(reference_error(failures))
                .with_slack(0.02 * failures);
            claims.push(Claim::near(format!("{name}: mass outside B, %"), outside, stated));
        }
        let [astray, astray_by_default] = MASS_ASTRAY.map(percent);
        let statement = format!("{name}, default solver: astray, %");
        claims.push(Claim::at_most(
            statement,
            astray_by_default,
            MOST_ASTRAY,
            Source::Paper.says("an involution"),
        ));
        with_paper_solver.push(cells![name, outside, astray]);
        panels.push(panel(format!("{name}: {:.1} % fails", outside.value), lines));
    }
    let caption =
        "The outcome of one step from each (q, p). The percentages weigh the cells by the target's density.";
    let method = "One checked step with the paper's Newton solver, from the centres of 240 × 180 cells on \
        [−3, 3] × [−12, 12], weighted by the target's density. The mass outside the set B is compared with the \
        reference's failures in Table 1, with a slack of 2 % of their value for the grid. The checked map, applied \
        twice, must bring a point back to within 10⁻⁶, or it is “astray”; 0.01 % of the mass is allowed for cells on \
        the edge of B.";
    let caveat = "With the paper's solver the checked map is not quite an involution in floating point, and no verdict \
        rests on it. Newton's iterates may wander for up to 100 iterations, which amplifies rounding until it changes \
        the outcome. The default solver gives up when the residual grows.";
    let figure = Figure {
        name: "reversible-set",
        caption: caption.to_owned(),
        columns: 3,
        panel_size: (320, 254),
        panels,
    };
    Findings {
        method: method.to_owned(),
        csv,
        claims,
        comparison: Some((caveat, with_paper_solver)),
        figures: vec![figure],
    }
}
