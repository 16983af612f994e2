//! Refusing a program whose parameters would have to meet an equality, such as symmetry, by chance.
//!
//! Stan finds no start for it. Our search would find one in the sliver that the rule's tolerance leaves. But numbers
//! that the program computes with no branch or kink, and that differ at typical points, differ almost everywhere.

use hmc_autodiff::{Evaluation, Expr};
use hmc_models::{Model, Potential};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::Machine;
use crate::error::{Outcome, problem};
use crate::library::Finding;
use crate::value::Value;

/// At some points rounding alone may break an equality, so it must be broken at all of these.
const POINTS: usize = 8;
/// The library's real functions that can be constant over a region.
const KINKED: [&str; 17] = [
    "abs",
    "fabs",
    "fmin",
    "fmax",
    "fdim",
    "min",
    "max",
    "step",
    "floor",
    "ceil",
    "round",
    "trunc",
    "fmod",
    "if_else",
    "sort_asc",
    "sort_desc",
    "quantile",
];

/// A rule of equality that the graph could not show to hold.
pub(super) struct Equality {
    wall: Expr,
    /// Of the numbers that it is about. Where it is not finite, the wall says nothing of the rule.
    size: Expr,
    complaint: String,
}

impl Machine<'_> {
    /// Notes that a function of this `name` gave `result`. Without a name it is an integer, or a condition.
    #[inline]
    pub(super) fn note_kink(&mut self, name: Option<&str>, result: &Value) {
        if let Some(trace) =
            self.trace.as_mut().filter(|it| !it.has_kinks && name.is_none_or(|it| KINKED.contains(&it)))
        {
            result.visit(&mut |number| trace.has_kinks |= number.as_constant().is_none());
        }
    }

    pub(super) fn note_equality(&mut self, finding: &Finding, complaint: &str) {
        if let Some((size, trace)) = finding.equated.zip(self.trace.as_ref().filter(|it| !it.has_kinks)) {
            let complaint = format!("at {}, {complaint}", trace.line);
            self.target.equalities.push(Equality { wall: finding.wall, size, complaint });
        }
    }
}

pub(super) fn check(model: &Model, equalities: &[Equality]) -> Outcome<()> {
    let ((graph, coordinates, _), mut random) = (model.recording(), Pcg64::seed_from_u64(0));
    let (mut slopes, mut scratch) =
        (vec![0.0; coordinates.len()], vec![0.0; Potential::<f64>::scratch_len(model)]);
    let mut broken: Vec<&Equality> = equalities.iter().collect();
    for _ in 0..POINTS {
        let point: Vec<f64> = coordinates.iter().map(|_| random.random_range(-1.0..1.0)).collect();
        if broken.is_empty() || model.evaluate(&point, &mut slopes, &mut scratch).is_finite() {
            return Ok(());
        }
        let mut known = Evaluation::new(graph);
        known.assign(coordinates, &point);
        broken.retain(|it| {
            known.value(it.size).is_some_and(f64::is_finite) && known.value(it.wall).is_some_and(f64::is_nan)
        });
    }
    broken.first().map_or(Ok(()), |it| {
        Err(problem(format!(
            "{}, which almost no values of the parameters give: build it so, or declare a parameter of that type",
            it.complaint
        )))
    })
}
