//! One deployment is the true one, and the squad finds out which by looking.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::markers::Hairlines;
use crate::scene::{Soldier, TILE};

/// How far a soldier sees, in tiles.
const SIGHT: f32 = 10.0;

#[derive(Resource)]
pub struct Recon {
    pub is_on: bool,
    /// Chooses the truth: the last scenario at first, then each before it in turn.
    pub round: usize,
}

pub fn plugin(app: &mut App) {
    app.insert_resource(Recon {
        is_on: true,
        round: 0,
    })
    .add_systems(Update, look.run_if(|recon: Res<Recon>| recon.is_on));
}

/// Each place in sight where some scenario has an enemy is reported as held or as empty.
fn look(
    map: Single<(Entity, &NavGrid, &NavPlacement, &Scenarios)>,
    squad: Query<(&Soldier, &Transform)>,
    enemies: Query<(&Transform, &InScenario)>,
    recon: Res<Recon>,
    mut gizmos: Gizmos<Hairlines>,
    mut commands: Commands,
) {
    let (entity, grid, placement, scenarios) = *map;
    let Some(truth) = scenarios.iter().rev().cycle().nth(recon.round) else {
        return;
    };
    let tile_of = |transform: &Transform| placement.to_tile(grid, transform.translation);
    for (soldier, eye) in &squad {
        let position = eye.translation.truncate();
        gizmos
            .circle_2d(position, SIGHT * TILE, soldier.colour.with_alpha(0.07))
            .resolution(64);
        for (place, _) in enemies
            .iter()
            .filter(|(place, _)| place.translation.truncate().distance(position) <= SIGHT * TILE)
        {
            let Some((from, tile)) = tile_of(eye).zip(tile_of(place)) else {
                continue;
            };
            if grid.is_in_sight(from, tile) {
                let is_held = enemies
                    .iter()
                    .any(|(other, scenario)| scenario.0 == truth && tile_of(other) == Some(tile));
                let seen = if is_held {
                    Observation::enemy_at(tile)
                } else {
                    Observation::empty([tile])
                };
                commands.trigger(Observed::new(entity, seen));
                gizmos.line_2d(
                    position,
                    place.translation.truncate(),
                    Color::WHITE.with_alpha(if is_held { 0.7 } else { 0.15 }),
                );
            }
        }
    }
}
