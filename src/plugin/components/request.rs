use std::sync::atomic::{AtomicU64, Ordering};

use bevy::math::{IVec2, Vec2, Vec3};
use bevy_ecs::prelude::*;

use crate::grid::Tile;
use crate::search::Options;

/// Tells one request from another in the events that answer them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RequestId(u64);

/// A goal: a tile, or a position in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Destination {
    /// From a `Tile`, an `IVec2` or a pair of `i32`.
    Tile(Tile),
    /// From a `Vec3`, or from a `Vec2` at z = 0.
    World(Vec3),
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
    Vec2 => |place| Self::World(Vec2::extend(place, 0.0))
);

/// Asks for a path for a [`ChoquetAgent`](crate::plugin::ChoquetAgent). Send it with `commands.trigger`.
///
/// It ends in exactly one [`PathFound`](crate::plugin::PathFound) or [`PathFailed`](crate::plugin::PathFailed),
/// and supersedes the agent's earlier request. The agent keeps its old path until then.
#[derive(EntityEvent, Clone, Debug)]
#[must_use = "a request does nothing until it is triggered"]
pub struct ChoquetPathRequest {
    entity: Entity,
    id: RequestId,
    pub(crate) goals: Vec<Destination>,
    pub(crate) start: Option<Destination>,
    pub(crate) options: Option<Options>,
    pub(crate) priority: i8,
    pub(crate) starts_early: bool,
    pub(crate) allows_partial: bool,
    pub(crate) wants_smoothing: bool,
    pub(crate) replans: bool,
    pub(crate) shares_work: bool,
}

impl ChoquetPathRequest {
    /// Asks for the best path from the tile under the agent's `Transform` to `goal`.
    pub fn new(agent: Entity, goal: impl Into<Destination>) -> Self {
        Self::to_any(agent, [goal])
    }

    /// Asks for the best path to any of some goals.
    pub fn to_any<D: Into<Destination>>(agent: Entity, goals: impl IntoIterator<Item = D>) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self {
            entity: agent,
            id: RequestId(NEXT.fetch_add(1, Ordering::Relaxed)),
            goals: goals.into_iter().map(Into::into).collect(),
            start: None,
            options: None,
            priority: 0,
            starts_early: false,
            allows_partial: false,
            wants_smoothing: false,
            replans: true,
            shares_work: false,
        }
    }

    /// What its outcome will carry.
    pub fn id(&self) -> RequestId {
        self.id
    }

    /// Starts from here, whatever the agent's `Transform` says.
    pub fn starting_at(self, start: impl Into<Destination>) -> Self {
        Self {
            start: Some(start.into()),
            ..self
        }
    }

    /// Replaces the options of [`ChoquetSettings`](crate::plugin::ChoquetSettings).
    pub fn with_options(self, options: Options) -> Self {
        Self {
            options: Some(options),
            ..self
        }
    }

    /// Each point moves it ahead of the requests of the last 60 frames, so none waits for ever.
    /// The default is 0.
    pub fn with_priority(self, priority: i8) -> Self {
        Self { priority, ..self }
    }

    /// Gives the agent a provisional path after one scalar search, and the robust one later.
    pub fn starting_early(self) -> Self {
        Self {
            starts_early: true,
            ..self
        }
    }

    /// If no goal can be reached, asks for the best path to the nearest tile that can.
    pub fn allowing_partial(self) -> Self {
        Self {
            allows_partial: true,
            ..self
        }
    }

    /// Straightens the path wherever that costs no more in any scenario.
    pub fn smoothed(self) -> Self {
        Self {
            wants_smoothing: true,
            ..self
        }
    }

    /// Lets it be searched together with other such requests that have the same goals, profile
    /// and options, which is far cheaper for a squad. The path meets the tolerance, but may not be
    /// the one that the request gets alone.
    pub fn sharing_work(self) -> Self {
        Self {
            shares_work: true,
            ..self
        }
    }

    /// Never replaces the path. The agent is still told if it gets blocked.
    pub fn without_replanning(self) -> Self {
        Self {
            replans: false,
            ..self
        }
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
