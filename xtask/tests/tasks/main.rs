//! The command line as a process, and the shape of the workspace.

mod circles;
mod layers;
mod reproduce;
mod sample;
