//! `bevy_ecs_ldtk` draws a level, and an agent walks round its walls.

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use bevy_choquet_integrations::{headless, walk};
use bevy_ecs_ldtk::{LdtkPlugin, LdtkWorldBundle, LevelSelection};

fn main() {
    let positions = walk(&mut game());
    println!("arrived after {} frames", positions.len());
}

fn game() -> App {
    let mut app = App::new();
    app.add_plugins((headless, LdtkPlugin, ChoquetPlugin::default()))
        .insert_resource(LevelSelection::Identifier("Yard".into()))
        .add_systems(Startup, setup);
    app
}

fn setup(assets: Res<AssetServer>, mut commands: Commands) {
    // On one entity, the grid takes the world's transform.
    commands.spawn((
        LdtkWorldBundle {
            ldtk_handle: assets.load("yard.ldtk").into(),
            transform: Transform::from_xyz(-80.0, -48.0, 0.0),
            ..default()
        },
        LevelHandle(assets.load("ldtk.level.ron")),
    ));
    let start = Transform::from_xyz(-70.0, 35.0, 5.0);
    let agent = commands.spawn((ChoquetAgent::default(), PathFollower::new(100.0), start));
    let request = ChoquetPathRequest::new(agent.id(), Tile::new(9, 5));
    commands.trigger(request);
}

#[test]
fn the_agent_walks_round_the_drawn_walls() {
    use bevy_choquet_integrations::{assert_walks_round, drawn_tiles, run_until};

    let walls = drawn_tiles::<With<bevy_ecs_ldtk::IntGridCell>>;
    let mut app = game();
    let positions = walk(&mut app);
    run_until(&mut app, |world| !walls(world).is_empty());
    let walls: Vec<_> = walls(app.world_mut())
        .iter()
        .map(|&(_, centre)| centre)
        .collect();
    assert_walks_round(&positions, &walls, 16.0);
}
