//! Long loops, which are traced once, against the same loops unrolled.

use hmc_chains::Sampler;

use crate::support::{built, density, is_near, model};

const POINT: [f64; 6] = [0.3, -0.2, 0.5, 0.1, -0.4, 0.2];

fn program(rows: usize, statements: &str) -> String {
    format!(
        "functions {{ real at(vector v, int n) {{ return v[n]; }} }}
         transformed data {{
           int N = {rows}; vector[N] y; matrix[N, 2] X; array[N] int g;
           for (n in 1:N) {{ y[n] = sin(n); X[n] = [cos(n), n % 5]; g[n] = 1 + n % 3; }}
           int J = N %/% 25; array[J] int len; array[J] int from;
           for (j in 1:J) {{ len[j] = (7 * j) % 47; from[j] = j == 1 ? 1 : from[j - 1] + len[j - 1]; }}
         }}
         parameters {{ vector[3] a; vector[2] b; real<lower=0> s; }}
         model {{
           vector[N] mu = y; matrix[N, 2] M = X; array[N, 2] real A; vector[3] v = a;
           real sum = 0; real last = a[1]; int k = 1; {statements}
         }}"
    )
}

/// Holds the loop against a twin over an array, which never rolls, and says whether its graph is far smaller.
#[track_caller]
fn rolls_over(rows: usize, [before, head, body, after]: [&str; 4]) -> bool {
    let (first, last) = head.split_once(':').unwrap();
    let listed = format!("linspaced_int_array({last} - {first} + 1, {first}, {last})");
    let [rolled, unrolled] = [head, &listed].map(|over| {
        let model = model(&program(rows, &format!("{before} for (n in {over}) {{ {body} }} {after}")));
        let (graph, _, potential) = model.recording();
        let mut size = Count(0);
        graph.digest(&[potential], &mut size);
        (density(&model, &POINT), size.0)
    });
    let ((value, slopes), (expected, expected_slopes)) = (rolled.0, unrolled.0);
    assert!(value.is_finite() && is_near(value, expected, 1e-10), "{body}: {value} for {expected}");
    assert!(
        slopes.iter().zip(&expected_slopes).all(|(a, b)| is_near(*a, *b, 1e-8)),
        "{body}: {slopes:?} for {expected_slopes:?}"
    );
    2 * rolled.1 < unrolled.1
}

/// Of the nodes and operands in a digest.
struct Count(usize);

impl std::hash::Hasher for Count {
    fn write(&mut self, _: &[u8]) {}

    fn write_usize(&mut self, _: usize) {
        self.0 += 1;
    }

    fn finish(&self) -> u64 {
        0
    }
}

#[track_caller]
fn sums(body: &str, after: &str) -> bool {
    rolls_over(50_000, ["", "1:N", body, after])
}

#[track_caller]
fn recurs(head: &str, body: &str, after: &str) -> bool {
    rolls_over(2101, ["A[1] = {a[1], a[2]};", head, body, after])
}

#[test]
fn turns_that_are_alike_roll() {
    assert!(sums("y[n] ~ student_t(4, a[g[n]] + X[n] * b, s);", ""));
    assert!(sums(
        "if (g[n] == 2) continue; real m = at(a, g[n]); if (y[n] > 0) m *= s; y[n] ~ cauchy(m, 1);",
        ""
    ));
    assert!(sums("mu[n] = a[g[n]]; if (y[n] > 0) mu[n] += X[n, 1] * b[1];", "y ~ logistic(mu, s);"));
    assert!(sums("if (n > 1) target += cos(y[n - 1] * a[1]);", ""));
}

#[test]
fn totals_temporaries_and_counts_from_before_the_loop_are_right_after_it() {
    assert!(sums("if (y[n] > 0) sum += cos(y[n] * a[1]); else sum = sum - y[n] * s;", "target += sum;"));
    assert!(sums(
        "last = y[n] * a[2]; y[n] ~ cauchy(last, s); if (g[n] == 2) sum = last;",
        "target += last * sum;"
    ));
    assert!(sums("if (y[n] > 0) { target += cos(y[k] * a[1]); k += 1; }", "target += k * s;"));
    assert!(sums("target += cos(y[n] * a[k]); k = g[n];", "target += a[k];"));
}

