use serde::{Deserialize, Serialize};

use super::saved;
use crate::grid::map::{GridError, Mobility, Tile, within};
use crate::grid::scenarios::ThreatSpec;

const MAX_SPEED: f64 = 1_000.0;
/// A threat is stamped once for each place where it may be.
const MAX_RADIUS: f64 = 64.0;
const MAX_PRIOR_RADIUS: f64 = 16_384.0;

/// Names one enemy of one [`Tracker`](super::Tracker). It is never used again for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct EnemyId(pub(super) u64);

/// What a faction knows about an enemy, wherever it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Enemy {
    #[serde(with = "saved")]
    pub(super) threat: ThreatSpec,
    pub(super) speed: f64,
    #[serde(with = "saved")]
    pub(super) mobility: Mobility,
}

impl Enemy {
    /// One that moves up to `speed` tiles a second. The place of `threat` is ignored.
    pub fn new(mut threat: ThreatSpec, speed: f64) -> Self {
        threat.at = Tile::default();
        Self {
            threat,
            speed,
            mobility: Mobility::default(),
        }
    }

    /// Gives it a size, or terrain that it alone can or cannot cross.
    pub fn with_mobility(self, mobility: Mobility) -> Self {
        Self { mobility, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), GridError> {
        within("an enemy's speed", self.speed, 0.0, MAX_SPEED)?;
        let radius = self.threat.radius;
        within("a tracked threat's radius", radius, 0.0, MAX_RADIUS)?;
        self.threat.check()
    }
}

/// Where an enemy is believed to be before it is seen.
///
/// Tiles that are in view, or where it cannot stand, are left out. If that leaves none, it is
/// believed to be in the nearest hiding place, or else anywhere.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Prior {
    /// On any tile of the map.
    #[default]
    Anywhere,
    /// At most this many tiles from a tile, on its floor.
    Near(#[serde(with = "saved")] Tile, f64),
    /// On one of these tiles. One that is given twice is twice as likely.
    Among(#[serde(with = "saved")] Vec<Tile>),
    /// On a round of these waypoints, to which it tends to return after a sighting too.
    Patrol(#[serde(with = "saved")] Vec<Tile>),
}

impl Prior {
    /// On this tile.
    pub fn at(tile: impl Into<Tile>) -> Self {
        Self::Near(tile.into(), 0.0)
    }

    /// The tiles that it names.
    pub(super) fn tiles(&self) -> &[Tile] {
        match self {
            Self::Anywhere => &[],
            Self::Near(tile, _) => std::slice::from_ref(tile),
            Self::Among(tiles) | Self::Patrol(tiles) => tiles,
        }
    }

    pub(crate) fn check(&self) -> Result<(), GridError> {
        match *self {
            Self::Anywhere => return Ok(()),
            Self::Near(_, radius) => {
                within("the radius of a place", radius, 0.0, MAX_PRIOR_RADIUS)?
            }
            _ => {}
        }
        let tiles = self.tiles();
        let count = tiles.len() as f64;
        within("the number of tiles in a prior", count, 1.0, 1e6)?;
        tiles.iter().try_for_each(|tile| {
            within("a column in a prior", tile.x.into(), -1e9, 1e9)?;
            within("a row in a prior", tile.y.into(), -1e9, 1e9)?;
            within("a floor in a prior", tile.floor.into(), 0.0, 255.0)
        })
    }
}
