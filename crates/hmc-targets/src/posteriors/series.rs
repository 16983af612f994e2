//! Time series.

use hmc_models::distributions::{half_cauchy, normal};
use hmc_models::{Expr, Model, dot};

use super::data::Data;
use super::error::Error;

pub(super) fn autoregression(data: &Data) -> Result<Model, Error> {
    let (order, y) = (data.size("K")?, data.vector("y", data.size("T")?)?);
    Ok(Model::from_log_density(|p| {
        let (alpha, beta, sigma) = (p.real("alpha"), p.reals("beta", order), p.positive("sigma"));
        let observation = |t: usize| {
            let lags: Vec<f64> = (1..=order).map(|lag| y[t - lag]).collect();
            normal(y[t], alpha + dot(&lags, &beta), sigma)
        };
        normal(alpha, 0.0, 10.0)
            + beta.iter().map(|beta| normal(beta, 0.0, 10.0)).sum::<Expr>()
            + half_cauchy(sigma, 2.5)
            + (order..y.len()).map(observation).sum::<Expr>()
    })?)
}

pub(super) fn arma(data: &Data) -> Result<Model, Error> {
    let y = data.vector("y", data.size("T")?)?;
    Ok(Model::from_log_density(|p| {
        let (mu, phi, theta, sigma) = (p.real("mu"), p.real("phi"), p.real("theta"), p.positive("sigma"));
        let (mut previous, mut error) = (mu, Expr::from(0.0));
        let observation = |&y: &f64| {
            error = y - mu - phi * previous - theta * error;
            previous = y.into();
            normal(error, 0.0, sigma)
        };
        normal(mu, 0.0, 10.0)
            + normal(phi, 0.0, 2.0)
            + normal(theta, 0.0, 2.0)
            + half_cauchy(sigma, 2.5)
            + y.iter().map(observation).sum::<Expr>()
    })?)
}

pub(super) fn garch(data: &Data) -> Result<Model, Error> {
    let (y, first_sd) = (data.vector("y", data.size("T")?)?, data.number("sigma1")?);
    Ok(Model::from_log_density(|p| {
        let (mu, alpha0, alpha1) = (p.real("mu"), p.positive("alpha0"), p.interval("alpha1", 0.0, 1.0));
        let beta1 = p.bounded("beta1", 0.0, 1.0 - alpha1);
        let mut variance = Expr::from(first_sd * first_sd);
        let observation = |&y: &f64| {
            let log_density = normal(y, mu, variance.sqrt());
            variance = alpha0 + alpha1 * (y - mu).powi(2) + beta1 * variance;
            log_density
        };
        y.iter().map(observation).sum()
    })?)
}
