use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy::math::{IVec2, Vec2, Vec3};
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{PathFailure, checked_sight};
use crate::grid::Tile;
use crate::grid::routes::Nearness;
use crate::search::Options;

static NEXT_ID: AtomicU64 = AtomicU64::new(0);

/// Tells one request from another in the events that answer them. It can be saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[reflect(opaque, Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
#[serde(try_from = "u64", into = "u64")]
#[type_path = "bevy_choquet::plugin::request"]
pub struct RequestId(u64);

impl RequestId {
    pub(super) fn next() -> Self {
        Self(NEXT_ID.fetch_add(1, Ordering::Relaxed))
    }
}

impl From<RequestId> for u64 {
    fn from(id: RequestId) -> Self {
        id.0
    }
}

impl TryFrom<u64> for RequestId {
    type Error = String;

    /// No later request gets this id.
    fn try_from(number: u64) -> Result<Self, String> {
        if number >= 1 << 62 {
            return Err(format!("no request has the id {number}"));
        }
        NEXT_ID.fetch_max(number + 1, Ordering::Relaxed);
        Ok(Self(number))
    }
}

/// A goal: a tile, a position in the world, or an entity to follow.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Destination {
    /// From a `Tile`, an `IVec2` or a pair of `i32`.
    Tile(Tile),
    /// From a `Vec3`, or from a `Vec2` at z = 0.
    World(Vec3),
    /// From an `Entity`. The agent follows it until it gets another order. An enemy that is hidden
    /// from the agent is followed to where it was last seen.
    Entity(Entity),
}

macro_rules! destination_from {
    ($($source:ty => $convert:expr),*) => {$(
        impl From<$source> for Destination {
            fn from(place: $source) -> Self {
                $convert(place)
            }
        }
    )*};
}

destination_from!(
    Tile => Self::Tile,
    (i32, i32) => |place| Self::Tile(Tile::from(place)),
    IVec2 => |place| Self::Tile(Tile::from(place)),
    Vec3 => Self::World,
    Entity => Self::Entity,
    Vec2 => |place| Self::World(Vec2::extend(place, 0.0))
);

/// Asks for a path for a [`ChoquetAgent`](super::ChoquetAgent). Send it with `commands.trigger`.
///
/// It ends in exactly one [`PathFound`](super::PathFound) or [`PathFailed`](super::PathFailed),
/// and supersedes the agent's earlier requests. The agent keeps its old path until then. Asking
/// again for what it has or is waiting for costs no search.
#[derive(EntityEvent, Clone, Debug)]
#[must_use = "a request does nothing until it is triggered"]
pub struct ChoquetPathRequest {
    entity: Entity,
    pub(crate) request: Request,
    pub(crate) is_queued: bool,
}

/// What was asked, whoever it is for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Request {
    pub id: RequestId,
    pub goals: SmallVec<[Destination; 1]>,
    pub start: Option<Destination>,
    pub options: Option<Arc<Options>>,
    pub priority: i8,
    pub starts_early: bool,
    pub allows_partial: bool,
    pub wants_smoothing: bool,
    pub replans: bool,
    pub shares_work: bool,
    pub is_quick: bool,
    pub order: Order,
    pub range: Option<Range>,
}

/// What is to be done with the goals.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Order {
    ToAny,
    Waypoints,
    Patrol,
    /// To the safest tile within this much movement.
    FallBack(f64),
    /// The goals are the tiles to walk.
    Along,
}

/// How near to a goal is near enough.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Range {
    tiles: f64,
    needs_sight: bool,
}

impl Request {
    /// The goals of one leg. Only waypoints make more than one.
    pub fn goals_of(&self, leg: usize) -> &[Destination] {
        match self.order {
            Order::Waypoints | Order::Patrol => self.goals.get(leg..=leg).unwrap_or_default(),
            Order::ToAny | Order::FallBack(_) => &self.goals,
            Order::Along => &self.goals[self.goals.len().saturating_sub(1)..],
        }
    }

    pub fn leg_after(&self, leg: usize) -> Option<usize> {
        match self.order {
            Order::Waypoints | Order::Patrol if leg + 1 < self.goals.len() => Some(leg + 1),
            Order::Patrol if self.goals.len() > 1 => Some(0),
            _ => None,
        }
    }

    pub fn nearness(&self) -> Result<Nearness, PathFailure> {
        let has_goals = !matches!(self.order, Order::FallBack(_) | Order::Along);
        let Some(Range { tiles, needs_sight }) = self.range.filter(|_| has_goals) else {
            return Ok(Nearness::On);
        };
        let refusal = |_| format!("a range must be from 0 to 256 tiles, not {tiles}");
        let sight = checked_sight(tiles, !needs_sight).map_err(refusal);
        sight.map(Nearness::Within).map_err(PathFailure::BadRequest)
    }

    pub fn follows_entity(&self, leg: usize) -> bool {
        self.goals_of(leg)
            .iter()
            .any(|goal| matches!(goal, Destination::Entity(_)))
    }

    /// Whether one path answers both.
    pub fn asks_the_same_as(&self, other: &Self) -> bool {
        self.goals == other.goals
            && self.order == other.order
            && self.range == other.range
            && self.is_quick == other.is_quick
            && self.start == other.start
            && self.options == other.options
            && self.allows_partial == other.allows_partial
            && self.wants_smoothing == other.wants_smoothing
    }
}

