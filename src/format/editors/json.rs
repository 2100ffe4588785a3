//! JSON that is parsed a level at a time, so that each value keeps its place in the file and the
//! parts that we do not need take no memory.

use std::sync::Arc;

use serde::Deserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::value::{Place, Value};
use crate::format::FormatError;
use crate::format::text::Text;

/// The most items in a list, other than of tiles, or fields in an object.
const MAX_ITEMS: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(super) struct Json<'a> {
    text: &'a Arc<Text>,
    raw: &'a str,
}

#[derive(Clone)]
pub(super) struct Object<'a> {
    json: Json<'a>,
    pub fields: Vec<(String, Json<'a>)>,
}

impl<'a> Json<'a> {
    /// Checks the syntax of a whole file, which must hold an object.
    pub fn parse(text: &'a Arc<Text>) -> Result<Object<'a>, FormatError> {
        let root: &RawValue = serde_json::from_str(&text.content).map_err(|error| {
            // serde_json counts columns in bytes.
            let offset = text.offset(error.line(), 1) + error.column().saturating_sub(1);
            text.error(offset, format!("this is not JSON: {}", cause(&error)))
        })?;
        let raw = root.get();
        Self { text, raw }.object()
    }

    pub fn place(self) -> Place {
        Place::new(self.text, self.text.offset_of(self.raw))
    }

    pub fn is_object(self) -> bool {
        self.raw.starts_with('{')
    }

    pub fn is_list(self) -> bool {
        self.raw.starts_with('[')
    }

    fn expected(self, what: &str) -> FormatError {
        let first_line = self.raw.lines().next().unwrap_or(self.raw);
        self.text.expected(what, first_line)
    }

    fn children(self) -> Result<Vec<(String, Self)>, FormatError> {
        let children = serde_json::Deserializer::from_str(self.raw).deserialize_any(Children(self));
        children.map_err(|error| self.place().error(cause(&error)))
    }

    pub fn object(self) -> Result<Object<'a>, FormatError> {
        if !self.is_object() {
            return Err(self.expected("an object"));
        }
        Ok(Object {
            json: self,
            fields: self.children()?,
        })
    }

    pub fn items(self) -> Result<Vec<Self>, FormatError> {
        if !self.is_list() {
            return Err(self.expected("a list"));
        }
        Ok(self.children()?.into_iter().map(|(_, item)| item).collect())
    }

    /// What a string says, what a list has between its brackets, or anything else as it is typed.
    pub fn value(self, name: &str) -> Value {
        let mut place = self.place();
        let text = if self.is_list() {
            place.offset += 1;
            self.raw[1..self.raw.len() - 1].into()
        } else {
            serde_json::from_str(self.raw).unwrap_or_else(|_| self.raw.into())
        };
        Value {
            name: name.into(),
            text,
            place,
        }
    }

    /// The same, but a list gives what its items say, with commas between them.
    pub fn property(self, name: &str) -> Result<Value, FormatError> {
        let mut property = self.value(name);
        if self.is_list() {
            let mut texts = Vec::new();
            for mut item in self.items()? {
                // Tiled gives each item a type and a value.
                if item.is_object() {
                    item = item.object()?.get("value").unwrap_or(item);
                }
                texts.push(item.value(name).text);
            }
            property.text = texts.join(",");
        }
        Ok(property)
    }
}

impl<'a> Object<'a> {
    pub fn place(&self) -> Place {
        self.json.place()
    }

    /// A field that is there and not null.
    pub fn get(&self, name: &str) -> Option<Json<'a>> {
        let (_, json) = self.fields.iter().find(|(key, _)| key == name)?;
        (json.raw != "null").then_some(*json)
    }

    pub fn value(&self, name: &str) -> Option<Value> {
        Some(self.get(name)?.value(name))
    }

    pub fn required(&self, name: &str) -> Result<Json<'a>, FormatError> {
        let missing = || self.place().error(format!("`{name}` is missing"));
        self.get(name).ok_or_else(missing)
    }

    pub fn required_value(&self, name: &str) -> Result<Value, FormatError> {
        Ok(self.required(name)?.value(name))
    }

    /// The objects of a list. A missing list is empty.
    pub fn list(&self, name: &str) -> Result<Vec<Self>, FormatError> {
        let items = self.get(name).map_or(Ok(Vec::new()), Json::items)?;
        items.into_iter().map(Json::object).collect()
    }
}

/// The message without its position.
fn cause(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ");
    cause.map_or(&message[..], |(cause, _)| cause).into()
}

/// Reads the fields of an object, or the items of a list with no names.
struct Children<'a>(Json<'a>);

impl<'a> Children<'a> {
    fn collect<E: Error>(
        self,
        mut next: impl FnMut() -> Result<Option<(String, &'a RawValue)>, E>,
    ) -> Result<Vec<(String, Json<'a>)>, E> {
        let mut children = Vec::new();
        while let Some((name, raw)) = next()? {
            if children.len() == MAX_ITEMS {
                let cause = format!("this has more items than the limit of {MAX_ITEMS}");
                return Err(E::custom(cause));
            }
            let raw = raw.get();
            children.push((name, Json { raw, ..self.0 }));
        }
        Ok(children)
    }
}

impl<'a> Visitor<'a> for Children<'a> {
    type Value = Vec<(String, Json<'a>)>;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("an object or a list")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        self.collect(|| map.next_entry())
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        self.collect(|| Ok(list.next_element()?.map(|item| (String::new(), item))))
    }
}
