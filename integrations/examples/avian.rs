//! An `avian2d` body is steered along a path, is blown back behind a wall, and finds its way again.

use avian2d::prelude::*;
use bevy::prelude::*;
use bevy_choquet::prelude::*;
use bevy_choquet_integrations::{headless, walk};

const TILE: f32 = 16.0;
const SPEED: f32 = 4.0 * TILE;
/// The most that an agent's own legs change its velocity in a second.
const ACCELERATION: f32 = 40.0 * TILE;

#[derive(Component)]
struct Wall;

fn main() {
    let positions = walk(&mut game());
    println!("arrived after {} frames", positions.len());
}

fn game() -> App {
    let physics = PhysicsPlugins::default().with_length_unit(TILE);
    let mut app = App::new();
    app.add_plugins((headless, physics, ChoquetPlugin::default()))
        .insert_resource(Gravity::ZERO)
        .add_systems(Startup, setup)
        .add_systems(FixedUpdate, (steer, blast).chain())
        .add_observer(build_walls);
    app
}

fn setup(assets: Res<AssetServer>, mut commands: Commands) {
    commands.spawn((
        LevelHandle(assets.load("avian.level.ron")),
        NavPlacement(Placement::xy(TILE)),
    ));
    // It has no `PathFollower`: the physics moves it, and the plugin tracks where it is.
    let agent = commands.spawn((
        ChoquetAgent::default(),
        Transform::from_xyz(8.0, 8.0, 0.0),
        RigidBody::Dynamic,
        Collider::circle(0.3 * TILE),
        LockedAxes::ROTATION_LOCKED,
        Friction::ZERO,
    ));
    let request = ChoquetPathRequest::new(agent.id(), Tile::new(9, 5));
    commands.trigger(request);
}

fn build_walls(
    added: On<Add, NavGrid>,
    grids: Query<(&NavGrid, &NavPlacement)>,
    mut commands: Commands,
) -> Result {
    let (grid, placement) = grids.get(added.entity)?;
    for tile in grid.shape().tiles().filter(|&tile| !grid.is_open(tile)) {
        let place = Transform::from_translation(placement.to_world(grid, tile));
        commands.spawn((
            Wall,
            RigidBody::Static,
            Collider::rectangle(TILE, TILE),
            place,
        ));
    }
    Ok(())
}

fn steer(
    mut agents: Query<(&ChoquetPath, &Position, &mut LinearVelocity)>,
    grids: Query<(&NavGrid, &NavPlacement)>,
    time: Res<Time>,
) -> Result {
    for (path, position, mut velocity) in &mut agents {
        let (grid, placement) = grids.get(path.grid())?;
        let wanted = match path.next_position(grid, placement) {
            Some(next) => (next.truncate() - position.0).normalize_or_zero() * SPEED,
            None => Vec2::ZERO,
        };
        velocity.0 = velocity.move_towards(wanted, ACCELERATION * time.delta_secs());
    }
    Ok(())
}

/// Once, as the agent is about to clear the second wall, throws it back along that wall.
fn blast(agent: Single<(&ChoquetPath, &mut LinearVelocity)>, mut has_blown: Local<bool>) {
    let (path, mut velocity) = agent.into_inner();
    if !*has_blown && path.current_tile() == Tile::new(5, 1) {
        velocity.0 = Vec2::new(-0.5, 17.0) * TILE;
        *has_blown = true;
    }
}

#[test]
fn the_body_arrives_though_it_is_pushed_off_its_path() {
    let mut app = game();
    let positions = walk(&mut app);
    let world = app.world_mut();
    let mut walls = world.query_filtered::<&Transform, With<Wall>>();
    let walls: Vec<_> = walls
        .iter(world)
        .map(|wall| wall.translation.xy())
        .collect();
    bevy_choquet_integrations::assert_walks_round(&positions, &walls, TILE);

    let tiles: Vec<_> = positions.iter().map(|at| (at / TILE).floor()).collect();
    let blown = tiles.iter().position(|&tile| tile == Vec2::new(5.0, 1.0));
    let is_behind_the_wall = |tile: &Vec2| tile.x == 5.0 && tile.y >= 4.0;
    assert!(tiles[blown.unwrap()..].iter().any(is_behind_the_wall));
    assert_eq!(tiles.last(), Some(&Vec2::new(9.0, 5.0)));
}
