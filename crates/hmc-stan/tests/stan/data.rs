//! Data in both formats.

use crate::support::{built, generated};

const PROGRAM: &str = "data { int<lower=0> N; matrix[N, 3] X; array[0] real none; vector[1] one; real far; }
    generated quantities { row_vector[3] second = X[2]; real only = one[1], edge = far; }";
const JSON: &str =
    r#"{"N": 2, "X": [[1, 2, 3], [4, 5, 6e0]], "none": [], "one": [7], "far": "-Inf", "note": "x"}"#;

#[test]
fn json_is_by_rows_and_a_dump_by_columns() {
    let dump = "N <- 2L\n\"X\" <- structure(c(1, 4, 2, 5, 3, 6), .Dim = c(2, 3))\nnone <- integer(0)\none <- 7\nfar <- -Inf";
    for data in [JSON, dump] {
        let values = generated(&built(PROGRAM, data).unwrap(), &[], 0).unwrap();
        assert_eq!(values, [4.0, 5.0, 6.0, 7.0, f64::NEG_INFINITY]);
    }
}

#[test]
fn a_wrong_variable_is_named_with_what_was_found() {
    let changes = [
        ("\"N\": 2", "\"n\": 2"),
        ("\"N\": 2", "\"N\": 2.5"),
        ("\"N\": 2", "\"N\": -2"),
        ("\"N\": 2", "\"N\": 3"),
        ("\"N\": 2", "\"N\": 2, \"N\": 3"),
        ("4, 5, ", "4, "),
        ("[7]", "[null]"),
        ("[7]", "[7,,"),
    ];
    let refusals = changes.map(|(old, new)| built(PROGRAM, &JSON.replace(old, new)).unwrap_err().to_string());
    insta::assert_snapshot!(refusals.map(|text| text.lines().next().unwrap().to_owned()).join("\n"));
}
