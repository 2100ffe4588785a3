use std::collections::BTreeMap;

use bevy::prelude::{Deref, Transform};
use bevy::reflect::std_traits::ReflectDefault;
use bevy::reflect::{Reflect, ReflectDeserialize, ReflectSerialize};
use bevy_ecs::prelude::*;
use bevy_ecs::reflect::ReflectFromWorld;
use serde::{Deserialize, Serialize};

use crate::grid::{Falloff, ScenarioSpec, ThreatSpec, Tile, TileCosts};

/// One way the world might be. Give its entity a [`ScenarioOf`].
///
/// A grid with no scenario acts as if it had one that adds no cost.
#[derive(Component, Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
#[type_path = "bevy_choquet::plugin::scenario"]
pub struct Scenario {
    /// The name by which profiles and [`Knowledge`](super::Knowledge) know it. If it is empty,
    /// the scenario is named after its entity.
    pub name: String,
    /// How likely it is, relative to the others.
    pub weight: f64,
}

impl Default for Scenario {
    fn default() -> Self {
        Self::weighted(1.0)
    }
}

impl Scenario {
    /// A scenario with a name.
    pub fn new(name: impl Into<String>, weight: f64) -> Self {
        Self {
            name: name.into(),
            weight,
        }
    }

    /// A scenario with no name.
    pub fn weighted(weight: f64) -> Self {
        Self::new("", weight)
    }
}

/// The grid or [`Faction`](super::Faction) that a [`Scenario`] belongs to.
#[derive(Component, Clone, Copy, Debug, Reflect)]
#[reflect(Component, FromWorld, Clone, Debug)]
#[relationship(relationship_target = Scenarios)]
#[type_path = "bevy_choquet::plugin::scenario"]
pub struct ScenarioOf(#[entities] pub Entity);

impl FromWorld for ScenarioOf {
    fn from_world(_: &mut World) -> Self {
        Self(Entity::PLACEHOLDER)
    }
}

/// The scenarios of a grid or faction, in the order of a path's costs. They despawn with it.
#[derive(Component, Debug, Default, Deref, Reflect)]
#[reflect(Component, Default, Debug)]
#[relationship_target(relationship = ScenarioOf, linked_spawn)]
#[type_path = "bevy_choquet::plugin::scenario"]
pub struct Scenarios(Vec<Entity>);

/// What a [`Scenario`] adds to single tiles and to links.
#[derive(Component, Clone, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[type_path = "bevy_choquet::plugin::scenario"]
pub struct ScenarioCosts {
    /// Costs by tile.
    pub tiles: TileCosts,
    /// Costs by the name of a link. [`IMPASSABLE`](crate::grid::IMPASSABLE) closes one.
    pub links: BTreeMap<String, f64>,
}

impl From<TileCosts> for ScenarioCosts {
    fn from(tiles: TileCosts) -> Self {
        Self {
            tiles,
            links: BTreeMap::new(),
        }
    }
}

/// Adds cost around the tile under its entity. Give the entity an [`InScenario`].
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Component, Default, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[require(Transform)]
#[non_exhaustive]
#[must_use]
#[type_path = "bevy_choquet::plugin::scenario"]
pub struct Threat {
    /// How far it reaches, in tiles, whatever their size in the world.
    pub radius: f64,
    /// What it adds on its own tile.
    pub peak: f64,
    /// How it fades.
    pub falloff: Falloff,
    /// Whether walls give cover from it.
    pub line_of_sight: bool,
}

impl Default for Threat {
    fn default() -> Self {
        Self::new(1.0, 1.0)
    }
}

impl From<&ThreatSpec> for Threat {
    fn from(spec: &ThreatSpec) -> Self {
        Self {
            radius: spec.radius,
            peak: spec.peak,
            falloff: spec.falloff,
            line_of_sight: spec.line_of_sight,
        }
    }
}

impl Threat {
    /// A threat that fades linearly and passes through walls.
    pub fn new(radius: f64, peak: f64) -> Self {
        Self {
            radius,
            peak,
            falloff: Falloff::Linear,
            line_of_sight: false,
        }
    }

    /// Sets how it fades.
    pub fn with_falloff(self, falloff: Falloff) -> Self {
        Self { falloff, ..self }
    }

    /// Lets walls give cover from it.
    pub fn with_line_of_sight(self) -> Self {
        Self {
            line_of_sight: true,
            ..self
        }
    }

    /// This threat on a tile, as [`Suspects`](crate::grid::Suspects) and levels take it.
    pub fn at(self, tile: impl Into<Tile>) -> ThreatSpec {
        ThreatSpec {
            at: tile.into(),
            radius: self.radius,
            peak: self.peak,
            falloff: self.falloff,
            line_of_sight: self.line_of_sight,
        }
    }
}

/// The scenario in which a [`Threat`] exists. Name a grid or a faction instead for a threat that
/// is known, and so exists in all their scenarios.
#[derive(Component, Clone, Copy, Debug, Reflect)]
#[reflect(Component, FromWorld, Clone, Debug)]
#[relationship(relationship_target = Threats)]
#[type_path = "bevy_choquet::plugin::scenario"]
pub struct InScenario(#[entities] pub Entity);

impl FromWorld for InScenario {
    fn from_world(_: &mut World) -> Self {
        Self(Entity::PLACEHOLDER)
    }
}

/// The threats of a scenario, grid or faction. They despawn with it.
#[derive(Component, Debug, Default, Deref, Reflect)]
#[reflect(Component, Default, Debug)]
#[relationship_target(relationship = InScenario, linked_spawn)]
#[type_path = "bevy_choquet::plugin::scenario"]
pub struct Threats(Vec<Entity>);

/// Put on a grid or a faction, spawns these scenarios and their threats for it, then removes
/// itself. It waits for a grid that is still loading.
///
/// [`Suspects`](crate::grid::Suspects) builds such lists.
#[derive(Component, Clone, Debug, Default, Reflect)]
#[reflect(Component, opaque, Default, Clone, Debug, Serialize, Deserialize)]
#[type_path = "bevy_choquet::plugin::scenario"]
pub struct SpawnScenarios(pub Vec<ScenarioSpec>);
