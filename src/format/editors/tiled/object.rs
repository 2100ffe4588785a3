//! Objects and their templates, and the tiles that they stand on.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::GID_MASK;
use super::element::Element;
use super::layout::{Layout, Pixels};
use super::map::Map;
use super::tileset::{Source, Tileset, Tilesets};
use crate::format::FormatError;
use crate::format::editors::marker::{Kind, Marker, Target};
use crate::format::editors::value::{Place, Tags, Value};
use crate::grid::Tile;

/// What is `None` here may come from the template.
pub(super) struct Object {
    place: Place,
    id: String,
    name: Option<String>,
    tags: Arc<Tags>,
    pub template: Option<Value>,
    position: Pixels,
    size: [Option<f64>; 2],
    /// In degrees, clockwise.
    rotation: Option<f64>,
    gid: Option<u32>,
    outline: Option<Outline>,
}

/// Points are relative to the object's position.
#[derive(Clone, Copy)]
struct Outline {
    /// The start of a line, or the middle of a polygon.
    anchor: Pixels,
    /// Only a line has one.
    end: Option<Pixels>,
}

pub(super) struct Template {
    object: Object,
    pub tilesets: Vec<(u32, Source)>,
}

impl Template {
    pub fn read(root: &Element) -> Result<Self, FormatError> {
        let object = root.child("object")?;
        let object = object.ok_or_else(|| root.place().error("the template has no object"))?;
        let tileset = root.child("tileset")?;
        Ok(Self {
            object: Object::read(&object)?,
            tilesets: tileset.iter().map(Source::read).collect::<Result<_, _>>()?,
        })
    }
}

impl Object {
    pub fn read(element: &Element) -> Result<Self, FormatError> {
        let along = |name| element.pixels(name).map(Option::unwrap_or_default);
        let gid = element.get("gid").map(|gid| gid.whole(0..=u32::MAX));
        Ok(Self {
            place: element.place(),
            id: element.text("id"),
            name: element.get("name").map(|name| name.text),
            tags: Arc::new(element.typed_tags()?),
            template: element.get("template"),
            position: [along("x")?, along("y")?],
            size: [element.pixels("width")?, element.pixels("height")?],
            rotation: element.pixels("rotation")?,
            gid: gid.transpose()?.map(|gid| gid & GID_MASK),
            outline: Outline::read(element)?,
        })
    }
}

impl Outline {
    fn read(object: &Element) -> Result<Option<Self>, FormatError> {
        if let [first, .., last] = points(object, "polyline")?[..] {
            let (anchor, end) = (first, Some(last));
            return Ok(Some(Self { anchor, end }));
        }
        let corners = points(object, "polygon")?;
        let mean = |axis: usize| {
            corners.iter().map(|corner| corner[axis]).sum::<f64>() / corners.len() as f64
        };
        Ok((!corners.is_empty()).then(|| Self {
            anchor: [mean(0), mean(1)],
            end: None,
        }))
    }
}

fn points(object: &Element, shape: &str) -> Result<Vec<Pixels>, FormatError> {
    let mut points = Vec::new();
    for child in object.children(&[shape], shape)? {
        if let Element::Json(_) = child {
            let along = |name| child.required(name)?.pixels();
            points.push([along("x")?, along("y")?]);
            continue;
        }
        let list = child.required("points")?;
        for pair in list.text.split_whitespace() {
            let number = |text: &str| text.parse().ok().filter(|number: &f64| number.is_finite());
            let point = pair.split_once(',');
            let point = point.and_then(|(x, y)| Some([number(x)?, number(y)?]));
            points.push(point.ok_or_else(|| list.must_be("pairs such as 0,0 16,8"))?);
        }
    }
    Ok(points)
}

/// An object with what it inherits.
struct Instance<'a> {
    own: &'a Object,
    template: Option<&'a Object>,
    tile: Option<(&'a Tileset, Option<&'a Arc<Tags>>)>,
    layout: Layout,
    /// How far its layer lies from the grid.
    offset: Pixels,
}

