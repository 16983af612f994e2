//! The Rust blocks of the manual and the READMEs as release 0.1.0 printed them.
//!
//! Never edit this file: a program written against a release must keep compiling and running.

use std::process::Termination;

#[test]
fn the_default_sampler_keeps_its_type() -> Result<(), hmc_chains::Error> {
    use hmc_chains::metrics::{LearnedSoftAbs, TracedField};
    use hmc_chains::{Anderson, Model, Sampler, StormerVerlet};

    let model = Model::from_potential(1, |q| 0.5 * q[0] * q[0])?;
    let sampler: Sampler<Model, LearnedSoftAbs<TracedField>, StormerVerlet, Anderson, f64> = Sampler::new(&model);
    assert_eq!(sampler.run()?.chains().len(), 4);
    Ok(())
}

#[test]
fn readme_line_17() -> impl Termination {
    use hmc_chains::{Error, Expr, Model, Sampler, distributions::normal};

    fn main() -> Result<(), Error> {
        let funnel = Model::from_log_density(|parameters| {
            let (v, x) = (parameters.real("v"), parameters.reals("x", 10));
            normal(v, 0.0, 3.0) + x.iter().map(|x| normal(x, 0.0, (-v / 2.0).exp())).sum::<Expr>()
        })?;
        println!("{}", Sampler::new(&funnel).run()?);
        Ok(())
    }
    main()
}

#[test]
fn crates_hmc_autodiff_readme_line_7() -> impl Termination {
    use hmc_autodiff::{Graph, gradient, variables};

    let mut graph = Graph::new();
    let (x, value, slopes) = graph.record(|| {
        let x = variables(2);
        let value = x[0].powi(2) * x[1].exp();
        let slopes = gradient(value, &x);
        (x, value, slopes)
    })?;
    let program = graph.compile(&[&x], &[&[value], &slopes])?;

    let mut registers = vec![0.0; program.registers()];
    let (mut value, mut slopes) = ([0.0], [0.0; 2]);
    program.run([&[3.0, 0.0]], [&mut value, &mut slopes], &mut registers);
    assert_eq!((value, slopes), ([9.0], [6.0, 9.0]));
    Ok::<(), hmc_autodiff::Error>(())
}

#[test]
fn crates_hmc_chains_readme_line_7() -> impl Termination {
    use hmc_chains::distributions::{half_normal, normal};
    use hmc_chains::{Expr, Model, Sampler};

    let heights = [1.62, 1.75, 1.81, 1.69, 1.73];
    let model = Model::from_log_density(|parameters| {
        let (mean, sd) = (parameters.real("mean"), parameters.positive("sd"));
        let likelihood: Expr = heights.iter().map(|&height| normal(height, mean, sd)).sum();
        normal(mean, 1.7, 1.0) + half_normal(sd, 1.0) + likelihood
    })?;
    let run = Sampler::new(&model).with_seed(1).run()?;
    println!("{run}");
    assert_eq!(run.draws("sd").map(|chains| chains[0].len()), Some(1000));
    Ok::<(), hmc_chains::Error>(())
}

#[test]
fn crates_hmc_conformance_readme_line_7() -> impl Termination {
    use hmc_conformance::check_scheme;
    use hmc_schemes::{EulerA, StormerVerlet};
    use hmc_solvers::Newton;

    let report = check_scheme(&StormerVerlet, &Newton::default(), 1)?;
    assert!(report.passed(), "{report}");

    // Symplectic Euler is not S-reversible.
    assert!(!check_scheme(&EulerA, &Newton::default(), 1)?.passed());
    Ok::<(), hmc_core::Error>(())
}

