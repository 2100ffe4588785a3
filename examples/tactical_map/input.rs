//! The mouse and the keys.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::recon::Recon;
use crate::scene::{GOAL, Goal, Soldier, TILE, centre};
use crate::view::Shown;

pub const HELP: [(&str, &str); 7] = [
    ("click", "set the goal and walk"),
    ("drag enemy", "move it"),
    ("right drag", "paint or clear walls"),
    ("1-9, 0", "heat of one scenario, of all"),
    ("space", "walk or hold"),
    ("H", "scouting on or off"),
    ("R", "restart with another truth"),
];

/// In world units a second.
const SPEED: f32 = 6.0 * TILE;

/// The tile under the mouse, if that is on the map.
#[derive(Resource, Default)]
struct Pointer(Option<Tile>);

pub fn plugin(app: &mut App) {
    app.init_resource::<Pointer>()
        .add_systems(Update, (point, left_button, right_button, keys).chain());
}

fn point(
    window: Single<&Window>,
    camera: Single<(&Camera, &GlobalTransform)>,
    map: Single<(&NavGrid, &NavPlacement)>,
    mut pointer: ResMut<Pointer>,
) {
    let ((camera, eye), (grid, placement)) = (*camera, *map);
    let position = window
        .cursor_position()
        .and_then(|cursor| camera.viewport_to_world_2d(eye, cursor).ok());
    let tile = position.and_then(|position| placement.to_tile(grid, position.extend(0.0)));
    pointer.0 = tile.filter(|&tile| grid.shape().contains(tile));
}

fn left_button(
    (buttons, pointer): (Res<ButtonInput<MouseButton>>, Res<Pointer>),
    mut enemies: Query<(Entity, &mut Transform), With<InScenario>>,
    mut squad: Query<&mut PathFollower>,
    mut goal: ResMut<Goal>,
    mut dragged: Local<Option<Entity>>,
) {
    let Some(tile) = pointer.0 else { return };
    if buttons.just_pressed(MouseButton::Left) {
        let is_under = |(_, enemy): &(Entity, &Transform)| {
            enemy.translation.truncate().distance(centre(tile)) < 1.2 * TILE
        };
        *dragged = enemies.iter().find(is_under).map(|(enemy, _)| enemy);
        if dragged.is_none() {
            goal.0 = tile;
            squad
                .iter_mut()
                .for_each(|mut follower| follower.speed = SPEED);
        }
    } else if buttons.pressed(MouseButton::Left)
        && let Some((_, mut enemy)) = dragged.and_then(|enemy| enemies.get_mut(enemy).ok())
    {
        enemy.translation = centre(tile).extend(enemy.translation.z);
    }
}

/// A stroke that starts on a wall clears walls; any other builds them.
fn right_button(
    (buttons, pointer): (Res<ButtonInput<MouseButton>>, Res<Pointer>),
    mut grid: Single<&mut NavGrid>,
    squad: Query<&Transform, With<Soldier>>,
    mut stroke: Local<Option<(Tile, bool)>>,
) -> Result {
    let is_down = buttons.pressed(MouseButton::Right) || buttons.just_pressed(MouseButton::Right);
    let Some(tile) = pointer.0.filter(|_| is_down) else {
        *stroke = None;
        return Ok(());
    };
    let (mut brush, clears) =
        stroke.unwrap_or((tile, grid.terrain(tile).is_some_and(Terrain::blocks_sight)));
    *stroke = Some((tile, clears));
    loop {
        let is_taken = squad
            .iter()
            .any(|soldier| soldier.translation.truncate().distance(centre(brush)) < TILE);
        if clears && grid.terrain(brush).is_some_and(Terrain::blocks_sight) {
            grid.set_terrain(brush, Terrain::GROUND)?;
        } else if !clears && !is_taken && grid.is_open(brush) {
            grid.set_terrain(brush, Terrain::WALL)?;
        }
        if brush == tile {
            return Ok(());
        }
        // A fast mouse skips tiles, and a wall with holes would be no wall.
        brush = brush.offset((tile.x - brush.x).signum(), (tile.y - brush.y).signum());
    }
}

fn keys(
    keys: Res<ButtonInput<KeyCode>>,
    scenarios: Option<Single<&Scenarios>>,
    mut squad: Query<(&Soldier, &mut Transform, &mut PathFollower)>,
    (mut shown, mut recon, mut goal): (ResMut<Shown>, ResMut<Recon>, ResMut<Goal>),
) {
    use KeyCode::*;
    let digits = [
        Digit0, Digit1, Digit2, Digit3, Digit4, Digit5, Digit6, Digit7, Digit8, Digit9,
    ];
    let in_use = &digits[..digits.len().min(1 + scenarios.map_or(0, |all| all.len()))];
    if let Some(digit) = in_use.iter().position(|&digit| keys.just_pressed(digit)) {
        shown.0 = digit.checked_sub(1);
    }
    if keys.just_pressed(Space) {
        squad
            .iter_mut()
            .for_each(|(.., mut follower)| follower.speed = SPEED - follower.speed);
    }
    if keys.just_pressed(KeyH) {
        recon.is_on = !recon.is_on;
    }
    if keys.just_pressed(KeyR) {
        recon.round += 1;
        goal.0 = GOAL;
        for (soldier, mut transform, mut follower) in &mut squad {
            transform.translation = centre(soldier.start).extend(transform.translation.z);
            follower.speed = 0.0;
        }
    }
}
