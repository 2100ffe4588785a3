//! Shows the movement range, the way to the hovered tile, and its danger.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::board::{Soldier, Square, TILE};
use crate::orders::{ALLOWANCE, Turn};

const SAFE: Color = Color::srgb(0.15, 0.4, 0.65);
const DEADLY: Color = Color::srgb(0.9, 0.3, 0.1);
/// The danger that is drawn as deadly.
const MOST_DANGER: f32 = 8.0;
const HELP: &str = "Click: select or move.  Right click: all march.  Space: next turn.";

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, spawn_text)
        .add_systems(Update, (paint_squares, paint_soldiers, draw_way, describe));
}

fn spawn_text(mut commands: Commands) {
    let node = Node {
        position_type: PositionType::Absolute,
        left: px(40),
        bottom: px(16),
        ..default()
    };
    commands.spawn((Text::default(), TextFont::from_font_size(16.0), node));
}

fn paint_squares(
    mut squares: Query<(&Square, &mut Sprite)>,
    map: Single<Entity, With<NavGrid>>,
    outlooks: Res<Outlooks>,
    turn: Res<Turn>,
) {
    for (&Square(tile, ground), mut sprite) in &mut squares {
        let heat = outlooks
            .get(*map)
            .map_or(0.0, |outlook| outlook.mean_added_cost(tile));
        sprite.color = match turn.reach.as_ref().and_then(|reach| reach.get(tile)) {
            Some(reached) => {
                let share = (reached.cost.danger() as f32 / MOST_DANGER).min(1.0);
                SAFE.mix(&DEADLY, share.sqrt()).mix(&ground, 0.3)
            }
            None => ground.mix(&DEADLY, (0.08 * heat as f32).min(0.3)),
        };
    }
}

fn paint_soldiers(mut soldiers: Query<(Entity, &Soldier, &mut Sprite)>, turn: Res<Turn>) {
    for (unit, soldier, mut sprite) in &mut soldiers {
        sprite.color = if Some(unit) == turn.selected {
            Color::srgb(1.0, 0.9, 0.3)
        } else if soldier.has_moved {
            Color::srgb(0.4, 0.6, 0.45)
        } else {
            Color::WHITE
        };
    }
}

fn draw_way(map: Single<(&NavGrid, &NavPlacement)>, turn: Res<Turn>, mut gizmos: Gizmos) {
    let Some((reach, end)) = turn.reach.as_ref().zip(turn.hovered) else {
        return;
    };
    let Some(way) = reach.path_to(end) else {
        return;
    };
    let point = |tile| map.1.to_world(map.0, tile).truncate();
    gizmos.linestrip_2d(way.into_iter().map(point), Color::WHITE);
    gizmos.rect_2d(point(end), Vec2::splat(0.9 * TILE), Color::WHITE);
}

fn describe(mut text: Single<&mut Text>, soldiers: Query<&Soldier>, turn: Res<Turn>) {
    let soldier = turn.selected.and_then(|unit| soldiers.get(unit).ok());
    let name = soldier.map_or("All have moved", |soldier| soldier.name);
    let reached = turn
        .reach
        .as_ref()
        .zip(turn.hovered)
        .and_then(|(reach, tile)| reach.get(tile));
    let way = reached.map_or_else(String::new, |reached| {
        let cost = &reached.cost;
        let costs: Vec<String> = cost
            .costs()
            .iter()
            .map(|cost| format!("{cost:.1}"))
            .collect();
        format!(
            "Movement {:.1} of {ALLOWANCE}, danger {:.1}. Cost by the sniper's place: {}",
            cost.movement(),
            cost.danger(),
            costs.join(" or ")
        )
    });
    text.0 = format!("Turn {}. {name}\n{way}\n{HELP}", turn.number + 1);
}
