//! CmdStan's CSV files, of any method.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use hmc_chains::Error;

/// A file that is being written.
pub struct Sheet {
    path: PathBuf,
    file: BufWriter<File>,
    /// The significant digits of a number that is not whole, unless it is to read back exactly.
    digits: Option<usize>,
}

pub fn rounded(number: f64, digits: Option<usize>) -> String {
    let shortened = digits
        .filter(|_| number.fract() != 0.0)
        .map(|digits| format!("{number:.*e}", digits.clamp(1, 17) - 1));
    let mut text = format!("{:?}", shortened.and_then(|it| it.parse().ok()).unwrap_or(number));
    text.truncate(text.strip_suffix(".0").map_or(text.len(), str::len));
    text
}

impl Sheet {
    pub fn create(path: &Path, digits: Option<usize>) -> Result<Self, Error> {
        Ok(Self {
            path: path.into(),
            file: BufWriter::new(File::create(path).map_err(Error::io(path))?),
            digits,
        })
    }

    pub fn line(&mut self, text: &str) -> Result<(), Error> {
        writeln!(self.file, "{text}").map_err(Error::io(&self.path))
    }

    pub fn row(&mut self, numbers: impl IntoIterator<Item = f64>) -> Result<(), Error> {
        self.line(&Vec::from_iter(numbers.into_iter().map(|number| rounded(number, self.digits))).join(","))
    }

    pub fn finish(mut self) -> Result<(), Error> {
        self.file.flush().map_err(Error::io(&self.path))
    }
}

/// One that has been read. It need have no comments, as when CmdStanR has written it from draws in memory.
pub struct Contents {
    pub comments: Vec<String>,
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Contents {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = fs::read_to_string(path).map_err(Error::io(path))?;
        let lines =
            text.trim_start_matches('\u{feff}').lines().map(str::trim).filter(|line| !line.is_empty());
        let (comments, table): (Vec<&str>, Vec<&str>) = lines.partition(|line| line.starts_with('#'));
        let refuse =
            |problem: String| Error::stored(path, format!("{problem}: give a CSV file as it was written"));
        let (header, body) = table.split_first().ok_or_else(|| refuse("it has no header".into()))?;
        let names = Vec::from_iter(header.split(',').map(|name| name.trim().trim_matches('"').to_owned()));
        let row = |(line, number): (&&str, usize)| {
            let row: Option<Vec<f64>> = line.split(',').map(|field| field.trim().parse().ok()).collect();
            row.filter(|row| row.len() == names.len()).ok_or_else(|| {
                refuse(format!("row {number} is not {} numbers with commas between them", names.len()))
            })
        };
        let rows = body.iter().zip(1..).map(row).collect::<Result<_, _>>()?;
        Ok(Self { comments: comments.into_iter().map(String::from).collect(), names, rows })
    }

    /// The first word of the comment `# key = value`.
    pub fn setting(&self, key: &str) -> Option<&str> {
        let mut pairs = self.comments.iter().filter_map(|line| line[1..].split_once('='));
        pairs.find(|pair| pair.0.trim() == key)?.1.split_whitespace().next()
    }
}
