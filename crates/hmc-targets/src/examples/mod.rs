//! Example targets, written as a user would write them, with their exact values.

pub mod hand_written;
pub mod logistic;

use hmc_models::distributions::{cauchy, normal};
use hmc_models::{Expr, Model, ModelError};

use crate::shapes::banana_of_width;
pub use crate::shapes::funnel;

/// The funnel's E\[v\].
pub const FUNNEL_V_MEAN: f64 = 0.0;
/// The funnel's standard deviation of v.
pub const FUNNEL_V_SD: f64 = 3.0;
/// The funnel's P(v > 6).
pub const FUNNEL_V_ABOVE_SIX: f64 = 0.02275;

/// The effect estimated in each of the eight schools.
pub const SCHOOL_EFFECTS: [f64; 8] = [28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0];
/// The standard errors of [`SCHOOL_EFFECTS`].
pub const SCHOOL_ERRORS: [f64; 8] = [15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0];

/// The schools' E\[μ\], by quadrature like the values below.
pub const SCHOOLS_MU_MEAN: f64 = 4.3968;
/// The schools' E\[τ\].
pub const SCHOOLS_TAU_MEAN: f64 = 3.5977;
/// The schools' E\[θ₁\].
pub const SCHOOLS_THETA_1_MEAN: f64 = 6.2119;
/// The schools' E[ln τ].
pub const SCHOOLS_LOG_TAU_MEAN: f64 = 0.8021;
/// The schools' standard deviation of ln τ.
pub const SCHOOLS_LOG_TAU_SD: f64 = 1.1712;
/// The schools' P(τ < 1).
pub const SCHOOLS_TAU_BELOW_ONE: f64 = 0.1999;
/// The schools' P(τ < 0.1).
pub const SCHOOLS_TAU_BELOW_TENTH: f64 = 0.0203;

/// The eight schools, centred: μ ~ N(0, 5²), τ ~ half-Cauchy(0, 5), θⱼ ~ N(μ, τ²), yⱼ ~ N(θⱼ, σⱼ²).
pub fn eight_schools() -> Result<Model, ModelError> {
    Model::from_log_density(|parameters| {
        let (mu, tau) = (parameters.real("mu"), parameters.positive("tau"));
        let theta = parameters.reals("theta", 8);
        let school = |j| normal(theta[j], mu, tau) + normal(SCHOOL_EFFECTS[j], theta[j], SCHOOL_ERRORS[j]);
        normal(mu, 0.0, 5.0) + cauchy(tau, 0.0, 5.0) + (0..8).map(school).sum::<Expr>()
    })
}

/// The banana's means of x and y.
pub const BANANA_MEANS: [f64; 2] = [0.0, 1.0];
/// The banana's variances of x and y.
pub const BANANA_VARIANCES: [f64; 2] = [1.0, 2.25];

/// A curved ridge: x ~ N(0, 1), and y ~ N(x², 0.5²).
pub fn banana() -> Result<Model, ModelError> {
    banana_of_width(0.5)
}
