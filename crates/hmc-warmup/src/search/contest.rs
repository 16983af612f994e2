//! What the leading chain remembers until it has chosen.

use serde::{Deserialize, Serialize};

use super::Blueprint;
use super::decision::Candidate;
use super::evidence::Record;
use super::schedule::trial_iterations;
use crate::step_size::StepSize;
use crate::{Geometry, Target};

/// The kernel that a trial must beat.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Incumbent {
    pub(super) blueprint: Blueprint,
    pub(super) step: StepSize,
    pub(super) record: Record,
    /// A draw of its own to go back to.
    pub(super) position: Vec<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Contest {
    pub(super) candidates: Vec<Candidate>,
    pub(super) incumbent: Option<Box<Incumbent>>,
    pub(super) spent: f64,
    /// That of the cheaper kernels, in the tails that the conditional chart showed. Later windows do not mend it.
    pub(super) shortfall: f64,
    /// Whether its last decision was to keep its kernel.
    pub(super) is_content: bool,
    /// If that is worth teaching: its slowness, and the largest of its latest draws' coordinates.
    pub(super) to_teach: Option<[f64; 2]>,
}

impl Contest {
    pub(super) fn new(target: Target<'_>) -> Self {
        let step_work = target.step_work();
        let candidate = |&geometry: &Geometry| {
            let (price, analysis) = geometry.family().prices();
            let (step_work, analysis_work) = (price * step_work, analysis * step_work);
            Candidate {
                geometry,
                step_work,
                misfit: None,
                analysis_work,
                iterations: trial_iterations(geometry),
            }
        };
        Self {
            candidates: Geometry::CANDIDATES.iter().map(candidate).collect(),
            incumbent: None,
            spent: 0.0,
            shortfall: 1.0,
            is_content: false,
            to_teach: None,
        }
    }

    pub(super) fn incumbent(&self) -> Option<&Record> {
        self.incumbent.as_ref().map(|incumbent| &incumbent.record)
    }

    pub(super) fn fits(&self, m: usize) -> bool {
        self.incumbent.iter().all(|incumbent| incumbent.position.len() == m)
    }
}
