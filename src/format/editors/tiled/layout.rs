//! Where a map's tiles lie: in Tiled's pixels, and as `bevy_ecs_tiled` draws them.

use super::element::Element;
use crate::format::FormatError;
use crate::format::editors::sheet::{Area, Drawing};
use crate::format::editors::value::MAX_COORDINATE;
use crate::format::text::excerpt;
use crate::grid::{HexLayout, Tile, Topology};

/// A position or a size in pixels. In Tiled, y grows downwards.
pub(super) type Pixels = [f64; 2];

#[derive(Clone, Copy)]
pub(super) struct Layout {
    orientation: Orientation,
    pub tile_size: Pixels,
}

#[derive(Clone, Copy, PartialEq)]
enum Orientation {
    Orthogonal,
    Isometric,
    /// With the length in pixels of the sides that lie along the stagger axis.
    Hexagonal(HexLayout, f64),
}

impl Layout {
    pub fn read(map: &Element) -> Result<Self, FormatError> {
        let given = map.required("orientation")?;
        let orientation = match given.text.as_str() {
            "orthogonal" => Orientation::Orthogonal,
            "isometric" => Orientation::Isometric,
            "hexagonal" => {
                let side = map.get("hexsidelength");
                let side = side.map_or(Ok(0), |side| side.whole(0..=MAX_COORDINATE))?;
                Orientation::Hexagonal(hex_layout(map)?, side as f64)
            }
            other => {
                return Err(given.error(format!(
                    "the orientation `{}` is not supported; use orthogonal, isometric or hexagonal",
                    excerpt(other)
                )));
            }
        };
        let side = |name| map.required(name)?.whole(1..=MAX_COORDINATE);
        Ok(Self {
            orientation,
            tile_size: [side("tilewidth")? as f64, side("tileheight")? as f64],
        })
    }

    pub fn is_isometric(self) -> bool {
        self.orientation == Orientation::Isometric
    }

    pub fn hexagons(self) -> Option<HexLayout> {
        match self.orientation {
            Orientation::Hexagonal(layout, _) => Some(layout),
            _ => None,
        }
    }

    fn topology(self) -> Topology {
        self.hexagons().map_or(Topology::FourWay, Topology::Hex)
    }

    /// The pixels of a step along each axis of the topology's plane. Lines of hexagons are `pitch`
    /// apart, given the size of a tile across them.
    fn axes(self, pitch: impl Fn(f64, f64) -> f64) -> [Pixels; 2] {
        let [width, height] = self.tile_size;
        let next = self.topology().centre(Tile::new(1, 1));
        match self.orientation {
            Orientation::Orthogonal => [[width, 0.0], [0.0, height]],
            Orientation::Isometric => [[width / 2.0, height / 2.0], [-width / 2.0, height / 2.0]],
            Orientation::Hexagonal(HexLayout::OddRows | HexLayout::EvenRows, side) => {
                [[width, 0.0], [0.0, pitch(height, side) / next[1]]]
            }
            Orientation::Hexagonal(_, side) => [[pitch(width, side) / next[0], 0.0], [0.0, height]],
        }
    }

    /// Where an object's coordinates are on the screen. On an isometric map they run along the
    /// columns and rows, and a tile's height is one tile.
    pub fn on_screen(self, [x, y]: Pixels) -> Pixels {
        let [width, height] = self.tile_size;
        if self.is_isometric() {
            [(x - y) * width / height / 2.0, (x + y) / 2.0]
        } else {
            [x, y]
        }
    }

    /// The tile under a point of the screen.
    pub fn tile_at(self, [x, y]: Pixels) -> Tile {
        let [width, height] = self.tile_size;
        // The plane of hexagons starts at the centre of the first.
        let [left, top] = match self.hexagons() {
            None => [0.0, 0.0],
            Some(HexLayout::EvenRows) => [width, height / 2.0],
            Some(HexLayout::EvenColumns) => [width / 2.0, height],
            Some(_) => [width / 2.0, height / 2.0],
        };
        let (x, y) = (x - left, y - top);
        let [u, v] = self.axes(|across, side| (across + side) / 2.0);
        let area = u[0] * v[1] - u[1] * v[0];
        let point = [(x * v[1] - y * v[0]) / area, (y * u[0] - x * u[1]) / area];
        self.topology().tile_at(point, 0)
    }

    /// `bevy_ecs_tiled` has the centre of the first tile of the last row of `area` at the origin,
    /// and y growing upwards. Its lines of hexagons overlap by a quarter, whatever their sides.
    pub fn drawing(self, area: Area, largest_image: Pixels, offset: Pixels) -> Drawing {
        let axes = self.axes(|across, _| 0.75 * across).map(|[x, y]| [x, -y]);
        let centre = |x, y| {
            let [u, v] = self.topology().centre(Tile::new(x, y));
            [0, 1].map(|axis| u * axes[0][axis] + v * axes[1][axis])
        };
        let first = centre(area.left, area.bottom);
        let corners = [
            first,
            centre(area.right, area.bottom),
            centre(area.left, area.top),
            centre(area.right, area.top),
        ];
        let edge = |pick: fn(f64, f64) -> f64, outwards: f64| {
            [0, 1].map(|axis| {
                let places = corners.iter().map(|corner| corner[axis]);
                let furthest = places.fold(first[axis], pick);
                let border = self.tile_size[axis].max(largest_image[axis]) / 2.0;
                (furthest - first[axis] + outwards * border) as f32
            })
        };
        Drawing {
            origin: [
                (offset[0] - first[0]) as f32,
                (-offset[1] - first[1]) as f32,
            ],
            axes: axes.map(|axis| axis.map(|part| part as f32)),
            anchor_box: Some([edge(f64::min, -1.0), edge(f64::max, 1.0)]),
        }
    }
}

fn hex_layout(map: &Element) -> Result<HexLayout, FormatError> {
    let is_second = |name, [first, second]: [&str; 2]| match map.get(name) {
        Some(value) if value.text == second => Ok(true),
        Some(value) if value.text != first => Err(value.must_be(&format!("{first} or {second}"))),
        _ => Ok(false),
    };
    let is_by_columns = is_second("staggeraxis", ["y", "x"])?;
    let is_even = is_second("staggerindex", ["odd", "even"])?;
    Ok(match (is_by_columns, is_even) {
        (false, false) => HexLayout::OddRows,
        (false, true) => HexLayout::EvenRows,
        (true, false) => HexLayout::OddColumns,
        (true, true) => HexLayout::EvenColumns,
    })
}
