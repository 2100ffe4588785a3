use std::collections::BTreeSet;

use super::QuestionError;
use crate::grid::map::{Footprint, Tile};
use crate::grid::routes::Snapshot;
use crate::search::{ArcCost, NodeId, RESOLUTION};

/// How far a unit may move in a turn, and the tiles that others have taken.
///
/// A step uses its length times the cost of the terrain entered, and a link its own cost. What the
/// scenarios add is danger, and uses none.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Movement {
    allowance: f64,
    used: f64,
    blocking: BTreeSet<Tile>,
    passable: BTreeSet<Tile>,
}

impl Movement {
    /// A whole turn's allowance, with no tile taken.
    pub fn new(allowance: f64) -> Self {
        Self {
            allowance,
            used: 0.0,
            blocking: BTreeSet::new(),
            passable: BTreeSet::new(),
        }
    }

    /// Sets how much of this turn's allowance is gone. Later turns have all of it.
    pub fn having_used(self, used: f64) -> Self {
        Self { used, ..self }
    }

    /// Adds taken tiles that cannot be entered.
    pub fn blocked_by<T: Into<Tile>>(mut self, tiles: impl IntoIterator<Item = T>) -> Self {
        self.blocking.extend(tiles.into_iter().map(Into::into));
        self
    }

    /// Adds taken tiles that can be passed, but not ended on.
    pub fn passing<T: Into<Tile>>(mut self, tiles: impl IntoIterator<Item = T>) -> Self {
        self.passable.extend(tiles.into_iter().map(Into::into));
        self
    }

    /// The most that this turn and that a later one may use, with room for rounding.
    pub(super) fn limits(&self) -> Result<[f64; 2], QuestionError> {
        for amount in [self.allowance, self.used] {
            if amount.is_nan() || amount < 0.0 {
                return Err(QuestionError::BadAllowance(amount));
            }
        }
        let whole = self.allowance * (1.0 + RESOLUTION);
        Ok([(whole - self.used).max(0.0), whole])
    }

    /// Whether a unit that set out from `start` may be on `tile`. Its own tiles are never taken.
    pub(super) fn may_pass(&self, start: Footprint, tile: Tile) -> bool {
        is_clear(&self.blocking, start, tile)
    }

    pub(super) fn may_end(&self, start: Footprint, tile: Tile) -> bool {
        is_clear(&self.passable, start, tile) && self.may_pass(start, tile)
    }
}

fn is_clear(taken: &BTreeSet<Tile>, start: Footprint, tile: Tile) -> bool {
    taken.is_empty() || !start.entered(tile).any(|under| taken.contains(&under))
}

/// The part of an arc's cost that is movement.
pub(super) fn movement_of(cost: ArcCost<'_>) -> f64 {
    f64::from(cost.length * cost.shared)
}

impl Snapshot {
    pub(super) fn footprint(&self, tile: Tile) -> Footprint {
        Footprint::new(tile, self.terrain.mobility.size(), self.shape().topology())
    }

    pub(super) fn standing_node(&self, tile: Tile) -> Result<NodeId, QuestionError> {
        let node = self.shape().node(tile).ok_or(QuestionError::OffMap(tile))?;
        if self.terrain.is_open(node) {
            Ok(node)
        } else {
            Err(QuestionError::Blocked(tile))
        }
    }
}
