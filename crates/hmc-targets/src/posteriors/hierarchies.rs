//! Hierarchical models, each in both forms.

use hmc_models::distributions::{
    bernoulli_logit, binomial_logit, half_cauchy, half_normal, log_normal, normal, poisson_log,
};
use hmc_models::{Expr, Model, Parameters, Vector, dot};

use super::data::Data;
use super::error::Error;

/// Whether the effects are parameters, or are made from standard normal ones.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Centred,
    NonCentred,
}

impl Form {
    /// `len` effects from N(`mean`, `sd`²), and their log-density.
    fn effects(
        self,
        p: &mut Parameters,
        name: &str,
        len: usize,
        mean: impl Into<Expr>,
        sd: Expr,
    ) -> (Vector, Expr) {
        let mean = mean.into();
        match self {
            Self::Centred => {
                let effects = p.reals(name, len);
                let log_density = effects.iter().map(|effect| normal(effect, mean, sd)).sum();
                (effects, log_density)
            }
            Self::NonCentred => {
                let z = p.reals(&format!("{name}_z"), len);
                let effects = p.derive_vector(name, z.iter().map(|z| mean + sd * z));
                (effects, z.iter().map(|z| normal(z, 0.0, 1.0)).sum())
            }
        }
    }
}

pub(super) fn schools(data: &Data, form: Form) -> Result<Model, Error> {
    let n = data.size("J")?;
    let (y, sigma) = (data.vector("y", n)?, data.vector("sigma", n)?);
    Ok(Model::from_log_density(|p| {
        let (mu, tau) = (p.real("mu"), p.positive("tau"));
        let (theta, prior) = form.effects(p, "theta", n, mu, tau);
        normal(mu, 0.0, 5.0)
            + half_cauchy(tau, 5.0)
            + prior
            + (0..n).map(|j| normal(y[j], theta[j], sigma[j])).sum::<Expr>()
    })?)
}

/// y ~ N(α + β x, σ_y), with α and β by group. `prior` takes their two means and the three scales.
fn varying_lines(
    form: Form,
    groups: usize,
    (group, x, y): (&[usize], &[f64], &[f64]),
    prior: fn([Expr; 2], [Expr; 3]) -> Expr,
) -> Result<Model, Error> {
    Ok(Model::from_log_density(|p| {
        let means = ["mu_alpha", "mu_beta"].map(|name| p.real(name));
        let scales = ["sigma_alpha", "sigma_beta", "sigma_y"].map(|name| p.positive(name));
        let (alpha, alpha_prior) = form.effects(p, "alpha", groups, means[0], scales[0]);
        let (beta, beta_prior) = form.effects(p, "beta", groups, means[1], scales[1]);
        let observation = |i: usize| normal(y[i], alpha[group[i]] + beta[group[i]] * x[i], scales[2]);
        prior(means, scales) + alpha_prior + beta_prior + (0..y.len()).map(observation).sum::<Expr>()
    })?)
}

pub(super) fn radon(data: &Data, form: Form) -> Result<Model, Error> {
    let (n, counties) = (data.size("N")?, data.size("J")?);
    let county = data.indices("county_idx", n, counties)?;
    let (floor, y) = (data.vector("floor_measure", n)?, data.vector("log_radon", n)?);
    varying_lines(form, counties, (&county, &floor, &y), |means, scales| {
        means.iter().map(|mean| normal(mean, 0.0, 10.0)).sum::<Expr>()
            + scales.iter().map(|scale| half_normal(scale, 1.0)).sum::<Expr>()
    })
}

pub(super) fn rats(data: &Data, form: Form) -> Result<Model, Error> {
    let (n, rats, mean_age) = (data.size("Npts")?, data.size("N")?, data.number("xbar")?);
    let (rat, y) = (data.indices("rat", n, rats)?, data.vector("y", n)?);
    let age: Vec<f64> = data.vector("x", n)?.iter().map(|x| x - mean_age).collect();
    varying_lines(form, rats, (&rat, &age, &y), |means, _| {
        means.iter().map(|mean| normal(mean, 0.0, 100.0)).sum()
    })
}

