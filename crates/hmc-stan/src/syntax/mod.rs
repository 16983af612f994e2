//! From tokens to a tree, by recursive descent.

mod expressions;
mod statements;
pub(crate) mod tokens;
pub(crate) mod tree;
mod types;

use tokens::{Kind, Token};
use tree::{Function, Tree};

use crate::error::{Outcome, Place};
use crate::source::Sources;

/// How deep brackets, operators and statements may be nested.
const DEEPEST: usize = 200;
const BLOCKS: [&str; 7] = [
    "functions",
    "data",
    "transformed data",
    "parameters",
    "transformed parameters",
    "model",
    "generated quantities",
];

struct Parser<'a> {
    tokens: &'a [Token],
    sources: &'a Sources,
    next: usize,
    depth: usize,
}

pub(crate) fn parse(tokens: &[Token], sources: &Sources) -> Outcome<Tree> {
    let (mut parser, mut tree, mut first) =
        (Parser { tokens, sources, next: 0, depth: 0 }, Tree::default(), 0);
    while parser.kind() != Kind::End {
        let is_next = |name: &str| name.split(' ').zip(0..).all(|(word, ahead)| parser.peek(ahead) == word);
        let Some(block) = (first..BLOCKS.len()).find(|&block| is_next(BLOCKS[block])) else {
            return match first {
                7 => parser.expected("the end of the program"),
                _ => parser.expected(&format!(
                    "one of the blocks that may still come (`{}`)",
                    BLOCKS[first..].join("`, `")
                )),
            };
        };
        (parser.next, first) = (parser.next + BLOCKS[block].split(' ').count(), block + 1);
        let statements = match block {
            0 => {
                tree.functions = parser.functions()?;
                continue;
            }
            1 => &mut tree.data,
            2 => &mut tree.transformed_data,
            3 => &mut tree.parameters,
            4 => &mut tree.transformed_parameters,
            5 => &mut tree.model,
            _ => &mut tree.generated_quantities,
        };
        *statements = parser.block()?;
    }
    if first == 0 { parser.expected("a block, such as `model { … }`") } else { Ok(tree) }
}

impl<'a> Parser<'a> {
    fn token(&self, ahead: usize) -> Token {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn kind(&self) -> Kind {
        self.token(0).kind
    }

    fn peek(&self, ahead: usize) -> &'a str {
        self.sources.text(self.token(ahead).place)
    }

    fn here(&self) -> Place {
        self.token(0).place
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Place) -> Place {
        start.to(self.tokens[self.next.saturating_sub(1)].place)
    }

    fn take(&mut self, text: &str) -> bool {
        let is_next = self.peek(0) == text;
        self.next += usize::from(is_next);
        is_next
    }

    fn expected<T>(&self, what: &str) -> Outcome<T> {
        let found = if self.kind() == Kind::End {
            "the end of the program".into()
        } else {
            format!("`{}`", self.peek(0))
        };
        self.here().refuse(format!("expected {what}, but found {found}"))
    }

    fn expect(&mut self, text: &str) -> Outcome<()> {
        match self.take(text) {
            true => Ok(()),
            // It belongs to the line before.
            false if text == ";" => self.tokens[self.next - 1].place.refuse("expected `;` after this"),
            false => self.expected(&format!("`{text}`")),
        }
    }

    fn word(&mut self, what: &str) -> Outcome<String> {
        if self.kind() != Kind::Word {
            return self.expected(what);
        }
        self.next += 1;
        Ok(self.sources.text(self.tokens[self.next - 1].place).to_owned())
    }

    /// Counts one more level, until the enclosing [`nested`](Self::nested) ends.
    fn deepen(&mut self) -> Outcome<()> {
        self.depth += 1;
        if self.depth > DEEPEST {
            self.here().refuse(format!("this is nested over {DEEPEST} deep: name a part of it"))
        } else {
            Ok(())
        }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let outer = self.depth;
        let result = self.deepen().and_then(|()| parse(self));
        self.depth = outer;
        result
    }

    /// Items between commas, up to and including `close`.
    fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let mut items = Vec::new();
        while !self.take(close) {
            items.push(item(self)?);
            let goes_on = self.take(",") || (items.len() == 1 && close == ")" && self.take("|"));
            if !goes_on && self.peek(0) != close {
                return self.expected(&format!("`,` or `{close}`"));
            }
        }
        Ok(items)
    }

    fn functions(&mut self) -> Outcome<Vec<Function>> {
        self.expect("{")?;
        let mut functions = Vec::new();
        while !self.take("}") {
            let result = if self.take("void") { None } else { Some(self.unsized_type()?) };
            let (place, name) = (self.here(), self.word("the function's name")?);
            self.expect("(")?;
            let arguments = self.list(")", |parser| {
                parser.take("data");
                let kind = parser.unsized_type()?;
                Ok((parser.word("the argument's name")?, kind))
            })?;
            // A declaration ahead of the definition says nothing new.
            if !self.take(";") {
                functions.push(Function { name, place, result, arguments, body: self.statement()? });
            }
        }
        Ok(functions)
    }
}
