//! Statements and types, each against the density written out.

use std::fs;

use hmc_stan::{Data, Program};

use crate::support::{density, generated, is_near, model};

/// Up to a constant, with slopes, and with the same walls.
#[track_caller]
fn assert_density(functions: &str, statements: &str, expected: fn(f64) -> f64) {
    let model =
        model(&format!("functions {{ {functions} }} parameters {{ real x; }} model {{ {statements} }}"));
    let offset = density(&model, &[0.3]).0 - expected(0.3);
    for x in [-2.6, -0.7, 0.3, 0.8, 1.4, 3.2] {
        let ((value, slopes), difference) =
            (density(&model, &[x]), (expected(x + 1e-6) - expected(x - 1e-6)) / 2e-6);
        match expected(x).is_finite() {
            true => assert!(
                is_near(value - offset, expected(x), 1e-12) && is_near(slopes[0], difference, 1e-6),
                "{statements} at {x}: {value}, {slopes:?}"
            ),
            false => assert!(!value.is_finite(), "{statements} at {x}: {value}"),
        }
    }
}

#[test]
fn branches_on_a_parameter_take_the_true_way() {
    assert_density(
        "",
        "if (x > 1) target += -x; else if (x > 0) target += log(x); else target += x^3;",
        |x| {
            if x > 1.0 {
                -x
            } else if x > 0.0 {
                x.ln()
            } else {
                x.powi(3)
            }
        },
    );
    assert_density("real f(real x) { if (x < 0) return x; return -sqrt(x); }", "target += f(x);", |x| {
        if x < 0.0 { x } else { -x.sqrt() }
    });
    assert_density(
        "",
        "for (k in 1:3) { if (x < k - 1) break; if (x > 3 && k == 2) continue; target += k * x; }",
        |x| x * if x > 3.0 { 4.0 } else { [1.0, 2.0].iter().filter(|&&k| x >= k - 1.0).sum() },
    );
    assert_density("", r#"if (x < -1 || x > 3) reject("x is ", x); target += x;"#, |x| {
        if (-1.0..3.0).contains(&x) { x } else { f64::NAN }
    });
    assert_density("", "vector[2] v = [1, 2]'; if (x > 0) v[2] = x; target += prod(v) + (x > 1) * x;", |x| {
        (if x > 0.0 { x } else { 2.0 }) + if x > 1.0 { x } else { 0.0 }
    });
    assert_density(
        "",
        "int k = x > 1 ? 2 : 1; array[2] real a = {x, -x * x}; target += a[k] + k %/% 2;",
        |x| {
            if x > 1.0 { 1.0 - x * x } else { x }
        },
    );
}

#[test]
fn an_integer_stays_known_wherever_the_paths_agree_on_it() {
    let parts = "real f(real x, vector y) {
        int at = 1; array[1] int len = {1}; real total = 0;
        if (x < -1) return x;
        len[1] = 2;
        for (g in 1:2) { total += g * x * sum(segment(y, at, len[1])); at += 2; }
        return total;
    }";
    assert_density(parts, "target += f(x, [1, 2, 3, 4]');", |x| if x < -1.0 { x } else { 17.0 * x });
    let arms = "vector[4] y = [1, 2, 3, 4]'; int at = 1;
        if (x > 0) { at += 1; target += x * sum(y[1:at]); at += 1; } else { at += 2; target += -sum(y[at:]); }
        target += x * sum(y[:at]);";
    assert_density("", arms, |x| 6.0 * x + if x > 0.0 { 3.0 * x } else { -7.0 });
    let counted = "int n = 0; real last = 0;
        for (k in 1:3) { if (x < k - 1) break; n += 1; if (x > 3 && k == 3) continue; last = sum(rep_vector(x, n)); }
        target += last + n;";
    assert_density("", counted, |x| {
        let n = [0.0, 1.0, 2.0].iter().filter(|&&k| x >= k).count() as f64;
        n + x * if x > 3.0 { 2.0 } else { n }
    });
}

#[test]
fn an_index_that_depends_on_a_parameter_can_be_assigned_to() {
    let statements =
        "matrix[2, 2] m = [[1, 2], [3, 4]]; if (x < 3) m[1 + (x > 0), 1 + (x > 1)] = x; target += sum(m);";
    assert_density("", statements, |x| match x {
        ..0.0 => x - 1.0,
        ..1.0 => x - 3.0,
        ..3.0 => x - 4.0,
        _ => 0.0,
    });
}

#[test]
fn a_path_that_fails_has_no_mass_and_leaves_the_others() {
    let inside = |x: f64| if (-1.0..3.0).contains(&x) { x } else { f64::NAN };
    let functions = r#"real f(real x) { if (x < -1) reject("low"); else return x; }
        real never(real x) { if (x > 0) reject("high"); else reject("low"); }"#;
    assert_density(functions, "target += x > 3 ? never(x) : f(x);", inside);
    assert_density(functions, "if (x <= 3) target += f(x); else if (never(x) > 0) target += 1;", inside);
    assert_density(
        functions,
        "for (k in 1:2) { if (x < 3) break; target += never(x); } target += f(x);",
        inside,
    );
    assert_density("", "if (x < -1 || x > 3) target += poisson_lpmf(-1 | 2); target += x;", inside);
}

