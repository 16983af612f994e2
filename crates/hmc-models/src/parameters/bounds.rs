//! One number between two bounds.

use hmc_autodiff::Expr;

use crate::ModelError;

/// An open interval, either end of which may be infinite.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub(super) lower: f64,
    pub(super) upper: f64,
}

/// The bounded value of the coordinate `free`, and the logarithm of its derivative's size.
pub(super) fn trace([lower, upper]: [Expr; 2], free: Expr) -> (Expr, Expr) {
    let binds = |bound: Expr| bound.as_constant().is_none_or(f64::is_finite);
    match (binds(lower), binds(upper)) {
        (false, false) => (free, 0.0.into()),
        (true, false) => (lower + free.exp(), free),
        (false, true) => (upper - free.exp(), free),
        (true, true) => {
            let width = upper - lower;
            (lower + width * free.logistic(), width.ln() + free - 2.0 * free.softplus())
        }
    }
}

impl Bounds {
    pub(super) const NONE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
    pub(super) const POSITIVE: Self = Self { lower: 0.0, upper: f64::INFINITY };

    pub(super) fn constrain(self, free: f64) -> f64 {
        let Self { lower, upper } = self;
        match (lower.is_finite(), upper.is_finite()) {
            (false, false) => free,
            (true, false) => lower + free.exp(),
            (false, true) => upper - free.exp(),
            // Measured from the nearer end, the value cannot round past it.
            (true, true) if free < 0.0 => lower + (upper - lower) / (1.0 + (-free).exp()),
            (true, true) => upper - (upper - lower) / (1.0 + free.exp()),
        }
    }

    pub(super) fn unconstrain(self, name: &str, value: f64) -> Result<f64, ModelError> {
        let Self { lower, upper } = self;
        if !(lower < value && value < upper) {
            return Err(ModelError::OutOfBounds { name: name.to_owned(), value, lower, upper });
        }
        Ok(match (lower.is_finite(), upper.is_finite()) {
            (false, false) => value,
            (true, false) => (value - lower).ln(),
            (false, true) => (upper - value).ln(),
            (true, true) => (value - lower).ln() - (upper - value).ln(),
        })
    }
}
