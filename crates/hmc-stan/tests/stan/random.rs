//! Every `_rng` against its law.

use crate::support::{generated, model};

const DRAWS: u64 = 6000;

/// How many standard errors from zero the mean of the worst of these expressions is.
fn worst_score(statements: &str, residuals: &[String]) -> f64 {
    let (count, residuals) = (residuals.len(), residuals.join(", "));
    let model = model(&format!(
        "transformed data {{
           vector[3] v = [0.5, -1, 0.2]', s = [0.2, 0.5, 0.3]', o = [-1, 0.3, 1]';
           matrix[3, 3] L = [[1, 0, 0], [0.5, 2, 0], [-1, 0.3, 1]], S = L * L', P = [s', reverse(s)', s'];
         }}
         generated quantities {{ row_vector[{count}] residuals; {{ {statements} residuals = [{residuals}]; }} }}"
    ));
    let draws: Vec<_> = (0..DRAWS).map(|iteration| generated(&model, &[], iteration).unwrap()).collect();
    let score = |at: usize| {
        let sum = |power: i32| draws.iter().map(|draw| draw[at].powi(power)).sum::<f64>();
        sum(1).abs() / sum(2).max(1e-9).sqrt()
    };
    (0..count).map(score).max_by(f64::total_cmp).unwrap()
}

/// Through the distribution function of `law`, or for counts through its masses.
fn score_against(draw: &str, law: &str, is_count: bool) -> f64 {
    let ((name, rest), (drawn, arguments)) = (law.split_once('(').unwrap(), draw.split_once('(').unwrap());
    let residuals = match is_count {
        true => [1, 2, 3].map(|k| format!("(x == {k}) - exp({name}_lpmf({k} | {rest})")),
        false => [0.1, 0.5, 0.8].map(|p| format!("({name}_cdf(x | {rest} < {p}) - {p}")),
    };
    let count = if name.starts_with("bernoulli") { 1 } else { 3 };
    worst_score(&format!("real x = {drawn}_rng({arguments};"), &residuals[..count])
}

#[test]
fn numbers_and_counts_follow_their_laws() {
    let numbers = "normal(1,2) std_normal() exp_mod_normal(1,2,0.5) skew_normal(1,2,-3) student_t(3,1,2) cauchy(1,2) \
        double_exponential(1,2) skew_double_exponential(1,2,0.3) logistic(1,2) gumbel(1,2) lognormal(1,2) \
        chi_square(3) inv_chi_square(3) scaled_inv_chi_square(3,2) exponential(3) gamma(0.4,2) inv_gamma(3,2) \
        weibull(3,2) frechet(3,2) rayleigh(2) loglogistic(3,2) pareto(3,2) pareto_type_2(1,2,3) beta(0.5,2) \
        beta_proportion(0.3,4) von_mises(0,2) uniform(1,3)";
    let counts = "bernoulli(0.3) bernoulli_logit(-1) binomial(7,0.3) beta_binomial(7,2,3) hypergeometric(5,6,9) \
        discrete_range(1,6) neg_binomial(3,2) neg_binomial_2(3,2) neg_binomial_2_log(1,2) poisson(2) poisson_log(1) \
        beta_neg_binomial(3,4,2) yule_simon(2) categorical(s) categorical_logit(v) ordered_logistic(0.4,o) \
        ordered_probit(0.4,o)";
    for (laws, is_count) in [(numbers, false), (counts, true)] {
        for law in laws.split_whitespace() {
            let score = score_against(law, law, is_count);
            assert!(score < 4.5, "{law}: {score}");
        }
    }
    assert!(score_against("gamma(0.4,2)", "gamma(0.48,2)", false) > 4.5);
    assert!(score_against("poisson(2)", "poisson(2.4)", true) > 4.5);
}

#[test]
fn vectors_and_matrices_have_their_moments() {
    let normal = "x[3]-v[3] (x[2]-v[2])*(x[3]-v[3])-S[2,3] (x[2]-v[2])^2-S[2,2]";
    let student = "x[3]-v[3] (x[1]-v[1])*(x[3]-v[3])-1.2*S[1,3] (x[2]-v[2])^2-1.2*S[2,2]";
    let wishart = "x[1,3]-9*S[1,3] x[3,3]-9*S[3,3] (x[2,2]-9*S[2,2])^2-18*S[2,2]^2";
    let inverse = "x[1,3]-S[1,3]/5 x[3,3]-S[3,3]/5 x[1,1]-S[1,1]/5";
    let lkj = "x[1,2] x[1,2]^2-1/6.0 x[2,3]^2-1/6.0 x[1,3]^2-1/6.0";
    let score = |statement: &str, residuals: &str| {
        worst_score(&format!("{statement};"), &Vec::from_iter(residuals.split(' ').map(String::from)))
    };
    for (statement, residuals) in [
        ("vector[3] x = multi_normal_rng(v, S)", normal),
        ("vector[3] x = multi_normal_cholesky_rng({v, v}, L)[2]", normal),
        ("vector[3] x = multi_student_t_rng(12, v, S)", student),
        ("vector[3] x = multi_student_t_cholesky_rng(12, v, L)", student),
        ("matrix[3, 3] x = wishart_rng(9, S)", wishart),
        ("matrix[3, 3] x = tcrossprod(wishart_cholesky_rng(9, L))", wishart),
        ("matrix[3, 3] x = inv_wishart_rng(9, S)", inverse),
        ("matrix[3, 3] x = tcrossprod(inv_wishart_cholesky_rng(9, L))", inverse),
        ("matrix[3, 3] x = lkj_corr_rng(3, 2)", lkj),
        ("matrix[3, 3] x = tcrossprod(lkj_corr_cholesky_rng(3, 2))", lkj),
        ("vector[3] x = dirichlet_rng(4 * s)", "x[1]-0.2 (x[2]-0.5)^2-0.05"),
        ("array[3] int x = multinomial_rng(s, 10)", "x[3]-3 (x[2]-5)^2-2.5 sum(x)-10"),
        ("array[3] int x = multinomial_logit_rng(log(s) + 1, 10)", "x[3]-3 (x[2]-5)^2-2.5"),
        ("array[3] int x = dirichlet_multinomial_rng(4 * s, 10)", "x[3]-3 (x[2]-5)^2-7"),
        ("array[3] int x = bernoulli_logit_glm_rng(L, v, o)", "x[2]-inv_logit(v[2]+L[2]*o)"),
        (
            "array[3] int x = hmm_latent_rng(L, P, s); matrix[3, 3] p = hmm_hidden_state_prob(L, P, s)",
            "(x[1]==1)-p[1,1] (x[2]==2)-p[2,2] (x[3]==3)-p[3,3]",
        ),
        ("array[3] real x = normal_rng(v, 1)", "x[2]+1 (x[2]+1)*(x[1]-0.5)"),
    ] {
        assert!(score(statement, residuals) < 4.5, "{statement}");
    }
    assert!(score("vector[3] x = multi_normal_rng(v, L' * L)", normal) > 4.5);
}
