//! The constant metric, with which every search begins.

use super::Family;
use crate::search::Record;
use crate::{Chart, Target};

pub(super) struct Constant;

impl Family for Constant {
    fn prices(&self) -> (f64, f64) {
        (1.0, 0.0)
    }

    fn predict(&self, _: Option<f64>, running: &Record) -> f64 {
        running.effective_steps()
    }

    fn subject(&self, _: &Chart, _: Target<'_>) -> String {
        "a constant metric".into()
    }
}