pub(super) fn seeds(data: &Data, form: Form) -> Result<Model, Error> {
    let plates = data.size("I")?;
    let (grown, sown) = (data.vector("n", plates)?, data.vector("N", plates)?);
    let (x1, x2) = (data.vector("x1", plates)?, data.vector("x2", plates)?);
    Ok(Model::from_log_density(|p| {
        let alpha = ["alpha0", "alpha1", "alpha2", "alpha12"].map(|name| p.real(name));
        let sigma = p.positive("sigma");
        let (c, prior) = form.effects(p, "c", plates, 0.0, sigma);
        let mean = c.iter().sum::<Expr>() / plates as f64;
        let plate = |i: usize| {
            let logit = dot(&[1.0, x1[i], x2[i], x1[i] * x2[i]], &alpha) + c[i] - mean;
            binomial_logit(grown[i], sown[i], logit)
        };
        alpha.iter().map(|alpha| normal(alpha, 0.0, 1.0)).sum::<Expr>()
            + half_cauchy(sigma, 1.0)
            + prior
            + (0..plates).map(plate).sum::<Expr>()
    })?)
}

pub(super) fn poisson_counts(data: &Data, form: Form) -> Result<Model, Error> {
    let n = data.size("n")?;
    let (counts, year) = (data.vector("C", n)?, data.vector("year", n)?);
    Ok(Model::from_log_density(|p| {
        let (alpha, beta) = (p.interval("alpha", -20.0, 20.0), p.intervals("beta", 3, -10.0, 10.0));
        let sigma = p.interval("sigma", 0.0, 5.0);
        let (eps, prior) = form.effects(p, "eps", n, 0.0, sigma);
        let log_rate = |i: usize| alpha + dot(&[1, 2, 3].map(|power| year[i].powi(power)), &beta) + eps[i];
        prior + (0..n).map(|i| poisson_log(counts[i], log_rate(i))).sum::<Expr>()
    })?)
}

pub(super) fn item_responses(data: &Data, form: Form) -> Result<Model, Error> {
    let (items, people) = (data.size("I")?, data.size("J")?);
    let y = data.matrix("y", items, people)?;
    Ok(Model::from_log_density(|p| {
        let scales = ["sigma_theta", "sigma_a", "sigma_b"].map(|name| p.positive(name));
        let mu_b = p.real("mu_b");
        let (theta, theta_prior) = form.effects(p, "theta", people, 0.0, scales[0]);
        let (a, a_prior) = match form {
            Form::Centred => {
                let a = p.positives("a", items);
                let prior = a.iter().map(|a| log_normal(a, 0.0, scales[1])).sum();
                (a, prior)
            }
            Form::NonCentred => {
                let (log_a, prior) = form.effects(p, "log_a", items, 0.0, scales[1]);
                (p.derive_vector("a", log_a.into_iter().map(Expr::exp)), prior)
            }
        };
        let (b, b_prior) = form.effects(p, "b", items, mu_b, scales[2]);
        let item =
            |i: usize| (0..people).map(|j| bernoulli_logit(y[i][j], a[i] * (theta[j] - b[i]))).sum::<Expr>();
        scales.iter().map(|scale| half_cauchy(scale, 2.0)).sum::<Expr>()
            + normal(mu_b, 0.0, 5.0)
            + theta_prior
            + a_prior
            + b_prior
            + (0..items).map(item).sum::<Expr>()
    })?)
}

