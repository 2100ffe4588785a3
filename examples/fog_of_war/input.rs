//! The mouse and the keys.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::scene::Scout;
use crate::view::Shown;

pub const HELP: &str = "click: send the scouts    right click: report a noise    \
    F: lift the fog    H: belief or danger    space: pause";

pub fn plugin(app: &mut App) {
    app.add_systems(Update, (click, keys));
}

fn click(
    (buttons, window): (Res<ButtonInput<MouseButton>>, Single<&Window>),
    camera: Single<(&Camera, &GlobalTransform)>,
    map: Single<(&NavGrid, &NavPlacement)>,
    mut war: Single<&mut FogOfWar>,
    scouts: Query<Entity, With<Scout>>,
    mut commands: Commands,
) -> Result {
    let ((camera, eye), (grid, placement)) = (*camera, *map);
    let position =
        (window.cursor_position()).and_then(|at| camera.viewport_to_world_2d(eye, at).ok());
    let tile = position.and_then(|position| placement.to_tile(grid, position.extend(0.0)));
    let Some(tile) = tile.filter(|&tile| grid.shape().contains(tile)) else {
        return Ok(());
    };
    if buttons.just_pressed(MouseButton::Left) {
        for scout in &scouts {
            commands.trigger(ChoquetPathRequest::new(scout, tile).allowing_partial());
        }
    }
    if buttons.just_pressed(MouseButton::Right) {
        war.hear_something(grid, tile, 4.0)?;
    }
    Ok(())
}

fn keys(
    keys: Res<ButtonInput<KeyCode>>,
    mut shown: ResMut<Shown>,
    mut time: ResMut<Time<Virtual>>,
) {
    shown.is_fog_lifted ^= keys.just_pressed(KeyCode::KeyF);
    shown.is_danger ^= keys.just_pressed(KeyCode::KeyH);
    if keys.just_pressed(KeyCode::Space) {
        if time.is_paused() {
            time.unpause();
        } else {
            time.pause();
        }
    }
}
