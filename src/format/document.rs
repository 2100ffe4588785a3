//! A RON file: tidied, parsed, and able to say where any of its values stands.

use ron::Error as RonError;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Serialize};

use super::text::{Text, excerpt};
use super::tokens::{Kind, Token, Tokens};
use super::{FormatError, MAX_NESTING, VERSION};
use crate::decision::suggestion;

/// The names that may be written in any letter case.
const NAMES: &str = "Profile Level Scenario Threat Link true false \
    Expected Cautious Tail Contaminated WorstCase Intervals Plausibility Table \
    Linear Power Exponential Piecewise Quadratic Smooth Constant File Rows Floors \
    Tiled Ldtk Layer Property Class Gid \
    FourWay EightWay Hex BothOpen OneOpen Ignored \
    PointyAxial FlatAxial OddRows EvenRows OddColumns EvenColumns";

/// Why a value is refused, before the place of the value is added.
pub(super) type Cause = Box<dyn std::error::Error>;

/// One step on the way from the top of a document to a value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step<'a> {
    Field(&'a str),
    /// An item of a list, a tuple or a map.
    Item(usize),
    /// The first string with this content, at any depth.
    Naming(&'a str),
}

#[derive(Debug)]
pub(crate) struct Document {
    pub(super) text: Text,
}

impl Document {
    pub(super) fn parse<T: DeserializeOwned>(
        file: &str,
        bytes: &[u8],
    ) -> Result<(Self, T), FormatError> {
        let text = Text::decode_with_comments(file, bytes, |content, letter| {
            Tokens::new(content).find_map(|token| Some(token.offset + token.text.find(letter)?))
        })?;
        let document = Self { text };
        let tidied = document.tidied()?;
        match ron::from_str(&tidied) {
            Ok(value) => Ok((document, value)),
            // A newer file may have fields that we do not know, so its version is the better message.
            Err(error) => Err(document
                .version_error()
                .unwrap_or_else(|| document.explain(error))),
        }
    }

    /// Checks the nesting, and makes the repairs that keep every position as it is.
    fn tidied(&self) -> Result<String, FormatError> {
        let mut tidied = self.text.content.clone();
        let mut depth = 0_usize;
        let mut before = ["", ""];
        let mut tokens = Tokens::new(&self.text.content).peekable();
        while let Some(token) = tokens.next() {
            let is_field = tokens.peek().is_some_and(|next| next.kind == Kind::Colon);
            let is_path = before[0].eq_ignore_ascii_case("file") && matches!(before[1], "(" | ":");
            let end = token.offset + token.text.len();
            match token.kind {
                Kind::Open if depth == MAX_NESTING => {
                    let cause = format!("brackets nest deeper than the limit of {MAX_NESTING}");
                    return Err(self.text.error(token.offset, cause));
                }
                Kind::Open => depth += 1,
                Kind::Close => depth = depth.saturating_sub(1),
                Kind::Word if !is_field && token.text.starts_with(char::is_alphabetic) => {
                    let mut names = NAMES.split(' ');
                    if let Some(name) = names.find(|name| name.eq_ignore_ascii_case(token.name())) {
                        tidied.replace_range(end - name.len()..end, name);
                    }
                }
                Kind::Quoted if is_path && token.text.starts_with('"') => {
                    tidied.replace_range(token.offset..end, &without_stray_escapes(token.text));
                }
                _ => {}
            }
            before = [before[1], token.name()];
        }
        Ok(tidied)
    }

    /// The message for a `version` that we do not read. The check itself is in `Version`.
    fn version_error(&self) -> Option<FormatError> {
        let token = self.exact_token(&[Step::Field("version")])?;
        let typed = excerpt(token.text);
        let cause = match token.value::<f64>() {
            Some(version) if version == f64::from(VERSION) => return None,
            Some(version) if version > f64::from(VERSION) => format!(
                "version {typed} is newer than this bevy_choquet, which reads up to version {VERSION}"
            ),
            _ => format!("expected version {VERSION}, found {typed}"),
        };
        Some(self.text.error(token.offset, cause))
    }

    fn explain(&self, error: ron::error::SpannedError) -> FormatError {
        let (start, end) = (error.span.start, error.span.end);
        let rest = &self.text.content[self.text.offset(start.line, start.col)..];
        let first = Tokens::new(rest).next();
        let (position, cause) = match error.code {
            RonError::NoSuchStructField {
                expected, found, ..
            } => {
                let hint = suggestion(&found, expected);
                (start, format!("unknown field `{}`{hint}", excerpt(&found)))
            }
            RonError::NoSuchEnumVariant {
                expected, found, ..
            } => {
                let typed = first.map(|token| token.name());
                let typed = typed.filter(|typed| typed.eq_ignore_ascii_case(&found));
                let hint = suggestion(&found, expected);
                let name = excerpt(typed.unwrap_or(&found));
                (start, format!("unknown name `{name}`{hint}"))
            }
            RonError::MissingStructField { field, .. } => {
                (end, format!("the field `{field}` is missing"))
            }
            RonError::DuplicateStructField { field, .. } => {
                (start, format!("the field `{field}` is given twice"))
            }
            RonError::ExpectedFloat => (end, "expected a number".into()),
            RonError::ExpectedChar => (
                end,
                "expected one letter in single quotes, such as 'm'".into(),
            ),
            RonError::ExpectedString => (end, "expected text in straight double quotes".into()),
            RonError::Message(message) => match as_typed(&message, first) {
                Some((_, reworded)) => (start, reworded),
                None => (start, message),
            },
            other => {
                let mut message = other.to_string();
                if let Some(first_letter) = message.get_mut(..1) {
                    first_letter.make_ascii_lowercase();
                }
                (end, message)
            }
        };
        FormatError::new(&self.text.file, cause).at(position.line, position.col)
    }

    /// The tokens from the value at the end of `path` on, if the file has it.
    fn tokens(&self, path: &[Step]) -> Option<Tokens<'_>> {
        let mut tokens = Tokens::new(&self.text.content);
        for &step in path {
            follow(&mut tokens, step)?;
        }
        Some(tokens)
    }

    /// The start of the value at the end of `path`, if the file has it.
    pub(super) fn exact_token(&self, path: &[Step]) -> Option<Token<'_>> {
        self.tokens(path)?.next()
    }

    /// An error at a value, or at the last one on the way to it that the file has. If `cause` ends
    /// with a number from that value, the error quotes it as it is typed, and names its line.
    pub(super) fn error(&self, path: &[Step], cause: impl ToString) -> FormatError {
        let Some(tokens) = self.tokens(path) else {
            return self.error(&path[..path.len() - 1], cause);
        };
        let cause = cause.to_string();
        let start = tokens.peek().map_or(0, |token| token.offset);
        let (offset, cause) = as_typed(&cause, tokens.item()).unwrap_or((start, cause));
        let is_on_later_line = self.text.content[start..offset].contains('\n');
        let offset = if is_on_later_line { offset } else { start };
        self.text.error(offset, cause)
    }

    /// Visits the `items` of the list at `path`, and places an error at the item that caused it.
    pub(super) fn try_each<T>(
        &self,
        path: &[Step],
        items: &[T],
        mut visit: impl FnMut(&T) -> Result<(), Cause>,
    ) -> Result<(), FormatError> {
        for (index, item) in items.iter().enumerate() {
            let refused = |cause| self.error(&[path, &[Step::Item(index)]].concat(), cause);
            visit(item).map_err(refused)?;
        }
        Ok(())
    }
}

