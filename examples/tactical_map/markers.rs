//! Soldiers, enemies, routes and the goal.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::scene::{Goal, SQUAD, Soldier, TILE, centre};
use crate::view::{Shown, scenario_colour};

/// The group for thin lines; routes use the default one.
#[derive(Default, Reflect, GizmoConfigGroup)]
pub struct Hairlines;

/// The group for the branches that a soldier takes only if it sees the unlikely.
#[derive(Default, Reflect, GizmoConfigGroup)]
struct Branches;

pub fn plugin(app: &mut App) {
    app.init_gizmo_group::<Branches>()
        .init_gizmo_group::<Hairlines>()
        .add_systems(Startup, widen_lines)
        .add_systems(Update, (dress_soldiers, dress_enemies, draw_routes));
}

fn widen_lines(mut store: ResMut<GizmoConfigStore>) {
    let routes = &mut store.config_mut::<DefaultGizmoConfigGroup>().0.line;
    routes.width = 3.5;
    routes.joints = GizmoLineJoint::Round(4);
    store.config_mut::<Branches>().0.line.width = 1.8;
    store.config_mut::<Hairlines>().0.line.width = 1.2;
}

fn dress_soldiers(
    squad: Query<(Entity, &Soldier), Added<Soldier>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<ColorMaterial>>,
    mut commands: Commands,
) {
    for (entity, soldier) in &squad {
        let mut disc = |radius: f32, colour| {
            (
                Mesh2d(meshes.add(Circle::new(radius * TILE))),
                MeshMaterial2d(materials.add(colour)),
            )
        };
        let rim = (
            disc(0.62, Color::BLACK),
            Transform::from_xyz(0.0, 0.0, -0.1),
        );
        commands
            .entity(entity)
            .insert(disc(0.48, soldier.colour))
            .with_child(rim);
    }
}

/// An enemy is a diamond with the number of its scenario, faint once that is ruled out or hidden.
fn dress_enemies(
    map: Single<(&Scenarios, &Knowledge)>,
    scenarios: Query<(&Scenario, &Threats)>,
    mut enemies: Query<(&mut Transform, Option<&mut Sprite>)>,
    shown: Res<Shown>,
    mut commands: Commands,
) {
    let (list, knowledge) = *map;
    for (index, (scenario, threats)) in scenarios.iter_many(list.iter()).enumerate() {
        let is_faint =
            knowledge.is_ruled_out(&scenario.name) || shown.0.is_some_and(|only| only != index);
        let colour = scenario_colour(index).with_alpha(if is_faint { 0.15 } else { 1.0 });
        for enemy in threats.iter() {
            match enemies.get_mut(enemy) {
                Ok((_, Some(mut sprite))) => sprite.color = colour.into(),
                Ok((mut transform, None)) => {
                    let turn = Quat::from_rotation_z(std::f32::consts::FRAC_PI_4);
                    transform.translation.z = 5.0;
                    transform.rotation = turn;
                    let upright = Transform::from_xyz(0.0, 0.0, 0.1).with_rotation(turn.inverse());
                    let number = (
                        Text2d::new((index + 1).to_string()),
                        TextFont::from_font_size(14.0),
                        TextColor::BLACK,
                        upright,
                    );
                    commands
                        .entity(enemy)
                        .insert(Sprite::from_color(colour, Vec2::splat(TILE)))
                        .with_child(number);
                }
                Err(_) => {}
            }
        }
    }
}

fn draw_routes(
    map: Single<(&NavGrid, &NavPlacement)>,
    squad: Query<(&Soldier, &Transform, &ChoquetPath)>,
    goal: Res<Goal>,
    mut gizmos: Gizmos,
    mut branches: Gizmos<Branches>,
) {
    let (grid, placement) = *map;
    for (soldier, transform, path) in &squad {
        // Side by side, so that routes which share tiles can all be seen.
        let lane = SQUAD
            .iter()
            .position(|other| other.name == soldier.name)
            .unwrap_or(0);
        let aside = Vec2::new(0.35, 1.0) * [0.0, 4.0, -4.0][lane];
        let ahead = path
            .remaining_positions(grid, placement)
            .map(|point| point.truncate() + aside);
        let colour = soldier
            .colour
            .with_alpha(if path.is_blocked() { 0.25 } else { 1.0 });
        for branch in path.other_branches() {
            let points = branch.tiles().iter().map(|&tile| centre(tile) + aside);
            branches.linestrip_2d(points, soldier.colour);
        }
        for fork in path
            .other_branches()
            .map(|branch| centre(branch.tiles()[0]) + aside)
        {
            gizmos.circle_2d(fork, 0.28 * TILE, Color::WHITE);
        }
        gizmos.linestrip_2d(
            [transform.translation.truncate()].into_iter().chain(ahead),
            colour,
        );
    }
    for radius in [0.3, 0.8] {
        gizmos.circle_2d(centre(goal.0), radius * TILE, Color::WHITE);
    }
}
