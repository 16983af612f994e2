//! The Rust blocks of each release's manual.

mod first;
mod second;
