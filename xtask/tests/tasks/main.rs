//! The command line as a process, and the shape of the workspace.

mod circles;
mod layers;
mod released_paths;
mod reproduce;
mod sample;
