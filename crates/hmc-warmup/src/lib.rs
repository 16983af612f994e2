#![doc = include_str!("../README.md")]

mod affine;
mod chart;
mod choice;
mod conditional;
mod hubs;
mod learner;
mod low_rank;
mod rescaled;
mod sample;
mod search;
mod slopes;
mod start;
mod step_size;
mod target;
mod warmup;
mod windows;

pub use chart::Charted;
pub use choice::{Choice, Geometry};
#[doc(hidden)]
pub use {
    chart::Chart,
    learner::{
        Brief, Curvature, Draw, Handover, HasCurvature, Learned, Learner, Learns, Recipe, SHORTEST_WARMUP,
    },
    search::{ROUNDS, Verdict},
    start::{ATTEMPTS, Finder, Hints, Start},
    target::{Analysis, Evaluator, Target},
    warmup::{Stored, Warmup},
};
