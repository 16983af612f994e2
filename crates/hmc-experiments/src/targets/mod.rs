//! The `targets` module.
