//! R's dump format. A variable may hold anything, and only its numbers are read.

use std::collections::BTreeMap;

use hmc_autodiff::SIZE_LIMIT;

use super::Datum;
use super::r_text::Text;

const DEEPEST: usize = 32;
const CODE: &str = "R code, which is not run: write its result with `dump`";
const LIST: &str = "a list: give each part a variable of its own";

struct Reader<'a> {
    text: Text<'a>,
    /// Those of the variable being read, with the first index running fastest. `None` is R's missing value.
    numbers: Vec<Option<f64>>,
    /// The numbers that ranges and `double(n)` may still stand for.
    room: usize,
}

/// The error says what the variable is instead.
type Read<T> = Result<T, &'static str>;

pub(super) fn parse(whole: &str) -> Result<BTreeMap<String, Datum>, String> {
    let mut reader = Reader { text: Text { rest: whole }, numbers: Vec::new(), room: SIZE_LIMIT };
    let line = |text: Text<'_>| whole[..whole.len() - text.rest.len()].matches('\n').count() + 1;
    let mut variables = BTreeMap::new();
    loop {
        while reader.text.take(";") {}
        if reader.text.rest.is_empty() {
            return Ok(variables);
        }
        let name = reader.text.label(&["<-", "="]).ok_or_else(|| {
            let formats = "JSON, which begins with `{`, or R's dump format, such as `N <- 2`";
            format!("in line {}, expected {formats}", line(reader.text))
        })?;
        let start = reader.text;
        let datum = reader.datum().or_else(|what| {
            reader.text = start;
            reader.text.skip(false).map(|()| Datum::Other(what.into())).ok_or_else(|| {
                format!("`{name}`, from line {} on, does not end: match its brackets and quotes", line(start))
            })
        })?;
        variables
            .entry(name.to_owned())
            .and_modify(|it| *it = Datum::Other("given twice".into()))
            .or_insert(datum);
    }
}

/// The places, in an array whose last index runs fastest, of its entries with the first running fastest.
fn by_columns(sizes: &[usize]) -> impl Iterator<Item = usize> {
    (0..sizes.iter().product()).map(|at| {
        sizes.iter().fold((0, at), |(place, rest), size| (place * size + rest % size, rest / size)).0
    })
}

/// What follows `0x`, as in `0x1.8p-4`.
fn hexadecimal(text: &str) -> Option<f64> {
    let (digits, power) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let digits = u64::from_str_radix(&[whole, fraction].concat(), 16).ok()? as f64;
    Some(digits * (-4.0 * fraction.len() as f64).exp2() * f64::from(power.parse::<i32>().ok()?).exp2())
}

