use serde::{Deserialize, Serialize};

use super::{GridError, Point, Tile, Topology};

type Vector = [f64; 3];

/// Where a grid lies in the world. The default is [`xy(1.0)`](Self::xy).
///
/// Square tile (0, 0) has a corner at the origin; hexagon (0, 0) has its centre there. A size is
/// the distance between the centres of neighbours. Positions are `[f32; 3]` or Bevy's `Vec3`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
// A game can hold an invalid placement, so a save can too. It is refused where it is used.
#[serde(rename = "SavedPlacement")]
#[must_use]
pub struct Placement {
    pub(crate) origin: Vector,
    pub(crate) axes: [Vector; 2],
    /// A unit vector square to the plane.
    pub(crate) up: Vector,
    pub(crate) floor_height: f64,
}

impl Default for Placement {
    fn default() -> Self {
        Self::xy(1.0)
    }
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn widen(vector: impl Into<[f32; 3]>) -> Vector {
    vector.into().map(f64::from)
}

impl Placement {
    /// For 2D: columns along +X and rows along +Y.
    pub fn xy(tile_size: f32) -> Self {
        Self::xy_axes([tile_size, 0.0], [0.0, tile_size])
    }

    /// For 3D: columns along +X and rows along +Z.
    pub fn xz(tile_size: f32) -> Self {
        let size = f64::from(tile_size);
        Self {
            origin: [0.0; 3],
            axes: [[size, 0.0, 0.0], [0.0, 0.0, size]],
            up: [0.0, 1.0, 0.0],
            floor_height: 0.0,
        }
    }

    /// For 2D: diamonds of this width and height, columns down to the right and rows up to it.
    pub fn isometric(width: f32, height: f32) -> Self {
        Self::xy_axes([width / 2.0, -height / 2.0], [width / 2.0, height / 2.0])
    }

    /// For 2D: any two axes, each the world step of one tile size. Use it for oblong tiles.
    pub fn xy_axes(columns: impl Into<[f32; 2]>, rows: impl Into<[f32; 2]>) -> Self {
        let axes = [columns.into(), rows.into()].map(|[x, y]| widen([x, y, 0.0]));
        Self {
            origin: [0.0; 3],
            axes,
            up: [0.0, 0.0, 1.0],
            floor_height: 0.0,
        }
    }

    /// Moves the origin.
    pub fn with_origin(self, origin: impl Into<[f32; 3]>) -> Self {
        Self {
            origin: widen(origin),
            ..self
        }
    }

    /// Turns the rows round, so that in 2D a level looks as it does in its file.
    pub fn with_rows_flipped(self) -> Self {
        Self {
            axes: [self.axes[0], self.axes[1].map(|part| -part)],
            ..self
        }
    }

    /// Stacks floors this far apart, along Z in 2D and along Y in 3D. Without it every position
    /// is on floor 0. A floor owns the heights from a quarter of this below it.
    pub fn with_floor_height(self, height: f32) -> Self {
        Self {
            floor_height: height.into(),
            ..self
        }
    }

    /// Refuses sizes that are zero or not finite.
    pub fn check(&self) -> Result<(), GridError> {
        let is_finite =
            self.origin.into_iter().all(f64::is_finite) && self.floor_height.is_finite();
        let is_unit = (dot(self.up, self.up) - 1.0).abs() < 1e-6;
        if is_finite && is_unit && self.area_squared().is_normal() {
            Ok(())
        } else {
            Err(GridError::FlatPlacement)
        }
    }

    fn area_squared(&self) -> f64 {
        let [u, v] = self.axes;
        dot(u, u) * dot(v, v) - dot(u, v) * dot(u, v)
    }

    /// The centre of a tile.
    pub fn centre(&self, topology: Topology, tile: Tile) -> [f32; 3] {
        self.world(topology.centre(tile), tile.floor)
    }

    /// The tile that holds a position, or `None` if that is not finite. It may be off the map.
    pub fn tile_at(&self, topology: Topology, position: impl Into<[f32; 3]>) -> Option<Tile> {
        let (point, floor) = self.locate(position)?;
        Some(topology.tile_at(point, floor))
    }

    /// Where a position lies in the plane of the grid, and on which floor.
    pub(crate) fn locate(&self, position: impl Into<[f32; 3]>) -> Option<(Point, u16)> {
        let position = widen(position);
        let offset = [0, 1, 2].map(|axis| position[axis] - self.origin[axis]);
        let [u, v] = self.axes;
        let (along_u, along_v) = (dot(offset, u), dot(offset, v));
        let point = [
            along_u * dot(v, v) - along_v * dot(u, v),
            along_v * dot(u, u) - along_u * dot(u, v),
        ]
        .map(|part| part / self.area_squared());
        let floors = if self.floor_height == 0.0 {
            0.0
        } else {
            dot(offset, self.up) / self.floor_height
        };
        let is_finite = point.iter().all(|part| part.is_finite());
        is_finite.then_some((point, (floors + 0.25) as u16))
    }

    pub(crate) fn world(&self, [u, v]: Point, floor: u16) -> [f32; 3] {
        let height = f64::from(floor) * self.floor_height;
        let (origin, [columns, rows], up) = (self.origin, self.axes, self.up);
        [0, 1, 2].map(|i| (origin[i] + u * columns[i] + v * rows[i] + height * up[i]) as f32)
    }

    #[cfg(feature = "_plugin")]
    pub(crate) fn has_floors(&self) -> bool {
        self.floor_height != 0.0
    }

    /// The unit vector square to the plane of the grid.
    pub fn up(&self) -> [f32; 3] {
        self.up.map(|part| part as f32)
    }
}
