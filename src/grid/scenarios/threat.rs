use serde::{Deserialize, Serialize};

use crate::grid::map::{Grid, GridError, MAX_COST, Shape, Tile, Topology, within};

const MAX_RADIUS: f64 = 16_384.0;
/// Sight costs a line for each tile, so its work grows with the cube of the radius.
const MAX_SIGHT_RADIUS: f64 = 256.0;

pub(crate) type ThreatKey = (Tile, [u64; 2], Falloff, bool);

/// How a threat fades, as a share of its peak at `d`, the distance over the radius.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[non_exhaustive]
pub enum Falloff {
    /// `1 - d`.
    #[default]
    Linear,
    /// `(1 - d)²`: sharp at the centre, faint at the rim.
    Quadratic,
    /// `1 - 3d² + 2d³`: flat at the centre and at the rim.
    Smooth,
    /// The whole peak, wherever `d < 1`.
    Constant,
}

/// Something that adds cost to the tiles around it, on its own floor.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Threat", deny_unknown_fields)]
#[non_exhaustive]
#[must_use]
pub struct ThreatSpec {
    /// Where it stands.
    pub at: Tile,
    /// How far it reaches, in tiles.
    pub radius: f64,
    /// What it adds on its own tile.
    pub peak: f64,
    /// How it fades.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub falloff: Falloff,
    /// Whether walls give cover from it.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub line_of_sight: bool,
}

impl ThreatSpec {
    /// A threat that fades linearly and passes through walls.
    pub fn new(at: impl Into<Tile>, radius: f64, peak: f64) -> Self {
        Self {
            at: at.into(),
            radius,
            peak,
            falloff: Falloff::Linear,
            line_of_sight: false,
        }
    }

    /// Sets how it fades.
    pub fn with_falloff(self, falloff: Falloff) -> Self {
        Self { falloff, ..self }
    }

    /// Lets walls give cover from it.
    pub fn with_line_of_sight(self) -> Self {
        Self {
            line_of_sight: true,
            ..self
        }
    }

    pub(crate) fn check(&self) -> Result<(), GridError> {
        let (what, most) = match self.line_of_sight {
            true => ("a threat's radius with line of sight", MAX_SIGHT_RADIUS),
            false => ("a threat's radius", MAX_RADIUS),
        };
        within(what, self.radius, 0.0, most)?;
        within("a threat's peak", self.peak, 0.0, MAX_COST)
    }

    #[inline]
    pub(crate) fn cost_at(&self, grid: &Grid, tile: Tile) -> f64 {
        let distance = grid.shape().topology().distance(self.at, tile);
        if distance >= self.radius || (self.line_of_sight && !grid.sees(self.at, tile)) {
            return 0.0;
        }
        self.cost_within(distance)
    }

    /// What it adds in the open, at a distance below the radius.
    #[inline]
    pub(crate) fn cost_within(&self, distance: f64) -> f64 {
        let left = 1.0 - distance / self.radius;
        self.peak
            * match self.falloff {
                Falloff::Linear => left,
                Falloff::Quadratic => left * left,
                Falloff::Smooth => left * left * (3.0 - 2.0 * left),
                Falloff::Constant => 1.0,
            }
    }

    /// How many columns or rows away it can add cost.
    pub(crate) fn reach(&self, topology: Topology) -> i32 {
        topology.reach(self.radius)
    }

    pub(crate) fn bounds(&self, topology: Topology) -> (Tile, Tile) {
        let reach = self.reach(topology);
        (self.at.offset(-reach, -reach), self.at.offset(reach, reach))
    }

    pub(crate) fn chunks(&self, shape: &Shape) -> impl Iterator<Item = usize> + use<> {
        let (low, high) = self.bounds(shape.topology());
        shape.chunks_in(low, high)
    }

    pub(crate) fn can_touch(&self, shape: &Shape) -> bool {
        self.chunks(shape).next().is_some()
    }

    /// A total order, by place first.
    pub(crate) fn key(&self) -> ThreatKey {
        let size = [self.radius, self.peak].map(f64::to_bits);
        (self.at, size, self.falloff, self.line_of_sight)
    }
}
