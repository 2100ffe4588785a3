//! One view of Tiled's XML and JSON, which name most things alike.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use roxmltree::{Node, ParsingOptions};

use super::without_panics;
use crate::format::FormatError;
use crate::format::editors::json::{Json, Object};
use crate::format::editors::value::{Place, Tags, Value};
use crate::format::text::{Text, excerpt};

/// The most tags and attributes in an XML file, all together. The parser keeps each in memory.
const MAX_XML_PARTS: usize = 1 << 23;
/// The most attributes of one tag. The parser compares every pair.
const MAX_ATTRIBUTES: usize = 1024;

pub(super) enum Element<'a> {
    Xml(Node<'a, 'a>, &'a Arc<Text>),
    Json(Object<'a>),
}

/// The place of an offset that the XML parser gives. It has not seen the blank start of the file.
fn xml_place(node: &Node, text: &Arc<Text>, offset: usize) -> Place {
    Place::new(text, text.offset_of(node.document().input_text()) + offset)
}

/// Gives `read` the root of a file, which must be a `kind`. The contents tell XML from JSON.
pub(super) fn parse<T>(
    file: &str,
    bytes: &[u8],
    kind: &str,
    read: impl FnOnce(&Element) -> Result<T, FormatError>,
) -> Result<T, FormatError> {
    let text = Text::decode_with_comments(file, &latin_1_to_utf_8(bytes), find_outside_comments)?;
    let text = Arc::new(text);
    let content = text.content.trim_start();
    let document;
    let root = if content.starts_with('<') {
        document = parse_xml(&text, content)?;
        Element::Xml(document.root_element(), &text)
    } else if content.starts_with('{') {
        Element::Json(Json::parse(&text)?)
    } else {
        return Err(text.error_in(content, format!("expected a Tiled {kind}, in XML or JSON")));
    };
    let found = root.kind();
    if !found.is_empty() && found != kind {
        let cause = format!("expected a Tiled {kind}, found a `{}`", excerpt(&found));
        return Err(root.place().error(cause));
    }
    read(&root)
}

/// XML may declare an old code page. The two usual ones agree with Unicode from 0xA0 up.
fn latin_1_to_utf_8(bytes: &[u8]) -> Cow<'_, [u8]> {
    let first_tag = bytes.split(|&byte| byte == b'>').next().unwrap_or_default();
    let first_tag = String::from_utf8_lossy(&first_tag[..first_tag.len().min(100)]).to_lowercase();
    let first_tag = first_tag.replace('\'', "\"");
    let is_latin_1 = first_tag.contains("\"iso-8859-1\"") || first_tag.contains("\"windows-1252\"");
    if !first_tag.starts_with("<?xml") || !is_latin_1 {
        return bytes.into();
    }
    let mut converted = Vec::with_capacity(bytes.len());
    for &byte in bytes {
        match byte {
            0..0x80 => converted.push(byte),
            // The code pages differ here, so these become a byte that UTF-8 refuses.
            0x80..0xA0 => converted.push(0xFF),
            0xA0.. => converted.extend(char::from(byte).encode_utf8(&mut [0; 2]).bytes()),
        }
    }
    converted.into()
}

fn find_outside_comments(content: &str, letter: char) -> Option<usize> {
    let mut rest = content;
    while content.trim_start().starts_with('<')
        && let Some((before, comment)) = rest.split_once("<!--")
        && !before.contains(letter)
    {
        rest = comment.split_once("-->").map_or("", |(_, after)| after);
    }
    Some(content.len() - rest.len() + rest.find(letter)?)
}

fn parse_xml<'a>(text: &Text, content: &'a str) -> Result<roxmltree::Document<'a>, FormatError> {
    if let Some(offset) = content.find("<!ENTITY") {
        return Err(text.error_in(&content[offset..], "XML entities are not supported"));
    }
    let mut parts = 0;
    for tag in content.split('<') {
        let values = || tag.split('=').skip(1);
        parts += 1 + values().count();
        if parts > MAX_XML_PARTS {
            let cause =
                format!("there are more tags and attributes than the limit of {MAX_XML_PARTS}");
            return Err(text.error_in(tag, cause));
        }
        let quoted = values().filter(|value| value.trim_start().starts_with(['"', '\'']));
        if quoted.count() > MAX_ATTRIBUTES {
            let cause = format!("this has more attributes than the limit of {MAX_ATTRIBUTES}");
            return Err(text.error_in(tag, cause));
        }
    }
    let options = ParsingOptions {
        // Old maps name a document type, which is never fetched.
        allow_dtd: true,
        ..ParsingOptions::default()
    };
    let parsed = without_panics(|| roxmltree::Document::parse_with_options(content, options));
    let parsed = parsed.map_err(|cause| text.error(0, cause))?;
    parsed.map_err(|error| {
        let position = error.pos();
        let message = error.to_string();
        let cause = message.replace(&format!(" at {position}"), "");
        // An error with no position of its own is about the end of the file.
        let offset = if cause == message {
            text.content.len() - 1
        } else {
            let skipped = &text.content[..text.offset_of(content)];
            let line = skipped.matches('\n').count() + position.row as usize;
            text.offset(line, position.col as usize)
        };
        text.error(offset, format!("this is not XML: {cause}"))
    })
}

