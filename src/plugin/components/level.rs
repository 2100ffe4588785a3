use bevy::asset::Handle;
use bevy::reflect::Reflect;
use bevy::reflect::std_traits::ReflectDefault;
use bevy_ecs::entity::{ComponentCloneCtx, SourceComponent};
use bevy_ecs::prelude::*;
use bevy_ecs::reflect::ReflectFromWorld;
use bevy_ecs::template::FromTemplate;

use super::{AwaitedGrid, Knowledge, NavPlacement};
use crate::format::Level;

/// Gives its entity the [`NavGrid`](super::NavGrid) of a level, and spawns the level's scenarios
/// and threats.
///
/// When the level reloads, what changed in the file is changed in the game. All else stays as the
/// game has left it.
#[derive(Component, FromTemplate, Clone, Debug, Default, Reflect)]
#[reflect(Component, Default, Clone, Debug)]
#[require(NavPlacement, Knowledge, AwaitedGrid, LevelSpawned)]
#[type_path = "bevy_choquet::plugin::level"]
pub struct LevelHandle(pub Handle<Level>);

/// Whether the level's contents are in the world, so that loading a save does not add them again.
#[derive(Component, Default, Reflect)]
#[component(clone_behavior = Custom(clone_as_unspawned))]
#[reflect(Component, Default)]
#[type_path = "bevy_choquet::plugin::level"]
pub(crate) struct LevelSpawned(pub bool);

/// The clone of a level's entity does not get its scenarios.
fn clone_as_unspawned(_: &SourceComponent, context: &mut ComponentCloneCtx) {
    context.write_target_component(LevelSpawned(false));
}

/// Marks a scenario or a threat that came from a level. The plugin despawns no others.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[component(clone_behavior = Custom(leave_out))]
#[reflect(Component, Default, Clone, Debug)]
#[type_path = "bevy_choquet::plugin::level"]
pub struct FromLevel {
    /// A threat's place in its scenario's list.
    pub(crate) place: u32,
}

/// Leaves a component out of clones. Bevy's `Ignore` would leave it out of saves too.
pub(super) fn leave_out(_: &SourceComponent, _: &mut ComponentCloneCtx) {}

/// On a threat of the game whose scenario has left its level. It rejoins the next of that name.
#[derive(Component, Clone, Debug, Reflect)]
#[reflect(Component, FromWorld, Clone, Debug)]
#[type_path = "bevy_choquet::plugin::level"]
pub struct AwaitsScenario {
    #[entities]
    pub(crate) grid: Entity,
    pub(crate) name: String,
}

impl FromWorld for AwaitsScenario {
    fn from_world(_: &mut World) -> Self {
        Self {
            grid: Entity::PLACEHOLDER,
            name: String::new(),
        }
    }
}