impl Instance<'_> {
    fn inherited<T>(&self, get: impl Fn(&Object) -> Option<T>) -> Option<T> {
        get(self.own).or_else(|| get(self.template?))
    }

    fn tags(&self) -> impl Iterator<Item = &Arc<Tags>> {
        let of_template = self.template.map(|template| &template.tags);
        let of_tile = self.tile.and_then(|(_, tags)| tags);
        [Some(&self.own.tags), of_template, of_tile]
            .into_iter()
            .flatten()
    }

    fn kind(&self) -> Option<Kind> {
        Kind::of(&self.tags().find(|tags| !tags.class.is_empty())?.class)
    }

    /// The tile under a point that lies `[x, y]` from the position on the screen, before turning.
    fn tile_at(&self, [x, y]: Pixels) -> Tile {
        let degrees = self.inherited(|object| object.rotation).unwrap_or(0.0);
        let (sin, cos) = libm::sincos(degrees.to_radians());
        let [left, top] = self.layout.on_screen(self.own.position);
        self.layout.tile_at([
            self.offset[0] + left + x * cos - y * sin,
            self.offset[1] + top + x * sin + y * cos,
        ])
    }

    /// The tile under its middle, or under the start of a line.
    fn tile(&self) -> Tile {
        let side = |axis: usize| self.inherited(|object| object.size[axis]);
        if let Some((tileset, _)) = self.tile {
            let size = [0, 1].map(|axis| side(axis).unwrap_or(tileset.tile_size[axis]));
            return self.tile_at(self.middle_of_image(size, &tileset.object_alignment));
        }
        let anchor = self.inherited(|object| Some(object.outline?.anchor));
        let point = anchor.unwrap_or([0, 1].map(|axis| side(axis).unwrap_or(0.0) / 2.0));
        self.tile_at(self.layout.on_screen(point))
    }

    /// On an isometric map an image stands upright, so its foot counts as its middle.
    fn middle_of_image(&self, [width, height]: Pixels, alignment: &str) -> Pixels {
        let is_isometric = self.layout.is_isometric();
        let alignment = match alignment {
            "" | "unspecified" if is_isometric => "bottom",
            "" | "unspecified" => "bottomleft",
            given => given,
        };
        let towards = |start, end| {
            0.5 * (f64::from(alignment.contains(start)) - f64::from(alignment.contains(end)))
        };
        let to_foot = if is_isometric {
            (height - self.layout.tile_size[1]).max(0.0) / 2.0
        } else {
            0.0
        };
        [
            width * towards("left", "right"),
            height * towards("top", "bottom") + to_foot,
        ]
    }

    fn end_of_line(&self) -> Option<Tile> {
        let end = self.inherited(|object| object.outline)?.end?;
        Some(self.tile_at(self.layout.on_screen(end)))
    }
}

/// The objects of the classes that we know.
pub(super) fn markers(
    map: &Map,
    floor: u16,
    tilesets: &Tilesets,
    templates: &BTreeMap<String, (Template, Tilesets)>,
) -> Result<Vec<Marker>, FormatError> {
    let grid_offset = map.offset();
    let mut objects = Vec::new();
    for (own, offset) in &map.objects {
        let template = own.template.as_ref();
        let template = template.and_then(|path| templates.get(&path.text));
        let tile = match own.gid {
            Some(gid) => tilesets.find(gid),
            None => template.and_then(|(template, tilesets)| tilesets.find(template.object.gid?)),
        };
        objects.push(Instance {
            own,
            template: template.map(|(template, _)| &template.object),
            tile,
            layout: map.layout,
            offset: [0, 1].map(|axis| offset[axis] - grid_offset[axis]),
        });
    }
    let by_id = BTreeMap::from_iter(objects.iter().map(|one| (one.own.id.as_str(), one)));
    let mut markers = Vec::new();
    for object in &objects {
        let Some(kind) = object.kind() else {
            continue;
        };
        let mut marker = Marker {
            kind,
            place: object.own.place.clone(),
            name: object
                .inherited(|object| object.name.clone())
                .unwrap_or_default(),
            at: object.tile().on_floor(floor),
            to: object.end_of_line().map(Target::Tile),
            tags: object.tags().cloned().collect(),
        };
        // Tiled writes 0 for a reference that is not set.
        if kind == Kind::Link
            && let Some(to) = marker.get("to").filter(|to| to.text != "0")
        {
            let target = by_id.get(to.text.trim());
            let target = target.ok_or_else(|| to.must_be("an object of this map"))?;
            marker.to = Some(Target::Tile(target.tile()));
        }
        markers.push(marker);
    }
    Ok(markers)
}