/// If `cause` ends with a number that is among `tokens`, gives the offset of that token, and the
/// cause with the number spelt as it is there.
fn as_typed<'a>(
    cause: &str,
    tokens: impl IntoIterator<Item = Token<'a>>,
) -> Option<(usize, String)> {
    let (start, number) = cause.rsplit_once(' ')?;
    let number: f64 = number.parse().ok()?;
    // A tile is refused as a whole, so only a number outside one can be meant.
    let mut is_in_tile = false;
    let mut numbers = tokens.into_iter().filter(|token| {
        match token.kind {
            Kind::Word if matches!(token.name(), "at" | "from" | "to") => is_in_tile = true,
            Kind::Close => is_in_tile = false,
            _ => {}
        }
        token.kind == Kind::Word && !is_in_tile
    });
    let token = numbers.find(|token| {
        let value = token.value::<f64>();
        value.is_some_and(|value| value == number || (value.is_nan() && number.is_nan()))
    })?;
    Some((token.offset, format!("{start} {}", excerpt(token.text))))
}

/// As typed on Windows, "maps\new.map" would hold a line break.
fn without_stray_escapes(quoted: &str) -> String {
    let parts = quoted.split("\\\\").map(|part| {
        part.replace('\\', "/")
            .replace("/u{", "\\u{")
            .replace("/'", "\\'")
    });
    parts.collect::<Vec<_>>().join("\\\\")
}

/// Moves from the start of a value to the start of one inside it.
fn follow(tokens: &mut Tokens, step: Step) -> Option<()> {
    if tokens.peek()?.kind == Kind::Word {
        tokens.next();
    }
    tokens.next().filter(|token| token.kind == Kind::Open)?;
    match step {
        Step::Item(index) => (0..index).try_for_each(|_| tokens.skip_item()),
        Step::Field(name) => {
            while tokens.peek()?.name() != name {
                tokens.skip_item()?;
            }
            tokens.nth(1).map(drop)
        }
        Step::Naming(name) => {
            while tokens.peek()?.value::<String>().as_deref() != Some(name) {
                tokens.next();
            }
            Some(())
        }
    }
}

/// RON with line breaks down to `depth` levels of brackets.
pub(super) fn write(value: &impl Serialize, depth: usize) -> Result<String, FormatError> {
    let style = ron::ser::PrettyConfig::new()
        .depth_limit(depth)
        .new_line("\n");
    let text =
        ron::ser::to_string_pretty(value, style).map_err(|error| FormatError::new("RON", error))?;
    Ok(text + "\n")
}

/// The `version` field, which reads only as a version that we know.
#[derive(Default)]
pub(super) struct Version;

impl Serialize for Version {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(VERSION)
    }
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let version = f64::deserialize(deserializer)?;
        if version == f64::from(VERSION) {
            return Ok(Self);
        }
        let cause = format!("expected version {VERSION}, found {version}");
        Err(D::Error::custom(cause))
    }
}
