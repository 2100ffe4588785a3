//! A map file, with its groups flattened and its tiles still packed.

use std::sync::Arc;

use super::chunk::{self, Chunk};
use super::element::Element;
use super::layout::{Layout, Pixels};
use super::object::Object;
use super::tileset::Source;
use crate::format::editors::sheet::Area;
use crate::format::editors::value::{Place, Tags};
use crate::format::{FormatError, MAX_NESTING};

/// The most tiles in the layers of a level's Tiled maps, all together.
const MAX_LAYER_TILES: u64 = 1 << 28;

pub(super) struct Map {
    pub place: Place,
    pub layout: Layout,
    /// `None` if it is infinite.
    pub area: Option<Area>,
    /// Each with its first gid.
    pub tilesets: Vec<(u32, Source)>,
    pub layers: Vec<TileLayer>,
    /// The names of the layers that hold objects or an image.
    pub other_layers: Vec<String>,
    /// Each with the offset of its layer.
    pub objects: Vec<(Object, Pixels)>,
}

pub(super) struct TileLayer {
    /// The groups that it is in, from the outermost, and then itself.
    pub lineage: Vec<Arc<Heading>>,
    pub chunks: Vec<Chunk>,
}

/// What layers and groups have in common.
pub(super) struct Heading {
    pub name: String,
    pub tags: Tags,
    /// Its own and its groups' together.
    offset: Pixels,
}

impl Map {
    /// Adds the tiles that its layers claim to hold to `layer_tiles`, before any is unpacked.
    pub fn read(
        root: &Element,
        reads_objects: bool,
        layer_tiles: &mut u64,
    ) -> Result<Self, FormatError> {
        let layout = Layout::read(root)?;
        let infinite = root.get("infinite");
        let is_finite = !infinite.map_or(Ok(false), |value| value.flag())?;
        let tilesets = root.children(&["tileset"], "tilesets")?;
        let mut map = Self {
            place: root.place(),
            layout,
            area: is_finite.then(|| chunk::area(root, None)).transpose()?,
            tilesets: tilesets
                .iter()
                .map(Source::read)
                .collect::<Result<_, _>>()?,
            layers: Vec::new(),
            other_layers: Vec::new(),
            objects: Vec::new(),
        };
        map.read_layers(root, &[], reads_objects)?;
        for chunk in map.chunks() {
            if map.area.is_some_and(|area| area.union(chunk.area) != area) {
                let cause = "this layer reaches past the edge of the map";
                return Err(chunk.data.error(cause));
            }
            *layer_tiles += chunk.area.tile_count();
            if *layer_tiles > MAX_LAYER_TILES {
                return Err(chunk.data.error(format!(
                    "the layers hold more tiles in all than the limit of {MAX_LAYER_TILES}"
                )));
            }
        }
        Ok(map)
    }

    fn read_layers(
        &mut self,
        parent: &Element,
        groups: &[Arc<Heading>],
        reads_objects: bool,
    ) -> Result<(), FormatError> {
        if groups.len() > MAX_NESTING {
            let cause = format!("groups nest deeper than the limit of {MAX_NESTING}");
            return Err(parent.place().error(cause));
        }
        let [x, y] = groups.last().map_or([0.0; 2], |group| group.offset);
        for layer in parent.children(&["layer", "group", "objectgroup", "imagelayer"], "layers")? {
            let offset = [
                x + layer.pixels("offsetx")?.unwrap_or(0.0),
                y + layer.pixels("offsety")?.unwrap_or(0.0),
            ];
            let mut lineage = groups.to_vec();
            lineage.push(Arc::new(Heading {
                name: layer.text("name"),
                tags: layer.tags()?,
                offset,
            }));
            match layer.kind().as_str() {
                "layer" | "tilelayer" => {
                    let chunks = Chunk::read_all(&layer, self.area)?;
                    self.layers.push(TileLayer { lineage, chunks });
                }
                "group" => self.read_layers(&layer, &lineage, reads_objects)?,
                "objectgroup" | "imagelayer" => {
                    self.other_layers.push(layer.text("name"));
                    if reads_objects {
                        for object in layer.children(&["object"], "objects")? {
                            self.objects.push((Object::read(&object)?, offset));
                        }
                    }
                }
                _ => {
                    let expected = "tilelayer, group, objectgroup or imagelayer";
                    return Err(layer.required("type")?.must_be(expected));
                }
            }
        }
        Ok(())
    }

    pub fn chunks(&self) -> impl Iterator<Item = &Chunk> {
        self.layers.iter().flat_map(|layer| &layer.chunks)
    }

    /// The grid moves with the tile layers only if all of them move alike.
    pub fn offset(&self) -> Pixels {
        let headings = self.layers.iter().filter_map(|layer| layer.lineage.last());
        let mut offsets = headings.map(|heading| heading.offset);
        match offsets.next() {
            Some(first) if offsets.all(|offset| offset == first) => first,
            _ => [0.0; 2],
        }
    }

    /// The area of the tilemaps of `bevy_ecs_tiled`. For an infinite map that is whole blocks of
    /// 16 by 16, over the layers outside groups, and it ends no sooner than the block at (0, 0).
    pub fn drawn_area(&self, painted: Area) -> Area {
        if let Some(area) = self.area {
            return area;
        }
        let ungrouped = self.layers.iter().filter(|layer| layer.lineage.len() == 1);
        let chunks = ungrouped.flat_map(|layer| &layer.chunks);
        let area = chunks.map(|chunk| chunk.area).reduce(Area::union);
        let area = area.unwrap_or(painted);
        Area {
            left: area.left & !15,
            top: area.top & !15,
            right: area.right.max(0) | 15,
            bottom: area.bottom.max(0) | 15,
        }
    }
}

impl TileLayer {
    /// Its name and those of its groups, each alone and as a path from the outermost.
    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        let mut path = Vec::new();
        for heading in &self.lineage {
            path.push(heading.name.as_str());
            names.extend([heading.name.clone(), path.join("/")]);
        }
        names
    }
}
