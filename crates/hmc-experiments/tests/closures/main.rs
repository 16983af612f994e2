//! Models from closures, under real schemes, solvers and samplers.

mod by_hand;
mod posteriors;
#[expect(dead_code, reason = "the example's `main`")]
#[path = "../../examples/shadow_hamiltonian.rs"]
mod shadow_hamiltonian;
mod steps;

/// How many standard errors the mean of independent `estimates` lies from `exact`.
fn standard_errors(estimates: &[f64], exact: f64) -> f64 {
    let (mean, error) = shadow_hamiltonian::mean_and_error(estimates);
    println!("{mean:.5} ± {error:.5}, exact {exact:.5}");
    (mean - exact).abs() / error
}

/// How many standard errors a right sampler is allowed.
const ALLOWED: f64 = 4.0;

#[test]
fn the_shadow_hamiltonian_is_right_with_its_weights_and_biased_without() {
    let estimates = shadow_hamiltonian::estimate().unwrap();
    assert!(standard_errors(&estimates.reweighted, estimates.exact) <= ALLOWED);
    assert!(standard_errors(&estimates.unweighted, estimates.exact) > ALLOWED);
}
