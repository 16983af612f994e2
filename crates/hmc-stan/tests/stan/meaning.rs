//! Programs whose meaning depends on Stan's checks or types, sampled against exact answers.

use hmc_chains::Sampler;

use crate::support::{built, model, worst_score};

/// The second program is what the first would mean without the rule that is tested.
#[track_caller]
fn assert_mean(right: &str, wrong: &str, name: &str, mean: f64) {
    assert!(worst_score(right, &[(name, mean)]) < 4.0, "{right}");
    assert!(worst_score(wrong, &[(name, mean)]) > 4.0, "{wrong}");
}

const HALF_NORMAL_MEAN: f64 = std::f64::consts::FRAC_2_SQRT_PI / std::f64::consts::SQRT_2;

#[test]
fn a_remainder_with_no_count_may_not_be_negative() {
    let program = |law: &str| format!("parameters {{ real<lower=0, upper=1> a, b; }} model {{ {law} }}");
    let right = program("{3, 1, 0} ~ multinomial([a, b, 1 - a - b]');");
    assert_mean(&right, &program("target += 3 * log(a) + log(b);"), "a", 4.0 / 7.0);
}

#[test]
fn cutpoints_round_an_empty_grade_keep_their_order() {
    // The one observation is so sure that it says nothing.
    let program = |law: &str| format!("parameters {{ vector[2] c; }} model {{ c ~ std_normal(); {law} }}");
    let larger_of_two = std::f64::consts::PI.sqrt().recip();
    assert_mean(&program("3 ~ ordered_logistic(50, c);"), &program(""), "c.2", larger_of_two);
}

#[test]
fn a_rule_holds_though_the_result_is_not_used() {
    let program =
        |call: &str| format!("parameters {{ real x; }} model {{ real unused = {call}; x ~ std_normal(); }}");
    for call in
        ["gamma_lccdf(x | 2, 2)", "cholesky_decompose([[x, 0], [0, 1]])[2, 2]", "normal_lpdf(0 | 0, x)"]
    {
        assert_mean(&program(call), &program("sqrt(x)"), "x", HALF_NORMAL_MEAN);
    }
}

#[test]
fn an_equality_that_would_hold_only_by_chance_is_refused() {
    let program =
        |statement: &str| format!("parameters {{ real<lower=0, upper=1> a, b; }} model {{ {statement} }}");
    let large = "matrix[40, 40] k = add_diag(gp_exp_quad_cov(linspaced_array(40, 0, 9), a, 0.3), 1);";
    for (statement, rule) in [
        ("{4, 1} ~ multinomial([a, b]');", "`[a, b]'` must sum to 1"),
        (
            "target += hmm_marginal([[0], [1]], append_col(softmax([a, 0]'), softmax([b, 0]')), [0, 1]');",
            "each row",
        ),
        ("[[1, a], [b, 1]] ~ wishart(4, identity_matrix(2));", "must be symmetric"),
        ("[[1, a], [a, 2 * b]] ~ lkj_corr(2);", "ones on its diagonal"),
        (
            &format!(
                "{large} target += eigenvalues_sym(diag_pre_multiply(linspaced_vector(40, 1, 1 + 1e-3), k));"
            ),
            "symmetric",
        ),
    ] {
        let message = built(&program(statement), "{}").unwrap_err().to_string();
        assert!(message.contains(rule) && message.contains("line 1"), "{message}");
    }
    for statement in [
        "{4, 1} ~ multinomial([a + b, fmax(0, 0.3 - a - b) + 0.7]');",
        "{4, 1} ~ multinomial([9 * a, 1 - 9 * a]');",
    ] {
        assert!(built(&program(statement), "{}").is_ok(), "{statement}");
    }
}

#[test]
fn a_rule_under_a_branch_holds_only_there() {
    let program = |call: &str| {
        format!("parameters {{ real x; }} model {{ x ~ std_normal(); real y = x < 0 ? {call} : 1; }}")
    };
    assert_mean(&program("log1m(2)"), &program("log1m(0.5)"), "x", HALF_NORMAL_MEAN);
}

#[test]
fn types_follow_from_the_text_and_not_from_the_values() {
    let program = |mean: &str| {
        format!(
            "functions {{ real f(array[] int n) {{ return 0; }} real f(array[] real y) {{ return 0.5; }} }}
             transformed data {{ array[0] real none; array[0] int no_counts; }}
             parameters {{ real x; }} model {{ x ~ normal({mean}, 0.1); }}"
        )
    };
    for (real, whole) in [
        ("(1 ? 1 : mean({1, 2})) / 2", "(1 ? 1 : max({1, 2})) / 2"),
        ("(sum(none) + 1) / 2", "(sum(no_counts) + 1) / 2"),
        ("f(none)", "f(no_counts)"),
        ("falling_factorial(3.0, 1) / 6", "falling_factorial(3, 1) / 6"),
    ] {
        assert_mean(&program(real), &program(whole), "x", 0.5);
    }
}

#[test]
fn a_truncation_counts_an_own_vectorised_tail_once() {
    let program = |statement: &str| {
        format!(
            "functions {{
               real wait_lpdf(vector y, vector rate) {{ return exponential_lpdf(y | rate); }}
               real wait_lccdf(real y, vector rate) {{ return exponential_lccdf(y | rate); }}
             }}
             parameters {{ real<lower=0> rate; }} model {{ [2, 3, 4]' ~ wait(rep_vector(rate, 3)) {statement} }}"
        )
    };
    // The waits beyond 1 add up to 6.
    assert_mean(&program("T[1, ];"), &program(";"), "rate", 4.0 / 6.0);
}

