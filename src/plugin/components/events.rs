//! What the plugin tells the game. Each is both an observer event and a message.

use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;

use super::RequestId;
use crate::decision::ScenarioSet;
use crate::grid::{RouteError, Tile};

/// A request succeeded, and the agent has its [`ChoquetPath`](crate::plugin::ChoquetPath).
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct PathFound {
    /// The agent.
    pub entity: Entity,
    /// The request that this ends.
    pub request: RequestId,
}

/// A request ended with no path.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct PathFailed {
    /// The agent, which may no longer exist.
    pub entity: Entity,
    /// The request that this ends.
    pub request: RequestId,
    /// Why.
    pub reason: PathFailure,
}

/// Why a request ended with no path.
#[derive(Clone, Debug, PartialEq, Reflect, thiserror::Error)]
#[reflect(opaque, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant")]
#[type_path = "bevy_choquet::plugin::events"]
pub enum PathFailure {
    #[error(transparent)]
    Route(#[from] RouteError),
    #[error("a newer request took its place")]
    Superseded,
    #[error("it was cancelled")]
    Cancelled,
    #[error("the entity is gone, is disabled, or has no `ChoquetAgent`")]
    NoAgent,
    #[error("the start or the goal is not a finite position, or the agent has no `Transform`")]
    NoPosition,
    #[error("the agent's grid or faction does not exist")]
    NoGrid,
    #[error("there are several grids; choose one with `ChoquetAgent::on`")]
    SeveralGrids,
    #[error("the level did not load: {0}")]
    LevelFailed(String),
    #[error("the profile cannot be used: {0}")]
    ProfileFailed(String),
    #[error("the grid or its scenarios cannot be used: {0}")]
    BadScenarios(String),
    #[error("the request cannot be answered: {0}")]
    BadRequest(String),
    #[error("the entity to follow is gone, has no `Transform`, or has never been seen")]
    NoTarget,
}

/// Something happened to an agent's path, other than the outcome of a request.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct PathChanged {
    /// The agent.
    pub entity: Entity,
    /// What happened.
    pub change: PathChange,
}

/// What happened to a path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PathChange {
    /// The agent has a first path to start on. The request's outcome is still to come.
    Provisional,
    /// The world changed, and the agent has a new path.
    Replanned,
    /// A step ahead is no longer possible.
    Blocked,
    /// No way round was found, or none can be searched for. The agent keeps the path, and tries
    /// again when the terrain, or what was wrong, changes.
    NoDetour(PathFailure),
    /// The path was removed, since its grid, its faction, its target or the `ChoquetAgent` is gone.
    Dropped(PathFailure),
    /// The agent is at the waypoint of this number, and goes on to the next.
    Waypoint(usize),
}

/// What has been seen picked a branch of an agent's plan. The fork may still lie ahead.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct BranchTaken {
    /// The agent.
    pub entity: Entity,
    /// The branch, by its place in [`Plan::stretches`](crate::grid::Plan::stretches).
    pub stretch: usize,
    /// The scenarios that it was planned for.
    pub scenarios: ScenarioSet,
}

/// An agent reached the end of its path.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct Arrived {
    /// The agent.
    pub entity: Entity,
    /// Where. For a partial path this is not the goal.
    pub tile: Tile,
    /// The request that the path was found for.
    pub request: RequestId,
    /// Whether walls or other units keep it from a tile that satisfies its order, or it has lost
    /// sight of its target. It goes on when it can.
    pub is_partial: bool,
}

/// An entity's data is invalid. It is also logged. A threat or a link cost is left out; bad
/// scenarios or a bad placement make requests fail.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct InputRefused {
    /// The threat, scenario, faction or grid.
    pub entity: Entity,
    /// What is wrong.
    pub cause: String,
}

/// Makes this app go on exactly as one that has just loaded its save would. Everything derived is
/// rebuilt, and open requests are searched again.
///
/// When a peer joins a lockstep game, every peer triggers it between the same two ticks.
#[derive(Event, Clone, Copy, Debug, Default)]
pub struct Resynchronise;
