//! A RON file: tidied, parsed, and able to say where any of its values stands.

use ron::Error as RonError;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::text::{Text, excerpt};
use super::tokens::{Kind, Token, Tokens};
use super::{FormatError, MAX_NESTING, VERSION};
use crate::decision::suggestion;
use crate::grid::check_threat_count;

/// The names that may be written in any letter case.
const NAMES: &str = "Profile Level Scenario Threat Link true false \
    Expected Cautious Tail Contaminated WorstCase Intervals Plausibility Table \
    Linear Power Exponential Piecewise Quadratic Smooth Constant File Rows Floors \
    FourWay EightWay Hex BothOpen OneOpen Ignored \
    PointyAxial FlatAxial OddRows EvenRows OddColumns EvenColumns";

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
        let mut document = Self {
            text: Text::decode(file, bytes)?,
        };
        document.tidy()?;
        // A newer file may have fields that we do not know, so its version is the better message.
        document.check_version()?;
        let value =
            ron::from_str(&document.text.content).map_err(|error| document.explain(error))?;
        Ok((document, value))
    }

    /// Checks the limits, and makes the repairs that keep every position as it is.
    fn tidy(&mut self) -> Result<(), FormatError> {
        let mut repairs = Vec::new();
        let (mut depth, mut threats, mut before) = (0_usize, 0, ["", ""]);
        let mut tokens = Tokens::new(&self.text.content).peekable();
        while let Some(token) = tokens.next() {
            let is_field = tokens.peek().is_some_and(|next| next.kind == Kind::Colon);
            match token.kind {
                Kind::Open if depth == MAX_NESTING => {
                    let cause = format!("brackets nest deeper than the limit of {MAX_NESTING}");
                    return Err(self.text.error(token.offset, cause));
                }
                Kind::Open => depth += 1,
                Kind::Close => depth = depth.saturating_sub(1),
                Kind::Word if is_field && token.text == "at" => {
                    threats += 1;
                    check_threat_count(threats)
                        .map_err(|cause| self.text.error(token.offset, cause))?;
                }
                Kind::Word if !is_field && token.text.starts_with(char::is_alphabetic) => {
                    let name = NAMES
                        .split(' ')
                        .find(|name| name.eq_ignore_ascii_case(token.text));
                    repairs.extend(name.map(|name| (token.offset, name.to_owned())));
                }
                // As typed on Windows, "maps\new.map" would hold a line break.
                Kind::Quoted if before[0].eq_ignore_ascii_case("File") && before[1] == "(" => {
                    let forward = token
                        .text
                        .replace('\\', "/")
                        .replace("/u{", "\\u{")
                        .replace("/'", "\\'");
                    repairs.push((token.offset, forward));
                }
                _ => {}
            }
            before = [before[1], token.text];
        }
        for (offset, repaired) in repairs {
            self.text
                .content
                .replace_range(offset..offset + repaired.len(), &repaired);
        }
        Ok(())
    }

    fn check_version(&self) -> Result<(), FormatError> {
        let mut tokens = Tokens::new(&self.text.content);
        let value = follow(&mut tokens, Step::Field("version")).and_then(|()| tokens.next());
        match value.map(|token| (token, token.text.parse::<f64>())) {
            Some((token, Ok(version))) if version > f64::from(VERSION) => Err(self.text.error(
                token.offset,
                format!("version {version} is newer than this bevy_choquet, which reads up to version {VERSION}"),
            )),
            Some((token, version)) if version != Ok(1.0) => {
                Err(self.text.error(token.offset, format!("expected version {VERSION}, found {}", excerpt(token.text))))
            }
            _ => Ok(()),
        }
    }

    fn explain(&self, error: ron::error::SpannedError) -> FormatError {
        let (start, end) = (error.span.start, error.span.end);
        let (position, cause) = match error.code {
            RonError::NoSuchStructField {
                expected, found, ..
            } => (
                start,
                format!(
                    "unknown field `{}`{}",
                    excerpt(&found),
                    suggestion(&found, expected)
                ),
            ),
            RonError::NoSuchEnumVariant {
                expected, found, ..
            } => (
                start,
                format!(
                    "unknown name `{}`{}",
                    excerpt(&found),
                    suggestion(&found, expected)
                ),
            ),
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
            RonError::Message(message) => (start, message),
            other => {
                let mut message = other.to_string();
                message
                    .get_mut(..1)
                    .into_iter()
                    .for_each(str::make_ascii_lowercase);
                (end, message)
            }
        };
        FormatError::new(&self.text.file, cause).at(position.line, position.col)
    }

    /// The value at the end of `path`, or the last one on the way that the file has.
    pub(super) fn token(&self, path: &[Step]) -> Option<Token<'_>> {
        let mut tokens = Tokens::new(&self.text.content);
        for &step in path {
            let mut deeper = tokens.clone();
            if follow(&mut deeper, step).is_none() {
                break;
            }
            tokens = deeper;
        }
        tokens.next()
    }

    pub(super) fn error(&self, path: &[Step], cause: impl ToString) -> FormatError {
        self.text
            .error(self.token(path).map_or(0, |token| token.offset), cause)
    }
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
            while tokens.peek()?.text != name {
                tokens.skip_item()?;
            }
            tokens.nth(1).map(drop)
        }
        Step::Naming(name) => {
            while tokens
                .peek()?
                .text
                .strip_prefix('"')
                .and_then(|text| text.strip_suffix('"'))
                != Some(name)
            {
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

/// The `version` field. Its value is checked before parsing.
#[derive(Default)]
pub(super) struct Version;

impl Serialize for Version {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(VERSION)
    }
}

impl<'de> serde::Deserialize<'de> for Version {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        f64::deserialize(deserializer).map(|_| Self)
    }
}