#[test]
fn a_truncation_far_in_a_tail_keeps_its_mass() {
    // Sixty deviations out, the excess over the bound is exponential with about that rate.
    let program = |rest: &str| {
        format!("parameters {{ real<lower=-70, upper=-50> mu; }} model {{ 0.01 ~ normal(mu, 1) {rest} }}")
    };
    let weight = |rate: f64| (rate + rate.recip()) * (-0.01 * rate).exp();
    let rates = (0..2000).map(|at| 50.005 + 0.01 * f64::from(at));
    let mean = -rates.clone().map(|it| it * weight(it)).sum::<f64>() / rates.map(weight).sum::<f64>();
    assert_mean(&program("T[0, 1];"), &program(";"), "mu", mean);
}

#[test]
fn roots_integrals_and_first_passages_give_their_posteriors() {
    let program = |term: &str| {
        format!(
            "functions {{
               vector cube(vector y, real x) {{ return y ^ 3 + y - x ^ 3 - x; }}
               real ramp(real t, real gap, array[] real x, data array[] real r, data array[] int n) {{
                 return 2 * t * x[1];
               }}
             }}
             parameters {{ real x; }} model {{ x ~ std_normal(); target += {term}; }}"
        )
    };
    for term in ["solve_newton(cube, [0]', x)", "integrate_1d(ramp, 0, 1, {x}, {0.0}, {0})"] {
        assert_mean(&program(term), &program("0"), "x", 1.0);
    }
    // In the drift, the density is exp(drift × distance − drift² × time / 2).
    assert_mean(&program("wiener_lpdf(1.2 | 3, 0.2, 0.5, x)"), &program("0"), "x", 0.75);
}

#[test]
fn a_missing_value_is_named_in_the_data() {
    let refusal = |statement: &str, data: &str| {
        let text = format!("data {{ vector[3] x, y; }} parameters {{ real b; }} model {{ {statement} }}");
        built(&text, data).unwrap_err().to_string()
    };
    for statement in ["y ~ normal(b * x, 1);", "for (n in 1:3) y[n] ~ normal(b * x[n], 1);"] {
        let message = refusal(statement, r#"{"x": [1, 2, 3], "y": [1, NaN, 3]}"#);
        assert!(message.contains("`y[2]` is NaN") && !message.contains("`x`"), "{message}");
        let message = refusal(statement, r#"{"x": [1, 2, NaN], "y": [1, 2, 3]}"#);
        assert!(message.contains("`x[3]` is NaN"), "{message}");
    }
}

#[test]
fn a_fatal_error_under_a_branch_stops_the_run() {
    let run = |rest: &str| {
        let model = model(&format!("parameters {{ real x; }} model {{ x ~ std_normal(); {rest} }}"));
        Sampler::new(&model).with_seed(1).showing_progress(false).run().map(drop).map_err(|it| it.to_string())
    };
    assert!(run(r#"if (x > 2.2) fatal_error("too far");"#).unwrap_err().contains("too far"));
    assert!(
        run(r#"} generated quantities { if (x > 2.2) fatal_error("too far");"#)
            .unwrap_err()
            .contains("too far")
    );
    assert!(run("target += 0 * [1, 2][1 + 2 * (x > 2.2)];").unwrap_err().contains("outside 1 to 2"));
    assert_eq!(run(r#"if (x > 2.2) reject("too far"); if (x > 3) fatal_error("never");"#), Ok(()));
}

#[test]
fn a_wall_is_named_by_its_line_and_its_rule() {
    let model = model(
        "parameters { real<lower=0, upper=1> a, b; }\nmodel {\n {3, 1, 0} ~ multinomial([a, b, 1 - a - b]');\n}",
    );
    let printed = Sampler::new(&model).with_seed(1).showing_progress(false).run().unwrap().to_string();
    assert!(
        printed.contains("line 3") && printed.contains("`[a, b, 1 - a - b]'` must not be negative"),
        "{printed}"
    );
}

#[test]
fn constants_that_stan_would_drop_are_remarked_on_where_they_matter() {
    let remarks = |statements: &str| {
        let text = format!(
            "functions {{
               real two_lpdf(real y, real m) {{ return log_mix(0.3, normal_lupdf(y | m, 1), cauchy_lupdf(y | m, 1)); }}
               real one_lpdf(real y, real m) {{ return normal_lupdf(y | m, 1); }}
             }}
             parameters {{ real x; }} model {{ {statements} }}"
        );
        let lines = model(&text)
            .remarks()
            .iter()
            .map(|it| it.split("line ").nth(1).unwrap()[..1].to_owned())
            .collect::<Vec<_>>();
        lines.concat()
    };
    for (statements, lines) in [
        ("if (x > 0) 1 ~ normal(x, 1); else 1 ~ cauchy(x, 1);", "5"),
        ("1 ~ two(x);", "2"),
        ("vector[2] each; each[1] = one_lupdf(1 | x); each[2] = x; target += log_sum_exp(each);", "3"),
        ("target += x * normal_lupdf(1 | x, 1);", "5"),
        ("target += two_lpdf(1 | x) + log_sum_exp(one_lpdf(1 | x), x);", ""),
        ("if (x > 0) target += normal_lpdf(1 | x, 1); 1 ~ one(x); if (2 > 1) 1 ~ normal(x, 1);", ""),
        ("real sum = 0; for (n in 1:2) sum += 0.5 * normal_lupdf(n | x, 1); target += sum - x;", ""),
        (r#"if (x > 9) reject("far"); 1 ~ normal(x, 1);"#, ""),
    ] {
        assert_eq!(remarks(statements), lines, "{statements}");
    }
}
