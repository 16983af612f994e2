//! Conjugate models, judged on the unbounded scale.

use hmc_chains::distributions::{beta, binomial, dirichlet, gamma, multinomial, normal, poisson};
use hmc_chains::{Expr, Model, sum_rows};

use super::Made;
use crate::case::{Bias, Case, Truth};
use crate::marginal::{Grid, Marginal};
use crate::random::Random;

const CELLS: usize = 20_000;

pub(super) fn any(random: &mut Random, bias: Bias) -> Made {
    let kinds: [fn(&mut Random, Bias) -> Made; 4] = [rate, chance, shares, regression];
    random.among(&kinds)(random, bias)
}

/// Of ln x, for x ~ Gamma(`shape`, `rate`).
fn log_gamma(shape: f64, rate: f64) -> Marginal {
    let centre = (shape / rate).ln();
    Grid::new((centre - 300.0, centre + 10.0), (centre, shape.max(1.0).powf(-0.5)), CELLS)
        .law(|u| shape * u - rate * u.exp())
}

/// Of logit x, for x ~ Beta(`a`, `b`).
fn logit_beta(a: f64, b: f64) -> Marginal {
    let grid = Grid::new((-300.0, 300.0), ((a / b).ln(), a.min(b).max(1.0).powf(-0.5)), CELLS);
    grid.law(|u| a * u - (a + b) * u.exp().ln_1p())
}

fn rate(random: &mut Random, bias: Bias) -> Made {
    let (shape, exposure, rows) =
        (random.between(0.1, 10.0), random.between(1e-4, 1e4), random.among(&[1, 3, 20, 1000]));
    let mean = random.gamma(shape);
    let counts: Vec<f64> = (0..rows).map(|_| random.poisson(mean)).collect();
    let law = log_gamma(shape + counts.iter().sum::<f64>(), exposure * f64::from(1 + rows));
    let model = Model::from_log_density(|parameters| {
        let rate = parameters.positive("rate");
        parameters.derive("ln_rate", rate.ln());
        let of_data: Expr = counts.iter().map(|count| poisson(count, exposure * rate)).sum();
        gamma(rate, shape, exposure) + of_data + bias.term(rate.ln(), law.lowest_tenth())
    })?;
    let description = format!("gamma({shape:.2}) and {rows} Poisson counts, exposure {exposure:.1e}");
    Ok(Case { description, model, truths: vec![("ln_rate", Truth::Exact(law))] })
}

fn chance(random: &mut Random, _: Bias) -> Made {
    let (a, b, trials) =
        (random.between(0.2, 5.0), random.between(0.2, 5.0), random.among(&[1.0, 10.0, 1e3, 1e6]));
    let successes = (trials * random.uniform().powi(3)).round();
    let model = Model::from_log_density(|parameters| {
        let chance = parameters.interval("chance", 0.0, 1.0);
        parameters.derive("logit", chance.logit());
        beta(chance, a, b) + binomial(successes, trials, chance)
    })?;
    let truths = vec![("logit", Truth::Exact(logit_beta(a + successes, b + trials - successes)))];
    Ok(Case { description: format!("beta({a:.2}, {b:.2}) and {successes} of {trials}"), model, truths })
}

fn shares(random: &mut Random, _: Bias) -> Made {
    let (kinds, concentration, size) =
        (random.among(&[3, 5, 20]), random.between(0.3, 5.0), random.between(0.3, 300.0));
    let counts: Vec<f64> = (0..kinds).map(|_| (size * random.gamma(1.0)).floor()).collect();
    let model = Model::from_log_density(|parameters| {
        let shares = parameters.simplex("share", kinds);
        parameters.derive("first", shares[0].ln() - shares[1..].iter().sum::<Expr>().ln());
        parameters.derive("last", shares[kinds - 1].ln() - shares[..kinds - 1].iter().sum::<Expr>().ln());
        dirichlet(&shares, &vec![concentration; kinds]) + multinomial(&counts, &shares)
    })?;
    let total = concentration * kinds as f64 + counts.iter().sum::<f64>();
    let truth = |kind: usize| {
        Truth::Exact(logit_beta(concentration + counts[kind], total - concentration - counts[kind]))
    };
    let description = format!("Dirichlet({concentration:.2}) of {kinds}, with counts near {size:.0}");
    Ok(Case { description, model, truths: vec![("first", truth(0)), ("last", truth(kinds - 1))] })
}

/// With flat priors on the coefficients and on ln σ. The predictor may be far from zero.
fn regression(random: &mut Random, bias: Bias) -> Made {
    let ((origin, unit), (x_origin, x_unit), rows) =
        (random.units(), random.units(), random.among(&[5, 8, 30, 2000]));
    let x: Vec<f64> = (0..rows).map(|_| x_origin + x_unit * random.normal()).collect();
    let y: Vec<f64> = x.iter().map(|x| origin + unit * ((x - x_origin) / x_unit + random.normal())).collect();
    let centred = |values: &[f64]| -> Vec<f64> {
        let mean = values.iter().sum::<f64>() / rows as f64;
        values.iter().map(|value| value - mean).collect()
    };
    let (dx, dy, freedom) = (centred(&x), centred(&y), rows as f64 - 2.0);
    let spread: f64 = dx.iter().map(|x| x * x).sum();
    let slope = dx.iter().zip(&dy).map(|(x, y)| x * y).sum::<f64>() / spread;
    let misfit: f64 = dx.iter().zip(&dy).map(|(x, y)| (y - slope * x).powi(2)).sum();
    let (width, log_sd) = ((misfit / freedom / spread).sqrt(), 0.5 * (misfit / freedom).ln());
    let of_slope = Grid::new((slope - 1e6 * width, slope + 1e6 * width), (slope, width), CELLS)
        .law(|b| -0.5 * (freedom + 1.0) * (((b - slope) / width).powi(2) / freedom).ln_1p());
    let of_sigma = Grid::new((log_sd - 10.0, log_sd + 20.0), (log_sd, freedom.powf(-0.5)), CELLS)
        .law(|u| -freedom * u - 0.5 * misfit * (-2.0 * u).exp());
    let model = Model::from_log_density(|parameters| {
        let (intercept, slope, sigma) =
            (parameters.real("intercept"), parameters.real("slope"), parameters.positive("sigma"));
        parameters.derive("ln_sigma", sigma.ln());
        sum_rows(rows, |row| normal(row.value(&y), intercept + slope * row.value(&x), sigma)) - sigma.ln()
            + bias.term(sigma.ln(), of_sigma.lowest_tenth())
    })?;
    let truths = vec![
        ("slope", Truth::Exact(of_slope.having_moments(freedom > 4.0))),
        ("ln_sigma", Truth::Exact(of_sigma)),
    ];
    let description =
        format!("a line through {rows} points, x {x_origin:.1e} ± {x_unit:.1e}, y {origin:.1e} ± {unit:.1e}");
    Ok(Case { description, model, truths })
}