#[test]
fn crates_hmc_core_readme_line_12() -> impl Termination {
    use hmc_core::{Hamiltonian, Point, Site, System};

    /// H = q²/2 + √(1 + p²).
    struct Relativistic;

    impl System for Relativistic {
        type Workspace = ();
        fn workspace(&self) {}
        fn dimension(&self) -> usize {
            1
        }
        fn energy(&self, site: Site<'_>, p: &[f64], _: &mut ()) -> f64 {
            0.5 * site.position()[0].powi(2) + p[0].hypot(1.0)
        }
        fn weights(&self, _: Site<'_>, _: f64, out: &mut [f64]) {
            out.fill(1.0);
        }
    }

    impl Hamiltonian for Relativistic {
        fn position_gradient(&self, site: Site<'_>, _: &[f64], out: &mut [f64], _: &mut ()) {
            out[0] = site.position()[0];
        }
        fn momentum_gradient(&self, _: Site<'_>, p: &[f64], out: &mut [f64], _: &mut ()) {
            out[0] = p[0] / p[0].hypot(1.0);
        }
    }

    let point = Point::new(&Relativistic, &[2.0], &[0.0], &mut ())?;
    assert_eq!(point.energy(&Relativistic, &mut ()), 3.0);
    Ok::<(), hmc_core::Error>(())
}

#[test]
fn crates_hmc_diagnostics_readme_line_6() -> impl Termination {
    use hmc_diagnostics::{Summary, Table};

    // One parameter in two chains, the second of which sits somewhere else.
    let chain = |centre: f64| (0..500).map(|i| centre + f64::from(i * i).sin()).collect::<Vec<_>>();
    let summary = Summary::of("mu", &[chain(0.0), chain(1.0)]);
    assert!(summary.r_hat() > 1.01);
    println!("{}", Table::new(vec![summary]));
}

#[test]
fn crates_hmc_gauss_legendre_readme_line_6() -> impl Termination {
    use hmc_gauss_legendre::GaussLegendre;
    use hmc_solvers::Newton;

    let report = hmc_conformance::check_scheme(&GaussLegendre, &Newton::default(), 1)?;
    assert!(report.passed(), "{report}");
    Ok::<(), hmc_core::Error>(())
}

