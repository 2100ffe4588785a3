use std::sync::Arc;

use smallvec::SmallVec;

use crate::decision::Criterion;
use crate::grid::costs::{Layers, TerrainCosts};
use crate::grid::map::{Footprint, Tile};
use crate::grid::routes::{Planner, Snapshot};
use crate::search::NodeId;

/// Names a unit of a [`Crowd`](super::Crowd). The name of a removed unit is used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UnitId(pub(super) u32);

/// What a unit of a [`Crowd`](super::Crowd) is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UnitStatus {
    /// It has nowhere to go: it is on its goal, or as near as the others let it be.
    Resting,
    /// It is between two tiles.
    Moving,
    /// It waits for its turn.
    Waiting,
    /// It has found no way past the units or the terrain ahead. It keeps trying.
    Stuck,
}

/// How a unit moves among others: its size and terrain, its danger, its speed and its manners.
#[derive(Clone)]
#[must_use]
pub struct Unit {
    pub(crate) terrain: Arc<TerrainCosts>,
    pub(crate) layers: Arc<Layers>,
    pub(crate) criterion: Criterion,
    pub(crate) speed: f32,
    pub(crate) team: u64,
    pub(crate) holds_ground: bool,
    pub(crate) awaits_route: bool,
    /// The teams that do not know where it is.
    pub(crate) unseen_by: SmallVec<[u64; 2]>,
    /// The step over a shut gate that it has been let through.
    pub(crate) leave: Option<(Tile, Tile)>,
}

impl Unit {
    /// A unit with the planner's mobility, which judges the planner's scenarios by `criterion`.
    pub fn new(planner: &Planner, criterion: Criterion) -> Self {
        Self::on(&planner.snapshot, criterion)
    }

    pub(crate) fn on(snapshot: &Snapshot, criterion: Criterion) -> Self {
        Self {
            terrain: snapshot.terrain.clone(),
            layers: snapshot.layers.clone(),
            criterion,
            speed: 1.0,
            team: 0,
            holds_ground: false,
            awaits_route: false,
            unseen_by: SmallVec::new(),
            leave: None,
        }
    }

    /// Sets its speed in tiles a second, by default 1. It decides who overtakes, and how long a
    /// wait is. At 0 the unit is an obstacle.
    pub fn with_speed(self, speed: f32) -> Self {
        Self { speed, ..self }
    }

    /// Sets its team, by default 0. A unit gives way only to its own team.
    pub fn in_team(self, team: u64) -> Self {
        Self { team, ..self }
    }

    /// Makes it give way to nobody.
    pub fn holding_ground(self) -> Self {
        Self {
            holds_ground: true,
            ..self
        }
    }

    /// Makes the units of `team` plan as if it were not there, until they run into it.
    pub fn unseen_by(mut self, team: u64) -> Self {
        self.unseen_by.push(team);
        self
    }

    pub(super) fn footprint(&self, tile: Tile) -> Footprint {
        let topology = self.terrain.shape().topology();
        Footprint::new(tile, self.terrain.mobility.size(), topology)
    }

    pub(super) fn can_move(&self) -> bool {
        self.speed > 0.0
    }

    /// The seconds that a step takes, within reason.
    pub(super) fn step_time(&self) -> f32 {
        if self.can_move() {
            (1.0 / self.speed).clamp(0.02, 10.0)
        } else {
            1.0
        }
    }

    /// The sure cost that is as bad as what the scenarios add to a tile.
    #[inline]
    pub(super) fn danger(&self, node: NodeId) -> f32 {
        self.criterion.exposure(self.layers.row(node)) as f32
    }

    /// How many steps and links leave a tile.
    pub(super) fn exits(&self, tile: Tile) -> usize {
        let Some(node) = self.terrain.shape().node(tile) else {
            return 0;
        };
        let mut exits = self.terrain.links_from(node).count();
        self.terrain.steps(node, |_, _| exits += 1);
        exits
    }

    /// Whether a tile is a doorway: a link starts there, or it has walls on two opposite sides.
    pub(super) fn is_narrow(&self, tile: Tile) -> bool {
        let is_closed = |x, y| self.terrain.open_node(tile.offset(x, y)).is_none();
        let node = self.terrain.shape().node(tile);
        (is_closed(-1, 0) && is_closed(1, 0))
            || (is_closed(0, -1) && is_closed(0, 1))
            || node.is_some_and(|node| self.terrain.links_from(node).next().is_some())
    }
}

impl std::fmt::Debug for Unit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Unit")
            .field("speed", &self.speed)
            .field("team", &self.team)
            .finish_non_exhaustive()
    }
}
