//! Saves and loads a game through Bevy's own reflection.

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy::world_serialization::DynamicWorldBuilder;
use bevy::world_serialization::serde::WorldDeserializer;
use bevy_choquet::prelude::*;
use serde::de::DeserializeSeed;

use crate::assets::game_reading;
use crate::game::*;
use crate::walking::{Steered, steer};

pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

impl Game {
    /// A game that reads the fixtures, and in which `Steered` agents move.
    pub fn for_saves(settings: ChoquetSettings) -> Self {
        let mut game = game_reading(FIXTURES, settings);
        game.register_type::<Steered>()
            .register_type::<crate::saving::Goal>()
            .add_systems(Update, steer);
        // The clock gives the first frame no time.
        game.update();
        game
    }

    pub fn save(&self) -> String {
        let world = self.world();
        let registry = world.resource::<AppTypeRegistry>().read();
        let entities = world
            .archetypes()
            .iter()
            .flat_map(|kind| kind.entities())
            .map(|entity| entity.id());
        let save = DynamicWorldBuilder::from_world(world, &registry)
            .deny_all_resources()
            .allow_resource::<ChoquetSettings>()
            .extract_resources()
            .extract_entities(entities)
            .remove_empty_entities();
        save.build().serialize(&registry).unwrap()
    }

    /// Returns the new entity for each saved one.
    pub fn restore(&mut self, save: &str) -> Result<EntityHashMap<Entity>, String> {
        let registry = self.world().resource::<AppTypeRegistry>().clone();
        let mut server = self.world().resource::<AssetServer>().clone();
        let reader = WorldDeserializer {
            type_registry: &registry.read(),
            load_from_path: &mut server,
        };
        let mut text = ron::Deserializer::from_str(save).map_err(|error| error.to_string())?;
        let saved = reader
            .deserialize(&mut text)
            .map_err(|error| error.to_string())?;
        let mut entities = EntityHashMap::default();
        saved
            .write_to_world(self.world_mut(), &mut entities)
            .map_err(|error| error.to_string())?;
        Ok(entities)
    }

    /// This game, saved and loaded in a new `App`.
    pub fn reloaded(&self) -> (Self, EntityHashMap<Entity>) {
        let mut loaded = Self::for_saves(default());
        let entities = loaded.restore(&self.save()).unwrap();
        (loaded, entities)
    }
}
