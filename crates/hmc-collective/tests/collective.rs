//! The diffusion against its dense form, its chains against exact laws, and the pilot run.

use std::f64::consts::TAU;

use hmc_collective::{CollectiveDiffusion, FreeEnergy, Mobility, Pilot, TracedVariable};
use hmc_core::{CheckedFlow, Error, Hamiltonian, Overdamped, Point, System};
use hmc_diagnostics::{Moments, mcse_mean};
use hmc_models::{Expr, Model, OnDomain, Riemannian, Torus, TracedField, Vector, dot, gradient};
use hmc_samplers::{Chain, ExactOu, Ghmc, Hmc, Mala, MidpointOu, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Anderson;

/// The energy from rest, both gradients, MALA's drift, and the change in its noise's energy.
fn numbers(system: &(impl Hamiltonian + Overdamped), q: &[f64], p: &[f64]) -> Vec<f64> {
    let (workspace, mut vectors) = (&mut system.workspace(), [[0.0; 3]; 3]);
    let [point, origin] = [q, &[0.1; 3]].map(|q| Point::new(system, q, p, workspace).unwrap());
    let (site, other) = (point.site(system), origin.site(system));
    system.position_gradient(site, p, &mut vectors[0], workspace);
    system.momentum_gradient(site, p, &mut vectors[1], workspace);
    system.drift(site, &mut vectors[2], workspace);
    let energy = point.energy(system, workspace) - origin.energy(system, workspace);
    let noise = system.noise_energy(site, p, workspace) - system.noise_energy(other, p, workspace);
    [vectors.as_flattened(), &[energy, noise]].concat()
}

#[test]
fn it_computes_what_the_dense_matrix_does() {
    let model = Model::from_potential(3, |q| dot(q, q).powi(2) + q[0] * q[1]).unwrap();
    let variable = |q: &Vector| q[0] * q[1] + q[2].sin() + 0.3 * q[0] * q[0];
    let dense = TracedField::dense(3, |q| {
        let (normal, factor) = (gradient(variable(q), q), 2.0 + 0.5 * variable(q));
        let entry = |i: usize, j: usize| {
            0.7 * (f64::from(i == j) + (factor - 1.0) * normal[i] * normal[j] / dot(&normal, &normal))
        };
        [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j)))
    });
    // A straight line is its own spline.
    let mobility = Mobility::from_fn(0.7, -3.0..=3.0, |z| 2.0 + 0.5 * z).unwrap();
    let ours = CollectiveDiffusion::new(model.clone(), TracedVariable::new(3, variable).unwrap(), mobility);
    let (q, p) = ([0.4, -0.9, 0.7], [1.1, 0.2, -0.6]);
    let expected = numbers(&Riemannian::with_diffusion(model, dense.unwrap()), &q, &p);
    for (index, (found, expected)) in numbers(&ours, &q, &p).into_iter().zip(expected).enumerate() {
        assert!((found - expected).abs() < 1e-10, "number {index} is {found}, not {expected}");
    }
}

type Periodic = OnDomain<CollectiveDiffusion<Model, TracedVariable>, Torus>;

/// x is an angle with V = −cos x, and y is standard normal.
fn periodic() -> Periodic {
    let model = Model::from_potential(2, |q| 0.5 * q[1] * q[1] - q[0].cos()).unwrap();
    let variable = TracedVariable::new(2, |q| q[1] + q[0].sin()).unwrap();
    let mobility = Mobility::from_fn(0.8, -1.5..=1.5, f64::exp).unwrap();
    OnDomain::new(CollectiveDiffusion::new(model, variable, mobility), Torus::new([TAU, f64::INFINITY]))
}

/// The errors of E cos x, E y and E pᵀDp, in standard errors, with each draw weighted.
fn scores(mut chain: impl Chain<System = Periodic>, weight: fn(&[f64]) -> f64) -> [f64; 3] {
    let (mut terms, mut accepted) = ([0; 3].map(|_| Vec::with_capacity(100_000)), 0);
    let (mut velocity, mut workspace) = ([0.0; 2], chain.system().workspace());
    let allocations = allocation_counter::measure(|| {
        for _ in 0..100_000 {
            accepted += u32::from(chain.transition().outcomes.accepted());
            let (system, q, p) = (chain.system(), chain.position(), chain.momentum());
            assert!((0.0..TAU).contains(&q[0]));
            system.momentum_gradient(chain.point().site(system), p, &mut velocity, &mut workspace);
            // I₁(1)/I₀(1) is the mean of cos x.
            let errors = [q[0].cos() - 0.446_389_966, q[1], p[0] * velocity[0] + p[1] * velocity[1] - 2.0];
            terms.iter_mut().zip(errors).for_each(|(terms, error)| terms.push(error * weight(q)));
        }
    });
    assert!(accepted > 50_000 && allocations.count_total == 0, "{accepted}, {allocations:?}");
    terms.map(|terms| terms.iter().copied().collect::<Moments>().mean().abs() / mcse_mean(&[terms]))
}

