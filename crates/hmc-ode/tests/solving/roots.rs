//! Algebraic systems against their closed forms.

use hmc_chains::distributions::normal;
use hmc_chains::{Expr, Model, Vector};
use hmc_ode::{Algebraic, Ode};

use crate::{assert_is, errors_off, is_unsolved};

fn root(residual: impl Fn(Expr) -> Expr, guess: impl Into<Expr> + Copy) -> Expr {
    Algebraic::new().solve(|y| [residual(y[0])], &[guess])[0]
}

#[test]
fn roots_and_slopes_are_the_exact_ones_from_far_guesses_and_in_any_units() {
    for guess in [-50.0, 0.0, 100.0] {
        assert_is(&[2.5], |q| root(|y| y.exp() - q[0], guess), |q| q[0].ln(), 1e-12);
        // Newton's full steps diverge here.
        assert_is(&[0.3], |q| root(|y| y.atan() - q[0], guess), |q| q[0].tan(), 1e-12);
    }
    for unit in [1e-30, 1e-8, 1.0, 1e14] {
        assert_is(&[2.0], |q| root(|y| unit * (y * y - q[0]), 1.0), |q| q[0].sqrt(), 1e-12);
        assert_is(&[2.0], |q| root(|y| y * y - unit * q[0], -1.0), |q| -(unit * q[0]).sqrt(), 1e-10);
    }
    assert_is(&[-9.0], |q| root(|y| y.ln() - q[0], 10.0), |q| q[0].exp(), 1e-12);
    assert_is(&[0.0], |q| 1.0 + root(|y| y.exp() - q[0].exp(), 1.0), |q| 1.0 + q[0], 1e-12);
    assert_is(&[2.0, 7.0], |q| root(|y| y * y - q[0], q[1]), |q| q[0].sqrt(), 1e-12);
}

#[test]
fn systems_are_solved_even_where_the_first_jacobian_is_singular() {
    let exact = |q: &Vector| q[0] + 3.0 * q[1] / q[0];
    for guess in [[1.0, 1.0], [0.0, 0.0]] {
        let found = |q: &Vector| {
            let y = Algebraic::new().solve(|y| [y[0] * y[1] - q[1], y[0] - q[0]], &guess);
            y[0] + 3.0 * y[1]
        };
        assert_is(&[1.7, -0.4], found, exact, 1e-12);
    }
}

#[test]
fn a_steady_state_may_solve_an_ode_inside() {
    let ode = Ode::non_stiff().with_tolerances(1e-11, 1e-11);
    let trough =
        |q: &Vector| root(|y| ode.solve(|_, x| [-q[0] * x[0]], 0.0, &[y + q[1]], &[12.0])[(0, 0)] - y, 1.0);
    assert_is(&[0.1, 20.0], trough, |q| q[1] / (12.0 * q[0]).exp_m1(), 1e-8);
}

#[test]
fn what_has_no_root_is_not_solved_however_small_its_residual() {
    assert!(is_unsolved(1.0, |q| root(|y| y * y + q, 1.0)));
    assert!(is_unsolved(1e-9, |q| root(|y| y * y + q, 1.0)));
    assert!(is_unsolved(1.0, |q| root(|y| (-q * y).exp(), 1.0)));
    assert!(is_unsolved(1.0, |q| root(|y| q / y, 1.0)));
    assert!(is_unsolved(1.0, |q| root(|y| y + y.below(0.0).select(-q, q), 1.0)));
    let within =
        |steps| move |q: Expr| Algebraic::new().with_max_steps(steps).solve(|y| [y[0].exp() - q], &[9.0])[0];
    assert!(is_unsolved(2.0, within(3)) && !is_unsolved(2.0, within(30)));
}

#[test]
fn mistakes_are_refused_with_their_cause() {
    let refusal = |solver: Algebraic, equations: usize| {
        let model = Model::from_potential(1, |q| solver.solve(|y| vec![y[0] - q[0]; equations], &[1.0])[0]);
        model.unwrap_err().to_string()
    };
    assert!(refusal(Algebraic::new(), 2).contains("1 unknowns and 2 equations"));
    assert!(refusal(Algebraic::new().with_tolerance(-1.0), 1).contains("make it positive"));
}

#[test]
fn a_model_with_a_root_is_sampled() {
    // The root is normal about zero, so x = y³ + y + 1 has the mean 1.
    let model = |shift: f64| {
        let density = Model::from_log_density(|p| {
            let x = p.real("x");
            let y = root(|y| y.powi(3) + y + 1.0 - x, 0.0);
            normal(y, shift, 0.3) - (3.0 * y * y).ln_1p()
        });
        errors_off(&density.unwrap(), "x", 1.0)
    };
    assert!(model(0.0) < 4.0 && model(0.1) > 4.0);
}