#[test]
fn functions_overload_recurse_and_add_to_the_target() {
    let power = "real up(real x, int n); real up(real x, int n) { return n == 0 ? 1 : x * up(x, n - 1); }";
    assert_density(power, "target += up(x, 3);", |x| x.powi(3));
    let overloads = "real f(int n) { return 2; } real f(real x) { return 3; } real f(vector v) { return 5; }";
    assert_density(overloads, "target += x * (f(1) + 10 * f(1.0) + 100 * f([x]'));", |x| 532.0 * x);
    let own = "real tilt_lpdf(real y, real a) { return a * y + normal_lupdf(y | 0, 1); } void add_lp(real y) { y ~ tilt(2); }";
    assert_density(own, "add_lp(x); target += tilt_lupdf(x | 1);", |x| 3.0 * x - x * x);
    assert_density("real half(real n) { return n / 2; }", "target += x * (half(1) + 1 / 2);", |x| 0.5 * x);
    assert_density(
        "",
        "tuple(real, int) t = (x, 2); real a; int b; (a, b) = t; t.1 *= b; target += a * t.1;",
        |x| 2.0 * x * x,
    );
    assert_density(
        "",
        "vector[3] v = [x, 2, 3]'; v[2:3] = v[1:2]; v[{3, 1}] = v[{1, 3}]; target += v[1] * v[3];",
        |x| 2.0 * x,
    );
}

#[test]
fn truncation_divides_by_the_mass_that_is_kept() {
    assert_density("", "0.5 ~ exponential(exp(x)) T[0.2, 2];", |x| {
        x - 0.5 * x.exp() - ((-0.2 * x.exp()).exp() - (-2.0 * x.exp()).exp()).ln()
    });
    assert_density("", "array[2] int n = {2, 3}; n ~ poisson(exp(x)) T[1, ];", |x| {
        5.0 * x - 2.0 * x.exp().exp_m1().ln()
    });
    assert_density("", "x ~ normal(0, 1) T[, 1];", |x| if x < 1.0 { -0.5 * x * x } else { f64::NAN });
}

#[test]
fn the_older_spellings_are_read() {
    let old = "real y[2]; # a comment\n y[1] <- x; y[2] <- 1; increment_log_prob(normal_log(y, 0, 1));";
    assert_density("", old, |x| -0.5 * x * x);
    let own = "real tilt_log(real y, real[] a) { return a[1] * y; }";
    assert_density(own, "x ~ tilt({2.0}); target += exponential_ccdf_log(1, exp(x));", |x| 2.0 * x - x.exp());
}

#[test]
fn constraints_add_their_jacobians_and_are_checked() {
    let bounded =
        model("parameters { real a; real<lower=a, upper=a + exp(a)> b; real<offset=a, multiplier=b> c; }");
    assert!(is_near(
        density(&bounded, &[1.0, 0.0, 0.0]).0,
        1.0 + (0.25 * (1.0 + 0.5 * 1_f64.exp())).ln(),
        1e-12
    ));
    let checked =
        model("parameters { real x; } transformed parameters { real<upper=2> y = exp(x); jacobian += x; }");
    assert!(density(&checked, &[0.5]).0 == 0.5 && !density(&checked, &[1.0]).0.is_finite());
    let late = model("parameters { real x; } generated quantities { real<lower=0> y = x; }");
    assert!(
        generated(&late, &[1.0], 0) == Ok(vec![1.0])
            && generated(&late, &[-1.0], 0).unwrap_err().contains("`y`")
    );
}

#[test]
fn the_root_of_an_underflowed_spectrum_has_a_slope() {
    let model =
        model("parameters { real<lower=0> s, l; } model { target += s + sqrt(s^2 * l * exp(-1e4 * l^2)); }");
    assert_eq!(density(&model, &[0.0, 0.0]).1, [2.0, 1.0]);
}

#[test]
fn includes_are_found_beside_the_program_and_may_not_circle() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::write(path("prior.stan"), "x ~ normal(1, 1);").unwrap();
    fs::write(path("main.stan"), "parameters { real x; }\nmodel {\n#include prior.stan\n}").unwrap();
    let text = Program::read(path("main.stan")).unwrap().text().to_owned();
    assert_eq!(density(&Program::parse(&text).unwrap().model(&Data::new()).unwrap(), &[0.0]).1, [1.0]);
    fs::write(path("prior.stan"), "#include \"prior.stan\"").unwrap();
    assert!(Program::read(path("main.stan")).unwrap_err().to_string().contains("include"));
}
