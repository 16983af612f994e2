//! Stan's JSON, in which NaN and infinity may stand with quotes or without.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::Datum;

fn special(word: &str) -> Option<f64> {
    word.parse().ok().filter(|_| word.trim_start_matches(['+', '-']).starts_with(['n', 'N', 'i', 'I']))
}

/// The text with quotes round each bare NaN, infinity or `NA`.
fn quoted(mut text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    while let Some(start) = text.find(['"', 'N', 'I', 'n', 'i']) {
        let rest = &text[start..];
        if let Some(inside) = rest.strip_prefix('"') {
            let mut is_escaped = false;
            let closes = |letter: char| {
                let was_escaped = is_escaped;
                is_escaped = !was_escaped && letter == '\\';
                !was_escaped && letter == '"'
            };
            let end = inside.find(closes).map_or(text.len(), |len| start + len + 2);
            out.push_str(&text[..end]);
            text = &text[end..];
            continue;
        }
        let end = start + rest.bytes().take_while(u8::is_ascii_alphabetic).count();
        let (before, word) = text[..end].split_at(start - usize::from(text[..start].ends_with(['+', '-'])));
        let quote = if special(word).is_some() || word == "NA" { "\"" } else { "" };
        out.extend([before, quote, word, quote]);
        text = &text[end..];
    }
    out + text
}

pub(super) fn parse(text: &str) -> Result<BTreeMap<String, Datum>, String> {
    match serde_json::from_str(&quoted(text))
        .map_err(|error| format!("it is not JSON ({error}): mend it there"))?
    {
        Datum::Record(variables) => Ok(variables),
        _ => {
            Err("it must be one object with an entry for each variable, as in {\"N\": 2, \"y\": [1, 3]}"
                .into())
        }
    }
}

struct Reader;

impl<'de> Deserialize<'de> for Datum {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Reader)
    }
}

impl<'de> Visitor<'de> for Reader {
    type Value = Datum;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a number, a list or an object")
    }

    fn visit_f64<E>(self, number: f64) -> Result<Datum, E> {
        Ok(Datum::Numbers(Vec::new(), vec![number]))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Datum, E> {
        self.visit_f64(number as f64)
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Datum, E> {
        self.visit_f64(number as f64)
    }

    fn visit_bool<E: Error>(self, truth: bool) -> Result<Datum, E> {
        self.visit_f64(truth.into())
    }

    fn visit_unit<E>(self) -> Result<Datum, E> {
        Ok(Datum::Other("`null`, a missing value".into()))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Datum, E> {
        let other = || Ok(Datum::Other(format!("the text {:?}", text.chars().take(40).collect::<String>())));
        special(text).map_or_else(other, |number| self.visit_f64(number))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Datum, A::Error> {
        let (mut all, mut len) = (Datum::Numbers(vec![0], Vec::new()), 0);
        while let Some(item) = items.next_element()? {
            len += 1;
            match (&mut all, item) {
                (Datum::Other(_), _) => {}
                (_, Datum::Other(what)) => all = Datum::Other(format!("a list whose entry {len} is {what}")),
                (Datum::Numbers(sizes, numbers), Datum::Numbers(inner, more))
                    if len == 1 || sizes[1..] == inner =>
                {
                    sizes.splice(.., [len].into_iter().chain(inner));
                    numbers.extend(more);
                }
                (_, item @ (Datum::Record(_) | Datum::List(_))) if len == 1 => all = Datum::List(vec![item]),
                (Datum::List(tuples), item @ (Datum::Record(_) | Datum::List(_))) => tuples.push(item),
                _ => all = Datum::Other(format!("a list whose entry {len} has another size than the first")),
            }
        }
        Ok(all)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Datum, A::Error> {
        let mut record = BTreeMap::new();
        while let Some((name, datum)) = entries.next_entry::<String, Datum>()? {
            record.entry(name).and_modify(|it| *it = Datum::Other("given twice".into())).or_insert(datum);
        }
        Ok(Datum::Record(record))
    }
}
