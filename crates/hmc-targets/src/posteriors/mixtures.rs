//! Models whose discrete states are summed out.

use hmc_models::distributions::{beta, half_normal, normal};
use hmc_models::{Expr, Model, log_sum_exp};

use super::data::Data;
use super::error::Error;

pub(super) fn two_normals(data: &Data) -> Result<Model, Error> {
    let y = data.vector("y", data.size("N")?)?;
    Ok(Model::from_log_density(|p| {
        let (mu, sigma, theta) = (p.ordered("mu", 2), p.positives("sigma", 2), p.interval("theta", 0.0, 1.0));
        let log_weights = [theta.ln(), (1.0 - theta).ln()];
        let observation = |y| log_sum_exp((0..2).map(|k| log_weights[k] + normal(y, mu[k], sigma[k])));
        (0..2).map(|k| normal(mu[k], 0.0, 2.0) + half_normal(sigma[k], 2.0)).sum::<Expr>()
            + beta(theta, 5.0, 5.0)
            + y.iter().map(observation).sum::<Expr>()
    })?)
}

pub(super) fn hidden_markov(data: &Data) -> Result<Model, Error> {
    let y = data.vector("y", data.size("N")?)?;
    Ok(Model::from_log_density(|p| {
        let (theta, mu) = (["theta1", "theta2"].map(|row| p.simplex(row, 2)), p.positive_ordered("mu", 2));
        let forward = y[1..].iter().fold([0, 1].map(|k| normal(y[0], mu[k], 1.0)), |before, y| {
            [0, 1].map(|k| log_sum_exp((0..2).map(|j| before[j] + theta[j][k].ln())) + normal(y, mu[k], 1.0))
        });
        normal(mu[0], 3.0, 1.0) + normal(mu[1], 10.0, 1.0) + log_sum_exp(forward)
    })?)
}
