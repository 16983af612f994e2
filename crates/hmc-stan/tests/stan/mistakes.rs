//! What a wrong program is told.

use crate::support::built;

#[test]
fn mistakes_are_shown_where_they_are() {
    let in_model = [
        "x ~ normal(0, 1)",
        "x ~ normall(0, 1);",
        "x ~ normal(0);",
        "target += y;",
        "x = 1;",
        "int n = x;",
        "real z = normal_rng(0, 1);",
        "vector[2] v = [1, 2, 3]';",
        "vector[2] v = [x, x]'; target += v[3];",
        "vector[2] v = [x, x]'; target += v * v;",
        "target += hypergeometric_2F1(1, 2, 3, x);",
        "complex z;",
        "x ~ normal(0, -1);",
        "target += 1 %/% 0;",
        "target += 2147483647 + 1;",
        "matrix[1000000, 1000000] m;",
        "/* never closed",
    ];
    let refusal = |statement: &str| {
        let text = format!("parameters {{ real x; }}\nmodel {{\n  {statement}\n}}");
        built(&text, "{}").map_or_else(|error| error.to_string(), |_| format!("{statement} is built"))
    };
    insta::assert_snapshot!(in_model.map(refusal).join("\n\n"));
}

#[test]
fn programs_past_a_limit_are_refused() {
    for (text, words) in [
        (format!("model {{ target += {}1; }}", "(".repeat(100_000)), "nested"),
        (format!("model {{ target += {}1; }}", "-".repeat(100_000)), "nested"),
        (format!("model {}", "{".repeat(100_000)), "nested"),
        (" ".repeat(11_000_000), "limit"),
        ("functions { real f(real x) { return f(x); } } model { target += f(1); }".into(), "deep"),
    ] {
        let error = built(&text, "{}").unwrap_err().to_string();
        assert!(error.contains(words) && error.len() < 2000, "{error:.300}");
    }
}
