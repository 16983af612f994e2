#![doc = include_str!("../README.md")]

mod columns;
mod cuts;
mod error;
mod files;
mod fingerprint;
mod gathering;
mod judging;
mod modes;
mod notes;
mod options;
mod printout;
mod record;
mod remedy;
mod run;
mod schema;
mod sketch;
mod statistics;
mod visits;
mod warning;

pub use cuts::Cuts;
pub use error::Error;
pub use modes::Mode;
pub use options::{GivenStart, Options, PathLength};
pub use record::ChainRecord;
pub use remedy::{Remedy, Setting, Terms};
pub use run::Run;
pub use schema::{Role, Schema, Variable};
pub use statistics::{Cause, Cut, Fate, Statistics};
pub use warning::Warning;

/// What the runner and the front ends need to record a run; not part of the API.
#[doc(hidden)]
pub mod recording {
    pub use crate::files::reader::{Contents, fingerprint_of, read_to_resume};
    pub use crate::files::stan::write_configuration;
    pub use crate::files::writer::{Writer, own_comments};
    pub use crate::files::{chain_of, checkpoint_path, draws_path};
    pub use crate::fingerprint::refuse_another_model;
    pub use crate::notes::{Edge, Findings, Notes, Occurrences};
    pub use crate::options::AUTOMATIC_DEPTH;
    pub use crate::schema::{Heading, places_of};
    pub use crate::sketch::Sketch;
    pub use crate::statistics::SAMPLER_COLUMNS;
}