#[test]
fn crates_hmc_models_readme_line_6() -> impl Termination {
    use hmc_models::distributions::normal;
    use hmc_models::{Expr, Model, Riemannian, SoftAbs};

    let funnel = Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.reals("x", 10));
        normal(v, 0.0, 3.0) + x.iter().map(|x| normal(x, 0.0, (-0.5 * v).exp())).sum::<Expr>()
    })?;
    assert_eq!(funnel.names()[..2], ["v", "x.1"]);

    let metric: SoftAbs<_> = SoftAbs::new(funnel.hessian_diagonal()?, 1.0)?;
    let hamiltonian = Riemannian::with_metric(funnel, metric);
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn crates_hmc_samplers_readme_line_7() -> impl Termination {
    use hmc_core::CheckedFlow;
    use hmc_models::{Constant, Model, Separable};
    use hmc_samplers::{Chain, Counts, Ghmc, MidpointOu, Streams};
    use hmc_schemes::StormerVerlet;
    use hmc_solvers::Newton;

    let ring = Model::from_potential(2, |q| 100.0 * (q[0] * q[0] + q[1] * q[1] - 1.0).powi(2))?;
    let system = Separable::with_diffusion(ring, Constant::scalar(1.1))?;
    let flow = CheckedFlow::new(system, StormerVerlet, Newton::default())?;
    let mut chain = Ghmc::new(0.04, MidpointOu::new(1.0)).start(flow, &[0.0, 1.0], Streams::new(1, 0))?;

    let mut counts = Counts::default();
    for _ in 0..1000 {
        counts.record(chain.transition().outcomes);
    }
    println!("at {:?} after {counts:?}", chain.position());
    assert!(counts.accepted > 700);
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn crates_hmc_schemes_readme_line_13() -> impl Termination {
    use hmc_core::Integrator;
    use hmc_models::{Constant, Model, Separable};
    use hmc_schemes::ImplicitMidpoint;
    use hmc_solvers::Newton;

    let spring = Model::from_potential(1, |q| 0.5 * q[0] * q[0])?;
    let system = Separable::with_diffusion(spring, Constant::scalar(1.0))?;
    let mut integrator = Integrator::new(system, ImplicitMidpoint, Newton::default())?;
    let start = integrator.point(&[1.0], &[1.0])?;
    let (outcomes, energy) = integrator.step(&start, &mut start.clone(), 0.5);
    // The midpoint rule conserves a quadratic energy.
    assert!(outcomes.accepted() && (energy - 1.0_f64).abs() <= 1e-10);
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn crates_hmc_solvers_readme_line_12() -> impl Termination {
    use hmc_core::{Failure, Integrator, Outcome};
    use hmc_models::{Constant, Model, Separable};
    use hmc_schemes::ImplicitMidpoint;
    use hmc_solvers::FixedPoint;

    let spring = Model::from_potential(1, |q| 0.5 * q[0] * q[0])?;
    let system = Separable::with_diffusion(spring, Constant::scalar(1.0))?;
    let mut integrator = Integrator::new(system, ImplicitMidpoint, FixedPoint::default())?;
    let start = integrator.point(&[1.0], &[1.0])?;
    let mut outcome = |size| integrator.step(&start, &mut start.clone(), size).0.lane(0);
    assert_eq!(outcome(0.5), Outcome::Accepted);
    assert_eq!(outcome(3.0), Outcome::Forward(Failure::Diverged));
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_choosing_line_15() -> impl Termination {
    use hmc_chains::metrics::{Custom, LearnedConstant, Riemannian, TracedField};
    use hmc_chains::{Model, Sampler};

    let model = Model::from_potential(2, |q| 0.5 * q[0] * q[0] + 0.5 * (q[1] * q[0].exp()).powi(2) - q[0])?;
    let short = Sampler::new(&model).with_warmup(200).with_draws(200);

    short.clone().with_metric(LearnedConstant::dense()).run()?;

    let metric = TracedField::diagonal(2, |q| [3.0.into(), (2.0 * q[0]).exp()])?;
    short.with_metric(Custom::new(Riemannian::with_metric(model, metric))).run()?;
    Ok::<(), hmc_chains::Error>(())
}

#[test]
fn docs_diagnostics_line_44() -> impl Termination {
    use hmc_chains::{Model, Sampler};

    let model = Model::from_potential(2, |q| 0.5 * q[0] * q[0] + 2.0 * (q[1] - q[0] * q[0]).powi(2))?;
    let run = Sampler::new(&model).with_chains(0..1).with_warmup(300).with_draws(300).run()?;
    let column = |name| run.draws(name).expect("the run has this column").concat();
    for (x, failure) in column("q.1").into_iter().zip(column("failure__")) {
        if failure != 0.0 {
            println!("a trajectory near x = {x:.2} was cut short");
        }
    }
    println!("{:?}", run.chains()[0].failures());
    Ok::<(), hmc_chains::Error>(())
}

#[test]
fn docs_extending_line_15() -> impl Termination {
    use hmc_core::{Hamiltonian, Reversible, Scheme, Step};

    const SPREAD: f64 = 0.288_675_134_594_812_9; // √3/6
    const A: [[f64; 2]; 3] = [[0.25, 0.25 - SPREAD], [0.25 + SPREAD, 0.25], [0.5, 0.5]];

    #[derive(Clone)]
    struct Collocation;

    impl<H: Hamiltonian> Scheme<H> for Collocation {
        fn stages(&self) -> usize {
            3
        }

        fn order(&self) -> u32 {
            4
        }

        // A first guess, from the start of the step alone.
        fn predict(&self, step: &mut Step<'_, H>, y: &mut [f64]) {
            y.chunks_mut(step.start().len()).for_each(|stage| stage.copy_from_slice(step.start()));
        }

        // Written as y − G(x, y), so that the fixed-point solver works too.
        fn residual(&self, step: &mut Step<'_, H>, y: &[f64], out: &mut [f64]) {
            let (x, size) = (step.start(), step.size());
            let d = x.len();
            (0..3 * d).for_each(|i| out[i] = y[i] - x[i % d]);
            for node in 0..2 {
                let field = step.vector_field(&y[node * d..]);
                (0..3 * d).for_each(|i| out[i] -= size * A[i / d][node] * field[i % d]);
            }
        }
    }

    // Test it first...
    let report = hmc_conformance::check_scheme(&Collocation, &hmc_solvers::Newton::default(), 1)?;
    assert!(report.passed(), "{report}");

    // ...then promise that it is S-reversible and preserves volume, which admits it to the samplers.
    impl Reversible for Collocation {}

    let model = hmc_chains::Model::from_potential(1, |q| q[0].powi(4))?;
    let run = hmc_chains::Sampler::new(&model).with_scheme(Collocation).with_warmup(100).with_draws(100).run()?;
    println!("{run}");
    Ok::<(), hmc_chains::Error>(())
}

#[test]
fn docs_extending_line_83() -> impl Termination {
    use hmc_core::{Equations, Error, Failure, Solver, Status};

    #[derive(Clone)]
    struct Damped;

    impl Solver for Damped {
        type Workspace = Vec<f64>;

        fn workspace(&self, unknowns: usize) -> Result<Vec<f64>, Error> {
            Ok(vec![0.0; unknowns])
        }

        fn solve(&self, equations: &mut impl Equations, y: &mut [f64], status: &mut Status, scratch: &mut Vec<f64>) {
            let residual = &mut scratch[..y.len()];
            for _ in 0..60 {
                equations.residual(y, residual);
                let size = equations.norm_squared(residual);
                status.fail(!size.is_finite(), Failure::NonFinite);
                status.converge(size <= self.tolerance().powi(2) + equations.rounding_squared());
                if status.finished() {
                    return;
                }
                y.iter_mut().zip(&*residual).for_each(|(value, change)| *value -= 0.9 * change);
            }
            // Returning while still running counts as reaching the cap.
        }

        fn tolerance(&self) -> f64 {
            1e-12
        }
    }

    let report = hmc_conformance::check_scheme(&hmc_schemes::StormerVerlet, &Damped, 1)?;
    assert!(report.passed(), "{report}");
    Ok::<(), Error>(())
}

#[test]
fn docs_getting_started_line_24() -> impl Termination {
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

    let run = Sampler::new(&model).with_seed(1).with_warmup(300).with_draws(300).run()?;
    println!("{run}");

    let spread = run.draws("spread").expect("the model has this name").concat();
    let large = spread.iter().filter(|&&value| value > 1.0).count();
    println!("P(spread > 1) ≈ {}", large as f64 / spread.len() as f64);
    Ok::<(), hmc_chains::Error>(())
}

#[test]
fn docs_getting_started_line_54() -> impl Termination {
    use hmc_chains::{Model, Run, Sampler};

    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let model = Model::from_potential(1, |q| 0.5 * q[0] * q[0])?;
    for job in 0..2 {
        // Each job of an array takes its own chains. Run again, it goes on where it stopped.
        Sampler::new(&model)
            .with_chains(2 * job..2 * job + 2)
            .with_output(folder)
            .resuming(true)
            .keeping_draws(false)
            .run()?;
    }
    assert_eq!(Run::read(folder)?.chains().len(), 4);
    Ok::<(), hmc_chains::Error>(())
}

#[test]
fn docs_getting_started_line_78() -> impl Termination {
    use hmc_core::CheckedFlow;
    use hmc_models::{Entries, Model, Riemannian, Scalar};
    use hmc_samplers::{Chain, Counts, Ghmc, MidpointOu, Streams};
    use hmc_schemes::StormerVerlet;
    use hmc_solvers::Newton;

    /// D(q) = 1 + q².
    struct Diffusion;

    impl Entries for Diffusion {
        fn dimension(&self) -> usize {
            1
        }

        fn evaluate(&self, q: &[f64], entries: &mut [f64], derivatives: Option<&mut [f64]>) {
            entries[0] = 1.0 + q[0] * q[0];
            if let Some(derivatives) = derivatives {
                derivatives[0] = 2.0 * q[0];
            }
        }
    }

    let potential = Model::from_potential(1, |q| (q[0] * q[0] - 1.0).powi(2))?;
    let system = Riemannian::with_diffusion(potential, Scalar(Diffusion));
    let flow = CheckedFlow::new(system, StormerVerlet, Newton::default())?;
    let mut chain = Ghmc::new(0.3, MidpointOu::new(1.0)).start(flow, &[1.0], Streams::new(7, 0))?;

    let (mut counts, mut sum) = (Counts::default(), 0.0);
    for _ in 0..10_000 {
        counts.record(chain.transition().outcomes);
        sum += chain.position()[0] * chain.position()[0];
    }
    println!("E[q²] ≈ {}, with {counts:?}", sum / 10_000.0);
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_9() -> impl Termination {
    use hmc_models::Model;

    let ring = Model::from_potential(2, |q| 100.0 * (q[0] * q[0] + q[1] * q[1] - 1.0).powi(2))?;
    assert_eq!(ring.names(), ["q.1", "q.2"]);
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_36() -> impl Termination {
    use hmc_models::Model;

    // The Huber loss.
    Model::from_potential(1, |q| q[0].abs().below(1.0).select(0.5 * q[0] * q[0], q[0].abs() - 0.5))?;
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_51() -> impl Termination {
    use hmc_models::distributions::{half_normal, normal};
    use hmc_models::{Expr, Model, dot};

    let (x, y) = ([[1.0, 0.2], [1.0, -1.1], [1.0, 0.7]], [0.9, -1.3, 1.6]);
    let regression = Model::from_log_density(|parameters| {
        let (beta, sigma) = (parameters.reals("beta", 2), parameters.positive("sigma"));
        let prior = half_normal(sigma, 1.0) + beta.iter().map(|b| normal(b, 0.0, 5.0)).sum::<Expr>();
        prior + x.iter().zip(y).map(|(x, y)| normal(y, dot(x, &beta), sigma)).sum::<Expr>()
    })?;
    assert_eq!(regression.names(), ["beta.1", "beta.2", "sigma"]);

    let mut values = [0.0; 3];
    regression.constrain(&[0.5, 1.0, 0.0], &mut values);
    assert_eq!(values, [0.5, 1.0, 1.0]);
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_112() -> impl Termination {
    use hmc_models::{Constant, Model, Riemannian, Separable, SoftAbs, TracedField};

    let model = Model::from_potential(2, |q| 0.5 * q[0] * q[0] + (q[1] - q[0] * q[0]).powi(2))?;

    let constant = Separable::with_diffusion(model.clone(), Constant::diagonal([1.0, 2.5]))?;

    let diffusion = TracedField::dense(2, |q| [[2.0 + q[1].sin(), q[0] / 3.0], [q[0] / 3.0, 1.0 + q[0] * q[0]]])?;
    let own = Riemannian::with_diffusion(model.clone(), diffusion);

    let metric: SoftAbs<_> = SoftAbs::new(model.hessian()?, 1.0)?;
    let automatic = Riemannian::with_metric(model, metric);
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_151() -> impl Termination {
    use hmc_models::checks::check_determinant_condition;
    use hmc_models::{Model, Nonreversible, TracedDrift, TracedHamiltonian, Vector, dot, gradient};

    let potential = |q: &Vector| (q[0] * q[0] - 1.0).powi(2) + 0.5 * q[1] * q[1];
    let relativistic = TracedHamiltonian::new(2, |q, p| potential(q) + (1.0 + dot(p, p)).sqrt())?;

    let stirring = TracedDrift::new(2, |q| {
        let slope = gradient(potential(q), q);
        [slope[1], -slope[0]]
    })?;
    let system = Nonreversible::new(Model::from_potential(2, potential)?, stirring);
    check_determinant_condition(&system, &[0.3, -0.8], 1e-5)?;
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_187() -> impl Termination {
    use hmc_core::{Detail, Real, Shape, Site};
    use hmc_models::checks::{check_field, check_potential};
    use hmc_models::{Entries, MatrixField, Potential, Riemannian, Scalar};

    /// V = q²/2.
    struct Gaussian;

    impl<T: Real> Potential<T> for Gaussian {
        fn dimension(&self) -> usize { 1 }

        fn evaluate(&self, q: &[T], gradient: &mut [T], _scratch: &mut [T]) -> T {
            gradient[0] = q[0];
            q[0] * q[0] * 0.5
        }
    }

    /// D = 1 + q².
    struct Widening;

    impl Entries for Widening {
        fn dimension(&self) -> usize { 1 }

        fn evaluate(&self, q: &[f64], entries: &mut [f64], derivatives: Option<&mut [f64]>) {
            entries[0] = 1.0 + q[0] * q[0];
            if let Some(derivatives) = derivatives {
                derivatives[0] = 2.0 * q[0];
            }
        }
    }

    /// diag(exp qᵢ), in O(m). The cache keeps the entries for the gradient.
    struct Exponentials(usize);

    impl MatrixField for Exponentials {
        type Workspace = ();
        fn workspace(&self) {}
        fn dimension(&self) -> usize { self.0 }
        fn shape(&self) -> Shape { Shape::Diagonal }
        fn cache_len(&self) -> usize { self.0 }

        fn prepare(&self, q: &[f64], _: Detail, entries: &mut [f64], cache: &mut [f64], _: &mut ()) {
            (0..self.0).for_each(|i| entries[i] = q[i].exp());
            cache.copy_from_slice(entries);
        }

        fn weighted_gradient(&self, site: Site<'_>, weights: &[f64], out: &mut [f64], _: &mut ()) {
            (0..self.0).for_each(|i| out[i] = weights[i] * site.cache()[i]);
        }
    }

    check_potential(&Gaussian, &[0.7])?;
    check_field(&Scalar(Widening), &[0.7])?;
    check_field(&Exponentials(3), &[0.7, -1.2, 0.1])?;
    let hamiltonian = Riemannian::with_diffusion(Gaussian, Scalar(Widening));
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_251() -> impl Termination {
    use hmc_core::{Hamiltonian, Site, System};
    use hmc_models::checks::check_hamiltonian;

    /// H = q²/2 + (1 + q²) cosh p.
    struct Steep;

    impl System for Steep {
        type Workspace = ();
        fn workspace(&self) {}
        fn dimension(&self) -> usize { 1 }

        fn energy(&self, site: Site<'_>, p: &[f64], _: &mut ()) -> f64 {
            let q = site.position()[0];
            0.5 * q * q + (1.0 + q * q) * p[0].cosh()
        }

        fn weights(&self, _: Site<'_>, _step_size: f64, out: &mut [f64]) {
            out.fill(1.0);
        }
    }

    impl Hamiltonian for Steep {
        fn position_gradient(&self, site: Site<'_>, p: &[f64], out: &mut [f64], _: &mut ()) {
            out[0] = site.position()[0] * (1.0 + 2.0 * p[0].cosh());
        }

        fn momentum_gradient(&self, site: Site<'_>, p: &[f64], out: &mut [f64], _: &mut ()) {
            out[0] = (1.0 + site.position()[0].powi(2)) * p[0].sinh();
        }
    }

    check_hamiltonian(&Steep, &[0.7], &[-0.4])?;
    Ok::<(), hmc_models::ModelError>(())
}

#[test]
fn docs_models_line_300() -> impl Termination {
    use std::f64::consts::TAU;

    use hmc_models::{Constant, Model, OnDomain, OpenSet, Separable, Torus};

    let pendulum = Separable::with_metric(Model::from_potential(1, |q| -q[0].cos())?, Constant::scalar(1.0))?;
    let periodic = OnDomain::new(pendulum.clone(), Torus::new([TAU]));
    let confined = OnDomain::new(pendulum, OpenSet(|q: &[f64]| q[0].abs() < 1.0));
    Ok::<(), hmc_models::ModelError>(())
}
