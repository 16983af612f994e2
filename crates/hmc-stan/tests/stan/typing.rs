//! What the checker takes and refuses, with no data.

use hmc_stan::Program;

#[test]
fn a_mistake_is_found_in_code_that_never_runs() {
    let mistakes = [
        "functions { real unused(vector v) { return v; } }",
        "functions { real f(real x) { if (x > 0) return x; } }",
        "functions { real f(int a, real b) { return 1; } real f(real a, int b) { return 2; } } model { target += f(1, 1); }",
        "functions { real f(data real x) { return x; } } parameters { real x; } model { target += f(x); }",
        "functions { real f(real x); }",
        "functions { real own_lpdf(int n) { return 0; } }",
        "functions { vector f(real t, array[] real y) { return [t]'; } } model { target += ode_rk45(f, [1]', 0, {1.0})[1]; }",
        "data { int N; } model { if (0) target += rep_vector(1, N) * rep_vector(1, N); }",
        "data { real y; } model { if (0) y ~ poisson(1); }",
        "data { array[2] real y; } model { target += y[1, 2]; }",
        "data { vector[2] v; } model { target += 1 ? v : v'; }",
        "data { int<lower=0.5> n; }",
        "data { real true; }",
        "parameters { real x; } model { real<lower=0> y = x; }",
        "parameters { real x; } model { int n = x; }",
        "parameters { real x; } model { 1 ~ poisson_log(x) T[1, ]; }",
        "parameters { real x; } model { normal_lpdf(x | 0, 1); }",
        "parameters { real x; } generated quantities { real y = normal_lupdf(x | 0, 1); }",
        "generated quantities { int n = 2; vector[n] v; }",
    ];
    let refusal = |text: &str| match Program::parse(text) {
        Ok(_) => format!("{text}\n  is taken"),
        Err(error) => format!("{text}\n  {}", error.to_string().lines().next().unwrap()),
    };
    insta::assert_snapshot!(mistakes.map(refusal).join("\n"));
}

#[test]
fn valid_programs_are_taken_and_not_run() {
    for text in [
        "transformed data { while (1) {} }",
        "parameters { real x; } model { {1.0, 2.0} ~ normal(x, 1); {1, 2}[1] ~ poisson(exp(x)); {} }",
        "functions { real f_lpdf(real y) { return y; } real f_lpmf(int y) { return y; } } model { 1 ~ f(); 1.5 ~ f(); }",
        "functions { real log_jacobian(real x) { return x; } } model { target += log_jacobian(1); }",
        "data { real offset; array[2] tuple(int, real) t; } transformed data { array[2] tuple(real, real) u = t; }",
    ] {
        Program::parse(text).unwrap_or_else(|error| panic!("{error}"));
    }
}
