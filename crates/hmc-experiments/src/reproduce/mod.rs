//! The `reproduce` module.
