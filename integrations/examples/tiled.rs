//! `bevy_ecs_tiled` draws a map, and an agent walks round its walls.

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use bevy_choquet_integrations::{headless, walk};
use bevy_ecs_tiled::prelude::{TiledMap, TiledPlugin, TilemapAnchor};

fn main() {
    let positions = walk(&mut game());
    println!("arrived after {} frames", positions.len());
}

fn game() -> App {
    let mut app = App::new();
    app.add_plugins((headless, TiledPlugin::default(), ChoquetPlugin::default()))
        .add_systems(Startup, setup);
    app
}

fn setup(assets: Res<AssetServer>, mut commands: Commands) {
    // On one entity, the grid takes the map's anchor and transform.
    commands.spawn((
        TiledMap(assets.load("yard.tmx")),
        LevelHandle(assets.load("tiled.level.ron")),
        TilemapAnchor::Center,
        Transform::from_scale(Vec3::splat(2.0)),
    ));
    let start = Transform::from_xyz(-144.0, 80.0, 1.0);
    let agent = commands.spawn((ChoquetAgent::default(), PathFollower::new(200.0), start));
    let request = ChoquetPathRequest::new(agent.id(), Tile::new(9, 5));
    commands.trigger(request);
}

#[test]
fn the_agent_walks_round_the_drawn_walls() {
    use bevy_choquet_integrations::{assert_walks_round, drawn_tiles, run_until};
    use bevy_ecs_tilemap::prelude::TileTextureIndex;

    let mut app = game();
    let positions = walk(&mut app);
    run_until(&mut app, |world| !drawn_tiles::<()>(world).is_empty());
    let world = app.world_mut();
    let tiles = drawn_tiles::<()>(world).into_iter();
    let walls = tiles.filter(|(tile, _)| world.get::<TileTextureIndex>(*tile).unwrap().0 == 1);
    let walls: Vec<_> = walls.map(|(_, centre)| centre).collect();
    assert_walks_round(&positions, &walls, 32.0);

    let mut threats = world.query_filtered::<&Transform, With<Threat>>();
    let threat = threats.single(world).unwrap().translation;
    let mut objects =
        world.query_filtered::<&GlobalTransform, With<bevy_ecs_tiled::prelude::TiledObject>>();
    assert_eq!(
        threat.xy(),
        objects.single(world).unwrap().translation().xy()
    );
}
