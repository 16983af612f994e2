//! A statement, the value that it should have, ours, and the rule that compares the two.

use super::estimate::{Estimate, decimals};

/// How many standard errors a difference must exceed to count.
pub const STANDARD_ERRORS: f64 = 4.0;

/// Where an expectation comes from.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Paper,
    /// Known in closed form or by quadrature.
    Exact,
    /// Measured with a separate implementation of the paper's text.
    Reference,
}

impl Source {
    pub fn says(self, text: &str) -> String {
        let name = match self {
            Self::Paper => "paper",
            Self::Exact => "exact",
            Self::Reference => "reference",
        };
        format!("{name}: {text}")
    }

    /// A number as it was printed, which may be off by half a unit in its last place.
    pub fn printed(self, text: &str) -> Stated {
        let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        let (value, slack) = (text.parse().unwrap_or(f64::NAN), 0.5 * 0.1_f64.powi(places as i32));
        Stated { text: self.says(text), value, slack, error: 0.0 }
    }

    /// A number that carries no rounding.
    pub fn value(self, value: f64) -> Stated {
        let text = format!("{value:.6}");
        Stated {
            text: self.says(text.trim_end_matches('0').trim_end_matches('.')),
            value,
            slack: 0.0,
            error: 0.0,
        }
    }
}

/// A value to be met.
pub struct Stated {
    text: String,
    pub value: f64,
    slack: f64,
    error: f64,
}

impl Stated {
    /// Allows for the Monte Carlo error of the source.
    pub fn with_error(self, error: f64) -> Self {
        Self { error, ..self }
    }

    /// Allows for a systematic difference, such as that between a fitted slope and its limit.
    pub fn with_slack(self, slack: f64) -> Self {
        Self { slack: self.slack + slack, ..self }
    }
}

/// Every comparison is written so that NaN fails it.
#[derive(Debug)]
pub struct Claim {
    pub statement: String,
    pub expected: String,
    pub ours: Estimate,
    /// What our value must satisfy, with the standard errors already counted in.
    pub rule: String,
    pub agrees: bool,
}

fn short(value: f64) -> String {
    format!("{value:.*}", decimals(value, 3))
}

impl Claim {
    /// Ours is within the slack plus four combined standard errors of the stated value.
    pub fn near(statement: impl Into<String>, ours: Estimate, stated: Stated) -> Self {
        let tolerance = stated.slack + STANDARD_ERRORS * ours.error.hypot(stated.error);
        let agrees = tolerance.is_finite() && (ours.value - stated.value).abs() <= tolerance;
        let rule = format!("within {tolerance:.*}", decimals(tolerance, 2));
        Self { statement: statement.into(), expected: stated.text, ours, rule, agrees }
    }

    /// Ours is more than four standard errors above `bound`.
    pub fn clearly_above(statement: impl Into<String>, ours: Estimate, bound: f64, expected: String) -> Self {
        let least = bound + STANDARD_ERRORS * ours.error;
        let rule = format!("above {}", short(least));
        Self { statement: statement.into(), expected, ours, rule, agrees: ours.value > least }
    }

    /// Ours reaches `bound`, whatever its standard error.
    pub fn at_least(statement: impl Into<String>, ours: Estimate, bound: f64, expected: String) -> Self {
        let rule = format!("at least {}", short(bound));
        Self { statement: statement.into(), expected, ours, rule, agrees: ours.value >= bound }
    }

    /// Ours does not exceed `limit`, in which the caller has allowed for noise.
    pub fn at_most(statement: impl Into<String>, ours: Estimate, limit: f64, expected: String) -> Self {
        let rule = format!("at most {}", short(limit));
        Self { statement: statement.into(), expected, ours, rule, agrees: ours.value <= limit }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tolerance_is_the_rounding_plus_four_combined_errors() {
        let agrees = |value, error| {
            Claim::near("", Estimate { value, error }, Source::Paper.printed("3.1").with_error(0.04)).agrees
        };
        // 0.05 + 4 × √(0.03² + 0.04²) = 0.25.
        assert!(agrees(3.34, 0.03) && agrees(2.86, 0.03));
        assert!(!agrees(3.36, 0.03) && !agrees(2.84, 0.03));
        assert!(!agrees(f64::NAN, 0.03) && !agrees(3.1, f64::NAN) && !agrees(3.1, f64::INFINITY));
    }

    #[test]
    fn bounds_can_fail() {
        let ours = |value| Estimate { value, error: 0.1 };
        let above = |value| Claim::clearly_above("", ours(value), 1.0, String::new()).agrees;
        let at_most = |value| Claim::at_most("", ours(value), 1.0, String::new()).agrees;
        let at_least = |value| Claim::at_least("", ours(value), 1.0, String::new()).agrees;
        assert_eq!([0.99, 1.0, f64::NAN].map(at_least), [false, true, false]);
        assert_eq!([1.39, 1.41, f64::NAN].map(above), [false, true, false]);
        assert_eq!([1.0, 1.01, f64::NAN].map(at_most), [true, false, false]);
    }
}
