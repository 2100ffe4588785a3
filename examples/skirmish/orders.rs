//! The player's turn: what the selected unit can do, and the orders.

use bevy::prelude::*;
use bevy_choquet::grid::{Movement, Reach};
use bevy_choquet::prelude::*;

use crate::board::Soldier;

pub const ALLOWANCE: f64 = 7.0;

#[derive(Resource, Default)]
pub struct Turn {
    pub number: u32,
    pub selected: Option<Entity>,
    pub hovered: Option<Tile>,
    /// Where the selected unit can go, if it has yet to move.
    pub reach: Option<Reach>,
}

/// On a unit whose path is still to be cut down to one turn.
#[derive(Component)]
struct Marching;

pub fn plugin(app: &mut App) {
    app.init_resource::<Turn>()
        .add_systems(Update, (hover, find_reach, click, march, end_turn).chain())
        .add_observer(stop_after_one_turn);
}

fn hover(
    window: Single<&Window>,
    camera: Single<(&Camera, &GlobalTransform)>,
    map: Single<(&NavGrid, &NavPlacement)>,
    mut turn: ResMut<Turn>,
) {
    let cursor = window.cursor_position();
    let position = cursor.and_then(|cursor| camera.0.viewport_to_world_2d(camera.1, cursor).ok());
    turn.hovered = position.and_then(|position| map.1.to_tile(map.0, position.extend(0.0)));
}

fn find_reach(
    mut questions: Questions,
    soldiers: Query<(Entity, &Soldier, &Occupancy)>,
    mut turn: ResMut<Turn>,
) {
    let ready = || soldiers.iter().filter(|(_, soldier, _)| !soldier.has_moved);
    let chosen = ready().find(|&(unit, ..)| Some(unit) == turn.selected);
    let chosen = chosen.or_else(|| ready().next());
    turn.selected = chosen.map(|(unit, ..)| unit);
    turn.reach = chosen.and_then(|(unit, _, occupancy)| {
        let movement = questions.movement(unit, ALLOWANCE, Passing::Friends).ok()?;
        questions.reach(unit, occupancy.tile()?, &movement).ok()
    });
}

fn click(
    buttons: Res<ButtonInput<MouseButton>>,
    mut soldiers: Query<(Entity, &mut Soldier, &Occupancy)>,
    mut turn: ResMut<Turn>,
    mut commands: Commands,
) -> Result {
    let Some(tile) = turn
        .hovered
        .filter(|_| buttons.just_pressed(MouseButton::Left))
    else {
        return Ok(());
    };
    if let Some((unit, ..)) = soldiers
        .iter()
        .find(|(.., occupancy)| occupancy.tile() == Some(tile))
    {
        turn.selected = Some(unit);
    } else if let Some((unit, reach)) = turn.selected.zip(turn.reach.as_ref())
        && let Some(way) = reach.path_to(tile)
    {
        soldiers.get_mut(unit)?.1.has_moved = true;
        commands.trigger(ChoquetPathRequest::along(unit, way));
    }
    Ok(())
}

/// Sends all who have yet to move towards one tile.
fn march(
    buttons: Res<ButtonInput<MouseButton>>,
    mut soldiers: Query<(Entity, &mut Soldier)>,
    turn: Res<Turn>,
    mut commands: Commands,
) {
    let Some(tile) = turn
        .hovered
        .filter(|_| buttons.just_pressed(MouseButton::Right))
    else {
        return;
    };
    for (unit, mut soldier) in soldiers
        .iter_mut()
        .filter(|(_, soldier)| !soldier.has_moved)
    {
        soldier.has_moved = true;
        commands.entity(unit).insert(Marching);
        commands.trigger(ChoquetPathRequest::new(unit, tile).allowing_partial());
    }
}

fn stop_after_one_turn(
    found: On<PathFound>,
    paths: Query<&ChoquetPath, With<Marching>>,
    mut questions: Questions,
    mut commands: Commands,
) -> Result {
    let Ok(path) = paths.get(found.entity) else {
        return Ok(());
    };
    commands.entity(found.entity).remove::<Marching>();
    // The others are about to move, so no tile counts as taken.
    let turns = questions.turns(
        found.entity,
        path.route().tiles(),
        &Movement::new(ALLOWANCE),
    )?;
    if let [[.., end], _, ..] = turns[..] {
        commands.trigger(ChoquetPathRequest::new(found.entity, *end));
    }
    Ok(())
}

fn end_turn(
    keys: Res<ButtonInput<KeyCode>>,
    mut soldiers: Query<&mut Soldier>,
    mut turn: ResMut<Turn>,
) {
    if keys.just_pressed(KeyCode::Space) {
        turn.number += 1;
        for mut soldier in &mut soldiers {
            soldier.has_moved = false;
        }
    }
}
