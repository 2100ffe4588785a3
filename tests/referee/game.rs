//! The app in which a script is played.

use std::time::{Duration, Instant};

use bevy::diagnostic::DiagnosticsStore;
use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::entity_disabling::Disabled;
use bevy::ecs::schedule::SingleThreadedExecutor;
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy::world_serialization::DynamicWorldBuilder;
use bevy::world_serialization::serde::WorldDeserializer;

use bevy_choquet::prelude::*;
use serde::de::DeserializeSeed;

use crate::board::{centre, terrain};
use crate::reading::record_events;
use crate::script::*;
use crate::setting::Setting;

pub const FRAME: Duration = Duration::from_millis(32);
/// Only a worker that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Game<'a> {
    pub script: &'a Script,
    pub setting: Setting,
    pub projection: Affine3A,
    pub app: App,
    pub sides: Vec<Entity>,
    pub agents: Vec<Entity>,
    pub enemies: Vec<Entity>,
    pub obstacles: [Option<Entity>; 4],
    frames_searching: u32,
}

pub fn new_app(execution: Execution) -> App {
    // With a limit on the frame's time, a busy machine would make paths late.
    let mut settings = ChoquetSettings::default().with_execution(execution);
    settings.frame_time = None;

    let assets = AssetPlugin {
        watch_for_changes_override: Some(false),
        ..default()
    };
    let mut app = App::new();
    app.add_plugins((
        MinimalPlugins,
        assets,
        ChoquetPlugin::default().with_settings(settings),
    ))
    .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME))
    .register_type::<ChildOf>()
    .register_type::<Children>()
    .register_type::<Disabled>();
    if execution == Execution::Auto {
        app.add_plugins(ChoquetDiagnosticsPlugin);
    }
    record_events(&mut app);
    app.finish();
    // Handing each system to a thread takes far longer than these small games do.
    for (_, schedule) in app.world_mut().resource_mut::<Schedules>().iter_mut() {
        schedule.set_executor(SingleThreadedExecutor::new());
    }
    // The clock gives the first frame no time.
    app.update();
    app
}

impl<'a> Game<'a> {
    pub fn new(script: &'a Script, setting: Setting, mut app: App) -> Self {
        let mut grid = script.map.board().sight;
        script
            .map
            .links
            .iter()
            .for_each(|link| grid.add_link(link.clone()).unwrap());
        let (projection, world) = (setting.projection(&grid), app.world_mut());
        let map = world
            .spawn((NavGrid(grid), setting.placement(), Gates::default()))
            .id();
        let mut sides = vec![map];
        sides.extend((1..script.sides).map(|_| world.spawn(Faction::on(map)).id()));
        let parent = setting
            .has_parent
            .then(|| world.spawn(setting.parent()).id());
        let (agents, enemies) = default();
        let mut game = Self {
            script,
            setting,
            projection,
            app,
            sides,
            agents,
            enemies,
            obstacles: default(),
            frames_searching: 0,
        };
        game.spawn_scenarios();

        script
            .enemies
            .iter()
            .for_each(|enemy| game.spawn_enemy(enemy));
        script
            .agents
            .iter()
            .for_each(|agent| game.spawn_agent(agent, parent));
        for &(side, tile, range) in &script.lookouts {
            game.spawn_on(tile, (LookoutFor(game.sides[side]), Vision::new(range)));
        }
        game
    }

    pub fn world_point(&self, tile: Tile, offset: Vec2) -> Vec3 {
        let point = centre(&self.script.map.shape, tile) + offset;
        self.projection.transform_point3(point.extend(0.0))
    }

    pub fn spawn_on(&mut self, tile: Tile, bundle: impl Bundle) -> Entity {
        let place = Transform::from_translation(self.world_point(tile, Vec2::ZERO));
        self.app.world_mut().spawn((bundle, place)).id()
    }

    /// From the centre of an agent's tile to the middle of its footprint.
    pub fn anchor_offset(&self, agent: &Agent) -> Vec2 {
        let is_square = !matches!(self.script.map.shape.topology(), Topology::Hex(_));
        let is_on_corner = is_square && agent.body.size == 2 && !agent.is_on_tile_centres;
        Vec2::splat(if is_on_corner { 0.5 } else { 0.0 })
    }

    pub fn local(&self, point: Vec3) -> Vec3 {
        self.setting
            .parent()
            .compute_affine()
            .inverse()
            .transform_point3(point)
    }