pub(super) fn pilots(data: &Data, form: Form) -> Result<Model, Error> {
    let (n, groups, scenarios) = (data.size("N")?, data.size("n_groups")?, data.size("n_scenarios")?);
    let (group, scenario) =
        (data.indices("group_id", n, groups)?, data.indices("scenario_id", n, scenarios)?);
    let y = data.vector("y", n)?;
    Ok(Model::from_log_density(|p| {
        let (mu_a, mu_b) = (p.real("mu_a"), p.real("mu_b"));
        let [sigma_a, sigma_b, sigma_y] =
            ["sigma_a", "sigma_b", "sigma_y"].map(|name| p.interval(name, 0.0, 100.0));
        let (a, a_prior) = form.effects(p, "a", groups, 10.0 * mu_a, sigma_a);
        let (b, b_prior) = form.effects(p, "b", scenarios, 10.0 * mu_b, sigma_b);
        normal(mu_a, 0.0, 1.0)
            + normal(mu_b, 0.0, 1.0)
            + a_prior
            + b_prior
            + (0..n).map(|i| normal(y[i], a[group[i]] + b[scenario[i]], sigma_y)).sum::<Expr>()
    })?)
}

/// Effects from N(0, `sd`²) and their log-density. The data pin their contrasts to about a tenth, so
/// those are non-centred only while `sd` is smaller: otherwise a large `sd` would be a neck too.
fn partly_centred(p: &mut Parameters, name: &str, len: usize, sd: Expr) -> (Vector, Expr) {
    let z = p.reals(&format!("{name}_z"), len);
    let (mean, width) = (z.iter().sum::<Expr>() / len, sd / (1.0 + (10.0 * sd).powi(2)).sqrt());
    let effects: Vector = z.iter().map(|z| sd * mean + width * (z - mean)).collect();
    let log_jacobian = sd.ln() + width.ln() * (len - 1);
    let log_density = effects.iter().map(|effect| normal(effect, 0.0, sd)).sum::<Expr>();
    (effects, log_density + log_jacobian)
}

pub(super) fn election(data: &Data, form: Form) -> Result<Model, Error> {
    let n = data.size("N")?;
    let (black, female) = (data.vector("black", n)?, data.vector("female", n)?);
    let (previous, y) = (data.vector("v_prev_full", n)?, data.vector("y", n)?);
    let mut factors = Vec::new();
    for name in ["age", "edu", "age_edu", "state", "region_full"] {
        let levels = data.size(&format!("n_{name}"))?;
        factors.push((name, levels, data.indices(name, n, levels)?));
    }
    Ok(Model::from_log_density(|p| {
        let (mut prior, mut effects) = (Expr::from(0.0), Vec::new());
        for (name, levels, level) in &factors {
            let sigma = p.interval(&format!("sigma_{name}"), 0.0, 100.0);
            let (values, log_density) = match form {
                Form::Centred => form.effects(p, name, *levels, 0.0, sigma),
                Form::NonCentred => partly_centred(p, name, *levels, sigma),
            };
            prior += log_density;
            effects.push((values, level));
        }
        let beta = match form {
            Form::Centred => p.reals("beta", 5),
            // The data fix only the sum of the intercept and the other terms' means, which in this
            // form is a curved ridge. So that sum is the parameter; the Jacobian is 1.
            Form::NonCentred => {
                let means = effects.iter().map(|(values, _)| values.iter().sum::<Expr>() / values.len());
                let (level, slopes) = (p.real("level"), p.reals("slope", 4));
                let intercept =
                    level - means.sum::<Expr>() - slopes[2] * (previous.iter().sum::<f64>() / n as f64);
                p.derive_vector("beta", [intercept].into_iter().chain(slopes))
            }
        };
        prior += beta.iter().map(|beta| normal(beta, 0.0, 100.0)).sum::<Expr>();
        let logit = |i: usize| {
            dot(&[1.0, black[i], female[i], previous[i], female[i] * black[i]], &beta)
                + effects.iter().map(|(values, level)| values[level[i]]).sum::<Expr>()
        };
        prior + (0..n).map(|i| bernoulli_logit(y[i], logit(i))).sum::<Expr>()
    })?)
}
