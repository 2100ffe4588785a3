//! The classes and properties of tiles. No image is opened.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::GID_MASK;
use super::element::{Element, old_properties};
use super::layout::Pixels;
use crate::format::FormatError;
use crate::format::editors::json::Json;
use crate::format::editors::value::{Tags, Value};

pub(super) struct Tileset {
    pub tags: Tags,
    /// The tiles that the file describes, by their number in the set.
    pub tiles: BTreeMap<u32, Arc<Tags>>,
    /// How many tiles are cut from its image, if the file says.
    pub tile_count: Option<u32>,
    pub tile_size: Pixels,
    /// Which point of a tile object its position gives.
    pub object_alignment: String,
}

/// A tileset as a map or a template lists it.
pub(super) enum Source {
    Inline(Arc<Tileset>),
    File(Value),
}

fn number(value: &Value) -> Result<u32, FormatError> {
    value.whole(0..=GID_MASK)
}

impl Source {
    /// With its first gid.
    pub fn read(element: &Element) -> Result<(u32, Self), FormatError> {
        let source = match element.get("source") {
            Some(path) => Self::File(path),
            None => Self::Inline(Arc::new(Tileset::read(element)?)),
        };
        Ok((number(&element.required("firstgid")?)?, source))
    }
}

impl Tileset {
    pub fn read(element: &Element) -> Result<Self, FormatError> {
        let mut tiles = BTreeMap::new();
        match element {
            // Before Tiled 1.2, JSON had two objects with a field for each tile.
            Element::Json(set) if !set.get("tiles").is_some_and(Json::is_list) => {
                let fields = |name| set.get(name).map_or(Ok(Vec::new()), numbered_fields);
                for (id, tile) in fields("tiles")? {
                    tiles.insert(id, Arc::new(Element::Json(tile.object()?).typed_tags()?));
                }
                for (id, properties) in fields("tileproperties")? {
                    let tile = Arc::make_mut(tiles.entry(id).or_default());
                    tile.properties.extend(old_properties(properties)?);
                }
            }
            _ => {
                for tile in element.children(&["tile"], "tiles")? {
                    tiles.insert(number(&tile.required("id")?)?, Arc::new(tile.typed_tags()?));
                }
            }
        }
        let side = |name| element.pixels(name).map(Option::unwrap_or_default);
        Ok(Self {
            tags: element.tags()?,
            tiles,
            tile_count: element.get("tilecount").as_ref().map(number).transpose()?,
            tile_size: [side("tilewidth")?, side("tileheight")?],
            object_alignment: element.text("objectalignment"),
        })
    }
}

fn numbered_fields(json: Json<'_>) -> Result<Vec<(u32, Json<'_>)>, FormatError> {
    let mut fields = Vec::new();
    for (key, field) in json.object()?.fields {
        let id = Value {
            name: "id".into(),
            text: key,
            place: field.place(),
        };
        fields.push((number(&id)?, field));
    }
    Ok(fields)
}

/// The tilesets of a map or a template, by their first gids.
#[derive(Default)]
pub(super) struct Tilesets(pub BTreeMap<u32, Arc<Tileset>>);

impl Tilesets {
    /// The set of a gid, and what that says about the tile.
    pub fn find(&self, gid: u32) -> Option<(&Tileset, Option<&Arc<Tags>>)> {
        let (first, tileset) = self.0.range(..=gid).next_back()?;
        Some((tileset, tileset.tiles.get(&(gid - first))))
    }

    /// False only if the files show that there is no such tile.
    pub fn may_have(&self, gid: u32) -> bool {
        let last = self.0.range(..=gid).next_back();
        last.is_some_and(|(first, tileset)| {
            let id = gid - first;
            tileset.tiles.contains_key(&id) || tileset.tile_count.is_none_or(|count| id < count)
        })
    }
}
