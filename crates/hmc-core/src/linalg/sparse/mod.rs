//! The factorisation L D Lᵀ of a sparse symmetric matrix, with its derivative; not part of the API.
//!
//! faer's has no derivative, and takes lanes one at a time.

mod factor;
mod order;
mod panel;
mod pattern;

pub use pattern::Pattern;

#[cfg(test)]
mod tests;
