//! Section 3.3: one step of RMHMC and of MALA as integrators of overdamped Langevin dynamics.

use std::f64::consts::TAU;

use hmc_core::{Flow, GaussianMomentum, Lanes, Overdamped, Point, Real, Reversible, Scheme, System};
use hmc_samplers::{Mala, Streams};
use hmc_schemes::{ImplicitMidpoint, StormerVerlet};

use super::well::{Well, paper_flow};
use super::{Experiment, Findings, grouped, sum_of_lanes};
use crate::reproduce::claim::{Claim, Source};
use crate::reproduce::estimate::{Estimate, PowerLaw, Replicas, log_spaced};
use crate::reproduce::figure::{Axis, Figure, Panel, Series};
use crate::reproduce::measurement::{Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};
use hmc_targets::problems::double_well;

pub const EXPERIMENT: Experiment = Experiment {
    name: "weak-order",
    summary: "RMHMC and MALA as integrators of Langevin dynamics",
    plan,
    present,
};

const START: f64 = 0.7;
const TIME_STEPS: usize = 13;
/// The time steps up to 10⁻⁴.
const FITTED_STEPS: usize = 9;
/// The Gaussian increment is integrated out to this many standard deviations.
const REACH: f64 = 9.0;
const NODES: usize = 1 << 14;

/// The columns of a row.
const QUANTITIES: [&str; 2] = ["rejection probability", "weak error"];

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Gsv,
    Imr,
    Mala,
}

const METHODS: [(Method, &str); 3] = [(Method::Gsv, "gsv"), (Method::Imr, "imr"), (Method::Mala, "mala")];

fn time_step(index: usize) -> f64 {
    log_spaced((1e-6, 1e-3), TIME_STEPS, index)
}

/// E[q(h)²] − q(0)² from [`START`] under dq = b dt + √(2D) dW, where `coefficients` gives (b, D).
///
/// It sums the series of exp(hL), applying the generator L by eighth-order differences.
fn exact_change(h: f64, coefficients: impl Fn(f64) -> Result<(f64, f64), Error>) -> Result<f64, Error> {
    const TERMS: i32 = 7;
    const SPACING: f64 = 0.015;
    const FIRST: [f64; 4] = [4.0 / 5.0, -1.0 / 5.0, 4.0 / 105.0, -1.0 / 280.0];
    const SECOND: [f64; 4] = [8.0 / 5.0, -1.0 / 5.0, 8.0 / 315.0, -1.0 / 560.0];
    let grid =
        |terms_left: i32| (-4 * terms_left..=4 * terms_left).map(|index| START + SPACING * f64::from(index));
    let mut term: Vec<_> = grid(TERMS).map(|q| q * q).collect();
    let mut change = 0.0;
    for order in 1..=TERMS {
        let next = grid(TERMS - order).zip(term.windows(9)).map(|(q, near)| {
            let slope: f64 = (0..4).map(|k| FIRST[k] * (near[5 + k] - near[3 - k])).sum();
            let curvature: f64 =
                (0..4).map(|k| SECOND[k] * (near[5 + k] + near[3 - k] - 2.0 * near[4])).sum();
            let (drift, diffusion) = coefficients(q)?;
            Ok((drift * slope + diffusion * curvature / SPACING) / SPACING * h / f64::from(order))
        });
        term = next.collect::<Result<_, Error>>()?;
        change += term[term.len() / 2];
    }
    Ok(change)
}

fn well_coefficients(q: f64) -> Result<(f64, f64), Error> {
    let (system, mut drift) = (double_well(), [0.0]);
    let mut workspace = System::<f64>::workspace(&system);
    let point = Point::new(&system, &[q], &[0.0], &mut workspace)?;
    system.drift(point.site(&system), &mut drift, &mut workspace);
    Ok((drift[0], system.diffusion(point.site(&system))[0]))
}

/// Averages over the increment G by the midpoint rule. `propose` gives the position proposed for
/// G, and the probability that the chain goes there.
fn integrate(
    nodes: usize,
    h: f64,
    mut propose: impl FnMut(Lanes) -> Result<(Lanes, Lanes), Error>,
) -> Result<Rows, Error> {
    let spacing = 2.0 * REACH / nodes as f64;
    let (mut rejection, mut change) = (Lanes::ZERO, Lanes::ZERO);
    for first in (0..nodes).step_by(Lanes::WIDTH) {
        let noise = Lanes::from_fn(|lane| ((first + lane) as f64 + 0.5) * spacing - REACH);
        let weight = (noise.square() * -0.5).exp() * (spacing / TAU.sqrt());
        let (q, acceptance) = propose(noise)?;
        rejection += weight * (Lanes::ONE - acceptance);
        change += weight * acceptance * (q - START) * (q + START);
    }
    let weak_error = (sum_of_lanes(change) - exact_change(h, well_coefficients)?).abs();
    Ok(vec![vec![sum_of_lanes(rejection), weak_error]])
}

