//! The Rust blocks of the manual and the READMEs as 68dd61e printed them, less those in `first.rs`.
//!
//! Never edit this file: a program written against a release must keep compiling and running.

use std::process::Termination;

#[test]
fn docs_choosing_line_18() -> impl Termination {
    use hmc_chains::metrics::{Custom, LearnedLowRank, Riemannian, TracedField};
    use hmc_chains::{Geometry, Model, Sampler};

    let model = Model::from_potential(2, |q| 0.5 * q[0] * q[0] + 0.5 * (q[1] * q[0].exp()).powi(2) - q[0])?;
    let sampler = Sampler::new(&model).with_draws(200);
    assert_eq!(sampler.run()?.geometry(), Some(Geometry::Conditional));

    sampler.clone().with_metric(LearnedLowRank::new()).run()?;

    let metric = TracedField::diagonal(2, |q| [3.0.into(), (2.0 * q[0]).exp()])?;
    sampler.with_metric(Custom::new(Riemannian::with_metric(model, metric))).run()?;
    Ok::<(), hmc_chains::Error>(())
}

#[test]
fn docs_distributions_line_78() -> impl Termination {
    use hmc_models::Model;
    use hmc_models::distributions::poisson;

    let refused = Model::from_log_density(|p| poisson(-1, p.positive("rate")));
    assert!(refused.unwrap_err().to_string().contains("`count` is -1.0, but it must be"));
}

#[test]
fn docs_getting_started_line_36() -> impl Termination {
    use hmc_chains::distributions::{half_normal, normal, poisson_log};
    use hmc_chains::{Expr, Model, Sampler};

    let counts = [[3, 5, 4], [9, 7, 12], [1, 2, 0], [6, 4, 6]];
    let model = Model::from_log_density(|parameters| {
        let (mean, spread) = (parameters.real("mean"), parameters.positive("spread"));
        let log_rates = parameters.reals("log_rate", counts.len());
        let mut density = normal(mean, 0.0, 3.0) + half_normal(spread, 1.0);
        for (log_rate, site) in log_rates.iter().zip(counts) {
            density += normal(log_rate, mean, spread);
            density += site.iter().map(|count| poisson_log(count, log_rate)).sum::<Expr>();
        }
        density
    })?;

    let run = Sampler::new(&model).with_seed(1).run()?;
    println!("{run}");

    let spread = run.draws("spread").expect("the model has this name").concat();
    let large = spread.iter().filter(|&&value| value > 1.0).count();
    println!("P(spread > 1) ≈ {}", large as f64 / spread.len() as f64);
    Ok::<(), hmc_chains::Error>(())
}

