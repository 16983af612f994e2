//! The entry point as a user meets it.

mod cuts;
mod defaults;
mod failures;
mod files;
mod geometries;
mod independence;
mod keeping;
mod mending;
mod methods;
mod models;
mod modes;
mod moments;
mod polytopes;
mod processes;
mod released;
mod resume;
mod rows;
mod starts;
mod support;
mod tails;
mod target;
mod teaching;
mod warnings;
