//! What the plugin tells the game. Each is both an observer event and a message.

use bevy::app::App;
use bevy::log::error;
use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;

use super::request::RequestId;
use crate::grid::{RouteError, Tile};
use crate::plugin::perception::observations::BeliefsUpdated;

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
#[reflect(opaque, Clone, Debug, PartialEq)]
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
    #[error("the entity is gone, or has no `ChoquetAgent`")]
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
    /// No way round was found. The agent keeps the path, and tries again when the terrain changes.
    NoDetour(PathFailure),
}

/// An agent reached the end of its path.
#[derive(EntityEvent, Message, Clone, Debug)]
#[non_exhaustive]
pub struct Arrived {
    /// The agent.
    pub entity: Entity,
    /// Where. For a partial path this is not the goal.
    pub tile: Tile,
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

pub(crate) fn register(app: &mut App) {
    app.add_message::<PathFound>()
        .add_message::<PathFailed>()
        .add_message::<PathChanged>();
    app.add_message::<Arrived>()
        .add_message::<InputRefused>()
        .add_message::<BeliefsUpdated>();
}

pub(crate) fn announce<E>(commands: &mut Commands, event: E)
where
    E: Message + Clone + for<'a> Event<Trigger<'a>: Default>,
{
    commands.queue(move |world: &mut World| {
        world.write_message(event.clone());
        world.trigger(event);
    });
}

pub(crate) fn refuse(commands: &mut Commands, entity: Entity, cause: String) {
    error!("entity {entity}: {cause}");
    announce(commands, InputRefused { entity, cause });
}
