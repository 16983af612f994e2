//! The experiments, each a plan of points and a way to present their results.

mod angle;
mod dimer;
mod ghmala;
mod histograms;
mod rejections;
mod reversible_set;
mod ring;
mod simplex;
mod solvers;
mod torus;
mod weak_order;
mod well;

use hmc_core::Real;

use super::Scale;
use super::claim::Claim;
use super::estimate::Replicas;
use super::figure::Figure;
use super::measurement::Measurement;
use super::table::Table;

/// The friction γ of GHMC throughout section 5 of the paper.
const FRICTION: f64 = 1.0;

/// One experiment of the reproduction.
#[derive(Clone, Copy, Debug)]
pub struct Experiment {
    /// Its name on the command line, and that of its CSV file.
    pub name: &'static str,
    /// What it shows, in one line.
    pub summary: &'static str,
    pub(super) plan: fn(Scale) -> Vec<Measurement>,
    /// Takes the results in the order of the plan.
    pub(super) present: fn(Scale, &[Replicas]) -> Findings,
}

/// Every experiment, in the order in which they run.
pub const EXPERIMENTS: [Experiment; 11] = [
    histograms::EXPERIMENT,
    rejections::TABLE,
    rejections::CURVE,
    ring::EXPERIMENT,
    weak_order::EXPERIMENT,
    ghmala::EXPERIMENT,
    reversible_set::EXPERIMENT,
    solvers::EXPERIMENT,
    torus::EXPERIMENT,
    dimer::EXPERIMENT,
    simplex::EXPERIMENT,
];

impl Experiment {
    /// Whether it belongs to the report's last part.
    pub(super) fn is_from_another_paper(&self) -> bool {
        [torus::EXPERIMENT.name, dimer::EXPERIMENT.name, simplex::EXPERIMENT.name].contains(&self.name)
    }
}

pub(super) struct Findings {
    /// What was run, in a few sentences.
    pub method: String,
    pub csv: Table,
    pub claims: Vec<Claim>,
    /// Numbers shown side by side with no verdict, and why.
    pub comparison: Option<(&'static str, Table)>,
    pub figures: Vec<Figure>,
}

fn sum_of_lanes<T: Real>(pack: T) -> f64 {
    (0..T::WIDTH).map(|lane| pack.lane(lane)).sum()
}

/// With commas between thousands.
fn grouped(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}
