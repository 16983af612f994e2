//! The Rust blocks of the manual and the READMEs as e2fd012 printed them.
//!
//! A program written against a release must keep compiling and running. Edit a block only to take an upgrade step
//! that the changelog gives.

use std::process::Termination;

#[test]
fn readme_line_40() -> impl Termination {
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
fn crates_hmc_ode_readme_line_6() -> impl Termination {
    use hmc_chains::{Model, distributions::{log_normal, normal}};
    use hmc_ode::Ode;

    let (times, measured) = ([1.0, 2.0, 4.0], [0.61, 0.36, 0.14]);
    let model = Model::from_log_density(|p| {
        let rate = p.positive("rate");
        let states = Ode::non_stiff().solve(|_time, y| [-rate * y[0]], 0.0, &[1.0], &times);
        log_normal(rate, 0.0, 1.0) + (0..3).map(|i| normal(measured[i], states[(i, 0)], 0.02)).sum::<hmc_chains::Expr>()
    })?;
    assert_eq!(model.dimension(), 1);
    Ok::<(), hmc_chains::ModelError>(())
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
fn crates_hmc_stan_readme_line_5() -> impl Termination {
    use hmc_chains::Sampler;
    use hmc_stan::{Data, Program};

    let program = Program::parse(
        "data { int N; vector[N] y; }
         parameters { real mu; real<lower=0> sigma; }
         model { sigma ~ exponential(1); y ~ normal(mu, sigma); }
         generated quantities { real next = normal_rng(mu, sigma); }",
    )?;
    let model = program.model(&Data::parse(r#"{"N": 5, "y": [1.2, 0.4, 2.1, 1.6, 0.9]}"#)?)?;
    println!("{}", Sampler::new(&model).run()?);
    Ok::<(), Box<dyn std::error::Error>>(())
}

#[test]
fn docs_choosing_line_30() -> impl Termination {
    use hmc_chains::metrics::{Custom, LearnedLowRank, Riemannian, TracedField};
    use hmc_chains::{Geometry, Model, Sampler};

    fn main() -> Result<(), hmc_chains::Error> {
        let model = Model::from_potential(2, |q| 0.5 * q[0] * q[0] + 0.5 * (q[1] * q[0].exp()).powi(2) - q[0])?;
        let sampler = Sampler::new(&model).with_draws(200);
        assert_eq!(sampler.run()?.geometry(), Some(Geometry::Conditional));

        sampler.clone().with_metric(LearnedLowRank::new()).run()?;

        let metric = TracedField::diagonal(2, |q| [3.0.into(), (2.0 * q[0]).exp()])?;
        sampler.with_metric(Custom::new(Riemannian::with_metric(model, metric))).run()?;
        Ok(())
    }
    main()
}

#[test]
fn docs_diagnostics_line_119() -> impl Termination {
    use hmc_chains::{Model, Sampler};

    fn main() -> Result<(), hmc_chains::Error> {
        let model = Model::from_potential(2, |q| 0.5 * q[0] * q[0] + 2.0 * (q[1] - q[0] * q[0]).powi(2))?;
        let run = Sampler::new(&model).with_chains(0..1).with_warmup(300).with_draws(300).run()?;
        let column = |name| run.draws(name).expect("the run has this column").concat();
        for (x, failure) in column("q.1").into_iter().zip(column("failure__")) {
            if failure != 0.0 {
                println!("a trajectory near x = {x:.2} was cut short");
            }
        }
        println!("{:?}", run.chains()[0].failures());
        Ok(())
    }
    main()
}

#[test]
fn docs_distributions_line_83() -> impl Termination {
    use hmc_models::Model;
    use hmc_models::distributions::poisson;

    let refused = Model::from_log_density(|p| poisson(-1, p.positive("rate")));
    assert!(refused.unwrap_err().to_string().contains("`count` is -1.0, but it must be"));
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

    // A promise that it is S-reversible and preserves volume, which admits it to the samplers.
    impl Reversible for Collocation {}

    fn main() -> Result<(), hmc_chains::Error> {
        // Test that promise first.
        let report = hmc_conformance::check_scheme(&Collocation, &hmc_solvers::Newton::default(), 1)?;
        assert!(report.passed(), "{report}");

        let model = hmc_chains::Model::from_potential(1, |q| q[0].powi(4))?;
        let run =
            hmc_chains::Sampler::new(&model).with_scheme(Collocation).with_warmup(100).with_draws(100).run()?;
        println!("{run}");
        Ok(())
    }
    main()
}

#[test]
fn docs_extending_line_86() -> impl Termination {
    use hmc_core::{Equations, Error, Failure, Solver, Status};

    #[derive(Clone)]
    struct Damped;

    impl Solver for Damped {
        type Workspace = Vec<f64>;

        fn workspace(&self, unknowns: usize) -> Result<Vec<f64>, Error> {
            Ok(vec![0.0; unknowns])
        }

        fn solve(
            &self,
            equations: &mut impl Equations,
            y: &mut [f64],
            status: &mut Status,
            scratch: &mut Vec<f64>,
        ) {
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

    fn main() -> Result<(), Error> {
        let report = hmc_conformance::check_scheme(&hmc_schemes::StormerVerlet, &Damped, 1)?;
        assert!(report.passed(), "{report}");
        Ok(())
    }
    main()
}

#[test]
fn docs_getting_started_line_30() -> impl Termination {
    use hmc_chains::distributions::{half_normal, normal, poisson_log};
    use hmc_chains::{Expr, Model, Sampler};

    fn main() -> Result<(), hmc_chains::Error> {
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
        Ok(())
    }
    main()
}

#[test]
fn docs_getting_started_line_63() -> impl Termination {
    use hmc_chains::{Model, Run, Sampler};

    fn main() -> Result<(), hmc_chains::Error> {
        let folder = &std::env::temp_dir().join(format!("draws-{}", std::process::id()));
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
        Ok(())
    }
    main()
}

#[test]
fn docs_getting_started_line_88() -> impl Termination {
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

    fn main() -> Result<(), hmc_models::ModelError> {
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
        Ok(())
    }
    main()
}

#[test]
fn docs_hamiltonians_line_19() -> impl Termination {
    use hmc_models::{Constant, Model, Riemannian, Separable, SoftAbs, TracedField};

    fn main() -> Result<(), hmc_models::ModelError> {
        let model = Model::from_potential(2, |q| 0.5 * q[0] * q[0] + (q[1] - q[0] * q[0]).powi(2))?;

        let constant = Separable::with_diffusion(model.clone(), Constant::diagonal([1.0, 2.5]))?;

        let diffusion =
            TracedField::dense(2, |q| [[2.0 + q[1].sin(), q[0] / 3.0], [q[0] / 3.0, 1.0 + q[0] * q[0]]])?;
        let own = Riemannian::with_diffusion(model.clone(), diffusion);

        let metric: SoftAbs<_> = SoftAbs::new(model.hessian()?, 1.0)?;
        let automatic = Riemannian::with_metric(model, metric);
        Ok(())
    }
    main()
}

#[test]
fn docs_hamiltonians_line_61() -> impl Termination {
    use hmc_models::checks::check_determinant_condition;
    use hmc_models::{Model, Nonreversible, TracedDrift, TracedHamiltonian, Vector, dot, gradient};

    fn main() -> Result<(), hmc_models::ModelError> {
        let potential = |q: &Vector| (q[0] * q[0] - 1.0).powi(2) + 0.5 * q[1] * q[1];
        let relativistic = TracedHamiltonian::new(2, |q, p| potential(q) + (1.0 + dot(p, p)).sqrt())?;

        let stirring = TracedDrift::new(2, |q| {
            let slope = gradient(potential(q), q);
            [slope[1], -slope[0]]
        })?;
        let system = Nonreversible::new(Model::from_potential(2, potential)?, stirring);
        check_determinant_condition(&system, &[0.3, -0.8], 1e-5)?;
        Ok(())
    }
    main()
}

#[test]
fn docs_hamiltonians_line_99() -> impl Termination {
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

    fn main() -> Result<(), hmc_models::ModelError> {
        check_potential(&Gaussian, &[0.7])?;
        check_field(&Scalar(Widening), &[0.7])?;
        check_field(&Exponentials(3), &[0.7, -1.2, 0.1])?;
        let hamiltonian = Riemannian::with_diffusion(Gaussian, Scalar(Widening));
        Ok(())
    }
    main()
}

#[test]
fn docs_hamiltonians_line_165() -> impl Termination {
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

    fn main() -> Result<(), hmc_models::ModelError> {
        check_hamiltonian(&Steep, &[0.7], &[-0.4])?;
        Ok(())
    }
    main()
}

#[test]
fn docs_hamiltonians_line_216() -> impl Termination {
    use std::f64::consts::TAU;

    use hmc_models::{Constant, Model, OnDomain, OpenSet, Separable, Torus};

    fn main() -> Result<(), hmc_models::ModelError> {
        let pendulum = Separable::with_metric(Model::from_potential(1, |q| -q[0].cos())?, Constant::scalar(1.0))?;
        let periodic = OnDomain::new(pendulum.clone(), Torus::new([TAU]));
        let confined = OnDomain::new(pendulum, OpenSet(|q: &[f64]| q[0].abs() < 1.0));
        Ok(())
    }
    main()
}

#[test]
fn docs_matrices_line_8() -> impl Termination {
    use hmc_chains::distributions::{log_normal, multi_normal};
    use hmc_chains::{Matrix, Model};

    fn main() -> Result<(), hmc_chains::ModelError> {
        let x: Vec<f64> = (0..300).map(|i| i as f64 / 30.0).collect();
        let y: Vec<f64> = x.iter().map(|x| x.sin()).collect();
        let process = Model::from_log_density(|p| {
            let (length, noise) = (p.positive("length"), p.positive("noise"));
            let gaps = Matrix::from_fn(300, 300, |i, j| (x[i] - x[j]).powi(2));
            let covariance =
                gaps.map(|gap| (-0.5 * gap / length.powi(2)).exp()) + Matrix::diagonal(&[noise * noise; 300]);
            log_normal(length, 0.0, 1.0)
                + log_normal(noise, -1.0, 1.0)
                + multi_normal(&y, &[0.0; 300], &covariance)
        })?;
        assert_eq!(process.dimension(), 2);
        Ok(())
    }
    main()
}

#[test]
fn docs_matrices_line_54() -> impl Termination {
    use hmc_chains::distributions::log_normal;
    use hmc_chains::{Expr, Model, Sampler};
    use hmc_ode::Ode;

    fn main() -> Result<(), hmc_chains::Error> {
        // Rounded from a contact rate of 1.5 and a recovery rate of 0.5.
        let (days, ill) = ([2.0, 4.0, 6.0, 8.0, 10.0, 12.0], [0.0654, 0.24, 0.29, 0.178, 0.0881, 0.0405]);
        let epidemic = Model::from_log_density(|p| {
            let (contact, recovery) = (p.positive("contact"), p.positive("recovery"));
            let states = Ode::non_stiff().solve(
                |_day, y| [-contact * y[0] * y[1], contact * y[0] * y[1] - recovery * y[1]],
                0.0,
                &[0.99, 0.01],
                &days,
            );
            log_normal(contact, 0.0, 1.0)
                + log_normal(recovery, 0.0, 1.0)
                + (0..6).map(|i| log_normal(ill[i], states[(i, 1)].ln(), 0.05)).sum::<Expr>()
        })?;

        let summary = Sampler::new(&epidemic).run()?.summary();
        for (name, truth) in [("contact", 1.5), ("recovery", 0.5)] {
            assert!((summary.get(name).expect("it is declared").mean() / truth - 1.0).abs() < 0.02);
        }
        Ok(())
    }
    main()
}

#[test]
fn docs_matrices_line_97() -> impl Termination {
    use hmc_chains::{Failure, Matrix, Model, Operation, Sampler};

    #[derive(Debug)]
    struct RunningSum(usize);

    impl Operation for RunningSum {
        fn name(&self) -> &str { "running sum" }
        fn output_len(&self) -> usize { self.0 }
        fn work(&self) -> usize { self.0 }

        fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
            (0..self.0).fold(0.0, |sum, i| { output[i] = sum + inputs[0][i]; output[i] });
            Ok(())
        }

        // The gradient of Σ weightsᵢ outputᵢ. A slope that nothing needs is empty.
        fn pull_back(&self, _: &[&[f64]], _: &[f64], weights: &[f64], slopes: &mut [&mut [f64]], _: &mut [f64]) {
            (0..slopes[0].len()).rev().fold(0.0, |sum, i| { slopes[0][i] = sum + weights[i]; slopes[0][i] });
        }
    }

    fn main() -> Result<(), hmc_chains::Error> {
        // Every running sum is standard normal.
        let model = Model::from_potential(3, |q| {
            Matrix::apply(RunningSum(3), &[&Matrix::from_column(q)]).map(|sum| 0.5 * sum * sum).sum()
        })?;
        hmc_models::checks::check_potential(&model, &[0.3, -1.2, 0.8])?;
        println!("{}", Sampler::new(&model).run()?);
        Ok(())
    }
    main()
}

#[test]
fn docs_models_line_9() -> impl Termination {
    use hmc_models::Model;

    fn main() -> Result<(), hmc_models::ModelError> {
        let ring = Model::from_potential(2, |q| 100.0 * (q[0] * q[0] + q[1] * q[1] - 1.0).powi(2))?;
        assert_eq!(ring.names(), ["q.1", "q.2"]);
        Ok(())
    }
    main()
}

#[test]
fn docs_models_line_40() -> impl Termination {
    use hmc_models::Model;

    fn main() -> Result<(), hmc_models::ModelError> {
        // The Huber loss.
        Model::from_potential(1, |q| q[0].abs().below(1.0).select(0.5 * q[0] * q[0], q[0].abs() - 0.5))?;
        Ok(())
    }
    main()
}

#[test]
fn docs_models_line_59() -> impl Termination {
    use hmc_models::distributions::{half_normal, normal};
    use hmc_models::{Expr, Model, dot};

    fn main() -> Result<(), hmc_models::ModelError> {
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
        Ok(())
    }
    main()
}

#[test]
fn docs_models_line_116() -> impl Termination {
    use hmc_models::distributions::{bernoulli_logit, half_normal, normal};
    use hmc_models::{Expr, Model, sum_rows};

    fn main() -> Result<(), hmc_models::ModelError> {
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
        Ok(())
    }
    main()
}

#[test]
fn docs_models_line_159() -> impl Termination {
    use hmc_models::distributions::{half_normal, lkj_corr_cholesky, multi_normal_cholesky, normal};
    use hmc_models::{Expr, Matrix, Model, dot};

    fn main() -> Result<(), hmc_models::ModelError> {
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
        Ok(())
    }
    main()
}

#[test]
fn docs_models_line_187() -> impl Termination {
    use hmc_models::distributions::{dirichlet, log_normal, normal};
    use hmc_models::{Expr, Model, log_sum_exp};

    fn main() -> Result<(), hmc_models::ModelError> {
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
        Ok(())
    }
    main()
}

#[test]
fn docs_models_line_213() -> impl Termination {
    use hmc_models::distributions::{gamma, normal, weibull, weibull_lccdf};
    use hmc_models::{Expr, Model};

    fn main() -> Result<(), hmc_models::ModelError> {
        // The time, whether the event was seen, and whether the subject was treated.
        let subjects =
            [(2.3, true, 0.0), (4.1, true, 0.0), (6.0, false, 0.0), (5.2, true, 1.0), (6.0, false, 1.0)];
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
        Ok(())
    }
    main()
}

#[test]
fn docs_simulation_line_8() -> impl Termination {
    use hmc_chains::{Measure, Model, Sampler, TracedConstraint};

    fn main() -> Result<(), hmc_chains::Error> {
        let flat = Model::from_potential(2, |_| 0.0.into())?;
        let ellipse = TracedConstraint::new(2, |q| [q[0] * q[0] / 4.0 + q[1] * q[1] - 1.0])?;
        let run = Sampler::new(&flat).with_constraint(ellipse, Measure::Surface).run()?;

        let (x, y) = (run.draws("q.1").unwrap()[0][0], run.draws("q.2").unwrap()[0][0]);
        assert!((x * x / 4.0 + y * y - 1.0).abs() < 1e-10 && run.warnings().is_empty());
        Ok(())
    }
    main()
}

#[test]
fn docs_simulation_line_47() -> impl Termination {
    use std::f64::consts::TAU;

    use hmc_chains::metrics::Custom;
    use hmc_chains::{Model, Sampler};
    use hmc_collective::{CollectiveDiffusion, Pilot, TracedVariable};
    use hmc_models::{OnDomain, Torus};

    fn main() -> Result<(), hmc_chains::Error> {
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
        Ok(())
    }
    main()
}
