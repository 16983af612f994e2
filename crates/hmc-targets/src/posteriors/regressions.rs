//! Regressions with no hierarchy.

use hmc_models::distributions::{
    gamma, half_cauchy, half_normal, half_student_t, normal, poisson_log, student_t,
};
use hmc_models::{Expr, Matrix, Model, dot};

use super::data::Data;
use super::error::Error;

pub(super) fn diamonds(data: &Data) -> Result<Model, Error> {
    let (n, k) = (data.size("N")?, data.size("K")?);
    let (mut x, y) = (data.matrix("X", n, k)?, data.vector("Y", n)?);
    for j in 1..k {
        let mean = x.iter().map(|row| row[j]).sum::<f64>() / n as f64;
        x.iter_mut().for_each(|row| row[j] -= mean);
    }
    Ok(Model::from_log_density(|p| {
        let (b, intercept, sigma) = (p.reals("b", k - 1), p.real("Intercept"), p.positive("sigma"));
        b.iter().map(|b| normal(b, 0.0, 1.0)).sum::<Expr>()
            + student_t(intercept, 3.0, 8.0, 10.0)
            + half_student_t(sigma, 3.0, 10.0)
            + (0..n).map(|i| normal(y[i], intercept + dot(&x[i][1..], &b), sigma)).sum::<Expr>()
    })?)
}

pub(super) fn earnings(data: &Data) -> Result<Model, Error> {
    let n = data.size("N")?;
    let (earn, height) = (data.vector("earn", n)?, data.vector("height", n)?);
    Ok(Model::from_log_density(|p| {
        let (beta, sigma) = (p.reals("beta", 2), p.positive("sigma"));
        (0..n).map(|i| normal(earn[i], beta[0] + beta[1] * height[i], sigma)).sum()
    })?)
}

pub(super) fn kid_scores(data: &Data) -> Result<Model, Error> {
    let n = data.size("N")?;
    let (score, school, iq) =
        (data.vector("kid_score", n)?, data.vector("mom_hs", n)?, data.vector("mom_iq", n)?);
    Ok(Model::from_log_density(|p| {
        let (beta, sigma) = (p.reals("beta", 4), p.positive("sigma"));
        let mean = |i: usize| dot(&[1.0, school[i], iq[i], school[i] * iq[i]], &beta);
        half_cauchy(sigma, 2.5) + (0..n).map(|i| normal(score[i], mean(i), sigma)).sum::<Expr>()
    })?)
}

pub(super) fn kilpisjarvi(data: &Data) -> Result<Model, Error> {
    let n = data.size("N")?;
    let (x, y) = (data.vector("x", n)?, data.vector("y", n)?);
    let (alpha_mean, alpha_sd) = (data.number("pmualpha")?, data.number("psalpha")?);
    let (beta_mean, beta_sd) = (data.number("pmubeta")?, data.number("psbeta")?);
    Ok(Model::from_log_density(|p| {
        let (alpha, beta, sigma) = (p.real("alpha"), p.real("beta"), p.positive("sigma"));
        normal(alpha, alpha_mean, alpha_sd)
            + normal(beta, beta_mean, beta_sd)
            + (0..n).map(|i| normal(y[i], alpha + beta * x[i], sigma)).sum::<Expr>()
    })?)
}

pub(super) fn dugongs(data: &Data) -> Result<Model, Error> {
    let n = data.size("N")?;
    let (x, y) = (data.vector("x", n)?, data.vector("Y", n)?);
    Ok(Model::from_log_density(|p| {
        let (alpha, beta) = (p.real("alpha"), p.real("beta"));
        let (lambda, tau) = (p.interval("lambda", 0.5, 1.0), p.positive("tau"));
        let sigma = tau.sqrt().recip();
        normal(alpha, 0.0, 1000.0)
            + normal(beta, 0.0, 1000.0)
            + gamma(tau, 1e-4, 1e-4)
            + (0..n).map(|i| normal(y[i], alpha - beta * lambda.powf(x[i]), sigma)).sum::<Expr>()
    })?)
}

pub(super) fn gaussian_process(data: &Data) -> Result<Model, Error> {
    let n = data.size("N")?;
    let (x, k) = (data.vector("x", n)?, data.vector("k", n)?);
    Ok(Model::from_log_density(|p| {
        let (rho, alpha, z) = (p.positive("rho"), p.positive("alpha"), p.reals("f_tilde", n));
        let covariance = Matrix::from_fn(n, n, |i, j| {
            let jitter = if i == j { 1e-10 } else { 0.0 };
            alpha.powi(2) * (-0.5 * ((x[i] - x[j]) / rho).powi(2)).exp() + jitter
        });
        let f = p.derive_vector("f", covariance.cholesky().times(&z));
        gamma(rho, 25.0, 4.0)
            + half_normal(alpha, 2.0)
            + (0..n).map(|i| normal(z[i], 0.0, 1.0) + poisson_log(k[i], f[i])).sum::<Expr>()
    })?)
}
