//! The models and settings of the runs that e2fd012 stored. What they mean must never change.

use hmc_chains::distributions::{logistic, normal, student_t};
use hmc_chains::metrics::{
    Custom, LearnedConditional, LearnedConstant, LearnedLowRank, LearnedSoftAbs, Riemannian, TracedField,
};
use hmc_chains::{Error, Expr, ImplicitMidpoint, Measure, Model, Newton, Run, Sampler, TracedConstraint};

use crate::released::funnel;

/// v is standard normal, and ties the rest to each other.
fn correlated() -> Model {
    Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.reals("x", 2));
        parameters.derive("sum", v + x[0] + x[1]);
        normal(v, 0, 1) + normal(x[0], v, 0.1) + normal(x[1], x[0], 0.1)
    })
    .unwrap()
}

/// v is half of a standard normal, with no bound declared, beside a long tail.
fn walled() -> Model {
    Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.real("x"));
        normal(v, 0, 1) + (v / v.abs()).ln() + student_t(x, 3, 0, 1)
    })
    .unwrap()
}

/// v has the standard deviation 0.2 and sets many widths, whose Hessian is dense.
fn tied_effects() -> Model {
    Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.reals("x", 30));
        let effects = x[1..].iter().map(|x| logistic(x, 0, v.exp())).sum::<Expr>();
        normal(v, 0, 0.2) + effects + normal(x[0], 0.02 * x[1..].iter().sum::<Expr>(), 1)
    })
    .unwrap()
}

fn flat() -> Model {
    Model::from_log_density(|parameters| parameters.real("v") * 0.0 + parameters.reals("x", 2)[0] * 0.0)
        .unwrap()
}

fn sphere() -> TracedConstraint {
    TracedConstraint::new(3, |q| vec![q[0] * q[0] + q[1] * q[1] + q[2] * q[2] - 1.0]).unwrap()
}

/// Runs a case, with the folder, the seed and the chains that `place` gives it.
pub fn run(case: &str, place: impl FnOnce(Sampler) -> Sampler) -> Result<Run, Error> {
    let model = match case {
        "constant" | "low-rank" | "all-set" => correlated(),
        "walled" => walled(),
        "conditional" | "fixed-warmup" => funnel(3.0, false),
        "rescaled" => tied_effects(),
        "soft-abs" => funnel(3.0, true),
        "sphere" | "dense-sphere" => flat(),
        _ => funnel(0.5, false),
    };
    let sampler = place(Sampler::new(&model));
    match case {
        "constant" | "walled" | "conditional" | "soft-abs" => sampler.run(),
        "rescaled" => sampler.with_stored(["v"]).run(),
        "fixed-warmup" => sampler.with_warmup(400).run(),
        "all-set" => {
            let sampler = sampler.with_thinning(2).with_nuts(6).with_target_acceptance(0.9);
            let sampler = sampler.with_initial([0.5, 0.4, 0.3]).with_initial_value_of_chain(1, "v", [0.2]);
            sampler.with_stored(["v", "sum"]).run()
        }
        "diagonal" => sampler.with_metric(LearnedConstant::diagonal()).run(),
        "dense" => sampler.with_metric(LearnedConstant::dense()).run(),
        "floors" => sampler.with_metric(LearnedSoftAbs::new(model.hessian_diagonal()?)).run(),
        "dense-floors" => sampler.with_metric(LearnedSoftAbs::new(model.hessian()?)).with_steps(4).run(),
        "low-rank" => sampler.with_metric(LearnedLowRank::new()).run(),
        "given-conditional" => sampler.with_metric(LearnedConditional::new()).run(),
        "given-step" => sampler.with_step_size(0.3).run(),
        "lanes" => sampler.in_lanes().with_random_steps(3..=9).run(),
        "custom" => {
            let metric =
                TracedField::diagonal(5, |q| [6.0.into(), q[0].exp(), q[0].exp(), q[0].exp(), q[0].exp()])?;
            let sampler = sampler.with_metric(Custom::new(Riemannian::with_metric(model, metric)));
            sampler
                .with_scheme(ImplicitMidpoint)
                .with_solver(Newton::default())
                .with_random_steps(1..=4)
                .run()
        }
        "sphere" => sampler.with_constraint(sphere(), Measure::Surface).run(),
        "dense-sphere" => sampler
            .with_metric(LearnedConstant::dense())
            .with_constraint(sphere(), Measure::Conditional)
            .run(),
        _ => panic!("{case} is no case"),
    }
}
