//! Values from an editor's file, which know where they stand in it.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::format::FormatError;
use crate::format::text::{Text, excerpt};

/// The most pixels or tiles that anything may be from the origin.
pub(super) const MAX_COORDINATE: i32 = 1_000_000_000;

/// A position in a file.
#[derive(Clone, Debug)]
pub(super) struct Place {
    pub text: Arc<Text>,
    pub offset: usize,
}

impl Place {
    pub fn new(text: &Arc<Text>, offset: usize) -> Self {
        let text = text.clone();
        Self { text, offset }
    }

    pub fn error(&self, cause: impl ToString) -> FormatError {
        self.text.error(self.offset, cause)
    }
}

/// An attribute, a field or a property, as text.
#[derive(Clone, Debug)]
pub(super) struct Value {
    pub name: String,
    pub text: String,
    pub place: Place,
}

impl Value {
    pub fn error(&self, cause: impl ToString) -> FormatError {
        self.place.error(cause)
    }

    pub fn must_be(&self, expected: &str) -> FormatError {
        let (name, typed) = (excerpt(&self.name), excerpt(&self.text));
        self.error(format!("`{name}` must be {expected}, not `{typed}`"))
    }

    pub fn number(&self) -> Result<f64, FormatError> {
        let number = self.text.trim().parse::<f64>().ok();
        let finite = number.filter(|number| number.is_finite());
        finite.ok_or_else(|| self.must_be("a number"))
    }

    pub fn within(&self, least: f64, most: f64) -> Result<f64, FormatError> {
        let number = self.number()?;
        if (least..=most).contains(&number) {
            return Ok(number);
        }
        Err(self.must_be(&format!("from {least} to {most}")))
    }

    pub fn pixels(&self) -> Result<f64, FormatError> {
        self.within(-MAX_COORDINATE as f64, MAX_COORDINATE as f64)
    }

    pub fn whole<T>(&self, range: RangeInclusive<T>) -> Result<T, FormatError>
    where
        T: TryFrom<i64> + PartialOrd + Display,
    {
        if let Ok(number) = self.text.trim().parse::<f64>()
            && number.fract() == 0.0
            && let Ok(whole) = T::try_from(number as i64)
            && range.contains(&whole)
        {
            return Ok(whole);
        }
        let (least, most) = range.into_inner();
        Err(self.must_be(&format!("a whole number from {least} to {most}")))
    }

    pub fn flag(&self) -> Result<bool, FormatError> {
        match self.text.trim().to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err(self.must_be("true or false")),
        }
    }

    /// Visits the whole numbers of a list with commas. It must hold `count` of them.
    pub fn for_each_number(
        &self,
        count: usize,
        mut visit: impl FnMut(u32),
    ) -> Result<(), FormatError> {
        let parts = self.text.split([',', ' ', '\t', '\n']);
        let mut found = 0;
        for part in parts.filter(|part| !part.is_empty()) {
            let number = match part.parse() {
                Ok(number) => number,
                Err(_) => self.part(part).whole(0..=u32::MAX)?,
            };
            found += 1;
            if found > count {
                break;
            }
            visit(number);
        }
        self.check_tile_count(found, count)
    }

    fn part(&self, part: &str) -> Self {
        let before = part.as_ptr().addr() - self.text.as_ptr().addr();
        let mut place = self.place.clone();
        place.offset += before;
        Self {
            name: self.name.clone(),
            text: part.into(),
            place,
        }
    }

    pub fn check_tile_count(&self, found: usize, count: usize) -> Result<(), FormatError> {
        if found == count {
            return Ok(());
        }
        Err(self.error(if found > count {
            format!("the layer holds more than the {count} tiles of its width and height")
        } else {
            format!("the layer holds {found} tiles, but its width and height make {count}")
        }))
    }
}

/// What a designer has set on a tile, a layer or an object.
#[derive(Clone, Debug, Default)]
pub(super) struct Tags {
    pub class: String,
    pub properties: BTreeMap<String, Value>,
}
