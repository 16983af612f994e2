//! A dimer in a solvent: a diffusion along its bond makes transitions more frequent, and biases nothing.

use hmc_collective::{CollectiveDiffusion, FreeEnergy, Pilot};
use hmc_core::{CheckedFlow, GaussianMomentum, Lanes, Overdamped, Real};
use hmc_diagnostics::Histogram;
use hmc_models::{Constant, Separable};
use hmc_samplers::{Chain, Ghmc, Mala, MidpointOu, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Anderson;
use hmc_targets::dimer::{DIMENSION, Dimer, RANGE, SQUARED_GRADIENT, Stretch, free_energy, lattice};

use super::{Experiment, FRICTION, Findings, grouped, sum_of_lanes};
use crate::reproduce::claim::{Claim, Source};
use crate::reproduce::estimate::{Estimate, Replicas};
use crate::reproduce::figure::{Axis, BLACK, Figure, Panel, Series};
use crate::reproduce::measurement::{Job, Measurement, Rows, Size};
use crate::reproduce::table::{Table, cells};
use crate::reproduce::{Error, Scale};

pub const EXPERIMENT: Experiment = Experiment {
    name: "dimer",
    summary: "A diffusion along a collective variable, on a dimer in a solvent",
    plan,
    present,
};

#[derive(Clone, Copy)]
struct Case {
    is_mala: bool,
    /// The α of a = exp(αF)/|∇ξ|², or `None` for a = 1.
    strength: Option<f64>,
    step: f64,
    /// The steps of each chain.
    length: usize,
    /// The reference's steps between transitions, and their standard error.
    reference: (&'static str, f64),
}

/// Each sampler with the constant diffusion, then with the modified one.
const CASES: [Case; 4] = [
    Case { is_mala: true, strength: None, step: 0.002, length: 60_000, reference: ("1398", 8.0) },
    Case { is_mala: true, strength: Some(1.4), step: 0.002, length: 40_000, reference: ("687", 3.0) },
    Case { is_mala: false, strength: None, step: 0.035, length: 40_000, reference: ("555", 4.0) },
    Case { is_mala: false, strength: Some(1.0), step: 0.029, length: 18_000, reference: ("339", 1.0) },
];
/// For each sampler, the gain asked for and the reference's.
const GAINS: [(f64, &str); 2] = [(1.9, "2.03"), (1.5, "1.64")];
/// A transition is reaching one of these values of ξ, when the other was reached last.
const COMPACT: f64 = 0.0407;
const STRETCHED: f64 = 0.8796;
const TOLERANCE: f64 = 1e-8;

/// The columns of a row: these averages, the transitions per step, then the density of ξ in each bin.
const AVERAGES: [(&str, &str, f64); 3] =
    [("P(ξ > 0.5)", "0.1851", 0.0003), ("E[ξ]", "0.1820", 0.0003), ("E[V]", "5.1365", 0.0006)];
const RATE: usize = 3;
const BINS: usize = 30;
const THINNING: usize = 16;

const PILOT_TRANSITIONS: usize = 200_000;

impl Case {
    fn sampler(self) -> &'static str {
        if self.is_mala { "mala" } else { "ghmc" }
    }

    fn diffusion(self) -> &'static str {
        if self.strength.is_some() { "modified" } else { "constant" }
    }

    fn label(self) -> String {
        format!("{}, {}", self.sampler().to_uppercase(), self.diffusion())
    }

    fn size(self, scale: Scale) -> Size {
        Size { jobs: scale.choose(40, 400), chains: Lanes::WIDTH, length: self.length }
    }
}