fn integrate_rmhmc(
    nodes: usize,
    h: f64,
    scheme: impl Scheme<Well, Lanes> + Reversible,
) -> Result<Rows, Error> {
    let mut flow = paper_flow(scheme)?;
    let mut from = flow.point(&[Lanes::splat(START)], &[Lanes::ZERO])?;
    let mut to = from.clone();
    integrate(nodes, h, |noise| {
        let (system, workspace) = flow.parts();
        let (site, p) = from.parts_mut(system);
        p[0] = noise;
        system.colour_momentum(site, p, workspace);
        let outcomes = flow.involution(&from, &mut to, Lanes::splat((2.0 * h).sqrt()));
        let (system, workspace) = flow.parts();
        let ratio = (from.energy(system, workspace) - to.energy(system, workspace)).exp();
        let acceptance = Lanes::select(ratio.below(Lanes::ONE), ratio, Lanes::ONE);
        Ok((to.state(system)[0], Lanes::select(outcomes.accepted(), acceptance, Lanes::ZERO)))
    })
}

fn integrate_mala(nodes: usize, h: f64) -> Result<Rows, Error> {
    let mut chain = Mala::new(h).start(double_well(), &[Lanes::splat(START)], Streams::new(0, 0))?;
    integrate(nodes, h, |noise| Ok(chain.proposal(&[noise]).map(|(q, acceptance)| (q[0], acceptance))?))
}

fn plan(_: Scale) -> Vec<Measurement> {
    let measurement = |(method, name), h| {
        let size = Size { jobs: 1, chains: 1, length: NODES };
        Measurement::new(format!("weak order, {name}, time step {h}"), size, 100.0, move |job| match method {
            Method::Gsv => integrate_rmhmc(job.length, h, StormerVerlet),
            Method::Imr => integrate_rmhmc(job.length, h, ImplicitMidpoint),
            Method::Mala => integrate_mala(job.length, h),
        })
    };
    METHODS
        .into_iter()
        .flat_map(|method| (0..TIME_STEPS).map(move |index| measurement(method, time_step(index))))
        .collect()
}

fn present(_: Scale, results: &[Replicas]) -> Findings {
    let mut csv = Table::new("method,h,rejection,weak_error");
    let (mut claims, mut series) = (Vec::new(), [Vec::new(), Vec::new()]);
    for (order, ((method, name), results)) in METHODS.into_iter().zip(results.chunks(TIME_STEPS)).enumerate()
    {
        let rows: Vec<_> =
            results.iter().enumerate().map(|(index, result)| (time_step(index), result.means())).collect();
        rows.iter().for_each(|(h, row)| csv.push(cells![name, h, row[0], row[1]]));
        let slopes = match method {
            Method::Mala => [Source::Paper.value(0.5), Source::Reference.printed("1.49")],
            _ => [Source::Paper.value(1.5), Source::Paper.value(2.0)],
        };
        let label = if method == Method::Mala {
            "MALA".to_owned()
        } else {
            format!("RMHMC with {}", name.to_uppercase())
        };
        for (column, stated) in slopes.into_iter().enumerate() {
            let points: Vec<_> = rows.iter().map(|(h, row)| (*h, Estimate::certain(row[column]))).collect();
            let slope = PowerLaw::fit(&points[..FITTED_STEPS]).slope;
            claims.push(Claim::near(
                format!("{label}: slope of the {}", QUANTITIES[column]),
                slope,
                stated.with_slack(0.03),
            ));
            series[column]
                .push((slope.value, Series::curve(order, &label, points.iter().map(|(h, y)| (*h, y.value)))));
        }
    }
    let panel = |(column, fitted): (usize, Vec<(f64, Series)>)| {
        let (slopes, series): (Vec<_>, _) =
            fitted.into_iter().map(|(slope, series)| (format!("{slope:.2}"), series)).unzip();
        let y = Axis::logarithmic_around(
            QUANTITIES[column],
            results.iter().map(|result| result.mean(column).value),
        );
        Panel::new(
            format!("Slopes {}", slopes.join(", ")),
            Axis::logarithmic("time step h", (8e-7, 1.25e-3)),
            y,
            series,
        )
    };
    let figure = Figure {
        name: "weak-order",
        caption: "One step from q = 0.7 in the double well. The slopes are in the order of the legend."
            .to_owned(),
        columns: 2,
        panel_size: (450, 340),
        panels: series.into_iter().enumerate().map(panel).collect(),
    };
    let method = format!(
        "One step of time h = Δt²/2 from q = 0.7 in the double well, averaged over the Gaussian increment on {} nodes. \
         The weak error is that of E[q²], against the series of the exact semigroup. Slopes are fitted on h from 10⁻⁶ \
         to 10⁻⁴, with a slack of 0.03 for terms of higher order.",
        grouped(NODES),
    );
    Findings { method, csv, claims, comparison: None, figures: vec![figure] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_meets_the_closed_form_for_geometric_brownian_motion() {
        // With b = −3q and D = q²/2, E[q²] decays at the rate 5.
        for h in [1e-6, 1e-3] {
            let change = exact_change(h, |q| Ok((-3.0 * q, 0.5 * q * q))).unwrap();
            let exact = START * START * (-5.0 * h).exp_m1();
            assert!((change - exact).abs() <= 1e-4 * h * h, "{change}, not {exact}");
        }
    }
}
