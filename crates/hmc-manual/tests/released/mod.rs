//! The Rust blocks of each release's manual, and the traits that its types had.

mod auto_traits;
mod first;
mod second;
