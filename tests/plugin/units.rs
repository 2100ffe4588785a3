//! Units that take up room, closed links, and questions.

mod chaos;
mod gates;
mod questions;
mod room;

use std::collections::BTreeMap;

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::game::*;

/// The manual's own movement for units, at this many tiles a frame.
#[derive(Component, Clone, Copy, Reflect)]
#[reflect(Component)]
#[type_path = "units"]
pub struct Driven(pub f32);

fn drive(mut units: Query<(&Occupancy, &Driven, &mut Transform)>) {
    for (occupancy, speed, mut transform) in &mut units {
        if let Some(target) = occupancy.next_position() {
            // On a long link it would pass over other units.
            let distance = transform.translation.distance(target);
            let reach = if distance > 3.0 { distance } else { speed.0 };
            transform.translation = transform.translation.move_towards(target, reach);
        }
    }
}

const DOOR: [&str; 5] = [
    "....#....",
    "....#....",
    ".........",
    "....#....",
    "....#....",
];

impl Game {
    /// A game that can be saved, in which `Driven` units move.
    pub fn for_units() -> Self {
        let mut game = Self::for_saves(lockstep());
        game.register_type::<Driven>().add_systems(Update, drive);
        game
    }

    pub fn with_units_on(grid: NavGrid) -> (Self, Entity) {
        let mut game = Self::for_units();
        let map = game.spawn(grid);
        (game, map)
    }

    /// A unit that walks 10 tiles a second, as a follower or by `drive`.
    pub fn unit(&mut self, map: Entity, tile: (i32, i32), is_follower: bool) -> Entity {
        let place = Transform::from_translation(self.centre(map, tile));
        let unit = (TakesRoom::default().moving_at(10.0), place);
        if is_follower {
            self.spawn((unit, PathFollower::new(10.0)))
        } else {
            self.spawn((unit, Driven(0.2)))
        }
    }

    pub fn order(&mut self, unit: Entity, goal: (i32, i32)) {
        self.send(ChoquetPathRequest::new(unit, goal));
    }

    /// Judges by the units' positions alone. Two on one tile are nearer than half a tile, or
    /// would have to be in its far corners; two that swap or cross come nearer still.
    #[track_caller]
    pub fn assert_apart(&mut self, map: Entity) {
        let mut units = self.world_mut().query_filtered::<Entity, With<TakesRoom>>();
        let units: Vec<Entity> = units.iter(self.world()).collect();
        let mut tiles = BTreeMap::new();
        for (index, &unit) in units.iter().enumerate() {
            let position = self.position(unit);
            // At the very corner of a tile, rounding decides which it is in.
            if position.distance(self.centre(map, self.tile(map, unit))) < 0.5
                && let Some(other) = tiles.insert(self.tile(map, unit), unit)
            {
                panic!(
                    "two on one tile: {:?}",
                    [unit, other].map(|unit| self.get::<Occupancy>(unit))
                );
            }
            for &other in &units[..index] {
                assert!(
                    position.distance(self.position(other)) > 0.4,
                    "two meet at {position}"
                );
            }
        }
    }

    /// Runs until each unit is on its tile and has nowhere to go. They must keep apart.
    #[track_caller]
    pub fn assert_all_get_to(&mut self, map: Entity, goals: &[(Entity, (i32, i32))]) {
        let is_there = |game: &Self, &(unit, goal): &(Entity, (i32, i32))| {
            game.position(unit).distance(game.centre(map, goal)) < 0.06
                && game.get::<Occupancy>(unit).next_position().is_none()
        };
        for _ in 0..3_000 {
            self.update();
            self.assert_apart(map);
            if goals.iter().all(|goal| is_there(self, goal)) {
                return;
            }
        }
        let late = goals.iter().filter(|goal| !is_there(self, goal));
        let late = late.map(|&(unit, goal)| (goal, self.position(unit), self.state(unit)));
        panic!("{:?}", late.collect::<Vec<_>>());
    }

    /// How many events of a kind there are from now on.
    pub fn count<E: Event>(&mut self) -> impl Fn(&Self) -> usize + use<E> {
        #[derive(Component)]
        struct Count(usize);
        let counter = self.spawn(Count(0));
        self.add_observer(move |_: On<E>, mut counts: Query<&mut Count>| {
            counts.get_mut(counter).unwrap().0 += 1;
        });
        move |game| game.get::<Count>(counter).0
    }
}

#[test]
fn reflected_types_keep_their_paths() {
    let game = Game::new();
    let registry = game.world().resource::<AppTypeRegistry>().read();
    for name in ["TakesRoom", "Occupancy", "Gates", "AtGate"] {
        let path = format!("bevy_choquet::plugin::units::{name}");
        assert!(registry.get_with_type_path(&path).is_some(), "{path}");
    }
}
