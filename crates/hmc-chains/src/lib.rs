//! From a model to draws: warm-up, many chains, diagnostics, files and checkpoints.
