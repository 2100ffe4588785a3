//! A 3D scene on the XZ plane, with a walkway above the yard. A wide cart and a scout go to and
//! fro; only the scout fits on the walkway, which keeps it out of the guard's reach.
//!
//! ```text
//! cargo run --example scene_3d --features demo_3d
//! ```

use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy_choquet::prelude::*;

const FLOOR_HEIGHT: f32 = 3.0;
const ENDS: [Tile; 2] = [Tile::new(2, 10), Tile::new(29, 10)];

fn main() -> AppExit {
    App::new()
        .add_plugins((DefaultPlugins, ChoquetPlugin::default(), ChoquetDebugPlugin))
        .add_systems(Startup, setup)
        .add_observer(turn_back)
        .run()
}

fn yard() -> Result<Grid> {
    let mut grid = Grid::filled(Shape::new(32, 21).with_floors(2), Terrain::GAP)?;
    for tile in grid.shape().tiles().filter(|tile| tile.floor == 0) {
        let is_wall = tile.x == 16 && !(1..=4).contains(&tile.y) && !(13..=17).contains(&tile.y);
        grid.set_terrain(
            tile,
            if is_wall {
                Terrain::WALL
            } else {
                Terrain::GROUND
            },
        )?;
    }
    for x in 8..=24 {
        grid.set_terrain(Tile::new(x, 8).on_floor(1), Terrain::GROUND)?;
    }
    for x in [8, 24] {
        grid.add_link(Link::new((x, 8), Tile::new(x, 8).on_floor(1), 4.0).named("ladder"))?;
    }
    Ok(grid)
}

fn setup(
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
    mut commands: Commands,
) -> Result {
    let (grid, placement) = (
        yard()?,
        NavPlacement(Placement::xz(1.0).with_floor_height(FLOOR_HEIGHT)),
    );
    let cube = meshes.add(Cuboid::default());
    let [paving, stone, blue, yellow] = [
        (0.25, 0.3, 0.27),
        (0.6, 0.6, 0.65),
        (0.3, 0.9, 1.0),
        (1.0, 0.8, 0.2),
    ]
    .map(|(red, green, blue)| materials.add(Color::srgb(red, green, blue)));
    let block = |tile: Tile, size: Vec3, lift: f32, material: &Handle<StandardMaterial>| {
        let place = Transform::from_translation(placement.to_world(&grid, tile) + Vec3::Y * lift)
            .with_scale(size);
        (
            Mesh3d(cube.clone()),
            MeshMaterial3d(material.clone()),
            place,
        )
    };
    for tile in grid.shape().tiles() {
        if grid.is_open(tile) {
            commands.spawn(block(
                tile,
                Vec3::new(0.96, 0.2, 0.96),
                -0.15,
                if tile.floor == 0 { &paving } else { &stone },
            ));
        } else if grid.terrain(tile) == Some(Terrain::WALL) {
            commands.spawn(block(tile, Vec3::new(1.0, 2.0, 1.0), 1.0, &stone));
        }
    }
    for ladder in grid.links() {
        commands.spawn(block(
            ladder.from,
            Vec3::new(0.2, FLOOR_HEIGHT, 0.2),
            FLOOR_HEIGHT / 2.0,
            &stone,
        ));
    }

    let wary = Profile::new(CapacitySpec::Cautious(2.0), Disutility::Linear)?;
    for (size, material) in [(1, &blue), (3, &yellow)] {
        let agent = ChoquetAgent::from_profile(
            wary.clone()
                .with_mobility(Mobility::default().with_size(size)?),
        );
        let body = block(
            ENDS[0],
            Vec3::new(0.8 * size as f32, 1.0, 0.8 * size as f32),
            0.5,
            material,
        );
        let agent = commands
            .spawn((agent, PathFollower::new(6.0 - size as f32), body))
            .id();
        commands.trigger(ChoquetPathRequest::new(agent, ENDS[1]).smoothed());
    }
    let guard = Threat::new(6.0, 6.0).with_line_of_sight();
    let suspects = Suspects::default().enemy(
        "guard",
        [(guard.at((18, 15)), 3.0), (guard.at((18, 3)), 1.0)],
    );
    commands.spawn((
        NavGrid(grid),
        placement,
        SpawnScenarios(suspects.scenarios()?),
    ));

    let eye = Transform::from_xyz(12.0, 22.0, 36.0).looking_at(Vec3::new(16.0, 0.0, 11.0), Vec3::Y);
    commands.spawn((Camera3d::default(), Tonemapping::None, eye));
    commands.spawn((
        DirectionalLight {
            illuminance: 4_000.0,
            ..default()
        },
        Transform::from_xyz(-1.0, 3.0, 2.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    Ok(())
}

fn turn_back(arrived: On<Arrived>, mut commands: Commands) {
    let other_end = ENDS[usize::from(arrived.tile == ENDS[0])];
    commands.trigger(ChoquetPathRequest::new(arrived.entity, other_end).smoothed());
}
