//! The files of a program, and messages that show a place in them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::{Files, SimpleFile};
use codespan_reporting::term::{Chars, Config, emit_into_string};

use crate::error::{Error, Place, Problem};

/// In bytes, with all that it includes.
pub(crate) const LONGEST_PROGRAM: u64 = 10_000_000;
/// A longer line is not shown.
const LONGEST_LINE: usize = 1000;

/// As UTF-8, unless a byte-order mark says UTF-16. What is neither can only be in a comment or a string.
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<String, Error> {
    let (mut bytes, failed) = (Vec::new(), |source| Error::Io { path: path.to_owned(), source });
    let file = File::open(path).map_err(failed)?;
    let is_too_long = file.metadata().is_ok_and(|it| it.len() > limit);
    if is_too_long || file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)? as u64 > limit {
        return Err(failed(io::Error::other(format!("it is past the limit of {} MB", limit / 1_000_000))));
    }
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}

#[derive(Debug, Default)]
pub(crate) struct Sources {
    /// Each with the place of its first byte.
    files: Vec<(usize, SimpleFile<String, String>)>,
    /// The first file, with each `#include` replaced.
    pub(crate) expanded: String,
}

impl Sources {
    /// The place of its first byte.
    pub(crate) fn add(&mut self, name: &str, text: String) -> usize {
        let first = self.files.last().map_or(0, |(first, file)| first + file.source().len() + 1);
        self.files.push((first, SimpleFile::new(name.to_owned(), text)));
        first
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &String> {
        self.files.iter().map(|(_, file)| file.name())
    }

    fn locate(&self, place: Place) -> (&SimpleFile<String, String>, std::ops::Range<usize>) {
        let (first, file) = &self.files[self.files.partition_point(|it| it.0 <= place.start as usize) - 1];
        let within = |at: u32| file.source().floor_char_boundary(at as usize - first);
        (file, within(place.start)..within(place.end))
    }

    pub(crate) fn text(&self, place: Place) -> &str {
        let (file, range) = self.locate(place);
        &file.source()[range]
    }

    fn line(&self, place: Place) -> usize {
        let (file, range) = self.locate(place);
        file.line_index((), range.start).unwrap_or(0) + 1
    }

    pub(crate) fn in_words(&self, place: Place) -> String {
        format!("line {} of {}", self.line(place), self.locate(place).0.name())
    }

    /// On one line.
    pub(crate) fn briefly(&self, Problem { message, place, .. }: &Problem) -> String {
        place.map_or_else(|| message.clone(), |place| format!("{message}, at {}", self.in_words(place)))
    }

    pub(crate) fn explain(&self, problem: &Problem) -> Error {
        let show = |place: Place| {
            let (file, range) = self.locate(place);
            let line =
                file.line_range((), self.line(place) - 1).ok().filter(|line| line.len() <= LONGEST_LINE)?;
            let end = range.end.min(line.start + file.source()[line].trim_end().len()).max(range.start);
            let diagnostic = Diagnostic::error()
                .with_message(&problem.message)
                .with_label(Label::primary((), range.start..end));
            let report =
                emit_into_string(&Config { chars: Chars::ascii(), ..Config::default() }, file, &diagnostic)
                    .ok()?;
            Some(report.trim_start_matches("error: ").trim_end().to_owned())
        };
        let report = problem.place.and_then(show).unwrap_or_else(|| self.briefly(problem));
        Error::Program { report, line: problem.place.map(|place| self.line(place)) }
    }
}