#[test]
fn docs_models_line_124() -> impl Termination {
    use hmc_models::distributions::{bernoulli_logit, half_normal, normal};
    use hmc_models::{Expr, Model, sum_rows};

    // Four rows of two columns, row by row.
    let x = [1.0, 0.2, 1.0, -1.1, 1.0, 0.7, 1.0, 0.1];
    let (school, passed) = ([0, 0, 1, 2], [true, false, true, true]);
    Model::from_log_density(|p| {
        let (beta, effects, scale) = (p.reals("beta", 2), p.reals("effect", 3), p.positive("scale"));
        let likelihood = sum_rows(4, |row| {
            bernoulli_logit(row.value(&passed), row.dot(&x, &beta) + row.pick(&school, &effects))
        });
        likelihood
            + beta.iter().map(|beta| normal(beta, 0.0, 5.0)).sum::<Expr>()
            + effects.iter().map(|effect| normal(effect, 0.0, scale)).sum::<Expr>()
            + half_normal(scale, 1.0)
    })?;
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_165() -> impl Termination {
    use hmc_models::distributions::{half_normal, lkj_corr_cholesky, multi_normal_cholesky, normal};
    use hmc_models::{Expr, Matrix, Model, dot};

    let (group, x, y) = ([0, 0, 1, 1, 2, 2], [0.0, 1.0, 0.0, 1.0, 0.0, 1.0], [1.1, 2.3, 0.4, 0.9, 1.8, 3.5]);
    let slopes = Model::from_log_density(|p| {
        let (mean, scales, sigma) = (p.reals("mean", 2), p.positives("scale", 2), p.positive("sigma"));
        let (factor, lines) = (p.cholesky_correlation("L", 2), p.matrix("line", 3, 2));
        p.derive_matrix("correlation", &factor * factor.transpose());
        let root = Matrix::diagonal(&scales) * &factor;
        (0..2).map(|k| normal(mean[k], 0.0, 5.0) + half_normal(scales[k], 1.0)).sum::<Expr>()
            + lkj_corr_cholesky(&factor, 2.0)
            + half_normal(sigma, 1.0)
            + (0..3).map(|j| multi_normal_cholesky(&lines.row(j), &mean, &root)).sum::<Expr>()
            + (0..6).map(|i| normal(y[i], dot(&[1.0, x[i]], &lines.row(group[i])), sigma)).sum::<Expr>()
    })?;
    assert_eq!((slopes.dimension(), slopes.names().len()), (12, 15));
    assert_eq!(slopes.derived_names()[1], "correlation.2.1");
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_191() -> impl Termination {
    use hmc_models::distributions::{dirichlet, log_normal, normal};
    use hmc_models::{Expr, Model, log_sum_exp};

    let y = [-2.1, -1.7, 0.2, 0.4, 2.9, 3.3];
    let mixture = Model::from_log_density(|p| {
        let (weights, mu, sigma) = (p.simplex("weight", 3), p.ordered("mu", 3), p.positive("sigma"));
        let observation = |y| log_sum_exp((0..3).map(|k| weights[k].ln() + normal(y, mu[k], sigma)));
        dirichlet(&weights, &[2.0; 3])
            + mu.iter().map(|mu| normal(mu, 0.0, 5.0)).sum::<Expr>()
            + log_normal(sigma, 0.0, 1.0)
            + p.derive_vector("log_lik", y.map(observation)).iter().sum::<Expr>()
    })?;

    let mut q = [0.0; 6];
    mixture.unconstrain(&[0.3, 0.3, 0.4, -2.0, 0.0, 3.0, 0.5], &mut q)?;
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_215() -> impl Termination {
    use hmc_models::distributions::{gamma, normal, weibull, weibull_lccdf};
    use hmc_models::{Expr, Model};

    // The time, whether the event was seen, and whether the subject was treated.
    let subjects = [(2.3, true, 0.0), (4.1, true, 0.0), (6.0, false, 0.0), (5.2, true, 1.0), (6.0, false, 1.0)];
    let survival = Model::from_log_density(|p| {
        let (shape, base, effect) = (p.positive("shape"), p.real("base"), p.real("effect"));
        p.derive("hazard_ratio", (-shape * effect).exp());
        let subject = |&(time, seen, treated): &(f64, bool, f64)| {
            let scale = (base + effect * treated).exp();
            if seen { weibull(time, shape, scale) } else { weibull_lccdf(time, shape, scale) }
        };
        gamma(shape, 2.0, 1.0)
            + normal(base, 0.0, 5.0)
            + normal(effect, 0.0, 1.0)
            + subjects.iter().map(subject).sum::<Expr>()
    })?;
    assert_eq!(survival.derived_names(), ["hazard_ratio"]);
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_simulation_line_8() -> impl Termination {
    use hmc_chains::{Measure, Model, Sampler, TracedConstraint};

    let flat = Model::from_potential(2, |_| 0.0.into())?;
    let ellipse = TracedConstraint::new(2, |q| [q[0] * q[0] / 4.0 + q[1] * q[1] - 1.0])?;
    let run = Sampler::new(&flat).with_constraint(ellipse, Measure::Surface).run()?;

    let (x, y) = (run.draws("q.1").unwrap()[0][0], run.draws("q.2").unwrap()[0][0]);
    assert!((x * x / 4.0 + y * y - 1.0).abs() < 1e-10 && run.warnings().is_empty());
    Ok::<(), hmc_chains::Error>(())
}

#[test]
fn docs_simulation_line_45() -> impl Termination {
    use std::f64::consts::TAU;

    use hmc_chains::metrics::Custom;
    use hmc_chains::{Model, Sampler};
    use hmc_collective::{CollectiveDiffusion, Pilot, TracedVariable};
    use hmc_models::{OnDomain, Torus};

    // Two wells along x, and an angle y.
    let model = Model::from_potential(2, |q| 4.0 * (q[0] * q[0] - 1.0).powi(2) - (q[1] - q[0]).cos())?;
    let variable = TracedVariable::new(2, |q| q[0])?;
    let free_energy = Pilot::new(-1.3..=1.3).run(&model, &variable, &[1.0, 0.0])?;
    assert!((free_energy.at(0.0) - 4.0).abs() < 0.1);

    let diffusion = CollectiveDiffusion::new(model.clone(), variable, free_energy.mobility(1.0, 2)?);
    let periodic = OnDomain::new(diffusion, Torus::new([f64::INFINITY, TAU]));
    let sampler = Sampler::new(&model).with_metric(Custom::new(periodic));
    let run = sampler.with_target_acceptance(0.99).with_chains(0..1).run()?;
    let crossings = run.draws("q.1").unwrap()[0].windows(2).filter(|x| x[0] * x[1] < 0.0).count();
    assert!(crossings >= 10);
    Ok::<(), hmc_chains::Error>(())
}
