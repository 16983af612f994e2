//! A place that may be a mode, and how a pilot is kept there.

use hmc_core::linalg::dot;
use serde::{Deserialize, Serialize};

use crate::Start;
use crate::start::Approach;

/// A place that may be a mode.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Peak {
    /// For a chain that is to begin there.
    pub start: Start,
    /// The chains whose own starts lead there.
    pub(super) chains: Vec<u64>,
    /// Whether one of those starts is the user's. That chain must be able to jump out, however light the peak is.
    pub is_given: bool,
}

impl Peak {
    /// What keeps a chain of this peak out of the `other`.
    pub fn fence(&self, other: &Self) -> Fence {
        let [own, other] = [self, other].map(|peak| &peak.start.0);
        let slope = |i: usize| (other.centre[i] - own.centre[i]) / own.scales[i].max(other.scales[i]).powi(2);
        let normal = Vec::from_iter((0..own.centre.len()).map(slope));
        let variance = |end: &Approach| {
            normal.iter().zip(&end.scales).map(|(x, scale)| (x * scale).powi(2)).sum::<f64>()
        };
        Fence { ends: [own, other].map(|end| (dot(&normal, &end.centre), variance(end).sqrt())), normal }
    }
}

/// Two peaks seen along one direction, which is all that is known of them before their pilots have run.
pub struct Fence {
    normal: Vec<f64>,
    /// The place and the width of each.
    ends: [(f64, f64); 2],
}

impl Fence {
    /// Whether `position` is fewer widths from the other peak than from its own.
    pub fn is_crossed_at(&self, position: &[f64]) -> bool {
        let place = dot(&self.normal, position);
        let [own, other] = self.ends.map(|(centre, width)| (place - centre).abs() / width);
        other < own
    }
}
