//! Generated quantities that are compiled, against the same ones walked.

use crate::support::{density, generated, is_near, model};

/// For each of some draws. A `while` on a parameter, which never turns, keeps the twin from being compiled.
fn both(statements: &str, x: f64) -> Vec<[Result<Vec<f64>, String>; 2]> {
    let models = ["", "while (x > 1e9) {}"].map(|obstacle| {
        model(&format!(
            "parameters {{ real x; }} model {{ x ~ std_normal(); }} generated quantities {{ {statements}\n{obstacle} }}"
        ))
    });
    (0..50).map(|iteration| models.each_ref().map(|model| generated(model, &[x], iteration))).collect()
}

#[test]
fn they_draw_the_same_numbers() {
    let statements = "array[3] int k; vector[2] v = multi_normal_rng([x, 1]', [[1, 0.5], [0.5, 2]]);
        array[2] real w = normal_rng(v, 2); real unassigned; real root = sqrt(normal_rng(x, 1));
        for (i in 1:3) k[i] = categorical_rng(softmax([x, i, w[1]]'));
        real picked = {1.5, x, 7}[k[2]];";
    let draws = both(statements, 0.4).into_iter().map(|pair| pair.map(Result::unwrap)).collect::<Vec<_>>();
    for [compiled, walked] in &draws {
        assert!(
            compiled.iter().zip(walked).all(|(a, b)| is_near(*a, *b, 1e-12) || (a.is_nan() && b.is_nan()))
        );
    }
    assert!(draws[0][0][3] != draws[1][0][3] && draws[0][0][5] != draws[0][0][6]);
}

#[test]
fn they_fail_alike() {
    for statements in [
        "real<lower=0> y = normal_rng(x, 1);",
        "int is_large = normal_rng(0, normal_rng(x, 1)) > 1;",
        "real y = {1.0, 2.0}[poisson_rng(1 + x)];",
        "int k = 46339 + poisson_rng(1 + x); int square = k * k;",
        "int share = 7 %/% poisson_rng(x + 0.5);",
        "int rest = 7 % poisson_rng(x + 0.5);",
        "int is_large = log1m(normal_rng(1, x)) > 0;",
        "real y = x; if (bernoulli_rng(0.5)) reject(\"heads\");",
    ] {
        let draws = both(statements, 0.4);
        assert!(
            draws.iter().all(|[compiled, walked]| compiled.as_ref().err() == walked.as_ref().err()),
            "{statements}"
        );
        assert!((5..45).contains(&draws.iter().filter(|pair| pair[0].is_err()).count()), "{statements}");
    }
}

#[test]
fn an_index_out_of_range_leaves_no_mass() {
    let model =
        model("parameters { real x; } model { target += {-1.0, -2.0}[(x > 0) + (x > 1) + (x > 2)]; }");
    assert_eq!(
        [-0.5, 0.5, 1.5, 2.5].map(|x| density(&model, &[x]).0),
        [f64::NEG_INFINITY, -1.0, -2.0, f64::NEG_INFINITY]
    );
}