    /// `None` while it is disabled or despawned.
    pub fn agent(&self, agent: usize) -> Option<EntityRef<'_>> {
        let entity = self.app.world().get_entity(self.agents[agent]).ok();
        entity.filter(|entity| !entity.contains::<Disabled>())
    }

    pub fn position(&self, agent: EntityRef) -> Vec3 {
        self.setting
            .parent()
            .transform_point(agent.get::<Transform>().unwrap().translation)
    }

    pub fn grid(&self) -> &Grid {
        &self.app.world().get::<NavGrid>(self.sides[0]).unwrap().0
    }

    /// The manual's own movement. It walks through doors, and jumps along longer links.
    fn steer(&self, number: usize) -> Option<Vec3> {
        let (agent, entity) = (&self.script.agents[number], self.agent(number)?);
        let target = match entity.get::<Occupancy>() {
            _ if agent.is_follower => return None,
            Some(occupancy) => occupancy.next_position()?,
            None if entity.get() != Some(&AgentState::OnPath) => return None,
            None => entity
                .get::<ChoquetPath>()?
                .next_position(self.grid(), &self.setting.placement())?,
        };
        let position = self.position(entity);
        let is_far = self
            .projection
            .inverse()
            .transform_vector3(target - position)
            .length()
            > 3.5;
        let reach = agent.speed * self.setting.scale * FRAME.as_secs_f32();
        Some(self.local(if is_far {
            target
        } else {
            position.move_towards(target, reach)
        }))
    }

    /// Plays one frame. Returns false if the workers never finish.
    pub fn update(&mut self) -> bool {
        for agent in 0..self.agents.len() {
            if let Some(place) = self.steer(agent) {
                self.app
                    .world_mut()
                    .get_mut::<Transform>(self.agents[agent])
                    .unwrap()
                    .translation = place;
            }
        }
        self.app.update();
        // A search may span a few frames of a changing world. Then the game's clock stops for it.
        self.frames_searching = if self.is_searching() {
            self.frames_searching + 1
        } else {
            0
        };
        if self.frames_searching <= 3 {
            return true;
        }
        self.app
            .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::ZERO));
        let began = Instant::now();
        while self.is_searching() && began.elapsed() < PATIENCE {
            std::thread::sleep((began.elapsed() / 4).min(Duration::from_millis(10)));
            self.app.update();
        }
        self.app
            .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME));
        self.frames_searching = 0;
        !self.is_searching()
    }

    /// Always false without threads.
    fn is_searching(&self) -> bool {
        let store = self.app.world().get_resource::<DiagnosticsStore>();
        let queue =
            store.and_then(|store| store.get(&ChoquetDiagnosticsPlugin::QUEUE_LENGTH)?.value());
        queue.is_some_and(|length| length > 0.0)
    }

    /// Saves the game, and goes on in a new app.
    pub fn reload(&mut self) {
        let world = self.app.world();
        let registry = world.resource::<AppTypeRegistry>().clone();
        let registry = registry.read();
        let entities = world.archetypes().iter().flat_map(|kind| kind.entities());
        let save = DynamicWorldBuilder::from_world(world, &registry)
            .deny_all_resources()
            .extract_entities(entities.map(|entity| entity.id()))
            .remove_empty_entities();
        let save = save.build().serialize(&registry).unwrap();

        self.app = new_app(self.script.execution);
        let mut server = self.app.world().resource::<AssetServer>().clone();
        let reader = WorldDeserializer {
            type_registry: &registry,
            load_from_path: &mut server,
        };
        let save = reader
            .deserialize(&mut ron::Deserializer::from_str(&save).unwrap())
            .unwrap();
        let mut loaded = EntityHashMap::default();
        save.write_to_world(self.app.world_mut(), &mut loaded)
            .unwrap();
        let lists = [&mut self.sides, &mut self.agents, &mut self.enemies];
        for entity in lists
            .into_iter()
            .flatten()
            .chain(self.obstacles.iter_mut().flatten())
        {
            *entity = loaded.get(entity).copied().unwrap_or_else(|| {
                let gone = self.app.world_mut().spawn_empty().id();
                self.app.world_mut().despawn(gone);
                gone
            });
        }
    }

    pub fn set_terrain(&mut self, tile: Tile, letter: char) {
        let mut grid = self
            .app
            .world_mut()
            .get_mut::<NavGrid>(self.sides[0])
            .unwrap();
        grid.set_terrain(tile, terrain(letter)).unwrap();
    }
}
