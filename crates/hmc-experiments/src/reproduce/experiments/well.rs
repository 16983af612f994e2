//! What the experiments on the double well share.

use std::sync::LazyLock;

use hmc_core::{CheckedFlow, Error, Real, Reversible, Scheme};
use hmc_models::{Riemannian, Scalar};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;

use crate::reproduce::estimate::log_spaced;
use hmc_targets::exact::Tabulated;
use hmc_targets::problems::{DoubleWell, WellDiffusion, double_well};

pub type Well = Riemannian<DoubleWell, Scalar<WellDiffusion>>;

pub static LAW: LazyLock<Tabulated> = LazyLock::new(Tabulated::double_well);

pub const CURVE_STEPS: usize = 32;
/// The steps of the rejection curve that the paper prints as 0.15, 0.69 and 1.08.
pub const TABLE_INDICES: [usize; 3] = [12, 19, 21];

pub fn curve_step(index: usize) -> f64 {
    log_spaced((0.01, 10.0), CURVE_STEPS, index)
}

pub fn table_steps() -> [f64; 3] {
    TABLE_INDICES.map(curve_step)
}

/// The checked flow with the paper's solver and rule.
pub fn paper_flow<S, T>(scheme: S) -> Result<CheckedFlow<Well, S, Newton, T>, Error>
where
    S: Scheme<Well, T> + Reversible,
    T: Real,
{
    Ok(CheckedFlow::new(double_well(), scheme, Newton::paper())?.with_paper_rule())
}

/// The same with GSV, and another cap on Newton's iterations.
pub fn capped_flow<T: Real>(cap: u32) -> Result<CheckedFlow<Well, StormerVerlet, Newton, T>, Error> {
    Ok(CheckedFlow::new(double_well(), StormerVerlet, Newton::paper().with_max_iterations(cap))?
        .with_paper_rule())
}

/// A rough cost of one transition in lanes. Once solves fail, most packs iterate up to the cap.
pub fn nanoseconds(step: f64, cap: u32) -> f64 {
    let share_at_cap = ((step - 0.12) / 0.5).clamp(0.0, 1.0);
    100.0 + 12.0 * f64::from(cap) * share_at_cap
}
