#![doc = include_str!("../README.md")]

mod affine;
mod barrier;
mod chart;
mod choice;
mod conditional;
mod families;
mod hubs;
mod learner;
mod low_rank;
mod mending;
mod modes;
mod rescaled;
mod rules;
mod sample;
mod search;
mod slopes;
mod start;
mod step_size;
mod target;
mod warmup;
mod windows;

/// Keeps scales, their reciprocals and their squares finite.
const HUGE: f64 = 1e150;
/// Beyond this potential, its differences are lost in rounding.
const COARSE: f64 = 1e12;
/// A change by this share is only rounding.
const SLIGHT: f64 = 1e-6;

pub use chart::Charted;
pub use choice::{Choice, Geometry};
#[doc(hidden)]
pub use {
    barrier::{FRICTION, Interior},
    chart::Chart,
    learner::{
        Brief, Curvature, Draw, Handover, HasCurvature, Learned, Learner, Learns, Recipe, SHORTEST_WARMUP,
    },
    mending::{Means, Mending, Repair},
    modes::{Array, Fence, Laplace, Passage, Patch, Peak, Survey, Top, Tour},
    search::Verdict,
    start::{ATTEMPTS, Finder, Hints, Runaway, Start},
    target::{Analysis, Evaluator, Target},
    warmup::{Stored, Warmup},
};