/// The row of one pack, after it has had the time of a few transitions to leave the lattice.
fn follow(
    mut chain: impl Chain<Lanes, System: Overdamped<Lanes>>,
    length: usize,
    discarded: usize,
) -> Result<Vec<f64>, Error> {
    let (mut sums, mut side) = ([Lanes::ZERO; 4], Lanes::ZERO);
    let mut histogram = Histogram::new(*RANGE.start(), *RANGE.end(), BINS)?;
    let indicator = |mask| Lanes::select(mask, Lanes::ONE, Lanes::ZERO);
    for done in 0..discarded + length {
        chain.transition();
        let (stretch, before) = (Stretch::of(chain.position()), side);
        side = Lanes::select(stretch.below(Lanes::splat(COMPACT)), Lanes::ZERO, side);
        side = Lanes::select(Lanes::splat(STRETCHED).below(stretch), Lanes::ONE, side);
        if done < discarded {
            continue;
        }
        let potential = chain.system().potential(chain.point().site(chain.system()));
        let terms = [indicator(Lanes::splat(0.5).below(stretch)), stretch, potential, (side - before).abs()];
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        if done.is_multiple_of(THINNING) {
            (0..Lanes::WIDTH).for_each(|lane| histogram.add(stretch.lane(lane)));
        }
    }
    let means = sums.map(|sum| sum_of_lanes(sum) / (Lanes::WIDTH * length) as f64);
    Ok(means.into_iter().chain(histogram.densities()).collect())
}

fn run(
    system: impl GaussianMomentum<Lanes> + Overdamped<Lanes>,
    case: Case,
    length: usize,
    streams: Streams<Lanes>,
) -> Result<Vec<f64>, Error> {
    // V is periodic, so the chains can run on the covering space.
    let start = lattice().map(Lanes::splat);
    if case.is_mala {
        return follow(Mala::new(case.step).start(system, &start, streams)?, length, 4000);
    }
    let flow = CheckedFlow::new(system, StormerVerlet, Anderson::default().with_tolerance(TOLERANCE))?;
    follow(Ghmc::new(case.step, MidpointOu::new(FRICTION)).start(flow, &start, streams)?, length, 1500)
}

fn sample(job: Job, case: Case) -> Result<Rows, Error> {
    let profile = FreeEnergy::from_fn(RANGE, free_energy, SQUARED_GRADIENT)?;
    let row = |streams| match case.strength {
        Some(strength) => {
            let mobility = profile.mobility(strength, DIMENSION)?;
            run(CollectiveDiffusion::new(Dimer, Stretch, mobility), case, job.length, streams)
        }
        None => {
            let diffusion = Constant::scalar(Lanes::splat(profile.constant_diffusion(DIMENSION)));
            run(Separable::with_diffusion(Dimer, diffusion)?, case, job.length, streams)
        }
    };
    job.packs::<Lanes>().map(row).collect()
}

/// Each pilot's F at the edges of the bins. Its length is fixed, as a short one would be refused.
fn pilot(job: Job) -> Result<Rows, Error> {
    let row = |mut streams: Streams| {
        let pilot = Pilot::new(RANGE).with_points(BINS + 1).with_transitions(PILOT_TRANSITIONS as u64);
        Ok(pilot.with_seed(streams.uniform().to_bits()).run(&Dimer, &Stretch, &lattice())?.values().to_vec())
    };
    job.packs::<f64>().map(row).collect()
}

fn pilot_size(scale: Scale) -> Size {
    Size { jobs: scale.choose(8, 80), chains: 1, length: PILOT_TRANSITIONS }
}

fn plan(scale: Scale) -> Vec<Measurement> {
    let measurement = |case: Case| {
        let (label, cost) = (format!("dimer, {}", case.label()), if case.is_mala { 400.0 } else { 1000.0 });
        Measurement::new(label, case.size(scale), cost, move |job| sample(job, case))
    };
    let pilots = Measurement::new("dimer, pilot".to_owned(), pilot_size(scale), 1000.0, pilot);
    CASES.into_iter().map(measurement).chain([pilots]).collect()
}

fn steps_per_transition(result: &Replicas) -> Estimate {
    Estimate::certain(1.0).over(result.mean(RATE))
}

/// The value of ξ this many bins from the left.
fn place(bins: f64) -> f64 {
    RANGE.start() + (RANGE.end() - RANGE.start()) * bins / BINS as f64
}

