//! R's words and brackets: enough of its syntax to find the end of any expression.

#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub(super) rest: &'a str,
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '.' || letter == '_'
}

impl<'a> Text<'a> {
    /// Goes past spaces and comments, and says whether a line ended there.
    pub(super) fn space(&mut self) -> bool {
        let before = self.rest;
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.trim_start_matches(|it| it != '\n' && it != '\r').trim_start();
        }
        before[..before.len() - self.rest.len()].contains(['\n', '\r'])
    }

    pub(super) fn take(&mut self, text: &str) -> bool {
        self.space();
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn cut(&mut self, len: usize) -> &'a str {
        let (first, rest) = self.rest.split_at(len);
        self.rest = rest;
        first
    }

    /// A bare name or a number, which may be empty.
    pub(super) fn word(&mut self) -> &'a str {
        self.space();
        let is_number = self.rest.starts_with(|it: char| it.is_ascii_digit() || it == '.');
        let mut before = ' ';
        let ends = |letter: char| {
            let is_sign = is_number && matches!((before, letter), ('e' | 'E' | 'p' | 'P', '+' | '-'));
            before = letter;
            !(is_in_word(letter) || is_sign)
        };
        self.cut(self.rest.find(ends).unwrap_or(self.rest.len()))
    }

    /// What is between quotes of any kind, if they come next and are closed.
    pub(super) fn quoted(&mut self) -> Option<&'a str> {
        self.space();
        let quote = self.rest.chars().next().filter(|it| "\"'`".contains(*it))?;
        let mut is_escaped = false;
        let closes = |letter: char| {
            let was_escaped = is_escaped;
            is_escaped = !was_escaped && letter == '\\';
            !was_escaped && letter == quote
        };
        let len = self.rest[1..].find(closes)?;
        Some(&self.cut(len + 2)[1..=len])
    }

    /// A name and then one of `signs`, if those come next.
    pub(super) fn label(&mut self, signs: &[&str]) -> Option<&'a str> {
        let mut ahead = *self;
        let name = ahead.quoted().or_else(|| Some(ahead.word()).filter(|word| !word.is_empty()))?;
        (signs.iter().any(|sign| ahead.take(sign)) && !ahead.rest.starts_with('=')).then(|| {
            *self = ahead;
            name
        })
    }

    /// Whether a statement may end here.
    pub(super) fn is_at_end(mut self) -> bool {
        self.space() || self.rest.is_empty() || self.take(";") || self.label(&["<-", "="]).is_some()
    }

    /// Goes past a string such as `r"-(…)-"`, whose letter has been read.
    fn skip_raw(&mut self) -> Option<()> {
        let dashes = self.rest[1..].bytes().take_while(|&it| it == b'-').count();
        let closing = ")]}".chars().nth("([{".find(self.rest[1 + dashes..].chars().next()?)?)?;
        let end = format!("{closing}{}{}", "-".repeat(dashes), &self.rest[..1]);
        self.rest = self.rest.split_once(&end)?.1;
        Some(())
    }

    /// Goes past any one expression, which `is_argument` of a call or else a statement. It gives `None` if a
    /// bracket or a quote is not closed, or the expression is cut short.
    pub(super) fn skip(&mut self, is_argument: bool) -> Option<()> {
        // The brackets after a word such as `function` hold its head, and its body follows.
        let (mut depth, mut is_complete, mut is_in_head) = (0_usize, false, false);
        loop {
            let mut ahead = *self;
            ahead.space();
            let next = ahead.rest.chars().next();
            if depth == 0 && is_complete && !is_argument && self.is_at_end() && { ahead }.word() != "else" {
                return Some(());
            } else if depth == 0 && is_argument && matches!(next, Some(',' | ')')) {
                return is_complete.then_some(());
            }
            *self = ahead;
            is_complete = match next? {
                '"' | '\'' | '`' => self.quoted().map(|_| true)?,
                letter if is_in_word(letter) => {
                    let word = self.word();
                    if matches!(word, "r" | "R") && self.rest.starts_with(['"', '\'']) {
                        self.skip_raw()?;
                    }
                    is_in_head |= depth == 0 && matches!(word, "function" | "if" | "for" | "while");
                    !matches!(word, "function" | "if" | "for" | "while" | "else" | "repeat")
                }
                // What R cannot write, such as `<environment>`.
                '<' if depth == 0 && !is_complete && !self.rest.starts_with("<-") => {
                    self.rest = self.rest.split_once('>')?.1;
                    true
                }
                letter => {
                    self.cut(if self.rest.starts_with("<<") { 2 } else { letter.len_utf8() });
                    is_in_head |= depth == 0 && letter == '\\';
                    depth += usize::from("([{".contains(letter));
                    depth = depth.checked_sub(usize::from(")]}".contains(letter)))?;
                    ")]}".contains(letter) && !(depth == 0 && std::mem::take(&mut is_in_head))
                }
            };
        }
    }
}
