//! Data and starts, as files give them.

mod dump;
mod json;
mod r_text;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use hmc_models::Model;

use crate::Error;
use crate::source::read_text;

/// In bytes.
const LONGEST_FILE: u64 = 2_000_000_000;

#[derive(Clone, Debug)]
pub(crate) enum Datum {
    /// With its sizes. The last index runs fastest.
    Numbers(Vec<usize>, Vec<f64>),
    /// An array of tuples.
    List(Vec<Datum>),
    Record(BTreeMap<String, Datum>),
    /// What it is instead, which matters only if the program reads it.
    Other(String),
}

/// Named numbers and arrays: a program's data, or the starting values of its parameters.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Data(pub(crate) BTreeMap<String, Datum>);

impl Data {
    /// With no variables.
    pub fn new() -> Self {
        Self::default()
    }

    /// From Stan's JSON or from R's dump format, whichever the text is.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let text = text.trim_start_matches('\u{feff}');
        let is_dump = !text.trim_start().starts_with(['{', '[', '/']);
        if is_dump { dump::parse(text) } else { json::parse(text) }
            .map(Self)
            .map_err(|problem| Error::Data { problem })
    }

    /// The same from a file, in UTF-8 or UTF-16.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::parse(&read_text(path, LONGEST_FILE)?)
            .map_err(|error| Error::Data { problem: format!("{} cannot be read: {error}", path.display()) })
    }

    /// With one more number.
    pub fn with_number(self, name: &str, number: impl Into<f64>) -> Self {
        self.with_array(name, &[], [number.into()])
    }

    /// With one more array, vector or matrix of these `sizes`. Its last index runs fastest.
    pub fn with_array(
        mut self,
        name: &str,
        sizes: &[usize],
        numbers: impl IntoIterator<Item: Into<f64>>,
    ) -> Self {
        let numbers: Vec<f64> = numbers.into_iter().map(Into::into).collect();
        let datum = match sizes.iter().try_fold(1_usize, |count, size| count.checked_mul(*size))
            == Some(numbers.len())
        {
            true => Datum::Numbers(sizes.to_vec(), numbers),
            false => Datum::Other(format!("{} numbers for the sizes {sizes:?}", numbers.len())),
        };
        self.0.insert(name.to_owned(), datum);
        self
    }

    /// Takes out the variables that `model` does not have, and returns their names.
    #[doc(hidden)]
    pub fn drop_strangers(&mut self, model: &Model) -> Vec<String> {
        let generated = model.generator().map_or(&[][..], |generator| generator.names());
        let entries = model.names().iter().chain(model.derived_names()).chain(generated);
        let known: BTreeSet<&str> = entries.filter_map(|entry| entry.split(['.', ':']).next()).collect();
        let is_empty = |datum: &Datum| matches!(datum, Datum::Numbers(_, numbers) if numbers.is_empty());
        let strangers = self.0.extract_if(.., |name, _| !known.contains(name.as_str()));
        strangers.filter(|(name, datum)| !name.ends_with("__") && !is_empty(datum)).map(|it| it.0).collect()
    }

    /// These values as starts of `model`, for `Sampler::with_initial_value`: the name of each entry with its
    /// value. Whatever else the model stores is left out, so that an earlier draw will do.
    #[doc(hidden)]
    pub fn starts(&self, model: &Model) -> Result<Vec<(String, f64)>, Error> {
        let generated = model.generator().map_or(&[][..], |generator| generator.names());
        let is_of = |name: &str, entry: &String| entry.split(['.', ':']).next() == Some(name);
        let mut starts = Vec::new();
        for (name, datum) in &self.0 {
            let wanted: Vec<&String> = model.names().iter().filter(|entry| is_of(name, entry)).collect();
            if name.ends_with("__")
                || model.derived_names().iter().chain(generated).any(|entry| is_of(name, entry))
            {
                continue;
            }
            let mut given = BTreeMap::new();
            datum.entries(name, &mut given).map_err(|problem| Error::Data { problem })?;
            // R writes a vector of one as a number.
            if let ([only], 1) = (&wanted[..], given.len()) {
                given = given.into_values().map(|value| (only.to_string(), value)).collect();
            }
            if wanted.len() != given.len() || !wanted.iter().all(|entry| given.contains_key(*entry)) {
                let problem = match wanted.last() {
                    Some(last) => format!(
                        "the start of `{name}` is {}, but its last entry is `{last}`",
                        datum.describe()
                    ),
                    None => format!(
                        "`{name}` has a start, but is not a parameter: correct its name, or leave it out"
                    ),
                };
                return Err(Error::Data { problem });
            }
            starts.extend(given);
        }
        Ok(starts)
    }
}

impl Datum {
    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Numbers(sizes, _) if sizes.is_empty() => "one number".into(),
            Self::Numbers(sizes, _) => format!("of the size {sizes:?}"),
            Self::List(items) => format!("a list of {} tuples", items.len()),
            Self::Record(parts) => format!("an object with {} parts", parts.len()),
            Self::Other(what) => what.clone(),
        }
    }

    /// Under the names that Stan's files give them.
    fn entries(&self, name: &str, out: &mut BTreeMap<String, f64>) -> Result<(), String> {
        match self {
            Self::Numbers(sizes, numbers) => {
                for (at, &number) in numbers.iter().enumerate() {
                    let next = |(indexes, rest): (String, usize), size: &usize| {
                        (format!(".{}{indexes}", rest % size + 1), rest / size)
                    };
                    out.insert(
                        format!("{name}{}", sizes.iter().rev().fold((String::new(), at), next).0),
                        number,
                    );
                }
                Ok(())
            }
            Self::List(items) => {
                items.iter().zip(1..).try_for_each(|(item, at)| item.entries(&format!("{name}.{at}"), out))
            }
            Self::Record(parts) => {
                parts.iter().try_for_each(|(key, part)| part.entries(&format!("{name}:{key}"), out))
            }
            Self::Other(what) => Err(format!("the start of `{name}` is {what}: give numbers")),
        }
    }
}
