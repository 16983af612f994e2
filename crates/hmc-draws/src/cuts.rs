//! The trajectories that were cut short, by cause.

use std::fmt;

use crate::Cut;

/// How many kinds of [`Cut`] there are.
pub(crate) const CAUSES: usize = Cut::NotReturned as usize + 1;

/// The shares of a run's trajectories that were cut short, by cause. It prints as a clause.
///
/// A cut causes no bias. But a chain cannot cross a place where trajectories are always cut, so
/// [`Run::warnings`](crate::Run::warnings) looks at where they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Cuts {
    /// The energy rose by over 1,000.
    pub diverged: f64,
    /// The log-density was NaN or infinite, as it is behind a wall, or an implicit step's solver blew up.
    pub not_finite: f64,
    /// The log-density was finite, and its slope was not.
    pub slope_not_finite: f64,
    /// A width fell below what double precision can tell apart.
    pub doubles_ran_out: f64,
    /// A solver inside the model, such as that of an ODE, gave up.
    pub model_not_solved: f64,
    /// An implicit step's equations were not solved, forwards or backwards.
    pub not_solved: f64,
    /// A step that was run backwards did not return.
    pub not_returned: f64,
}

impl Cuts {
    /// Of trajectories that were each cut so, or ran their course.
    pub fn of(trajectories: impl IntoIterator<Item = Option<Cut>>) -> Self {
        let (mut counts, mut total) = ([0; CAUSES], 0);
        for cut in trajectories {
            cut.into_iter().for_each(|cut| counts[cut as usize] += 1);
            total += 1;
        }
        Self::from_counts(counts, total)
    }

    /// From the count of each [`Cut`].
    pub(crate) fn from_counts(counts: [u64; CAUSES], total: u64) -> Self {
        let [
            diverged,
            not_finite,
            slope_not_finite,
            doubles_ran_out,
            model_not_solved,
            not_solved,
            not_returned,
        ] = counts.map(|count| count as f64 / total.max(1) as f64);
        Self {
            diverged,
            not_finite,
            slope_not_finite,
            doubles_ran_out,
            model_not_solved,
            not_solved,
            not_returned,
        }
    }

    fn by_cause(&self) -> [(f64, &'static str); CAUSES] {
        [
            (self.diverged, "diverged"),
            (self.not_finite, "met a density that was not finite"),
            (self.slope_not_finite, "met a slope that was not finite"),
            (self.doubles_ran_out, "ran out of double precision"),
            (self.model_not_solved, "met an ODE or another solve of the model that failed"),
            (self.not_solved, "met a step that was not solved"),
            (self.not_returned, "met a step that did not return"),
        ]
    }

    /// The share that was cut for any cause.
    pub fn total(&self) -> f64 {
        self.by_cause().iter().map(|cause| cause.0).sum()
    }
}

/// A share as a percentage, with at least two digits.
pub(crate) fn percent(share: f64) -> String {
    let decimals = if share > 0.0 { (-share.log10().floor() - 1.0).max(0.0) } else { 0.0 };
    format!("{:.*}%", decimals as usize, 100.0 * share)
}

impl fmt::Display for Cuts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let causes = self.by_cause().into_iter().filter(|cause| cause.0 > 0.0);
        let causes: Vec<String> =
            causes.map(|(share, cause)| format!("{} {cause}", percent(share))).collect();
        formatter.write_str(&if causes.is_empty() { "none".to_owned() } else { causes.join(", ") })
    }
}
