//! Named parameters, and the transformations that free them from their bounds.

use std::collections::HashSet;

use hmc_autodiff::{Expr, Vector, variables};

use crate::ModelError;

/// An open interval, either end of which may be infinite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Bounds {
    /// The bounded value of the coordinate `free`, and the logarithm of its derivative's size.
    fn trace(self, free: Expr) -> (Expr, Expr) {
        let Self { lower, upper } = self;
        match (lower.is_finite(), upper.is_finite()) {
            (false, false) => (free, 0.0.into()),
            (true, false) => (lower + free.exp(), free),
            (false, true) => (upper - free.exp(), free),
            (true, true) => {
                let width = upper - lower;
                (lower + width * free.logistic(), width.ln() + free - 2.0 * free.softplus())
            }
        }
    }

    pub(crate) fn constrain(self, free: f64) -> f64 {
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

    pub(crate) fn unconstrain(self, value: f64) -> f64 {
        let Self { lower, upper } = self;
        match (lower.is_finite(), upper.is_finite()) {
            (false, false) => value,
            (true, false) => (value - lower).ln(),
            (false, true) => (upper - value).ln(),
            (true, true) => (value - lower).ln() - (upper - value).ln(),
        }
    }
}

/// Declares the parameters of a [`Model`](crate::Model), in the order of their coordinates.
///
/// A bounded parameter is sampled through its logarithm or its logit, and the Jacobian is added
/// for you. The entries of a vector `theta` are named `theta.1`, `theta.2` and so on.
#[derive(Debug)]
pub struct Parameters {
    pub(crate) names: Vec<String>,
    pub(crate) bounds: Vec<Bounds>,
    pub(crate) coordinates: Vec<Expr>,
    pub(crate) log_jacobians: Vec<Expr>,
    declared: Vec<String>,
    failure: Option<ModelError>,
}

impl Parameters {
    pub(crate) fn new() -> Self {
        Self {
            names: Vec::new(),
            bounds: Vec::new(),
            coordinates: Vec::new(),
            log_jacobians: Vec::new(),
            declared: Vec::new(),
            failure: None,
        }
    }

    /// Any real number.
    pub fn real(&mut self, name: &str) -> Expr {
        self.interval(name, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// A positive number.
    pub fn positive(&mut self, name: &str) -> Expr {
        self.interval(name, 0.0, f64::INFINITY)
    }

    /// A number strictly between `lower` and `upper`, either of which may be infinite.
    pub fn interval(&mut self, name: &str, lower: f64, upper: f64) -> Expr {
        self.declare(name, 1, Bounds { lower, upper }, |_| name.to_owned())[0]
    }

    /// A vector of real numbers.
    pub fn reals(&mut self, name: &str, len: usize) -> Vector {
        self.intervals(name, len, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// A vector of positive numbers.
    pub fn positives(&mut self, name: &str, len: usize) -> Vector {
        self.intervals(name, len, 0.0, f64::INFINITY)
    }

    /// A vector of numbers strictly between `lower` and `upper`, either of which may be infinite.
    pub fn intervals(&mut self, name: &str, len: usize, lower: f64, upper: f64) -> Vector {
        self.declare(name, len, Bounds { lower, upper }, |index| format!("{name}.{}", index + 1))
    }

    fn declare(&mut self, name: &str, len: usize, bounds: Bounds, label: impl Fn(usize) -> String) -> Vector {
        let Bounds { lower, upper } = bounds;
        let has_room = lower < upper;
        if !has_room {
            self.failure.get_or_insert(ModelError::Bounds { name: name.to_owned(), lower, upper });
        }
        if let Err(error) = ModelError::unless_dimension(self.names.len().saturating_add(len).max(1)) {
            self.failure.get_or_insert(error);
            return Vector::default();
        }
        self.declared.push(name.to_owned());
        self.names.extend((0..len).map(label));
        self.bounds.extend(std::iter::repeat_n(bounds, len));
        let bounded = |free: Expr| {
            let (value, log_jacobian) = bounds.trace(free);
            self.coordinates.push(free);
            self.log_jacobians.push(log_jacobian);
            value
        };
        variables(len).into_iter().map(bounded).collect()
    }

    /// The first mistake in the declarations.
    pub(crate) fn validate(&self) -> Result<(), ModelError> {
        self.failure.clone().map_or(Ok(()), Err)?;
        for names in [&self.declared, &self.names] {
            let mut taken = HashSet::with_capacity(names.len());
            if let Some(name) = names.iter().find(|name| name.is_empty() || !taken.insert(*name)) {
                return Err(ModelError::Name { name: name.clone() });
            }
        }
        ModelError::unless_dimension(self.names.len())
    }
}
