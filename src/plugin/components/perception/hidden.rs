use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize, impl_reflect_opaque};
use bevy_ecs::prelude::*;
use bevy_ecs::reflect::ReflectFromWorld;
use bevy_ecs::template::FromTemplate;

use crate::grid::{Mobility, Prior};
use crate::plugin::components::SpawnOrder;

impl_reflect_opaque!((in bevy_choquet::grid) Prior(Default, Clone, Debug, PartialEq, Serialize, Deserialize));

/// Marks something real of which a faction knows only what it has seen. Naming a grid hides it from
/// the grid's own agents, and from every faction there but its own.
///
/// With a [`Threat`](crate::plugin::Threat) it makes a hidden enemy. With
/// [`ScenarioCosts`](crate::plugin::ScenarioCosts) it gives the true costs of tiles and links.
#[derive(Component, FromTemplate, Clone, Copy, Debug, PartialEq, Eq, Reflect)]
#[reflect(Component, FromWorld, Clone, Debug, PartialEq)]
#[require(SpawnOrder)]
#[type_path = "bevy_choquet::plugin::vision"]
pub struct HiddenFrom(#[entities] pub Entity);

impl FromWorld for HiddenFrom {
    fn from_world(_: &mut World) -> Self {
        Self(Entity::PLACEHOLDER)
    }
}

/// Beside a [`HiddenFrom`], names more factions. Each makes its own sightings.
#[derive(Component, Clone, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Clone, Debug, PartialEq)]
#[type_path = "bevy_choquet::plugin::vision"]
pub struct AlsoHiddenFrom(#[entities] pub Vec<Entity>);

/// On a hidden enemy: factions learn that it is gone when it is despawned or disabled, seen or not.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq, Eq, Reflect)]
#[reflect(Component, Default, Clone, Debug, PartialEq)]
#[type_path = "bevy_choquet::plugin::vision"]
pub struct AnnouncesDeath;

/// Says that a hidden enemy moves, so that factions track it. The game still does the moving.
///
/// A faction reads this and the enemy's `Threat` when it first learns of the enemy, and after
/// that only while it sees it.
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[reflect(Component, Default, Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
#[type_path = "bevy_choquet::plugin::vision"]
pub struct Roams {
    /// Its top speed, in tiles a second.
    pub speed: f64,
    /// Where factions first believe it to be. With `None` they know nothing until they see it.
    pub prior: Option<Prior>,
    /// Its size, and its own view of the terrain.
    pub mobility: Mobility,
    /// Whether factions learn that it is gone even if they do not see it go.
    pub is_death_announced: bool,
}

impl Default for Roams {
    fn default() -> Self {
        Self::at_speed(1.0)
    }
}

impl Roams {
    /// An enemy that is known to be somewhere, and to walk up to `speed` tiles a second.
    pub fn at_speed(speed: f64) -> Self {
        Self {
            speed,
            prior: Some(Prior::Anywhere),
            mobility: Mobility::default(),
            is_death_announced: false,
        }
    }

    /// Says where factions first believe it to be.
    pub fn with_prior(self, prior: Prior) -> Self {
        Self {
            prior: Some(prior),
            ..self
        }
    }

    /// Keeps even its existence from a faction until that sees it.
    pub fn unannounced(self) -> Self {
        Self {
            prior: None,
            ..self
        }
    }

    /// Gives it a size, or terrain that it alone can or cannot cross.
    pub fn with_mobility(self, mobility: Mobility) -> Self {
        Self { mobility, ..self }
    }

    /// Tells factions when it is gone. Otherwise one that did not see it go still fears it.
    pub fn announcing_death(self) -> Self {
        Self {
            is_death_announced: true,
            ..self
        }
    }
}