impl Reader<'_> {
    fn expect(&mut self, text: &str) -> Read<()> {
        if self.text.take(text) { Ok(()) } else { Err(CODE) }
    }

    fn datum(&mut self) -> Read<Datum> {
        self.numbers.clear();
        let sizes = self.value(0)?;
        if !self.text.is_at_end() {
            return Err(CODE);
        } else if let Some(at) = self.numbers.iter().position(Option::is_none) {
            let remedy = "drop it or fill it in, or write `NaN` if the program looks for that";
            return Ok(Datum::Other(format!("`NA`, a missing value, in entry {}: {remedy}", at + 1)));
        }
        let mut by_rows = vec![0.0; self.numbers.len()];
        by_columns(&sizes).zip(self.numbers.iter().flatten()).for_each(|(at, &number)| by_rows[at] = number);
        Ok(Datum::Numbers(sizes, by_rows))
    }

    fn number(&mut self) -> Read<Option<f64>> {
        let sign = if self.text.take("-") { -1.0 } else { 1.0 };
        self.text.take("+");
        let number = match self.text.word() {
            "TRUE" => Some(1.0),
            "FALSE" => Some(0.0),
            "NA" | "NA_real_" | "NA_integer_" => return Ok(None),
            "" if self.text.quoted().is_some() => return Err("text: give numbers, or a factor"),
            word => {
                let word = word.strip_suffix('L').unwrap_or(word);
                word.strip_prefix("0x").map_or_else(|| word.parse().ok(), hexadecimal)
            }
        };
        number.map(|number| Some(sign * number)).ok_or(CODE)
    }

    fn reserve(&mut self, count: Option<f64>) -> Read<usize> {
        let count = count.filter(|count| (0.0..=self.room as f64).contains(count));
        let count = count.ok_or("a range that is longer than a model can hold")? as usize;
        self.room -= count;
        Ok(count)
    }

    /// Appends the numbers of a value, and returns its sizes.
    fn value(&mut self, depth: usize) -> Read<Vec<usize>> {
        let (first, mut ahead) = (self.numbers.len(), self.text);
        let word = ahead.word();
        if word == "NULL" {
            self.text = ahead;
            return Ok(vec![0]);
        } else if !ahead.take("(") {
            return self.span();
        }
        self.text = ahead;
        match word {
            _ if depth == DEEPEST => return Err(CODE),
            "structure" => return self.structure(depth + 1),
            "list" => return Err(LIST),
            "c" => self.arguments(|reader| reader.value(depth + 1).map(drop))?,
            "integer" | "double" | "numeric" | "logical" => self.arguments(|reader| {
                let count = reader.number().and_then(|count| reader.reserve(count))?;
                reader.numbers.resize(first + count, Some(0.0));
                Ok(())
            })?,
            "as.integer" | "as.double" | "as.numeric" => {
                self.value(depth + 1)?;
                self.expect(")")?;
                if word == "as.integer" {
                    self.numbers[first..].iter_mut().flatten().for_each(|number| *number = number.trunc());
                }
            }
            _ => return Err(CODE),
        }
        Ok(vec![self.numbers.len() - first])
    }

    /// A number or a range.
    fn span(&mut self) -> Read<Vec<usize>> {
        let (first, mut ahead) = (self.number()?, self.text);
        if !ahead.take(":") {
            self.numbers.push(first);
            return Ok(Vec::new());
        }
        self.text = ahead;
        let (first, last) = (first.unwrap_or(f64::NAN), self.number()?.unwrap_or(f64::NAN));
        let count = self.reserve(Some((last - first).abs() + 1.0 + 1e-10))?;
        self.numbers.extend((0..count).map(|step| Some(first + (last - first).signum() * step as f64)));
        Ok(vec![count])
    }

    /// Reads each, without its name, up to the closing bracket.
    fn arguments(&mut self, mut read: impl FnMut(&mut Self) -> Read<()>) -> Read<()> {
        let mut is_first = true;
        while !self.text.take(")") {
            if !std::mem::take(&mut is_first) {
                self.expect(",")?;
            }
            self.text.label(&["="]);
            read(self)?;
        }
        Ok(())
    }

    /// The columns of a data frame, as a matrix.
    fn columns(&mut self, depth: usize) -> Read<Vec<usize>> {
        let (mut rows, mut columns) = (None, 0);
        let other = "a list, or a data frame with a column that is not plain numbers: give it as a matrix";
        self.arguments(|reader| {
            // A factor could stand for its codes or for its contrasts.
            let has_attributes = { reader.text }.word() == "structure";
            let len = reader.value(depth).map_err(|_| other)?.iter().product();
            columns += 1;
            if has_attributes || *rows.get_or_insert(len) != len { Err(other) } else { Ok(()) }
        })?;
        Ok(vec![rows.unwrap_or(0), columns])
    }

    /// A value with attributes, of which only the sizes and two classes change what its numbers mean.
    fn structure(&mut self, depth: usize) -> Read<Vec<usize>> {
        self.text.label(&["="]);
        let (first, mut ahead) = (self.numbers.len(), self.text);
        let mut is_list = ahead.word() == "list" && ahead.take("(");
        let mut sizes = if is_list {
            self.text = ahead;
            self.columns(depth)?
        } else {
            self.value(depth)?
        };
        let end = self.numbers.len();
        while !self.text.take(")") {
            self.expect(",")?;
            let (name, start) = (self.text.label(&["="]).ok_or(CODE)?, self.text.rest);
            if matches!(name, "dim" | ".Dim") {
                self.value(depth)?;
                let whole = |size: Option<f64>| {
                    size.filter(|it| *it >= 0.0 && it.fract() == 0.0).map(|it| it as usize)
                };
                sizes = self.numbers.drain(end..).map(whole).collect::<Option<_>>().ok_or(CODE)?;
                continue;
            }
            self.text.skip(true).ok_or(CODE)?;
            let is_of =
                |class: &str| name == "class" && start[..start.len() - self.text.rest.len()].contains(class);
            is_list &= !is_of("data.frame");
            if is_of("integer64") {
                return Err(
                    "of the class integer64, which is written as its bits: convert it with `as.numeric`",
                );
            }
        }
        match sizes.iter().try_fold(1_usize, |count, size| count.checked_mul(*size)) {
            _ if is_list => Err(LIST),
            Some(count) if count == end - first => Ok(sizes),
            _ => Err("an array whose sizes do not fit its numbers"),
        }
    }
}