#[test]
fn a_state_is_handed_on() {
    assert!(recurs("1:N", "y[n] ~ normal(last, s); last = tanh(a[2] * last + y[n]);", "target += last;"));
    assert!(recurs("1:N", "last = fmax(0.9 * last, a[3] * y[n]); sum += last;", "target += sum;"));
    assert!(recurs("1:N", "last = log_sum_exp(last, a[3] * y[n]);", "target += last;"));
    assert!(recurs(
        "1:N",
        "g[n] ~ categorical_logit(v); v[g[n]] += 0.3 * s * (y[n] - v[g[n]]);",
        "target += v;"
    ));
    assert!(recurs(
        "1:N",
        "if (last * y[n] > 0.1) k = 3 - k; last = 0.5 * last + b[k]; target += -square(last);",
        ""
    ));
    assert!(recurs(
        "1:N",
        "real before = last; last = sum; sum = 0.5 * before + y[n] * s;",
        "target += sum * last;"
    ));
}

#[test]
fn a_series_reads_what_earlier_turns_wrote() {
    assert!(recurs("1:N", "mu[n] = sin(mu[n > 1 ? n - 1 : 1]) + a[1];", "y ~ normal(mu, s);"));
    assert!(recurs(
        "4:N",
        "mu[n] += a[1] * mu[n - 1] + a[2] * mu[n - 3] + 0.1 * mu[n - 3] * s;",
        "y ~ normal(mu, s);"
    ));
    assert!(recurs("4:N", "mu[n] += dot_product(a, mu[n - 3:n - 1]) / 2;", "target += -square(mu[10:900]);"));
    assert!(recurs(
        "1:N",
        "for (i in 1:min(n - 1, 3)) mu[n] += a[i] * sin(mu[n - i]);",
        "target += mu[N] + mu[2];"
    ));
    assert!(recurs("1:N", "y[n] ~ normal(mu[n], s); if (n < N) mu[n + 1] = a[3] * mu[n] + y[n];", ""));
    assert!(recurs("2:N", "M[n] = b[1] * sin(reverse(M[n - 1])) + X[n];", "to_vector(M) ~ normal(0, s);"));
    assert!(recurs(
        "2:N",
        "for (j in 1:2) A[n, j] = log_sum_exp(to_vector(A[n - 1]) + j * b) + y[n];",
        "target += A[N];"
    ));
    assert!(recurs(
        "1:N - 1",
        "mu[N - n] = sin(mu[N - n + 1] * s + cos(n * a[1]) * exp(a[2] * y[n]));",
        "target += mu[1];"
    ));
    assert!(recurs(
        "2:N",
        "mu[n] = g[n] == 1 && n % 2 == 0 ? a[1] : b[1] * sin(mu[n - 1] + y[n]);",
        "y ~ normal(mu, s);"
    ));
}

#[test]
fn what_is_not_finite_and_goes_unused_spoils_nothing() {
    let body = "if (n > 1 && g[n] != 2) target += -square(last); last = g[n] == 1 ? not_a_number() : tanh(y[n] * s + (g[n] == 2 || n == 1 ? 0 : last));";
    assert!(rolls_over(2101, ["last = not_a_number();", "1:N", body, ""]));
    let body = "v = [log_sum_exp(v[1], v[2] + a[1]), v[2] + y[n] * s, v[3] + a[2]]';";
    assert!(rolls_over(2101, ["v[3] = negative_infinity();", "1:N", body, "target += log_sum_exp(v);"]));
}

#[test]
fn a_loop_over_groups_is_a_sum_over_their_rows() {
    let groups = |body: &str, after: &str| rolls_over(60_000, ["", "1:J", body, after]);
    assert!(groups(
        "segment(y, k, len[n]) ~ cauchy(a[g[n]] + b[1] * X[k:k + len[n] - 1, 1], s); k += len[n];",
        "target += k * s;"
    ));
    assert!(groups(
        "real m = a[g[n]] * s; target += -m^2; for (i in 1:len[n]) { y[k] ~ cauchy(m * i, 1); k += 1; }",
        ""
    ));
    // With no counter to hand on, a loop rolls only from a larger size.
    let groups = |body: &str, after: &str| rolls_over(200_000, ["", "1:J", body, after]);
    let body = "int to = from[n] + len[n] - 1; y[from[n]:to] ~ logistic(X[from[n]:to] * b - exp(a[g[from[n]:to]]), s);";
    assert!(groups(body, ""));
    assert!(groups(
        "for (i in from[n]:from[n] + len[n] - 1) { last = a[g[n]] * y[i]; target += cos(last); }",
        ""
    ));
    // These are unrolled, and must only be right.
    assert!(!groups(
        "for (i in 1:len[n]) { last = a[g[n]] * y[i]; target += cos(last); }",
        "target += last;"
    ));
    assert!(!groups("sum = 0; for (i in 1:len[n]) sum += cos(a[1] * y[i + n]); target += sin(sum);", ""));
    assert!(!groups("last = s; for (i in 1:len[n]) last = sin(last + y[i + n]); target += last;", ""));
}

