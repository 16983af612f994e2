//! The barrier on a simplex: the bias that the check removes, and the one that too strict a check makes.

use hmc_constraints::Rattle;
use hmc_core::{BiasedForwardFlow, CheckedFlow, Equations, Flow, Lanes, Real, Solver, Status};
use hmc_polytopes::{Barrier, BarrierHamiltonian, LinearConstraints, Polytope, Uniform};
use hmc_samplers::{Chain, Counts, ExactOu, Ghmc, TestOrder};
use hmc_solvers::Anderson;

use super::{Experiment, Findings, grouped, sum_of_lanes};
use crate::reproduce::claim::{Claim, Source};
use crate::reproduce::estimate::Replicas;
use crate::reproduce::figure::{Axis, BLACK, Figure, Panel, Series};
use crate::reproduce::measurement::{Job, Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};

pub const EXPERIMENT: Experiment = Experiment {
    name: "simplex",
    summary: "A barrier on a simplex, with and without the check",
    plan,
    present,
};

/// The gaps between 0, the ordered points and 1. The least has the mean 1/GAPS².
const GAPS: usize = 10;
const STEPS: [f64; 5] = [0.4, 0.8, 1.3, 1.7, 2.1];
const LONGEST: f64 = STEPS[STEPS.len() - 1];
/// The sampler's own friction, tolerance, and distance within which a step must return.
const FRICTION: f64 = 0.35;
const USUAL: Loosened = Loosened { tolerance: 1e-6, distance: 1e-3 };
/// A loose and a tight solve, under checks that allow so many times their tolerance.
const TOLERANCES: [f64; 2] = [1e-4, 1e-7];
const RATIOS: [f64; 4] = [3.0, 10.0, 30.0, 100.0];
/// The columns of a row, all in percent.
const ERROR: usize = 0;
const ACCEPTED: usize = 1;

/// Anderson's solver at one `tolerance`, with a check that allows any other `distance`.
#[derive(Clone, Copy)]
struct Loosened {
    tolerance: f64,
    distance: f64,
}

impl Solver<Lanes> for Loosened {
    type Workspace = <Anderson as Solver<Lanes>>::Workspace;

    const MAY_WANT_WHOLE_SYSTEM: bool = false;

    fn workspace(&self, unknowns: usize) -> Result<Self::Workspace, hmc_core::Error> {
        Anderson::default().workspace(unknowns)
    }

    #[inline(always)]
    fn solve(
        &self,
        equations: &mut impl Equations<Lanes>,
        y: &mut [Lanes],
        status: &mut Status<Lanes>,
        workspace: &mut Self::Workspace,
    ) {
        Anderson::default().with_tolerance(self.tolerance).solve(equations, y, status, workspace);
    }

    fn tolerance(&self) -> f64 {
        (self.distance * self.distance).min(1e-4)
    }
}

#[derive(Clone, Copy)]
struct Case {
    step: f64,
    is_checked: bool,
    solver: Loosened,
}

fn cases() -> impl Iterator<Item = Case> {
    let usual = [true, false]
        .into_iter()
        .flat_map(|is_checked| STEPS.map(|step| Case { step, is_checked, solver: USUAL }));
    let strict = |tolerance| RATIOS.map(|ratio| Loosened { tolerance, distance: ratio * tolerance });
    usual.chain(TOLERANCES.into_iter().flat_map(strict).map(|solver| Case {
        step: LONGEST,
        is_checked: true,
        solver,
    }))
}

fn barrier() -> Result<Barrier<Lanes>, hmc_core::Error> {
    let cube = LinearConstraints::new(GAPS - 1).with_bounds(0..GAPS - 1, 0.0..=1.0);
    let ordered = (1..GAPS - 1).fold(cube, |all, k| all.with_inequality([(k - 1, 1.0), (k, -1.0)], 0.0));
    Ok(Barrier::new(&Polytope::new(ordered)?))
}

fn sample<F: Flow<Lanes, System = BarrierHamiltonian<Uniform, Lanes>>>(
    job: Job,
    step: f64,
    flow: impl Fn(F::System) -> Result<F, hmc_core::Error>,
) -> Result<Rows, Error> {
    let (barrier, mut counts, mut least_gaps) = (barrier()?, Counts::default(), Lanes::ZERO);
    for mut streams in job.packs::<Lanes>() {
        let mut total = Lanes::ZERO;
        let sums = [(); GAPS].map(|()| {
            total -= (Lanes::ONE - streams.uniform()).ln();
            total
        });
        let mut points = sums.map(|sum| sum / total);
        let ghmc = Ghmc::new(step, ExactOu::new(FRICTION)).with_test_order(TestOrder::CheckFirst);
        let mut chain =
            ghmc.start(flow(barrier.uniform()?)?, &barrier.coordinates(&points[..GAPS - 1])?, streams)?;
        // A biased chain has to forget its exact start.
        (0..job.length / 10).for_each(|_| _ = chain.transition());
        for _ in 0..job.length {
            counts.record(chain.transition().outcomes);
            barrier.position(chain.position(), &mut points[..GAPS - 1]);
            let gaps = points.windows(2).map(|pair| pair[1] - pair[0]);
            least_gaps += gaps.fold(points[0], |least, gap| Lanes::select(gap.below(least), gap, least));
        }
    }
    let error = sum_of_lanes(least_gaps) * (GAPS * GAPS) as f64 - job.transitions();
    let sums =
        [counts.accepted, counts.forward, counts.backward, counts.not_reversible].map(|count| count as f64);
    Ok(vec![[error].into_iter().chain(sums).map(|sum| 100.0 * sum / job.transitions()).collect()])
}

