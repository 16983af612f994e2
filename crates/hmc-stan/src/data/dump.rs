//! The part of R's dump format that holds numbers.

use std::collections::BTreeMap;

use hmc_autodiff::SIZE_LIMIT;

use super::Datum;

struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
    /// The numbers that ranges and `double(n)` may still stand for.
    room: usize,
}

type Read<T> = Result<T, String>;

pub(super) fn parse(text: &str) -> Read<BTreeMap<String, Datum>> {
    let (mut reader, mut variables) = (Reader { text, rest: text, room: SIZE_LIMIT }, BTreeMap::new());
    while reader.take(";") || !reader.rest.is_empty() {
        let name = reader.word();
        if name.is_empty() && reader.rest.is_empty() {
            break;
        } else if name.is_empty() || !(reader.take("<-") || reader.take("=")) {
            return reader.expected("JSON, which begins with `{`, or R's dump format, such as `N <- 2`");
        }
        let datum = reader.datum()?;
        variables
            .entry(name.to_owned())
            .and_modify(|it| *it = Datum::Other("given twice".into()))
            .or_insert(datum);
    }
    Ok(variables)
}

/// The places, in an array whose last index runs fastest, of its entries with the first running fastest.
fn by_columns(sizes: &[usize]) -> impl Iterator<Item = usize> {
    (0..sizes.iter().product()).map(|at| {
        sizes.iter().fold((0, at), |(place, rest), size| (place * size + rest % size, rest / size)).0
    })
}

impl<'a> Reader<'a> {
    fn expected<T>(&self, what: &str) -> Read<T> {
        let line = self.text[..self.text.len() - self.rest.len()].matches('\n').count() + 1;
        Err(format!("in line {line}, expected {what}"))
    }

    fn take(&mut self, text: &str) -> bool {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.trim_start_matches(|it| it != '\n' && it != '\r').trim_start();
        }
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, text: &str) -> Read<()> {
        if self.take(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    /// A name or a number, with or without quotes.
    fn word(&mut self) -> &'a str {
        let quote = ["\"", "'", "`"].into_iter().find(|quote| self.take(quote));
        let mut before = 'e';
        let ends = |letter: char| {
            let is_sign = "+-".contains(letter) && "eE".contains(std::mem::replace(&mut before, letter));
            before = letter;
            !(letter.is_alphanumeric() || "._".contains(letter) || is_sign)
        };
        let len = quote
            .map_or_else(|| self.rest.find(ends), |quote| self.rest.find(quote))
            .unwrap_or(self.rest.len());
        let word = &self.rest[..len];
        self.rest = self.rest.get(len + quote.map_or(0, str::len)..).unwrap_or("");
        word
    }

    /// `None` for R's missing value.
    fn number(&mut self) -> Read<Option<f64>> {
        match self.word() {
            "TRUE" => Ok(Some(1.0)),
            "FALSE" => Ok(Some(0.0)),
            "NA" | "NA_real_" | "NA_integer_" => Ok(None),
            word => word.trim_end_matches('L').parse().map(Some).or_else(|_| self.expected("a number")),
        }
    }

    fn reserve(&mut self, count: f64) -> Read<usize> {
        if !(0.0..=self.room as f64).contains(&count) {
            return self.expected(&format!("ranges of at most {SIZE_LIMIT} numbers in all"));
        }
        self.room -= count as usize;
        Ok(count as usize)
    }

    /// A number or a range. It returns whether it was a range.
    fn span(&mut self, out: &mut Vec<Option<f64>>) -> Read<bool> {
        let first = self.number()?;
        if !self.take(":") {
            out.push(first);
            return Ok(false);
        }
        let (first, last) = (first.unwrap_or(f64::NAN), self.number()?.unwrap_or(f64::NAN));
        let count = self.reserve((last - first).abs() + 1.0)?;
        out.extend((0..count).map(|step| Some(first + (last - first).signum() * step as f64)));
        Ok(true)
    }

    /// Some numbers, and whether they were written as a vector.
    fn sequence(&mut self) -> Read<(Vec<Option<f64>>, bool)> {
        let mut numbers = Vec::new();
        if ["integer", "double", "numeric", "logical"].iter().any(|name| self.take(name)) {
            self.expect("(")?;
            if !self.take(")") {
                let count = self.number()?.unwrap_or(f64::NAN);
                numbers.resize(self.reserve(count)?, Some(0.0));
                self.expect(")")?;
            }
        } else if self.take("c") {
            self.expect("(")?;
            while !self.take(")") {
                if !numbers.is_empty() {
                    self.expect(",")?;
                }
                self.span(&mut numbers)?;
            }
        } else {
            return self.span(&mut numbers).map(|is_range| (numbers, is_range));
        }
        Ok((numbers, true))
    }

    /// Up to the bracket that closes `structure(`.
    fn skip_attributes(&mut self) -> Read<()> {
        let mut open = 1;
        while open > 0 {
            if self.take("(") {
                open += 1;
            } else if self.take(")") {
                open -= 1;
            } else if !(self.take(",") || self.take("=") || self.take(":") || self.take("\"\""))
                && self.word().is_empty()
            {
                return self.expected("`)`");
            }
        }
        Ok(())
    }

    fn datum(&mut self) -> Read<Datum> {
        let is_structure = self.take("structure") && self.expect("(").map(|()| true)?;
        let (numbers, is_vector) = self.sequence()?;
        let mut sizes = if is_vector { vec![numbers.len()] } else { Vec::new() };
        if is_structure {
            self.expect(",")?;
            if ![".Dim", "dim"].contains(&self.word()) {
                return self.expected("the sizes, as `.Dim = c(…)`");
            }
            self.expect("=")?;
            sizes = self.sequence()?.0.into_iter().map(|size| size.unwrap_or(0.0) as usize).collect();
            self.skip_attributes()?;
        }
        let Some(numbers) = numbers.into_iter().collect::<Option<Vec<f64>>>() else {
            return Ok(Datum::Other("partly `NA`, a missing value".into()));
        };
        if sizes.iter().try_fold(1_usize, |count, size| count.checked_mul(*size)) != Some(numbers.len()) {
            return Ok(Datum::Other(format!("{} numbers for the sizes {sizes:?}", numbers.len())));
        }
        let mut by_rows = numbers.clone();
        by_columns(&sizes).zip(numbers).for_each(|(place, number)| by_rows[place] = number);
        Ok(Datum::Numbers(sizes, by_rows))
    }
}
