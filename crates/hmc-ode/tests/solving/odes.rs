//! States and slopes against exact solutions and differences, and what becomes of a solve that fails.

use hmc_chains::distributions::normal;
use hmc_chains::{Expr, Matrix, Model, Sampler, Vector, Warning};
use hmc_ode::Ode;

use crate::{METHODS, evaluate, largest_gap};

#[test]
fn slopes_in_the_rate_the_state_and_the_times_are_those_of_the_exact_solution() {
    // y′ = −r t y.
    let q = [0.7, 1.3, 0.2, 1.9];
    let exact = |q: &Vector, time: Expr| q[1] * (-0.5 * q[0] * (time * time - q[2] * q[2])).exp();
    let (value, slopes) =
        evaluate(&Model::from_potential(4, |q| exact(q, 1.0.into()) + 3.0 * exact(q, q[3])).unwrap(), &q);
    for (method, tolerance) in METHODS.into_iter().flat_map(|it| [(it, 1e-5), (it, 1e-10)]) {
        let model = Model::from_potential(4, |q| {
            let ode = method().with_tolerances(tolerance, tolerance);
            let states = ode.solve(|t, y| [-q[0] * t * y[0]], q[2], &[q[1]], &[1.0.into(), q[3]]);
            states[(0, 0)] + 3.0 * states[(1, 0)]
        });
        let found = evaluate(&model.unwrap(), &q);
        assert!((found.0 - value).abs() < 10.0 * tolerance, "{found:?} {value}");
        assert!(largest_gap(&found.1, &slopes) < 10.0 * tolerance, "{found:?} {slopes:?}");
    }
}

fn predators(ode: Ode, q: &[Expr]) -> Matrix {
    let [a, b, c, d] = [0, 1, 2, 3].map(|i| q[i].exp());
    let times: Vec<f64> = (1..=20).map(f64::from).collect();
    ode.solve(|_, y| [(a - b * y[1]) * y[0], (d * y[0] - c) * y[1]], 0.0, &[q[4].exp(), q[5].exp()], &times)
}

fn epidemic(ode: Ode, q: &[Expr]) -> Matrix {
    let (contact, recovery, times) = (q[0].exp(), q[1].exp(), (1..=14).map(f64::from).collect::<Vec<_>>());
    let slope = |_, y: &Vector| [-contact * y[0] * y[1], (contact * y[0] - recovery) * y[1], recovery * y[1]];
    ode.solve(slope, 0.0, &[0.99, 0.01, 0.0], &times)
}

fn robertson(ode: Ode, q: &[Expr]) -> Matrix {
    let [a, b, c] = [0.04 * q[0].exp(), 3e7 * q[1].exp(), 1e4 * q[2].exp()];
    let slope = |_, y: &Vector| {
        let (first, second) = (c * y[1] * y[2] - a * y[0], b * y[1] * y[1]);
        [first, -first - second, second]
    };
    ode.solve(slope, 0.0, &[1.0, 0.0, 0.0], &[0.4, 4.0, 40.0, 400.0, 4e3, 4e4])
}

#[test]
fn robertsons_states_are_the_known_ones() {
    let ode = Ode::stiff().with_tolerances(1e-10, 1e-14);
    let model = Model::from_potential(3, |q| robertson(ode, q)[(2, 0)]).unwrap();
    assert!((evaluate(&model, &[0.0; 3]).0 - 0.715_827_068_7).abs() < 1e-9);
}

#[test]
fn gradients_agree_with_differences_of_a_far_tighter_solve() {
    type Case = (fn(Ode, &[Expr]) -> Matrix, &'static [f64], &'static [fn() -> Ode]);
    let cases: [Case; 3] = [
        (predators, &[-0.6, -0.1, -0.2, -0.3, 0.3, -0.5], &METHODS),
        (epidemic, &[0.5, -0.7], &METHODS),
        (robertson, &[0.1, -0.1, 0.2], &[Ode::stiff]),
    ];
    for (states, q, methods) in cases {
        let model =
            |ode: Ode| Model::from_potential(q.len(), |q| states(ode, q).map(|y| y * y).sum()).unwrap();
        let tight = model(methods[0]().with_tolerances(1e-13, 1e-15));
        let difference = |i: usize| {
            let at = |shift: f64| evaluate(&tight, &[&q[..i], &[q[i] + shift], &q[i + 1..]].concat()).0;
            (8.0 * (at(3e-4) - at(-3e-4)) - (at(6e-4) - at(-6e-4))) / 36e-4
        };
        let expected: Vec<f64> = (0..q.len()).map(difference).collect();
        for (method, tolerance) in methods.iter().flat_map(|it| [(it, 1e-6), (it, 1e-8)]) {
            let found = evaluate(&model(method().with_tolerances(tolerance, 1e-2 * tolerance)), q).1;
            // Errors add up over the steps.
            assert!(largest_gap(&found, &expected) < 20.0 * tolerance, "{found:?} is not {expected:?}");
        }
        let loose = evaluate(&model(methods[0]().with_tolerances(1e-2, 1e-2)), q).1;
        assert!(largest_gap(&loose, &expected) > 20.0 * 1e-8);
    }
}

#[test]
fn a_solve_does_not_depend_on_the_one_before() {
    for method in METHODS {
        let model =
            Model::from_potential(2, |q| epidemic(method(), q).sum().powi(2) + epidemic(method(), q)[(3, 1)])
                .unwrap();
        let first = evaluate(&model, &[0.5, -0.7]);
        evaluate(&model, &[3.0, 1.0]);
        assert_eq!(evaluate(&model, &[0.5, -0.7]), first);
    }
}

#[test]
fn failed_solves_are_counted_and_reported() {
    let run = |steps: u64| {
        let model = Model::from_log_density(|p| {
            let rate = p.positive("rate");
            let ode = Ode::non_stiff().with_max_steps(steps);
            let states = ode.solve(|_, y| [rate * y[1], -rate * y[0]], 0.0, &[1.0, 0.0], &[10.0]);
            normal(rate.ln(), 0.0, 1.0) - rate.ln() + 1e-3 * states[(0, 0)]
        });
        Sampler::new(&model.unwrap()).with_draws(300).run().unwrap()
    };
    let (short, ample) = (run(150), run(100_000));
    let reasons = short.warnings();
    let warning = reasons.iter().find(|it| matches!(it, Warning::ModelNotSolved { .. })).unwrap();
    assert!(warning.to_string().contains("more steps than allowed"), "{warning}");
    assert!(short.cuts().model_not_solved > 0.01 && short.cuts().not_finite == 0.0, "{short}");
    assert!(ample.cuts().model_not_solved < 0.002, "{ample}");
}

#[test]
fn mistakes_are_refused_with_their_cause() {
    let refusal = |ode: Ode, slopes: usize, times: &[f64]| {
        let states = |q: &Vector| ode.solve(|_, y| vec![-q[0] * y[0]; slopes], 0.0, &[1.0], times);
        Model::from_potential(1, |q| states(q)[(0, 0)]).unwrap_err().to_string()
    };
    assert!(refusal(Ode::stiff(), 2, &[1.0]).contains("1 states and 2 slopes"));
    assert!(refusal(Ode::stiff(), 1, &[2.0, 1.0]).contains("the time 1 after 2"));
    assert!(refusal(Ode::stiff().with_tolerances(0.0, 1e-6), 1, &[1.0]).contains("make both positive"));
    let model = Model::from_potential(2, |q| epidemic(Ode::non_stiff(), q)[(3, 1)]).unwrap();
    assert!(model.hessian().unwrap_err().to_string().contains("only a gradient"));
}
