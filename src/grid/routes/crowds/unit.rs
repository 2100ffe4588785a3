use std::collections::VecDeque;
use std::sync::Arc;

use super::claims::Turn;
use super::{Footprint, Way};
use crate::decision::{Criterion, PerScenario};
use crate::grid::costs::{Layers, TerrainCosts};
use crate::grid::map::Tile;
use crate::grid::routes::{Planner, Snapshot};
use crate::search::NodeId;

/// A unit gets the right of way after this many setbacks, until it has gained this many tiles.
const SETBACKS: u16 = 12;
const HEADWAY: u32 = 6;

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

    pub(super) fn footprint(&self, tile: Tile) -> Footprint {
        let topology = self.terrain.shape().topology();
        Footprint::new(tile, &self.terrain.mobility, topology)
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
        self.danger_of(self.layers.row(node))
    }

    #[inline]
    pub(super) fn danger_of(&self, row: &[f32]) -> f32 {
        if row.iter().all(|&cost| cost == 0.0) {
            return 0.0;
        }
        let added = row.iter().take(self.layers.scenario_count());
        let costs: PerScenario = added.map(|&cost| f64::from(cost)).collect();
        self.criterion.value(&costs).unwrap_or(0.0) as f32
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

    pub(super) fn can_step(&self, from: Tile, to: Tile) -> bool {
        let shape = self.terrain.shape();
        let Some((tail, head)) = shape.node(from).zip(shape.node(to)) else {
            return false;
        };
        let is_way_out = || {
            !self.terrain.is_open(tail)
                && self.terrain.is_open(head)
                && from.floor == to.floor
                && shape.topology().walk_length(from, to) < 1.5
        };
        self.terrain.step_length(tail, head).is_some()
            || self.terrain.links_from(tail).any(|arc| arc.head == head)
            || is_way_out()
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

/// A step that a unit will take when its turn comes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Booking {
    pub to: Tile,
    pub turn: Turn,
}

/// All that a crowd knows of a unit's progress. A crowd can be rebuilt from these.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct UnitState {
    /// Settles ties between units.
    pub rank: u64,
    /// The tile reached last.
    pub tile: Tile,
    /// The first is under way if its turn is `HELD`.
    pub bookings: VecDeque<Booking>,
    pub way: Way,
    /// Where it was sent, though it may settle beside it.
    pub goal: Option<Tile>,
    pub effort: Attempts,
}

/// How hard it has been for a unit to get on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Attempts {
    /// Seconds without a booking, or, with one, that the game has left it unfinished.
    pub waited: f32,
    /// Seconds until it searches again.
    pub pause: f32,
    /// Searches since its last booking.
    pub searches: u8,
    /// The fewest tiles that it has had left.
    pub nearest: Option<u32>,
    /// How often it has given way or gone round since then. It weighs against doing so again.
    pub setbacks: u16,
    pub right_of_way: Option<RightOfWay>,
    /// Its way back may have a short cut.
    pub is_displaced: bool,
    /// It was pushed past the goal of another, and must not do the same in return.
    pub is_overrun: bool,
    /// The game does not move it, so others treat it as an obstacle.
    pub is_halted: bool,
    pub is_stuck: bool,
}

/// What a unit gets after several setbacks, until it is well past them. The earliest beats all
/// others, so in any jam one unit only goes forward.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RightOfWay {
    pub since: Turn,
    /// It ends when this many tiles are left.
    pub until: u32,
}

impl UnitState {
    pub(super) fn suffer_setback(&mut self, now: Turn) {
        let effort = &mut self.effort;
        effort.setbacks = effort.setbacks.saturating_add(1);
        if effort.setbacks >= SETBACKS {
            let until = effort.nearest.unwrap_or(0).saturating_sub(HEADWAY);
            effort
                .right_of_way
                .get_or_insert(RightOfWay { since: now, until });
        }
    }
}

/// A unit in a crowd.
#[derive(Clone)]
pub(super) struct Member {
    pub unit: Unit,
    pub state: UnitState,
    /// Where it will be after its bookings.
    pub planned: Footprint,
}

impl Member {
    pub fn is_moving(&self) -> bool {
        self.entering().is_some()
    }

    pub fn entering(&self) -> Option<Tile> {
        let first = self.state.bookings.front()?;
        (first.turn == super::claims::HELD).then_some(first.to)
    }

    /// Whether it has nowhere to go after its bookings.
    pub fn is_done(&self) -> bool {
        self.state.way.is_empty()
    }

    pub fn is_halted(&self) -> bool {
        self.state.effort.is_halted || !self.unit.can_move()
    }

    pub fn yields_to(&self, team: u64) -> bool {
        self.unit.team == team && !self.unit.holds_ground && !self.is_halted()
    }

    /// Whether it has the right of way over `other`. One that is stuck has no use for it.
    pub fn outranks(&self, other: &Self) -> bool {
        let seniority = |member: &Self| {
            let (effort, rank) = (member.state.effort, member.state.rank);
            let right = effort
                .right_of_way
                .filter(|_| !effort.is_stuck && !member.is_done());
            right.map(|right| std::cmp::Reverse((right.since, rank)))
        };
        seniority(self) > seniority(other)
    }

    pub fn shares_goal(&self, other: &Self) -> bool {
        self.state.goal.is_some() && self.state.goal == other.state.goal
    }

    /// Where its way ends.
    pub fn end(&self) -> Footprint {
        self.planned
            .at(self.state.way.last().unwrap_or(self.planned.tile))
    }
}
