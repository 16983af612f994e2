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

/// The numbers of `x`, with the last index running fastest, or the first line of the refusal.
fn read(sizes: &[usize], dump: &str) -> Result<Vec<f64>, String> {
    let flat = match sizes {
        [_, _] => "to_vector(x')",
        _ => "x",
    };
    let kind = if sizes.len() == 2 { "matrix" } else { "vector" };
    let len: usize = sizes.iter().product();
    let program = format!(
        "data {{ {kind}{sizes:?} x; }} generated quantities {{ real first = 0; vector[{len}] all = {flat}; }}"
    );
    let model =
        built(&program, dump).map_err(|error| error.to_string().lines().next().unwrap().to_owned())?;
    Ok(generated(&model, &[], 0)?[1..].to_vec())
}

#[test]
fn what_the_program_does_not_declare_may_hold_anything() {
    let others = [
        r#"c("A", "B\"x)", 'é#', "\\")"#,
        "function (x, y = \"}\") \n{\n  # a comment (\n  if (x > 1) \n    x %in% y\n  else -x\n}",
        "function (x) \nif (x < 2)\n  x <- 5 else\n  x +\n 1",
        "\\(x)\n x[[1]]",
        "structure(list(x = 1:2, s = c(\"a\", \"b\")), class = \"data.frame\", row.names = c(NA, \n-2L))",
        "structure(list(a = 1), class = \"data.table\", .internal.selfref = <pointer: 0x55d0>)",
        "list(a = 1, b = list(\"x\", NULL))",
        "<environment>",
        "y ~ x | g",
        "1+2i",
        "r\"-(a)\")-\"",
        "NULL",
        "c(1, NA)",
        "1:1e15",
        "2 # x <- 5",
        &format!("{}1{}", "c(".repeat(100_000), ")".repeat(100_000)),
    ];
    for (other, between) in others.iter().flat_map(|it| [(it, "\n"), (it, "\r\n"), (it, "\n;")]) {
        let dump = format!("`my var` <-\n{other}{between}x <-\nc(1, 2){between}last <- {other}");
        assert_eq!(read(&[2], &dump), Ok(vec![1.0, 2.0]), "{other}");
    }
    let json = r#"{"a": [NA, null, "Inf", {"b": [[1], [2, 3]]}], "s": "NaN \" inf", "x": [1, 2]}"#;
    assert_eq!(read(&[2], json), Ok(vec![1.0, 2.0]));
}

#[test]
fn what_r_writes_is_read_as_its_numbers() {
    let vectors: [(&str, &[f64]); 11] = [
        ("c(a = 1.5, `b c` = 2, \"3\" = 3L)", &[1.5, 2.0, 3.0]),
        (
            "structure(c(2L, 1L), levels = c(\"5\", \"10\"), class = c(\"ordered\", \n\"factor\"))",
            &[2.0, 1.0],
        ),
        ("structure(1:2, .Label = c(\"a)\", \"b\"), class = \"factor\")", &[1.0, 2.0]),
        ("structure(2:1, dim = 2L, dimnames = structure(list(c(\"1\", \"2\")), names = \"\"))", &[2.0, 1.0]),
        ("c(TRUE, FALSE)", &[1.0, 0.0]),
        ("1:-1", &[1.0, 0.0, -1.0]),
        ("c(-1:0, 1e+05, 1e-2, - 2, .5, 1e3L)", &[-1.0, 0.0, 1e5, 0.01, -2.0, 0.5, 1e3]),
        ("c(0x1.999999999999ap-4, -0x1p+1)", &[0.1, -2.0]),
        ("as.integer(c(2.7, 3))", &[2.0, 3.0]),
        ("structure(integer(0), levels = character(0), class = \"factor\")", &[]),
        ("NULL", &[]),
    ];
    for (text, numbers) in vectors {
        assert_eq!(read(&[numbers.len()], &format!("x <-\n{text}\n")).as_deref(), Ok(numbers), "{text}");
    }
    for text in [
        "structure(1:6, dim = 2:3, dimnames = list(c(\"a\", \"b\"), NULL))",
        "structure(.Data = 1:6, \"`scaled:center`\" = 2.3, .Dim = as.integer(c(2, 3)))",
        "structure(list(a = 1:2, b = c(3, 4), c = 5:6), class = c(\"tbl\", \"data.frame\"), row.names = c(NA, -2L))",
    ] {
        assert_eq!(
            read(&[2, 3], &format!("x = {text} n = 1")),
            Ok(vec![1.0, 3.0, 5.0, 2.0, 4.0, 6.0]),
            "{text}"
        );
    }
}

#[test]
fn what_cannot_be_read_is_named_by_its_variable() {
    for (text, cause) in [
        ("c(\"1\", \"2\")", "text"),
        ("c(1, NA)", "`NA`, a missing value, in entry 2"),
        ("c(1, 2) * 3", "R code"),
        ("1:2 +\n 1", "R code"),
        ("c(1, 2)[2:1]", "R code"),
        ("c(1, 2^2)", "R code"),
        ("c(1 2)", "R code"),
        ("rep(1, 2)", "R code"),
        ("list(1, 2)", "a list"),
        ("structure(list(1, 2), names = c(\"a\", \"b\"))", "a list"),
        ("structure(list(a = structure(1:2, class = \"factor\")), class = \"data.frame\")", "a data frame"),
        ("structure(c(4.9e-324, 0), class = \"integer64\")", "integer64"),
        ("structure(1:2, dim = 3L)", "sizes do not fit"),
        ("c(1, 2\nn <- 3", "does not end"),
        ("c(1, 2))", "does not end"),
    ] {
        let refusal = read(&[2], &format!("x <- {text}")).unwrap_err();
        assert!(refusal.contains("`x`") && refusal.contains(cause), "{text}: {refusal}");
    }
    // It would change the variable.
    assert!(read(&[2], "x <- 1:2\nx[2] <- 5").unwrap_err().contains("in line 2"));
}
