//! Hexagonal tiles, drawn with the debug view. Click to send the agent somewhere.
//!
//! ```text
//! cargo run --example hex --features demo
//! ```

use bevy::prelude::*;
use bevy_choquet::prelude::*;

/// The distance between the centres of two neighbours.
const SPACING: f32 = 36.0;

fn main() -> AppExit {
    App::new()
        .add_plugins((DefaultPlugins, ChoquetPlugin::default(), ChoquetDebugPlugin))
        .add_systems(Startup, setup)
        .add_systems(Update, click)
        .run()
}

fn setup(
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<ColorMaterial>>,
    mut commands: Commands,
) -> Result {
    let shape = Shape::new(31, 21)
        .with_origin(-15, -10)
        .with_topology(Topology::Hex(HexLayout::OddRows));
    let mut grid = Grid::filled(shape, Terrain::GROUND)?;
    for y in (-10..=10_i32).filter(|y| ![-8, -7, 0, 5].contains(y)) {
        grid.set_terrain((0, y), Terrain::WALL)?;
    }
    let placement = NavPlacement(Placement::xy(SPACING));

    let hexagon = meshes.add(RegularPolygon::new(0.95 * SPACING / 3_f32.sqrt(), 6));
    let [ground, wall] = [Color::srgb(0.2, 0.25, 0.23), Color::srgb(0.6, 0.6, 0.65)]
        .map(|colour| materials.add(colour));
    for tile in shape.tiles() {
        let material = MeshMaterial2d(if grid.is_open(tile) {
            ground.clone()
        } else {
            wall.clone()
        });
        commands.spawn((
            Mesh2d(hexagon.clone()),
            material,
            Transform::from_translation(placement.to_world(&grid, tile)),
        ));
    }

    let scout = (
        ChoquetAgent::from_profile(Profile::new(
            CapacitySpec::Cautious(3.0),
            Disutility::Linear,
        )?),
        PathFollower::new(2.0 * SPACING),
        Transform::from_translation(placement.to_world(&grid, (-13, 0)).with_z(1.0)),
        Sprite::from_color(Color::WHITE, Vec2::splat(SPACING / 2.0)),
    );
    let scout = commands.spawn(scout).id();
    let sniper = Threat::new(5.0, 8.0).with_line_of_sight();
    let suspects = Suspects::default().enemy(
        "sniper",
        [(sniper.at((2, 0)), 3.0), (sniper.at((3, 6)), 1.0)],
    );
    commands.spawn((
        NavGrid(grid),
        placement,
        SpawnScenarios(suspects.scenarios()?),
    ));
    commands.spawn(Camera2d);
    commands.trigger(ChoquetPathRequest::new(scout, Tile::new(13, 0)));
    Ok(())
}

fn click(
    buttons: Res<ButtonInput<MouseButton>>,
    window: Single<&Window>,
    camera: Single<(&Camera, &GlobalTransform)>,
    scout: Single<Entity, With<ChoquetAgent>>,
    mut commands: Commands,
) -> Result {
    if let Some(cursor) = window
        .cursor_position()
        .filter(|_| buttons.just_pressed(MouseButton::Left))
    {
        let goal = camera.0.viewport_to_world_2d(camera.1, cursor)?;
        commands.trigger(ChoquetPathRequest::new(*scout, goal).allowing_partial());
    }
    Ok(())
}
