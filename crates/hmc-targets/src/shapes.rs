//! Hard shapes that need no data.

use hmc_models::distributions::normal;
use hmc_models::{Expr, Model, ModelError};

/// Neal's funnel: v ~ N(0, 9), and each xᵢ ~ N(0, exp(−v)).
pub fn funnel(dimension_of_x: usize) -> Result<Model, ModelError> {
    Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.reals("x", dimension_of_x));
        normal(v, 0.0, 3.0) + x.iter().map(|x| normal(x, 0.0, (-0.5 * v).exp())).sum::<Expr>()
    })
}

/// A curved ridge: x ~ N(0, 1), and y ~ N(x², `width`²).
pub fn banana_of_width(width: f64) -> Result<Model, ModelError> {
    Model::from_log_density(|parameters| {
        let (x, y) = (parameters.real("x"), parameters.real("y"));
        normal(x, 0.0, 1.0) + normal(y, x * x, width)
    })
}
