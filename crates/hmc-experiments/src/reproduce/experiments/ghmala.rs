//! Section 3.4: GHMALA on two basins, at intensities where solves fail and where they do not.

use std::sync::LazyLock;

use hmc_core::{CheckedFlow, Lanes, Mask, Real};
use hmc_models::{DriftField, Nonreversible, Potential};
use hmc_samplers::{Chain, Ghmala, TestOrder};
use hmc_schemes::DriftMidpoint;
use hmc_solvers::Newton;

use super::{Experiment, Findings, grouped, sum_of_lanes};
use crate::reproduce::claim::{Claim, Source};
use crate::reproduce::estimate::{Estimate, Replicas};
use crate::reproduce::figure::{Axis, BLACK, Figure, Panel, Series, Style};
use crate::reproduce::measurement::{Job, Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};
use hmc_targets::exact::Tabulated;
use hmc_targets::problems::TwoBasins;

pub const EXPERIMENT: Experiment =
    Experiment { name: "ghmala", summary: "GHMALA's moments, failed checks and variance", plan, present };

const STEP: f64 = 0.1;
const INTENSITIES: [f64; 9] = [0.0, 1.0, 2.0, 5.0, 10.0, 12.5, 15.0, 17.5, 20.0];
/// The indices of ξ = 5, where no solve fails, and of ξ = 15, where many do.
const MODERATE: usize = 3;
const STRONG: usize = 6;
const REFERENCE_TRANSITIONS: f64 = 4e6;

/// The columns of a row: three moments, the share of failed checks, and the asymptotic variance of x.
const MOMENTS: [&str; 3] = ["E[x²]", "E[y²]", "E[sign(ξ) x y]"];
const SIGNED_PRODUCT: usize = 2;
const FAILED: usize = 3;
const VARIANCE: usize = 4;

static LAW_OF_X: LazyLock<Tabulated> =
    LazyLock::new(|| Tabulated::new(-4.0, 4.0, |x| TwoBasins.evaluate(&[x, 0.0], &mut [0.0; 2], &mut [])));

/// γ = (∂V/∂y, −∂V/∂x) with its exact Jacobian. The failures here are solves that reach the cap,
/// and finite differences would make them a little more frequent than the paper's method does.
struct Stirring;

impl<T: Real> DriftField<T> for Stirring {
    #[inline(always)]
    fn dimension(&self) -> usize {
        2
    }

    #[inline(always)]
    fn evaluate(&self, _: &[T], gradient: &[T], out: &mut [T], _: &mut [T]) {
        (out[0], out[1]) = (gradient[1], -gradient[0]);
    }

    #[inline(always)]
    fn jacobian(&self, q: &[T], out: &mut [T], _: &mut [T]) -> bool {
        out.copy_from_slice(&[T::ZERO, T::ONE, q[0].square() * -12.0 + 4.0, T::ZERO]);
        true
    }
}

/// What becomes of ξ after a failed check.
#[derive(Clone, Copy, Debug, PartialEq)]
enum AfterFailure {
    Flip,
    /// The paper's algorithm as printed, which is biased.
    Keep,
}

fn sample(job: Job, intensity: f64, after_failure: AfterFailure) -> Result<Rows, Error> {
    let mut sums = [Lanes::ZERO; 5];
    let sign = |value: Lanes| Lanes::select(value.below(Lanes::ZERO), -Lanes::ONE, Lanes::ONE);
    for mut streams in job.packs::<Lanes>() {
        let position = [LAW_OF_X.quantile(streams.uniform()), streams.normal()];
        let direction = sign(streams.normal());
        let flow = CheckedFlow::new(Nonreversible::new(TwoBasins, Stirring), DriftMidpoint, Newton::paper())?
            .with_paper_rule();
        let sampler = Ghmala::new(STEP, intensity).with_test_order(TestOrder::CheckFirst);
        let mut chain = sampler.start(flow, &position, streams.clone())?;
        // In equilibrium either sign is as likely.
        chain.restore(&position, &[direction * intensity], streams)?;
        let mut sum_of_x = Lanes::ZERO;
        for _ in 0..job.length {
            let failed = !chain.transition().outcomes.passed_check();
            let (x, y, mut xi) = (chain.position()[0], chain.position()[1], chain.momentum()[0]);
            if after_failure == AfterFailure::Keep && failed.any() {
                xi = Lanes::select(failed, -xi, xi);
                chain.restore(&[x, y], &[xi], chain.streams().clone())?;
            }
            let terms = [x * x, y * y, sign(xi) * x * y, Lanes::select(failed, Lanes::ONE, Lanes::ZERO)];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            sum_of_x += x;
        }
        // x has mean zero, so this is the length times the variance of a chain's average.
        sums[VARIANCE] += sum_of_x.square();
    }
    Ok(vec![sums.map(|sum| sum_of_lanes(sum) / job.transitions()).to_vec()])
}

fn size(scale: Scale) -> Size {
    Size { jobs: scale.choose(50, 200), chains: 32, length: 2000 }
}

fn plan(scale: Scale) -> Vec<Measurement> {
    let cases = INTENSITIES.map(|intensity| (intensity, AfterFailure::Flip));
    let measurement = |(intensity, after_failure): (f64, AfterFailure)| {
        let label = format!("GHMALA, intensity {intensity}, {after_failure:?} after a failure");
        let cost = if (12.0..16.0).contains(&intensity) { 300.0 } else { 100.0 };
        Measurement::new(label, size(scale), cost, move |job| sample(job, intensity, after_failure))
    };
    cases.into_iter().chain([(INTENSITIES[STRONG], AfterFailure::Keep)]).map(measurement).collect()
}

