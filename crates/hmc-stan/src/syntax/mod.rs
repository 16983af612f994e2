//! From tokens to a tree, by recursive descent.

mod expressions;
mod statements;
pub(crate) mod tokens;
pub(crate) mod tree;
mod types;

use tokens::{Kind, Token};
use tree::{Formal, Function, Tree};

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

/// Those that Stan reserved only later, such as `offset` and `array`, are names in older programs.
const RESERVED: &str = "for in while repeat until if then else true false target struct typedef export auto extern var \
    static void return break continue print reject functions model data parameters quantities transformed generated";

fn is_reserved(word: &str) -> bool {
    RESERVED.split(' ').any(|reserved| reserved == word) || types::simple_type(word).is_some()
}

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

    /// A word that the program may choose.
    fn name(&mut self, what: &str) -> Outcome<String> {
        match self.peek(0) {
            word if is_reserved(word) => {
                self.here().refuse(format!("expected {what}, but `{word}` is reserved by the language"))
            }
            _ => self.word(what),
        }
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
        if self.take(close) { Ok(Vec::new()) } else { self.some(close, item) }
    }

    /// The same, with at least one.
    fn some<T>(&mut self, close: &str, item: fn(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let mut items = vec![item(self)?];
        while !self.take(close) {
            if !self.take(",") {
                return self.expected(&format!("`,` or `{close}`"));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// The parts of a tuple after its `(`. One alone has a comma after it.
    fn parts<T>(&mut self, first: T, item: fn(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        self.expect(",")?;
        Ok([first].into_iter().chain(self.list(")", item)?).collect())
    }

    fn functions(&mut self) -> Outcome<Vec<Function>> {
        self.expect("{")?;
        let mut functions = Vec::new();
        while !self.take("}") {
            let result = if self.take("void") { None } else { Some(self.unsized_type()?) };
            let (place, name) = (self.here(), self.name("the function's name")?);
            self.expect("(")?;
            let arguments = self.list(")", |parser| {
                let (is_data, kind) = (parser.take("data"), parser.unsized_type()?);
                Ok(Formal { name: parser.name("the argument's name")?, kind, is_data })
            })?;
            let first = self.next;
            let body = if self.take(";") { None } else { Some(self.statement()?) };
            let mentions_jacobian = self.tokens[first..self.next].windows(2).any(|pair| {
                let [word, next] = [0, 1].map(|at| self.sources.text(pair[at].place));
                (word, next) == ("jacobian", "+=") || (word.ends_with("_jacobian") && next == "(")
            });
            functions.push(Function { name, place, result, arguments, body, mentions_jacobian });
        }
        Ok(functions)
    }
}
