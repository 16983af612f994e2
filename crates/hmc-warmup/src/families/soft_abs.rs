//! SoftAbs of the Hessian's diagonal, for necks and ridges whose cause the graph does not show.

use super::Family;
use crate::rules::RULES;
use crate::search::Record;
use crate::{Chart, Target};

pub(super) struct SoftAbs;

impl Family for SoftAbs {
    fn prices(&self) -> (f64, f64) {
        (RULES.implicit_price, RULES.analysis_price)
    }

    fn has_chart(&self) -> bool {
        false
    }

    /// It has no chart to bear out a hope, so it beats only a kernel that fails.
    fn predict(&self, _: Option<f64>, _: &Record) -> f64 {
        f64::INFINITY
    }

    fn follows_necks(&self) -> bool {
        true
    }

    fn subject(&self, _: &Chart, _: Target<'_>) -> String {
        "SoftAbs".into()
    }
}