#[test]
fn every_sampler_keeps_the_law_on_a_periodic_domain() {
    let flow = || CheckedFlow::new(periodic(), StormerVerlet, Anderson::default()).unwrap();
    let (q, streams) = ([0.5, 0.0], || Streams::new(1, 0));
    let hmc = || Hmc::new(0.3).with_steps(3).start(flow(), &q, streams()).unwrap();
    for found in [
        &scores(hmc(), |_| 1.0)[..],
        &scores(Ghmc::new(0.3, MidpointOu::new(1.0)).start(flow(), &q, streams()).unwrap(), |_| 1.0),
        &scores(Ghmc::new(0.3, ExactOu::new(1.0)).start(flow(), &q, streams()).unwrap(), |_| 1.0),
        // MALA has no momentum.
        &scores(Mala::new(0.2).start(periodic(), &q, streams()).unwrap(), |_| 1.0)[..2],
    ] {
        assert!(found.iter().all(|&score| score < 4.0), "{found:?}");
    }
    // The law that a Hamiltonian without its −½ ln a would have.
    assert!(scores(hmc(), |q| (-0.5 * (q[1] + q[0].sin()).clamp(-1.5, 1.5)).exp())[1] > 10.0);
}

/// Two shells in space, behind a barrier of about 12.
fn shells() -> (Model, TracedVariable) {
    let well = |radius: Expr| 12.0 * ((radius - 2.0).powi(2) - 1.0).powi(2);
    (
        Model::from_potential(3, |q| well(dot(q, q).sqrt())).unwrap(),
        TracedVariable::new(3, |q| dot(q, q)).unwrap(),
    )
}

#[test]
fn the_pilot_finds_the_free_energy_across_a_high_barrier() {
    let (model, variable) = shells();
    let found = Pilot::new(1.0..=9.0).with_points(129).run(&model, &variable, &[1.0, 0.0, 0.0]).unwrap();
    // ξ = r² has the density √ξ exp(−V). The force is a function of ξ, so only the grid errs.
    let potential = |z: f64| 12.0 * ((z.sqrt() - 2.0).powi(2) - 1.0).powi(2);
    for z in [2.0, 4.0, 7.0, 9.0] {
        let rise = found.at(z) - found.values()[0];
        assert!((rise - (potential(z) - 0.5 * z.ln())).abs() < 0.06, "{rise} at {z}");
    }
    assert!((12.0..28.0).contains(&found.squared_gradient()));
}

#[test]
fn a_mobility_follows_the_free_energy_between_its_outermost_minima() {
    let wells = |range| FreeEnergy::from_fn(range, |z| 5.0 + (z * z - 1.0).powi(2), 4.0).unwrap();
    // In one dimension 1/κ = ∫ a exp(−F) = 2/4.
    assert!((wells(-1.0..=1.0).mobility(1.0, 1).unwrap().scale() - 2.0).abs() < 1e-12);
    let mobility = wells(-2.0..=2.0).mobility(0.5, 3).unwrap();
    for (z, factor) in [(-1e300, 1.0), (-1.5, 1.0), (0.0, 0.5_f64.exp()), (1.9, 1.0), (f64::INFINITY, 1.0)] {
        assert!((4.0 * mobility.factor(z) - factor).abs() < 1e-4, "at {z}");
    }
    assert!(mobility.factor(f64::NAN).is_nan());
}

#[test]
fn bad_settings_are_refused() {
    let ((model, variable), start) = (shells(), [1.0, 0.0, 0.0]);
    let short = |range| Pilot::new(range).with_transitions(10_000);
    let mobility = Mobility::from_fn(1.0, 0.0..=1.0, |_| 2.0).unwrap();
    let flat =
        CollectiveDiffusion::new(model.clone(), TracedVariable::new(3, |q| q[1] * q[1]).unwrap(), mobility);
    let errors: [(Option<Error>, _); 8] = [
        (short(-1.0..=2.0).run(&model, &variable, &start).err(), "hardly came near -1"),
        (short(1.0..=2.0).run(&model, &variable, &[1.0]).err(), "length 1"),
        (short(1.0..=f64::NAN).run(&model, &variable, &start).err(), "lower end first"),
        (FreeEnergy::from_values(0.0..=1.0, [1.0], 1.0).err(), "from 2"),
        (FreeEnergy::from_fn(0.0..=1.0, f64::ln, 1.0).err(), "-inf at 0"),
        (
            FreeEnergy::from_fn(0.0..=1.0, |z| 1e4 * z * (1.0 - z), 1.0).unwrap().mobility(1.0, 3).err(),
            "mobility",
        ),
        (Mobility::from_fn(1.0, -1.0..=1.0, |z| z).err(), "positive"),
        (Point::new(&flat, &start, &start, &mut flat.workspace()).err(), "gradient is zero"),
    ];
    for (error, words) in errors {
        let message = error.unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}
