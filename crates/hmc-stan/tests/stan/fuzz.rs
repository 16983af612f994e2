//! Damaged programs and data get an answer or an error, and never a panic.

use proptest::prelude::*;

use crate::support::built;

const WORDS: &str = "( ) [ ] { } , ; : | ' . - ^ = ~ ? 0 1 -1 2147483647 1e308 0.5 a v r A B ns vs real int vector \
    array tuple T if else for in return rep_vector(0,0) rep_matrix(0,0,2) {1} [] .1 é \" /*";

fn damaged(text: &str, edits: &[(usize, usize, usize)]) -> String {
    let (mut pieces, words): (Vec<_>, Vec<_>) =
        (text.split_inclusive(['(', ',', '|', '[', ' ']).collect(), WORDS.split_whitespace().collect());
    let mut owned: Vec<String> = pieces.drain(..).map(String::from).collect();
    for &(place, word, how) in edits {
        let (count, word) = (owned.len(), words[word % words.len()]);
        let piece = &mut owned[place % count];
        *piece = match how {
            0 => format!("{word}{piece}"),
            _ => format!("{word}{}", piece.trim_start_matches(|it: char| it.is_alphanumeric())),
        };
    }
    owned.concat()
}

proptest! {
    #![proptest_config(ProptestConfig {
        failure_persistence: None,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        cases: std::env::var("PROPTEST_CASES").map_or(3000, |count| count.parse().unwrap()),
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_refusal_of_a_damaged_call_shows_its_line(
        line in 0..10_000_usize,
        edits in prop::collection::vec((0..99_usize, 0..99_usize, 0..6_usize), 1..3),
    ) {
        // The later lines have the functions of containers.
        let calls: Vec<&str> = include_str!("table/table.tsv").lines().rev().take(500).collect();
        let call = damaged(calls[line % calls.len()].split('\t').next().unwrap(), &edits);
        let (functions, values) = (include_str!("table/functions.stan"), include_str!("table/values.stan"));
        let text = format!(
            "functions {{ {functions} }} parameters {{ real t; }} model {{ {values} target += total({call}); }}"
        );
        if let Err(error) = built(&text, "{}") {
            prop_assert!(error.to_string().contains("the program"), "{call}: {error}");
        }
    }

    #[test]
    fn every_refusal_of_damaged_data_has_words(
        text in prop::sample::select(vec![r#"{"X": [[1, 2], [3, 4]]}"#, "X <- structure(1:4, .Dim = c(2, 2))"]),
        edits in prop::collection::vec((0..99_usize, 0..99_usize, 0..2_usize), 1..3),
    ) {
        if let Err(error) = built("data { matrix[2, 2] X; }", &damaged(text, &edits)) {
            prop_assert!(error.to_string().len() > 10);
        }
    }
}
