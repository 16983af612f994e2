//! What tells one model from another: a program's tokens, and the data that it reads.
//!
//! Stored runs hold it, so the same program and data must give the same one in every release.

use std::collections::HashMap;
use std::fmt::Write;

use xxhash_rust::xxh3::Xxh3;

use crate::data::Datum;
use crate::source::Sources;
use crate::syntax::tokens;
use crate::{Data, Program};

/// Sizes are left out: they follow from the program and the other data, and the formats state them differently.
fn add_numbers(datum: &Datum, hasher: &mut Xxh3) {
    match datum {
        Datum::Numbers(_, numbers) => {
            let bits = |x: &f64| if x.is_nan() { u64::MAX } else { (x + 0.0).to_bits() };
            numbers.iter().for_each(|x| hasher.update(&bits(x).to_le_bytes()));
        }
        Datum::List(items) => items.iter().for_each(|item| add_numbers(item, hasher)),
        Datum::Record(parts) => parts.values().for_each(|part| add_numbers(part, hasher)),
        _ => {}
    }
}

/// `stan`, and then a digest of each part under its name.
pub(crate) fn of(program: &Program, data: &Data, seed: u64) -> String {
    let (mut sources, mut mentions, mut hasher) = (Sources::default(), HashMap::new(), Xxh3::new());
    let tokens = tokens::read(&mut sources, "", program.text().to_owned(), &[]).unwrap_or_default();
    let words: Vec<&str> =
        tokens.iter().map(|token| sources.text(token.place)).filter(|word| !word.is_empty()).collect();
    for word in &words {
        *mentions.entry(*word).or_insert(0) += 1;
        hasher.update(word.as_bytes());
        hasher.update(b"\n");
    }
    let mut fingerprint = format!("stan program:{:016x}", hasher.digest());
    // The first mention is the declaration.
    for name in program.data_names().into_iter().filter(|name| mentions.get(name) != Some(&1)) {
        hasher.reset();
        data.0.get(name).into_iter().for_each(|datum| add_numbers(datum, &mut hasher));
        let _ = write!(fingerprint, " data.{name}:{:016x}", hasher.digest());
    }
    if has_random_data(&words) {
        let _ = write!(fingerprint, " seed:{seed}");
    }
    fingerprint
}

/// Whether the transformed data call an `_rng` function.
fn has_random_data(words: &[&str]) -> bool {
    let Some(start) = words.windows(3).position(|it| it == ["transformed", "data", "{"]) else {
        return false;
    };
    let mut depth = 0;
    let mut block = words[start + 2..].iter().take_while(|&&word| {
        depth += i32::from(word == "{") - i32::from(word == "}");
        depth > 0
    });
    block.any(|word| word.ends_with("_rng"))
}
