//! Closures for the four reference models reproduce single steps solved to 40 digits.

use std::f64::consts::{PI, TAU};

use hmc_core::{Hamiltonian, Integrator, Outcome, Scheme};
use hmc_models::{Expr, Model, Riemannian, TracedField, TracedHamiltonian, dot};
use hmc_schemes::{EulerA, EulerB, ImplicitMidpoint, StormerVerlet};
use hmc_solvers::Newton;

/// V, and the rows of D.
fn formulas(model: &str, q: &[Expr]) -> (Expr, Vec<Vec<Expr>>) {
    let (x, y) = (q[0], q[q.len() - 1]);
    match model {
        "double-well" => (
            x * x - 1.0 + (-x * x / 0.08).exp() / (TAU * 0.04).sqrt(),
            vec![vec![((1.5 + (PI * x).cos()) / 2.0).powi(2)]],
        ),
        "ring" => {
            let square = x * x + y * y;
            let cross = -x * y / square;
            (
                100.0 * (square - 1.0).powi(2),
                vec![vec![0.1 + y * y / square, cross], vec![cross, 0.1 + x * x / square]],
            )
        }
        "quadratic" => (x * x / 2.0, vec![vec![1.0 + x * x]]),
        "skew" => (
            x * x / 2.0 + (y - x * x).powi(2),
            vec![vec![2.0 + y.sin(), x / 3.0], vec![x / 3.0, 1.0 + x * x]],
        ),
        _ => panic!("no model {model}"),
    }
}

fn determinant(d: &[Vec<Expr>]) -> Expr {
    if d.len() == 1 { d[0][0] } else { d[0][0] * d[1][1] - d[0][1] * d[1][0] }
}

/// The next q and p, then the change in energy.
fn step<H: Hamiltonian>(
    hamiltonian: H,
    scheme: impl Scheme<H, f64>,
    size: f64,
    q: &[f64],
    p: &[f64],
) -> Vec<f64> {
    let mut workspace = hamiltonian.workspace();
    let mut integrator =
        Integrator::new(hamiltonian, scheme, Newton::default().with_tolerance(1e-14)).unwrap();
    let from = integrator.point(q, p).unwrap();
    let mut to = from.clone();
    let (outcomes, energy) = integrator.step(&from, &mut to, size);
    assert_eq!(outcomes.lane(0), Outcome::Accepted);
    [to.state(integrator.system()), &[energy - from.energy(integrator.system(), &mut workspace)]].concat()
}

fn reproduces_every_row<H: Hamiltonian>(build: impl Fn(&str, usize) -> H) {
    let rows: Vec<&str> = include_str!("../data/steps.csv").lines().skip(1).collect();
    assert_eq!(rows.len(), 16);
    for row in rows {
        let fields: Vec<&str> = row.split(',').collect();
        let numbers: Vec<f64> =
            fields[2..].iter().flat_map(|field| field.split(' ')).map(|x| x.parse().unwrap()).collect();
        let m = numbers.len() / 4;
        let (hamiltonian, size, q, p) =
            (build(fields[0], m), numbers[0], &numbers[1..=m], &numbers[m + 1..=2 * m]);
        let found = match fields[1] {
            "euler-a" => step(hamiltonian, EulerA, size, q, p),
            "euler-b" => step(hamiltonian, EulerB, size, q, p),
            "gsv" => step(hamiltonian, StormerVerlet, size, q, p),
            _ => step(hamiltonian, ImplicitMidpoint, size, q, p),
        };
        let close =
            found.iter().zip(&numbers[2 * m + 1..]).all(|(found, exact)| (found - exact).abs() <= 1e-12);
        assert!(close, "{row}: {found:?}");
    }
}

#[test]
fn a_potential_with_a_diffusion() {
    reproduces_every_row(|model, m| {
        let potential = Model::from_potential(m, |q| formulas(model, q).0).unwrap();
        Riemannian::with_diffusion(potential, TracedField::dense(m, |q| formulas(model, q).1).unwrap())
    });
}

#[test]
fn the_whole_hamiltonian_as_one_closure() {
    reproduces_every_row(|model, m| {
        let hamiltonian = TracedHamiltonian::new(m, |q, p| {
            let (potential, d) = formulas(model, q);
            potential - 0.5 * determinant(&d).ln() + 0.5 * (0..m).map(|i| p[i] * dot(&d[i], p)).sum::<Expr>()
        });
        hamiltonian.unwrap()
    });
}