fn exact_moments() -> [f64; 3] {
    [LAW_OF_X.mean(|x| x * x), 1.0, 0.0]
}

fn claims(scale: Scale, results: &[Replicas], unflipped: &Replicas) -> Vec<Claim> {
    let mut claims = Vec::new();
    for index in [0, MODERATE, STRONG] {
        for (column, exact) in exact_moments().into_iter().enumerate() {
            let statement = format!("ξ = {}: {}", INTENSITIES[index], MOMENTS[column]);
            claims.push(Claim::near(statement, results[index].mean(column), Source::Exact.value(exact)));
        }
    }
    let reference = |text, ours: Estimate| {
        let error = ours.error * (size(scale).transitions() as f64 / REFERENCE_TRANSITIONS).sqrt();
        Source::Reference.printed(text).with_error(error)
    };
    let (failed, bias) = (results[STRONG].mean(FAILED).times(100.0), unflipped.mean(SIGNED_PRODUCT));
    let gain = results[0].mean(VARIANCE).over(results[MODERATE].mean(VARIANCE));
    let size_of_bias = Estimate { value: bias.value.abs(), ..bias };
    claims.extend([
        Claim::near("ξ = 15: failed checks, %", failed, reference("1.3", failed)),
        Claim::clearly_above(
            "Asymptotic variance of x: ξ = 0 over ξ = 5",
            gain,
            1.0,
            Source::Paper.says("lower variance"),
        ),
        Claim::near("ξ = 15, no flip on failure: E[sign(ξ) x y]", bias, reference("-0.012", bias)),
        Claim::clearly_above(
            "ξ = 15, no flip on failure: size of that bias",
            size_of_bias,
            0.0,
            Source::Reference.says("biased"),
        ),
    ]);
    claims
}

fn figure(results: &[Replicas], unflipped: &Replicas) -> Figure {
    let x = Axis::linear("intensity ξ", (-1.0, 21.0));
    let points = |value: &dyn Fn(&Replicas) -> f64| -> Vec<_> {
        INTENSITIES.into_iter().zip(results.iter().map(value)).collect()
    };
    let up_to_largest = |label, points: &[(f64, f64)]| {
        let largest = points.iter().fold(1e-9, |largest, point| point.1.max(largest));
        Axis::linear(label, (-0.04 * largest, 1.08 * largest))
    };
    let (mut moments, mut reach) = (Vec::new(), unflipped.mean(SIGNED_PRODUCT).value.abs());
    for (column, exact) in exact_moments().into_iter().enumerate() {
        let errors = points(&|result| result.mean(column).value - exact);
        reach = errors.iter().fold(reach, |reach, point| reach.max(point.1.abs()));
        moments.push(Series::curve(column, MOMENTS[column], errors));
    }
    let bias = [(INTENSITIES[STRONG], unflipped.mean(SIGNED_PRODUCT).value)];
    moments.push(Series::new("E[sign(ξ) x y] with no flip on failure", BLACK, Style::Circled, bias));
    let single = |index, title, label, points: Vec<_>| {
        Panel::new(title, x, up_to_largest(label, &points), vec![Series::curve(index, "", points)])
    };
    let panels = vec![
        Panel::new("Moments", x, Axis::linear("ours − exact", (-1.25 * reach, 1.25 * reach)), moments),
        single(3, "Failed checks", "% of steps", points(&|result| 100.0 * result.mean(FAILED).value)),
        single(
            4,
            "Asymptotic variance of x",
            "variance × transitions",
            points(&|result| result.mean(VARIANCE).value),
        ),
    ];
    let caption =
        "GHMALA stays exact while its checks fail, provided that ξ flips when they do. At ξ = 0 it is MALA.";
    Figure { name: "ghmala", caption: caption.to_owned(), columns: 3, panel_size: (320, 280), panels }
}

fn present(scale: Scale, results: &[Replicas]) -> Findings {
    let (results, unflipped) = (&results[..INTENSITIES.len()], &results[INTENSITIES.len()]);
    let mut csv = Table::new(
        "xi,mean_x2,mean_y2,mean_signed_xy,failed,asymptotic_variance_x,\
         mean_x2_se,mean_y2_se,mean_signed_xy_se,failed_se,asymptotic_variance_x_se",
    );
    for (intensity, result) in INTENSITIES.iter().zip(results) {
        let errors = (0..=VARIANCE).map(|column| result.mean(column).error);
        let numbers = result.means().into_iter().chain(errors).map(|number| number.to_string());
        csv.push(cells![intensity].into_iter().chain(numbers).collect());
    }
    let Size { jobs, chains, length } = size(scale);
    let method = format!(
        "V = (x² − 1)² + y²/2, γ = (∂V/∂y, −∂V/∂x), Δt = 0.1 and the paper's Newton solver: at each ξ, {} chains of {} \
         transitions from exact draws. The asymptotic variance is that length times the variance of a chain's mean.",
        grouped(jobs * chains),
        grouped(length),
    );
    let figures = vec![figure(results, unflipped)];
    Findings { method, csv, claims: claims(scale, results, unflipped), comparison: None, figures }
}
