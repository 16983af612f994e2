//! From text to tokens, with the files that it includes.

use std::path::PathBuf;

use crate::error::{Outcome, Place, problem};
use crate::source::{LONGEST_PROGRAM, Sources, read_text};

const DEEPEST_INCLUDE: usize = 20;
/// The longer come first.
const SYMBOLS: [&str; 41] = [
    "%/%", ".*=", "./=", ".*", "./", ".^", "+=", "-=", "*=", "/=", "<=", ">=", "==", "!=", "&&", "||", "+",
    "-", "*", "/", "\\", "%", "^", "'", "!", "<", ">", "=", "~", "?", ":", ";", ",", "|", "(", ")", "[", "]",
    "{", "}", ".",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Word,
    Number,
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub(crate) kind: Kind,
    pub(crate) place: Place,
}

pub(crate) fn read(
    sources: &mut Sources,
    name: &str,
    text: String,
    folders: &[PathBuf],
) -> Outcome<Vec<Token>> {
    let mut tokens = Vec::new();
    read_file(sources, (name, text), folders, 0, &mut tokens)?;
    let end = tokens.last().map_or(0, |token: &Token| token.place.end);
    tokens.push(Token { kind: Kind::End, place: Place { start: end, end } });
    Ok(tokens)
}

fn run_of(text: &str, belongs: impl Fn(u8) -> bool) -> usize {
    text.bytes().take_while(|&byte| belongs(byte)).count()
}

fn number_len(text: &str) -> usize {
    let digits = |from: usize| from + run_of(&text[from..], |byte| byte.is_ascii_digit() || byte == b'_');
    let mut len = digits(0);
    if text[len..].starts_with('.') {
        len = digits(len + 1);
    }
    if let Some(exponent) = text[len..].strip_prefix(['e', 'E']) {
        let first = len + 1 + usize::from(exponent.starts_with(['+', '-']));
        len = if digits(first) > first { digits(first) } else { len };
    }
    len
}

fn read_file(
    sources: &mut Sources,
    (name, text): (&str, String),
    folders: &[PathBuf],
    depth: usize,
    tokens: &mut Vec<Token>,
) -> Outcome<()> {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let first = sources.add(name, text.clone());
    let (mut at, mut is_after_field_dot) = (0, false);
    while let Some(letter) = text[at..].chars().next() {
        let rest = &text[at..];
        let place = |len: usize| Place { start: (first + at) as u32, end: (first + at + len) as u32 };
        if (first + text.len()) as u64 > LONGEST_PROGRAM {
            return place(0).refuse("the program is past the limit of 10 MB: move its numbers into the data");
        }
        let line = || rest.find('\n').unwrap_or(rest.len());
        // In `pair.1` the dot is no decimal point.
        let follows_operand =
            text[..at].ends_with(|it: char| it.is_ascii_alphanumeric() || "_)]".contains(it));
        let is_fraction =
            letter == '.' && !follows_operand && rest[1..].starts_with(|it: char| it.is_ascii_digit());
        let (kind, len) = match letter {
            _ if letter.is_whitespace() => (None, letter.len_utf8()),
            '#' if let Some(path) =
                rest.strip_prefix("#include").filter(|it| it.starts_with([' ', '\t', '"', '<'])) =>
            {
                let path = path.trim_start_matches([' ', '\t']);
                let (path, len) = match path.strip_prefix(['"', '<']) {
                    Some(quoted) => {
                        (quoted.split(['"', '>', '\n']).next().unwrap_or(""), rest.len() - quoted.len() + 1)
                    }
                    None => (path.split_whitespace().next().unwrap_or(""), rest.len() - path.len()),
                };
                place(line()).blame(include(sources, path, folders, depth, tokens))?;
                at = text.ceil_char_boundary(at + len + path.len());
                continue;
            }
            _ if letter == '#' || rest.starts_with("//") => (None, line()),
            _ if rest.starts_with("/*") => match rest[2..].find("*/") {
                Some(len) => (None, len + 4),
                None => return place(2).refuse("this comment never ends: close it with `*/`"),
            },
            '"' => match rest[1..].find(['"', '\n']).filter(|&len| rest[1 + len..].starts_with('"')) {
                Some(len) => (Some(Kind::Text), len + 2),
                None => return place(1).refuse("this string does not end on its line: close it with `\"`"),
            },
            '0'..='9' if is_after_field_dot => {
                (Some(Kind::Number), run_of(rest, |byte| byte.is_ascii_digit()))
            }
            _ if letter.is_ascii_digit() || is_fraction => (Some(Kind::Number), number_len(rest)),
            'a'..='z' | 'A'..='Z' => {
                (Some(Kind::Word), run_of(rest, |it| it.is_ascii_alphanumeric() || it == b'_'))
            }
            _ => match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                Some(symbol) => (Some(Kind::Symbol), symbol.len()),
                None => {
                    return place(letter.len_utf8())
                        .refuse(format!("Stan has no symbol {letter:?}: retype it"));
                }
            },
        };
        tokens.extend(kind.map(|kind| Token { kind, place: place(len) }));
        sources.expanded.push_str(&rest[..len]);
        (at, is_after_field_dot) = (at + len, &rest[..len] == ".");
    }
    Ok(())
}

fn include(
    sources: &mut Sources,
    name: &str,
    folders: &[PathBuf],
    depth: usize,
    tokens: &mut Vec<Token>,
) -> Outcome<()> {
    if depth == DEEPEST_INCLUDE {
        return Err(problem(format!(
            "files include each other over {DEEPEST_INCLUDE} deep: look for a circle"
        )));
    }
    // The programs of R packages begin such names with a slash.
    let mut candidates =
        folders.iter().flat_map(|folder| [name, name.trim_start_matches('/')].map(|it| folder.join(it)));
    let path = candidates.find(|path| path.is_file());
    let path = path
        .ok_or_else(|| problem(format!("there is no file {name:?} to include: put it beside the program")))?;
    let text = read_text(&path, LONGEST_PROGRAM).map_err(|error| problem(error.to_string()))?;
    let folders = [folders, &[path.parent().unwrap_or(&path).to_owned()]].concat();
    read_file(sources, (&path.display().to_string(), text), &folders, depth + 1, tokens)?;
    sources.expanded.push('\n');
    Ok(())
}
