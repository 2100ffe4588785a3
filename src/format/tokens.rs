//! Just enough of RON's syntax to tidy a file and to point into it. The `ron` crate parses it.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Open,
    Close,
    Comma,
    Colon,
    /// A name or a number.
    Word,
    /// A string or a character, with its quotes.
    Quoted,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub offset: usize,
    pub text: &'a str,
}

/// The tokens of a text, without its comments and `#![...]` attributes.
#[derive(Clone)]
pub(super) struct Tokens<'a> {
    source: &'a str,
    offset: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a str) -> Self {
        Self { source, offset: 0 }
    }

    pub fn peek(&self) -> Option<Token<'a>> {
        self.clone().next()
    }

    /// Passes over one value and the comma after it. `None` if its list ends instead.
    pub fn skip_item(&mut self) -> Option<()> {
        let mut depth = 0_usize;
        loop {
            match self.next()?.kind {
                Kind::Open => depth += 1,
                Kind::Close => depth = depth.checked_sub(1)?,
                Kind::Comma if depth == 0 => return Some(()),
                _ => {}
            }
        }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            let rest = self.source[self.offset..].trim_start();
            let offset = self.source.len() - rest.len();
            let through = |end: char| rest.find(end).map_or(rest.len(), |at| at + 1);
            let (kind, length) = match rest.as_bytes() {
                [] => return None,
                [b'/', b'/', ..] => (None, through('\n')),
                [b'/', b'*', ..] => (None, block_comment(rest.as_bytes())),
                [b'#', ..] => (None, through(']')),
                [b'(' | b'[' | b'{', ..] => (Some(Kind::Open), 1),
                [b')' | b']' | b'}', ..] => (Some(Kind::Close), 1),
                [b',', ..] => (Some(Kind::Comma), 1),
                [b':', ..] => (Some(Kind::Colon), 1),
                [b'"' | b'\'', ..] => (Some(Kind::Quoted), quoted(rest.as_bytes())),
                [b'r', b'"' | b'#', ..] => (Some(Kind::Quoted), raw_string(rest)),
                _ => (Some(Kind::Word), word(rest)),
            };
            self.offset = offset + length;
            if let Some(kind) = kind {
                return Some(Token {
                    kind,
                    offset,
                    text: &rest[..length],
                });
            }
        }
    }
}

fn word(rest: &str) -> usize {
    let ends =
        |&(_, letter): &(usize, char)| letter.is_whitespace() || "()[]{},:\"'/".contains(letter);
    rest.char_indices()
        .skip(1)
        .find(ends)
        .map_or(rest.len(), |(at, _)| at)
}

fn block_comment(rest: &[u8]) -> usize {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < rest.len() {
        (depth, at) = match rest[at..] {
            [b'/', b'*', ..] => (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    at
}

fn quoted(rest: &[u8]) -> usize {
    let mut at = 1;
    while at < rest.len() && rest[at] != rest[0] {
        at += if rest[at] == b'\\' { 2 } else { 1 };
    }
    (at + 1).min(rest.len())
}

fn raw_string(rest: &str) -> usize {
    let hashes = rest[1..].bytes().take_while(|&byte| byte == b'#').count();
    let Some(body) = rest[1 + hashes..].strip_prefix('"') else {
        return word(rest);
    };
    let end = format!("\"{}", &rest[1..=hashes]);
    body.find(&end)
        .map_or(rest.len(), |at| 2 + hashes + at + end.len())
}
