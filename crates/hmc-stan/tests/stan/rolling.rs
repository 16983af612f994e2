//! Long loops, which are traced once, against the same loops unrolled.

use crate::support::{density, is_near, model};

const POINT: [f64; 6] = [0.3, -0.2, 0.5, 0.1, -0.4, 0.2];

fn program(rows: usize, statements: &str) -> String {
    format!(
        "functions {{ real at(vector v, int n) {{ return v[n]; }} }}
         transformed data {{
           int N = {rows}; vector[N] y; matrix[N, 2] X; array[N] int g;
           for (n in 1:N) {{ y[n] = sin(n); X[n] = [cos(n), n % 5]; g[n] = 1 + n % 3; }}
         }}
         parameters {{ vector[3] a; vector[2] b; real<lower=0> s; }}
         model {{ vector[N] mu = y; real sum = 0; {statements} }}"
    )
}

/// Holds the loop against a twin that a `break` keeps from rolling, and says whether its program is far smaller.
fn rolls(body: &str, after: &str) -> bool {
    let [rolled, unrolled] = ["", "if (y[n] == 0.5) break;"].map(|stop| {
        let model = model(&program(50_000, &format!("for (n in 1:N) {{ {stop} {body} }} {after}")));
        (density(&model, &POINT), model.program().registers())
    });
    let ((value, slopes), (expected, expected_slopes)) = (rolled.0, unrolled.0);
    assert!(is_near(value, expected, 1e-10), "{body}: {value} for {expected}");
    assert!(slopes.iter().zip(&expected_slopes).all(|(a, b)| is_near(*a, *b, 1e-8)), "{body}");
    10 * rolled.1 < unrolled.1
}

#[test]
fn turns_that_are_alike_roll() {
    assert!(rolls("y[n] ~ student_t(4, a[g[n]] + X[n] * b, s);", ""));
    assert!(rolls(
        "if (g[n] == 2) continue; real m = at(a, g[n]); if (y[n] > 0) m *= s; y[n] ~ cauchy(m, 1);",
        ""
    ));
    assert!(rolls("mu[n] = a[g[n]]; if (y[n] > 0) mu[n] += X[n, 1] * b[1];", "y ~ logistic(mu, s);"));
}

#[test]
fn turns_that_see_each_other_unroll() {
    assert!(!rolls("mu[n] = 0.5 * mu[n > 1 ? n - 1 : 1] + a[1];", "y ~ normal(mu, s);"));
    assert!(!rolls("sum += cos(y[n] * a[1]);", "target += sum;"));
    assert!(!rolls("if (y[n] > 0.9999999) break; target += cos(y[n] * a[1]);", ""));
    assert!(!rolls("if (n > 1) target += cos(y[n - 1] * a[1]);", ""));
}

#[test]
fn a_long_loop_over_a_regression_collapses() {
    let model = model(&program(200_000, "for (n in 1:N) y[n] ~ normal(a[g[n]] + X[n] * b, s);"));
    assert!(model.program().work() < 1000, "{}", model.program().work());
}