fn size(scale: Scale) -> Size {
    Size { jobs: scale.choose(40, 400), chains: 8, length: 2500 }
}

fn plan(scale: Scale) -> Vec<Measurement> {
    let measurement = |Case { step, is_checked, solver }| {
        let label = format!(
            "simplex, step {step}, checked {is_checked}, {} and {}",
            solver.tolerance, solver.distance
        );
        Measurement::new(label, size(scale), 1500.0, move |job| match is_checked {
            true => sample(job, step, |system| CheckedFlow::new(system, Rattle, solver)),
            false => sample(job, step, |system| BiasedForwardFlow::new(system, Rattle, solver)),
        })
    };
    cases().map(measurement).collect()
}

fn claims([checked, unchecked, strict]: [&[Replicas]; 3]) -> Vec<Claim> {
    let exact = |case: String, result: &Replicas| {
        Claim::near(format!("{case}: error, %"), result.mean(ERROR), Source::Exact.value(0.0))
    };
    let biased = |case: String, result: &Replicas| {
        let error = result.mean(ERROR);
        Claim::clearly_above(
            format!("{case}: size of the error, %"),
            error.times(error.value.signum()),
            0.0,
            "biased".into(),
        )
    };
    let mut claims =
        Vec::from_iter(STEPS.iter().zip(checked).map(|(step, result)| exact(format!("Δt = {step}"), result)));
    claims.push(biased(format!("Δt = {LONGEST}, no check"), &unchecked[STEPS.len() - 1]));
    for (tolerance, results) in TOLERANCES.iter().zip(strict.chunks(RATIOS.len())) {
        claims.push(biased(
            format!("Δt = {LONGEST}, solved to {tolerance:e}, checked to {} times that", RATIOS[0]),
            &results[0],
        ));
    }
    claims
}

fn figure([checked, unchecked, strict]: [&[Replicas]; 3]) -> Figure {
    let curve = |index, label, xs: &[f64], results: &[Replicas], column| {
        Series::curve(index, label, xs.iter().zip(results).map(|(&x, result)| (x, result.mean(column).value)))
    };
    let both = |column| {
        vec![
            curve(1, "without the check", &STEPS, unchecked, column),
            curve(0, "with the check", &STEPS, checked, column),
        ]
    };
    let with_zero = |range, series: Vec<Series>| {
        [Series::graph("exact", BLACK, range, |_| 0.0)].into_iter().chain(series).collect()
    };
    let (steps, ratios, error) = ((0.0, 2.4), (2.0, 150.0), "error in the least gap, %");
    let (along, (loose, tight)) = (Axis::linear("Δt", steps), strict.split_at(RATIOS.len()));
    let of_strict = vec![
        curve(2, "solved to 10⁻⁴", &RATIOS, loose, ERROR),
        curve(3, "solved to 10⁻⁷", &RATIOS, tight, ERROR),
    ];
    let panels = vec![
        Panel::new("Bias", along, Axis::linear(error, (-7.0, 2.0)), with_zero(steps, both(ERROR))),
        Panel::new("Acceptance", along, Axis::linear("%", (0.0, 105.0)), both(ACCEPTED)),
        Panel::new(
            "Too strict a check",
            Axis::logarithmic("tolerances that the check allows", ratios),
            Axis::linear(error, (-40.0, 10.0)),
            with_zero(ratios, of_strict),
        ),
    ];
    let caption = "The mean of the least gap between nine ordered points. Without the check, long steps are biased. So is \
        a check that allows little more than a solve's own error (right, at the longest step).";
    Figure { name: "simplex", caption: caption.to_owned(), columns: 3, panel_size: (320, 280), panels }
}

fn present(scale: Scale, results: &[Replicas]) -> Findings {
    let mut csv =
        Table::new("dt,checked,tolerance,distance,error_se,error,accepted,forward,backward,reversibility");
    for (Case { step, is_checked, solver }, result) in cases().zip(results) {
        let settings = cells![step, is_checked, solver.tolerance, solver.distance, result.mean(ERROR).error];
        csv.push(settings.into_iter().chain(result.means().iter().map(f64::to_string)).collect());
    }
    let method = format!(
        "GHMC with one RATTLE step under the barrier of 0 ≤ x₁ ≤ … ≤ x₉ ≤ 1, with Anderson's solver at 10⁻⁶ and a check to \
         10⁻³: {} transitions a point, in chains from exact draws. The error is that of the least of the ten gaps, whose \
         mean is 1/100.",
        grouped(size(scale).transitions())
    );
    let parts =
        [&results[..STEPS.len()], &results[STEPS.len()..2 * STEPS.len()], &results[2 * STEPS.len()..]];
    Findings { method, csv, claims: claims(parts), comparison: None, figures: vec![figure(parts)] }
}
