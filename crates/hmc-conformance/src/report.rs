//! What the kit found.

use std::fmt;

/// Something that a scheme must get right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Property {
    /// The Jacobians of Φ and of any reduced equations match central differences.
    Jacobian,
    /// The stages that `solve` finds are a root of Φ.
    Root,
    /// The error of one step shrinks as the declared order says.
    Order,
    /// The flow's Jacobian has determinant ±1.
    Volume,
    /// At a small step, the step from the reversed end point retraces every stage.
    Reversibility,
    /// At large steps, ψ^rev∘ψ^rev is the identity.
    Involution,
    /// At large steps, exact draws stay exact under the Metropolis test on ψ^rev.
    UnbiasedSampling,
}

/// The verdict on one [`Property`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// What was checked.
    pub property: Property,
    /// Whether it holds.
    pub passed: bool,
    /// The worst case, and where it was met.
    pub detail: String,
}

/// The verdicts on a scheme. Printing it gives one line for each.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    findings: Vec<Finding>,
}

impl Report {
    pub(crate) fn new(findings: Vec<Finding>) -> Self {
        Self { findings }
    }

    /// Whether every property holds.
    pub fn passed(&self) -> bool {
        self.findings.iter().all(|finding| finding.passed)
    }

    /// Every verdict.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Finding { property, passed, detail } in &self.findings {
            writeln!(
                formatter,
                "{:<6} {:<16} {detail}",
                if *passed { "ok" } else { "FAILED" },
                format!("{property:?}")
            )?;
        }
        Ok(())
    }
}

/// The largest error met, with NaN the largest of all.
#[derive(Default)]
pub(crate) struct Worst {
    error: f64,
    place: String,
}

impl Worst {
    pub(crate) fn note(&mut self, error: f64, place: impl FnOnce() -> String) {
        if !self.error.is_nan() && (error.is_nan() || error > self.error) {
            *self = Self { error, place: place() };
        }
    }

    /// Passes if the error is within `tolerance` and at least half of the `tried` steps `succeeded`.
    pub(crate) fn finding(
        self,
        property: Property,
        tolerance: f64,
        succeeded: usize,
        tried: usize,
    ) -> Finding {
        if 2 * succeeded < tried {
            let detail =
                format!("only {succeeded} of {tried} small steps succeeded: check Φ and the predictor");
            return Finding { property, passed: false, detail };
        }
        let detail = format!("worst error {:.1e} (allowed {tolerance:.0e}) {}", self.error, self.place);
        Finding { property, passed: self.error <= tolerance, detail }
    }
}
