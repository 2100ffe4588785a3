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

impl<'a> Token<'a> {
    /// A name without the `r#` that RON allows before it.
    pub fn name(&self) -> &'a str {
        self.text.strip_prefix("r#").unwrap_or(self.text)
    }

    /// The value, if this is a `T` to RON.
    pub fn value<T: serde::de::DeserializeOwned>(&self) -> Option<T> {
        ron::from_str(self.text).ok()
    }

    /// The offset in the file of the letter at `index` in this string.
    pub fn offset_of_letter(&self, index: usize) -> usize {
        let is_raw = self.text.starts_with('r');
        let mut rest = self.text.split_once('"').map_or("", |(_, body)| body);
        for _ in 0..index {
            let length = match rest.as_bytes() {
                [b'\\', b'u', ..] if !is_raw => rest.find('}').map_or(2, |end| end + 1),
                [b'\\', b'x', ..] if !is_raw => 4,
                [b'\\', ..] if !is_raw => 2,
                _ => 1,
            };
            rest = &rest[rest.ceil_char_boundary(length)..];
        }
        self.offset + self.text.len() - rest.len()
    }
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

    /// The tokens up to the end of the value that starts here.
    pub fn item(self) -> impl Iterator<Item = Token<'a>> {
        let mut depth = 0_usize;
        self.map_while(move |token| {
            match token.kind {
                Kind::Open => depth += 1,
                Kind::Close => depth = depth.checked_sub(1)?,
                Kind::Comma if depth == 0 => return None,
                _ => {}
            }
            Some(token)
        })
    }

    /// Passes over one value and the comma after it. `None` if its list ends instead.
    pub fn skip_item(&mut self) -> Option<()> {
        let length = self.clone().item().count();
        (self.nth(length)?.kind == Kind::Comma).then_some(())
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let mut is_in_attribute = false;
        loop {
            let rest = self.source[self.offset..].trim_start_matches(is_space);
            let offset = self.source.len() - rest.len();
            let (kind, length) = match rest.as_bytes() {
                [] => return None,
                [b'/', b'/', ..] => (None, rest.find('\n').unwrap_or(rest.len())),
                [b'/', b'*', ..] => (None, block_comment_length(rest.as_bytes())),
                [b'#', ..] => {
                    is_in_attribute = true;
                    (None, 1)
                }
                [b']', ..] if is_in_attribute => {
                    is_in_attribute = false;
                    (None, 1)
                }
                [b'(' | b'[' | b'{', ..] => (Some(Kind::Open), 1),
                [b')' | b']' | b'}', ..] => (Some(Kind::Close), 1),
                [b',', ..] => (Some(Kind::Comma), 1),
                [b':', ..] => (Some(Kind::Colon), 1),
                [b'"' | b'\'', ..] => (Some(Kind::Quoted), quoted_length(rest.as_bytes())),
                _ => match raw_string_length(rest) {
                    Some(length) => (Some(Kind::Quoted), length),
                    None => (Some(Kind::Word), word_length(rest)),
                },
            };
            self.offset = offset + length;
            if let Some(kind) = kind.filter(|_| !is_in_attribute) {
                return Some(Token {
                    kind,
                    offset,
                    text: &rest[..length],
                });
            }
        }
    }
}

/// To RON the two marks of writing direction are spaces too.
fn is_space(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{200E}' | '\u{200F}')
}

fn word_length(rest: &str) -> usize {
    let ends = |&(_, letter): &(usize, char)| is_space(letter) || "()[]{},:\"'/".contains(letter);
    let end = rest.char_indices().skip(1).find(ends);
    end.map_or(rest.len(), |(at, _)| at)
}

fn block_comment_length(rest: &[u8]) -> usize {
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

fn quoted_length(rest: &[u8]) -> usize {
    let mut at = 1;
    while at < rest.len() && rest[at] != rest[0] {
        at += if rest[at] == b'\\' { 2 } else { 1 };
    }
    (at + 1).min(rest.len())
}

fn raw_string_length(rest: &str) -> Option<usize> {
    let after = rest.strip_prefix('r')?;
    let hashes = after.bytes().take_while(|&byte| byte == b'#').count();
    let body = after[hashes..].strip_prefix('"')?;
    let end = format!("\"{}", &after[..hashes]);
    let length = body.find(&end).map(|at| 2 + hashes + at + end.len());
    Some(length.unwrap_or(rest.len()))
}
