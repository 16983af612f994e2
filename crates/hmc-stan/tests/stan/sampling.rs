//! Whole programs, sampled, against exact answers.

use crate::support::worst_score;

#[test]
fn every_constrained_type_has_its_prior() {
    let text = "parameters {
          simplex[3] s; ordered[2] o; positive_ordered[2] p; unit_vector[3] u; sum_to_zero_vector[3] z;
          corr_matrix[3] R; cholesky_factor_corr[3] L; cov_matrix[2] S; cholesky_factor_cov[2] C;
          row_stochastic_matrix[2, 3] P; sum_to_zero_matrix[2, 3] Z;
          real<lower=0, upper=1> a; real<lower=0, upper=a> b;
        }
        model {
          s ~ dirichlet([1, 2, 3]); o ~ std_normal(); p ~ exponential(1); z ~ std_normal();
          R ~ lkj_corr(2); L ~ lkj_corr_cholesky(2); S ~ wishart(5, [[2, 1], [1, 3]]);
          C ~ wishart_cholesky(5, identity_matrix(2)); to_vector(Z) ~ std_normal();
        }
        generated quantities {
          real uu = u[1]^2, zz = z[3]^2, RR = R[2, 3]^2, LL = (L[2] * L[3]')^2, CC = dot_self(C[2]), ZZ = Z[2, 3]^2;
        }";
    let (third, sixth) = (1.0 / 3.0, 1.0 / 6.0);
    let means = [
        ("s.1", sixth),
        ("o.2", std::f64::consts::PI.sqrt().recip()),
        ("p.1", 0.5),
        ("uu", third),
        ("zz", 2.0 * third),
        ("RR", sixth),
        ("LL", sixth),
        ("S.1.2", 5.0),
        ("S.2.2", 15.0),
        ("CC", 5.0),
        ("P.2.3", third),
        ("ZZ", third),
        ("b", third),
    ];
    assert!(worst_score(text, &means) < 4.0);
    // Without the Jacobian of its bound.
    assert!(worst_score(&text.replace("model {", "model { target += -log(a);"), &means) > 4.0);
}

#[test]
fn a_decay_rate_is_found_through_its_ode() {
    let text = "functions { vector decay(real t, vector y, real k) { return -k * y; } }
        parameters { real k; }
        model { -1.4 ~ normal(log(ode_rk45(decay, [1]', 0, {2.0}, k)[1, 1]), 0.1); k ~ normal(0, 0.5); }";
    assert!(worst_score(text, &[("k", 280.0 / 404.0)]) < 4.0);
    assert!(worst_score(&text.replace("k ~ normal(0, 0.5);", ""), &[("k", 280.0 / 404.0)]) > 4.0);
}
