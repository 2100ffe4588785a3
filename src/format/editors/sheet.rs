//! One floor, as read from an editor.

use std::collections::BTreeMap;

use super::marker::Marker;
use crate::format::FormatError;
use crate::grid::{Grid, HexLayout, Placement, Shape, Terrain, Tile};

pub(in crate::format) struct Sheet {
    pub(super) floor: u16,
    pub area: Area,
    /// The layout, if the tiles are hexagons.
    pub hexagons: Option<HexLayout>,
    pub drawing: Drawing,
    pub warnings: Vec<FormatError>,
    /// For each place, row by row, an index into `palette`.
    pub(super) cells: Vec<u16>,
    pub(super) palette: Vec<Terrain>,
    /// What lies beyond `area`, where another floor is larger.
    pub(super) outside: Terrain,
    pub(super) markers: Vec<Marker>,
    /// Where each LDtk entity stands, since a link on another floor may lead to it.
    pub(super) entities: BTreeMap<String, Tile>,
}

impl Sheet {
    /// Moves the terrain into its floor of the grid.
    pub fn paint(&mut self, grid: &mut Grid) {
        let cells = std::mem::take(&mut self.cells);
        for tile in grid.shape().with_floors(1).tiles() {
            let terrain = match self.area.index(tile.x, tile.y) {
                Some(index) => self.palette[usize::from(cells[index])],
                None => self.outside,
            };
            // The tile is one of the grid's own.
            let _ = grid.set_terrain(tile.on_floor(self.floor), terrain);
        }
    }
}

/// A rectangle of tiles, with both ends. No end is much past 10⁹ from the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::format) struct Area {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

impl Area {
    pub fn new(left: i32, top: i32, width: u32, height: u32) -> Self {
        Self {
            left,
            top,
            right: left + width as i32 - 1,
            bottom: top + height as i32 - 1,
        }
    }

    pub fn width(self) -> u32 {
        self.right.abs_diff(self.left) + 1
    }

    pub fn height(self) -> u32 {
        self.bottom.abs_diff(self.top) + 1
    }

    pub fn tile_count(self) -> u64 {
        u64::from(self.width()) * u64::from(self.height())
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }

    /// The number of a place, counted row by row, if it is inside.
    pub fn index(self, x: i32, y: i32) -> Option<usize> {
        let is_inside =
            (self.left..=self.right).contains(&x) && (self.top..=self.bottom).contains(&y);
        is_inside
            .then(|| (y - self.top) as usize * self.width() as usize + (x - self.left) as usize)
    }

    pub fn shape(self) -> Shape {
        Shape::new(self.width(), self.height()).with_origin(self.left, self.top)
    }
}

/// Where an editor's usual loader draws a map, in the space of the entity that it draws it on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Drawing {
    /// As for a `Placement`.
    pub origin: [f32; 2],
    /// The world steps of a column and of a row.
    pub axes: [[f32; 2]; 2],
    /// The lowest and the highest corner of the box to which a `TilemapAnchor` refers, if the
    /// loader heeds one.
    #[cfg_attr(not(feature = "_plugin"), allow(dead_code))]
    pub anchor_box: Option<[[f32; 2]; 2]>,
}

impl Drawing {
    pub fn placement(&self) -> Placement {
        let [x, y] = self.origin;
        Placement::xy_axes(self.axes[0], self.axes[1]).with_origin([x, y, 0.0])
    }
}