fn claims(results: &[Replicas], pilots: &Replicas) -> Vec<Claim> {
    let mut claims = Vec::new();
    for (case, result) in CASES.into_iter().zip(results) {
        let mut near = |name: &str, ours, (text, error)| {
            let stated = Source::Reference.printed(text).with_error(error);
            claims.push(Claim::near(format!("{}: {name}", case.label()), ours, stated));
        };
        for (column, (name, text, error)) in AVERAGES.into_iter().enumerate() {
            near(name, result.mean(column), (text, error));
        }
        near("steps per transition", steps_per_transition(result), case.reference);
    }
    for ((cases, pair), (least, reference)) in CASES.chunks(2).zip(results.chunks(2)).zip(GAINS) {
        let statement =
            format!("{}: steps per transition, constant over modified", cases[0].sampler().to_uppercase());
        let gain = steps_per_transition(&pair[0]).over(steps_per_transition(&pair[1]));
        claims.push(Claim::at_least(statement, gain, least, Source::Reference.says(reference)));
    }
    // The pilot's points 7 and 16. Its bins of 0.05 round the barrier off.
    let rise = pilots.mean_of(|values| values[16] - values[7]);
    let stated = Source::Reference.printed("2.579").with_error(0.01).with_slack(0.05);
    claims.push(Claim::near("Pilot run: F(0.55) − F(0.1)", rise, stated));
    claims
}

fn figure(results: &[Replicas], pilots: &Replicas) -> Figure {
    let ends = (*RANGE.start(), *RANGE.end());
    let curve = |index, label: &str, offset: f64, values: Vec<f64>| {
        let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
        let point = |(bin, value): (usize, f64)| (place(bin as f64 + offset), value - lowest);
        Series::curve(index, label, values.into_iter().enumerate().map(point))
    };
    let of_histogram = |index, label, result: &Replicas| {
        curve(index, label, 0.5, result.means()[RATE + 1..].iter().map(|density| -density.ln()).collect())
    };
    let panel = |title: &str, mut series: Vec<Series>| {
        series.insert(0, Series::graph("reference", BLACK, ends, free_energy));
        Panel::new(title, Axis::linear("ξ", ends), Axis::linear("free energy F", (-0.2, 5.4)), series)
    };
    let both = |pair: &[Replicas]| {
        vec![of_histogram(0, "constant diffusion", &pair[0]), of_histogram(1, "modified diffusion", &pair[1])]
    };
    let panels = vec![
        panel("MALA", both(&results[..2])),
        panel("GHMC", both(&results[2..])),
        panel("Pilot run", vec![curve(2, "integrated mean force", 0.0, pilots.means())]),
    ];
    let caption =
        "The free energy of the bond's stretch, from each sampler's histogram and from the pilot runs.";
    Figure { name: "dimer", caption: caption.to_owned(), columns: 3, panel_size: (320, 280), panels }
}

fn present(scale: Scale, results: &[Replicas]) -> Findings {
    let (results, pilots) = (&results[..CASES.len()], &results[CASES.len()]);
    let mut csv = Table::new("sampler,diffusion,dt,steps_per_transition,stretched");
    for (case, result) in CASES.into_iter().zip(results) {
        let (steps, stretched) = (steps_per_transition(result).value, result.mean(0).value);
        csv.push(cells![case.sampler(), case.diffusion(), case.step, steps, stretched]);
    }
    let method = format!(
        "Sixteen particles in a periodic square, two of them bonded by a double well whose stretch is ξ. The modified \
         diffusion is made of the reference's free energy, with α = 1.4 for MALA and 1 for GHMC, and is constant beyond \
         the two minima. GHMC has friction 1 and Anderson's solver. The four cases take {} steps. Apart from them, {} \
         pilot runs of {} steps estimate the free energy.",
        CASES.map(|case| grouped(case.size(scale).transitions())).join("; "),
        pilot_size(scale).jobs,
        grouped(PILOT_TRANSITIONS),
    );
    let figures = vec![figure(results, pilots)];
    Findings { method, csv, claims: claims(results, pilots), comparison: None, figures }
}
