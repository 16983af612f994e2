//! Comparing the fingerprints of models.
//!
//! One is a word that names how it was made, and then a word `part:digest` for each part. Those that were made in
//! different ways say nothing of each other.

use std::collections::BTreeSet;
use std::path::Path;

use crate::Error;

/// The parts that differ, as a list in words.
pub(crate) fn difference(first: &str, second: &str) -> Option<String> {
    let (mut first, mut second) = (first.split_whitespace(), second.split_whitespace());
    (first.next() == second.next()).then_some(())?;
    let (first, second): (BTreeSet<_>, BTreeSet<_>) = (first.collect(), second.collect());
    let parts: BTreeSet<_> =
        first.symmetric_difference(&second).filter_map(|it| it.split(':').next()).collect();
    let in_words = |part: &str| match part.split_once('.') {
        Some((kind, name)) => format!("the {kind} `{name}`"),
        None => format!("the {part}"),
    };
    parts.into_iter().map(in_words).reduce(|list, next| format!("{list} and {next}"))
}

/// Refuses the file at `path` if the fingerprint `stored` in it is not that of the model in hand.
pub fn refuse_another_model(path: &Path, stored: Option<&str>, wanted: Option<&str>) -> Result<(), Error> {
    match stored.zip(wanted).and_then(|(stored, wanted)| difference(stored, wanted)) {
        Some(parts) => Err(Error::another_model(path, &parts)),
        None => Ok(()),
    }
}