#[test]
fn turns_that_are_not_alike_unroll() {
    assert!(!sums("if (y[n] > 0.9999999) break; target += cos(y[n] * a[1]);", ""));
    // It hands on a parameter and no more, so it keeps its second derivatives.
    assert!(!recurs("1:N", "a[g[n]] ~ normal(last * y[n], s); last = a[g[n]];", ""));
    assert!(!recurs("2:N", "mu[n] = sin(mu[n %/% 2]) + a[1];", "y ~ normal(mu, s);"));
    assert!(!recurs("1:N", "mu[1 + (n * n) % 700] += sin(a[1] * mu[n]);", "y ~ normal(mu, s);"));
}

#[test]
fn a_long_loop_over_a_regression_collapses() {
    for body in [
        "y[n] ~ normal(a[g[n]] + X[n] * b, s);",
        "mu[n] *= a[1]; last = mu[n] + b[1]; X[n, 1] ~ normal(last, s);",
    ] {
        let model = model(&program(200_000, &format!("for (n in 1:N) {{ {body} }}")));
        assert!(model.program().work() < 1000, "{}", model.program().work());
    }
}

#[test]
fn a_short_loop_with_a_large_body_is_a_sum() {
    let model = model(&program(2000, "for (n in 1:N) y[n] ~ student_t(2 + s, a[1] + X[n] * b, 1) T[-2, 2];"));
    assert!(density(&model, &POINT).0.is_finite());
}

#[test]
fn a_long_hidden_chain_is_the_same_as_its_forward_pass() {
    for moves in ["softmax(b)'", "[1, 0]"] {
        let start = format!(
            "matrix[2, 2] P = [softmax(a[1:2])', {moves}]; matrix[2, N] D;
            for (j in 1:2) for (n in 1:N) D[j, n] = normal_lpdf(y[n] | b[j], s);"
        );
        let by_hand = "vector[2] f = log([0.3, 0.7]') + D[:, 1];
            for (n in 2:N) f = [log_sum_exp(f + log(P[:, 1])), log_sum_exp(f + log(P[:, 2]))]' + D[:, n];
            target += log_sum_exp(f);";
        let [own, expected] = ["target += hmm_marginal(D, P, [0.3, 0.7]');", by_hand]
            .map(|rest| density(&model(&program(50_000, &format!("{start} {rest}"))), &POINT));
        assert!(
            is_near(own.0, expected.0, 1e-10)
                && own.1.iter().zip(expected.1).all(|(a, b)| is_near(*a, b, 1e-7)),
            "{own:?}"
        );
    }
}

#[test]
fn a_fatal_error_in_a_recurrence_ends_the_run_and_a_fault_names_its_line() {
    let text = "parameters { real a; } model { real x = 0; a ~ normal(0, 1);
        for (n in 1:3000) { x = 0.5 * x + a;
          if (x > 3) fatal_error(\"too far\"); target += 1e-9 * x; } }";
    let error = Sampler::new(&model(text)).showing_progress(false).run().unwrap_err().to_string();
    assert!(error.contains("too far") && error.contains("line 3"), "{error}");
    let error =
        built(&program(3000, "for (n in 1:N)\n{ last = a[1] * last + y[n + 1]; } target += last;"), "{}")
            .unwrap_err();
    assert!(error.to_string().contains("the index 3001 is outside"), "{error}");
}

#[test]
fn a_loop_that_never_ends_is_refused_by_its_line_and_a_long_one_is_not() {
    for (block, statements) in [
        ("transformed data", "int i = 0;\nwhile (i < 5) i = 1 - i;"),
        ("parameters { real m; } model", "int i = 0;\nwhile (i < 5) m ~ normal(0, 1);"),
    ] {
        let error = built(&format!("{block} {{ {statements} }}"), "{}").unwrap_err().to_string();
        assert!(error.contains("no nearer its end") && error.contains(":2:"), "{error}");
    }
    let drawing = model("generated quantities { real x = 2;\nwhile (x > 1) x = uniform_rng(2, 3); }");
    let error =
        Sampler::new(&drawing).with_chains(0..1).showing_progress(false).run().unwrap_err().to_string();
    assert!(error.contains("no nearer its end") && error.contains("line 2"), "{error}");
    model("transformed data { real t = 0; while (1) { t += 1; if (t > 3.3e6) break; } }");
}