impl Element<'_> {
    pub fn place(&self) -> Place {
        match self {
            Self::Xml(node, file) => xml_place(node, file, node.range().start),
            Self::Json(object) => object.place(),
        }
    }

    /// The name of the tag, or the `type` in JSON.
    pub fn kind(&self) -> String {
        match self {
            Self::Xml(node, _) => node.tag_name().name().into(),
            Self::Json(_) => self.text("type"),
        }
    }

    pub fn get(&self, name: &str) -> Option<Value> {
        match self {
            Self::Xml(node, file) => node.attribute_node(name).map(|attribute| Value {
                name: name.into(),
                text: attribute.value().into(),
                place: xml_place(node, file, attribute.range_value().start),
            }),
            Self::Json(object) => object.value(name),
        }
    }

    pub fn required(&self, name: &str) -> Result<Value, FormatError> {
        let missing = || self.place().error(format!("`{name}` is missing"));
        self.get(name).ok_or_else(missing)
    }

    /// Empty if it is missing.
    pub fn text(&self, name: &str) -> String {
        self.get(name).map(|value| value.text).unwrap_or_default()
    }

    pub fn pixels(&self, name: &str) -> Result<Option<f64>, FormatError> {
        self.get(name).map(|value| value.pixels()).transpose()
    }

    /// The tags of one of these names, or the items of a JSON list.
    pub fn children(&self, tags: &[&str], list: &str) -> Result<Vec<Self>, FormatError> {
        Ok(match self {
            Self::Xml(node, file) => node
                .children()
                .filter(|child| tags.contains(&child.tag_name().name()))
                .map(|child| Self::Xml(child, file))
                .collect(),
            Self::Json(object) => object.list(list)?.into_iter().map(Self::Json).collect(),
        })
    }

    /// The first tag of this name, or the object in this field.
    pub fn child(&self, name: &str) -> Result<Option<Self>, FormatError> {
        match self {
            Self::Xml(..) => Ok(self.children(&[name], name)?.into_iter().next()),
            Self::Json(object) => {
                let child = object.get(name).map(Json::object);
                Ok(child.transpose()?.map(Self::Json))
            }
        }
    }

    /// The text in a tag, or the value of a field.
    pub fn contents(&self, field: &str) -> Value {
        let (text, place) = match self {
            Self::Xml(node, file) => {
                let texts = || node.children().filter(Node::is_text);
                let start = texts().next().unwrap_or(*node).range().start;
                let text = texts().filter_map(|text| text.text()).collect();
                (text, xml_place(node, file, start))
            }
            Self::Json(object) => match object.value(field) {
                Some(value) => return value,
                None => (String::new(), object.place()),
            },
        };
        Value {
            name: field.into(),
            text,
            place,
        }
    }

    /// The class and the properties of a layer or a tileset.
    pub fn tags(&self) -> Result<Tags, FormatError> {
        Ok(Tags {
            class: self.text("class"),
            properties: self.properties()?,
        })
    }

    /// The same for a tile or an object, whose class most versions of Tiled call its `type`.
    pub fn typed_tags(&self) -> Result<Tags, FormatError> {
        let mut tags = self.tags()?;
        if tags.class.is_empty() {
            tags.class = self.text("type");
        }
        Ok(tags)
    }

    fn properties(&self) -> Result<BTreeMap<String, Value>, FormatError> {
        let mut values = BTreeMap::new();
        match self {
            Self::Json(object) => match object.get("properties") {
                Some(old) if old.is_object() => return old_properties(old),
                _ => {
                    for property in object.list("properties")? {
                        let name = property.required_value("name")?.text;
                        if let Some(value) = property.get("value") {
                            values.insert(name.clone(), value.property(&name)?);
                        }
                    }
                }
            },
            Self::Xml(..) => {
                for list in self.children(&["properties"], "")? {
                    for property in list.children(&["property"], "")? {
                        let value = property.xml_property()?;
                        values.insert(value.name.clone(), value);
                    }
                }
            }
        }
        Ok(values)
    }

    /// A value of several lines is the text of the tag, and a list is its items.
    fn xml_property(&self) -> Result<Value, FormatError> {
        let mut value = self.get("value").unwrap_or_else(|| self.contents("value"));
        value.name = self.required("name")?.text;
        let items = self.children(&["item"], "")?;
        if !items.is_empty() {
            let texts: Vec<_> = items.iter().map(|item| item.text("value")).collect();
            value.text = texts.join(",");
        }
        Ok(value)
    }
}

/// Before Tiled 1.2, JSON had properties as the fields of one object.
pub(super) fn old_properties(json: Json) -> Result<BTreeMap<String, Value>, FormatError> {
    let fields = json.object()?.fields.into_iter();
    fields
        .map(|(name, value)| Ok((name.clone(), value.property(&name)?)))
        .collect()
}
