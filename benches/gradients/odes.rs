//! Models with an ODE. `peer_jax.py` has the same ones.

use hmc_models::{Expr, Matrix, Model, Vector};
use hmc_ode::Ode;

use crate::Fallible;
use crate::jax::{Jax, gap, slopes};

fn predators(ode: Ode, q: &[Expr]) -> Matrix {
    let ([a, b, c, d], times) = ([0, 1, 2, 3].map(|i| q[i].exp()), Vec::from_iter(1..=20));
    ode.solve(|_, y| [(a - b * y[1]) * y[0], (d * y[0] - c) * y[1]], 0, &[2 * q[4].exp(), q[5].exp()], &times)
}

fn epidemic(ode: Ode, q: &[Expr]) -> Matrix {
    let (contact, recovery) = (2.0 * q[0].exp(), 0.5 * q[1].exp());
    let slope = |_, y: &Vector| [-contact * y[0] * y[1], (contact * y[0] - recovery) * y[1], recovery * y[1]];
    ode.solve(slope, 0, &[0.99, 0.01, 0.0], &Vec::from_iter(1..=14))
}

fn robertson(ode: Ode, q: &[Expr]) -> Matrix {
    let [a, b, c] = [0.04 * q[0].exp(), 3e7 * q[1].exp(), 1e4 * q[2].exp()];
    let slope = |_, y: &Vector| {
        let (first, second) = (c * y[1] * y[2] - a * y[0], b * y[1] * y[1]);
        [first, -first - second, second]
    };
    ode.solve(slope, 0, &[1.0, 0.0, 0.0], &[0.4, 4.0, 40.0, 400.0, 4e3, 4e4])
}

pub fn beside_diffrax(python: &str) -> Fallible {
    type Case = (&'static str, fn(Ode, &[Expr]) -> Matrix, usize, Ode);
    let cases: [Case; 3] = [
        ("predators", predators, 6, Ode::non_stiff()),
        ("epidemic", epidemic, 2, Ode::non_stiff()),
        ("robertson", robertson, 3, Ode::stiff()),
    ];
    let mut jax = Jax::start(python)?;
    println!("| Model | Ours, µs | Diffrax, µs | Ratio | Our error | Its error |\n|---|--:|--:|--:|--:|--:|");
    for (name, states, dimension, ode) in cases {
        let model = |relative: f64| {
            let ode = ode.with_tolerances(relative, 1e-2 * relative);
            Model::from_potential(dimension, |q| states(ode, q).map(|y| y * y).sum())
        };
        let (exact, model) = (slopes(&model(1e-13)?), model(1e-6)?);
        let found = jax.compare(&format!("{name} 1e-6"), &model, &exact)?;
        let (ours, theirs, error) = (found.ours, found.theirs, gap(&slopes(&model), &exact));
        println!(
            "| {name} | {ours:.1} | {theirs:.0} | {:.1} | {error:.0e} | {:.0e} |",
            theirs / ours,
            found.gap
        );
    }
    Ok(())
}