impl ChoquetPathRequest {
    /// Asks for the best path from the tile under the agent's `Transform` to `goal`.
    pub fn new(agent: Entity, goal: impl Into<Destination>) -> Self {
        Self::to_any(agent, [goal])
    }

    /// Asks for the best path to any of some goals.
    pub fn to_any<D: Into<Destination>>(agent: Entity, goals: impl IntoIterator<Item = D>) -> Self {
        let request = Request {
            id: RequestId::next(),
            goals: goals.into_iter().map(Into::into).collect(),
            start: None,
            options: None,
            priority: 0,
            starts_early: false,
            allows_partial: false,
            wants_smoothing: false,
            replans: true,
            shares_work: false,
            is_quick: false,
            order: Order::ToAny,
            range: None,
        };
        Self {
            entity: agent,
            request,
            is_queued: false,
        }
    }

    /// Asks for the best path to each waypoint in turn. The outcome is that of the first.
    pub fn through<D: Into<Destination>>(
        agent: Entity,
        waypoints: impl IntoIterator<Item = D>,
    ) -> Self {
        Self::to_any(agent, waypoints).ordering(Order::Waypoints)
    }

    /// The same, round and round until the agent gets another order.
    pub fn patrol<D: Into<Destination>>(
        agent: Entity,
        waypoints: impl IntoIterator<Item = D>,
    ) -> Self {
        Self::to_any(agent, waypoints).ordering(Order::Patrol)
    }

    /// Asks for the retreat with the least danger on the way and at its end, among those that cost
    /// at most `allowance` in terrain.
    pub fn fall_back(agent: Entity, allowance: f64) -> Self {
        Self::to_any::<Tile>(agent, []).ordering(Order::FallBack(allowance))
    }

    /// Asks to walk exactly these tiles, such as those of [`Reach::path_to`](crate::grid::Reach::path_to),
    /// from the one that the agent stands on. The path is never replaced, and a unit takes no detour.
    pub fn along<T: Into<Tile>>(agent: Entity, tiles: impl IntoIterator<Item = T>) -> Self {
        Self::to_any(agent, tiles.into_iter().map(Into::<Tile>::into))
            .ordering(Order::Along)
            .without_replanning()
    }

    fn ordering(mut self, order: Order) -> Self {
        self.request.order = order;
        self
    }

    fn ranging(mut self, tiles: f64, needs_sight: bool) -> Self {
        self.request.range = Some(Range { tiles, needs_sight });
        self
    }

    /// Any tile at most `range` tiles from a goal will do.
    pub fn within(self, range: f64) -> Self {
        self.ranging(range, false)
    }

    /// The same, if the goal is also in line of sight from there.
    pub fn within_sight(self, range: f64) -> Self {
        self.ranging(range, true)
    }

    /// Waits until the agent's earlier orders are done, as after a shift-click, and gets its outcome
    /// then. A patrol before it ends with its round, and a pursuit on catching up.
    pub fn queued(mut self) -> Self {
        self.is_queued = true;
        self
    }

    /// Stops at the first robust path, without its proof. It costs less than a plain A*.
    pub fn quick(mut self) -> Self {
        self.request.is_quick = true;
        self
    }

    /// What its outcome will carry.
    pub fn id(&self) -> RequestId {
        self.request.id
    }

    /// Starts from here, whatever the agent's `Transform` says.
    pub fn starting_at(mut self, start: impl Into<Destination>) -> Self {
        self.request.start = Some(start.into());
        self
    }

    /// Replaces the options of [`ChoquetSettings`](super::ChoquetSettings).
    pub fn with_options(mut self, options: Options) -> Self {
        self.request.options = Some(Arc::new(options));
        self
    }

    /// Each point moves it ahead of the requests of the last 60 frames, so none waits for ever.
    /// The default is 0.
    pub fn with_priority(mut self, priority: i8) -> Self {
        self.request.priority = priority;
        self
    }

    /// Gives the agent a provisional path from the quick mode, and the proved one later.
    pub fn starting_early(mut self) -> Self {
        self.request.starts_early = true;
        self
    }

    /// If no goal can be reached, asks for the best path to the nearest tile that can, and
    /// goes on when a goal can be. An agent that has been built over first steps out.
    pub fn allowing_partial(mut self) -> Self {
        self.request.allows_partial = true;
        self
    }

    /// Straightens the path wherever that costs no more in any scenario.
    pub fn smoothed(mut self) -> Self {
        self.request.wants_smoothing = true;
        self
    }

    /// Lets it be searched together with other such requests that have the same goals, profile
    /// and options, which is far cheaper for a squad. The path meets the tolerance, but may not be
    /// the one that the request gets alone.
    pub fn sharing_work(mut self) -> Self {
        self.request.shares_work = true;
        self
    }

    /// Never replaces the path. The agent is still told if it gets blocked.
    pub fn without_replanning(mut self) -> Self {
        self.request.replans = false;
        self
    }
}

/// Cancels an agent's request and takes its path away.
#[derive(EntityEvent, Clone, Copy, Debug)]
pub struct CancelPath {
    entity: Entity,
}

impl CancelPath {
    /// Send it with `commands.trigger`.
    pub fn new(agent: Entity) -> Self {
        Self { entity: agent }
    }
}
