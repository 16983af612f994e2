//! The entry point as a user meets it.

mod failures;
mod files;
mod independence;
mod released;
mod resume;
mod support;
