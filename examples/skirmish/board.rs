//! The map, the squad, the enemy and the door.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

pub const TILE: f32 = 40.0;
const DOORWAY: Tile = Tile::new(9, 7);
/// How long the door takes to open for a unit.
const DOOR_SECONDS: f32 = 0.7;

const MAP: &str = r#"(
    map: Rows([
        ".........#..........",
        "....................",
        "..##.....#..........",
        "..##.....#....##....",
        ".........#....##....",
        "....mm...#..........",
        "....mm...#..........",
        ".........#..........",
        ".........#...##.....",
        "..#......#...##.....",
        "..#......#..........",
        ".........#..........",
    ]),
    terrain: {'m': 2.0},
)"#;

/// One of the player's units.
#[derive(Component)]
pub struct Soldier {
    pub name: &'static str,
    pub has_moved: bool,
}

/// The sprite of a tile, with the colour of its terrain.
#[derive(Component)]
pub struct Square(pub Tile, pub Color);

#[derive(Component, Default)]
struct Door {
    opening_for: f32,
}

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, setup)
        .add_systems(Update, work_door);
}

fn setup(mut commands: Commands) -> Result {
    let mut grid = Level::from_ron("skirmish", MAP)?.grid().clone();
    grid.add_link(Link::new(DOORWAY.offset(-1, 0), DOORWAY.offset(1, 0), 2.0).named("door"))?;
    let corner = Vec3::new(-10.0, 7.0, 0.0) * TILE;
    let placement = NavPlacement(Placement::xy(TILE).with_rows_flipped().with_origin(corner));
    let square = |tile: Tile, colour, size: f32, z| {
        let place = Transform::from_translation(placement.to_world(&grid, tile).with_z(z));
        (Sprite::from_color(colour, Vec2::splat(size * TILE)), place)
    };

    for tile in grid.shape().tiles() {
        let colour = match grid.terrain(tile).map(Terrain::letter) {
            Some('#') => Color::srgb(0.55, 0.55, 0.6),
            Some('m') => Color::srgb(0.24, 0.2, 0.12),
            _ => Color::srgb(0.14, 0.16, 0.16),
        };
        commands.spawn((Square(tile, colour), square(tile, colour, 0.95, 0.0)));
    }
    commands.spawn((Door::default(), square(DOORWAY, Color::BLACK, 0.95, 1.0)));

    let squad = [
        ("Scout (neutral)", CapacitySpec::Expected, (7, 4)),
        ("Gunner (cautious)", CapacitySpec::Cautious(2.0), (6, 6)),
        ("Medic (worst case)", CapacitySpec::WorstCase, (6, 8)),
        ("Sapper (cautious)", CapacitySpec::Cautious(2.0), (7, 9)),
    ];
    for (name, capacity, tile) in squad {
        commands.spawn((
            Soldier {
                name,
                has_moved: false,
            },
            ChoquetAgent::from_profile(Profile::new(capacity, Disutility::Linear)?),
            TakesRoom::default(),
            PathFollower::new(4.0 * TILE),
            square(tile.into(), Color::WHITE, 0.6, 2.0),
        ));
    }
    let red = Color::srgb(0.9, 0.2, 0.15);
    let guard = square(Tile::new(12, 6), red, 0.6, 2.0);

    let sniper = Threat::new(5.0, 6.0).with_line_of_sight();
    let places = [(sniper.at((10, 1)), 2.0), (sniper.at((12, 11)), 1.0)];
    let scenarios = Suspects::default().enemy("sniper", places).scenarios()?;
    let map = (
        NavGrid(grid),
        placement,
        Gates::new(["door"]),
        SpawnScenarios(scenarios),
    );
    let map = commands.spawn(map).id();
    let enemy = ChoquetAgent::default().on(commands.spawn(Faction::on(map)).id());
    commands.spawn((enemy, TakesRoom::default(), guard));
    commands.spawn(Camera2d);
    Ok(())
}

/// Opens the door for the unit that waits at it, and shuts it behind that one.
fn work_door(
    mut waiting: Query<&mut AtGate>,
    door: Single<(&mut Door, &mut Sprite)>,
    time: Res<Time>,
) {
    let (mut door, mut sprite) = door.into_inner();
    match waiting.iter_mut().find(|at_gate| !at_gate.is_let_through()) {
        Some(mut at_gate) if door.opening_for >= DOOR_SECONDS => {
            at_gate.let_through();
            door.opening_for = 0.0;
        }
        Some(_) => door.opening_for += time.delta_secs(),
        None => door.opening_for = 0.0,
    }
    let shut = 1.0 - (door.opening_for / DOOR_SECONDS).min(1.0);
    sprite.color = Color::srgb(0.6, 0.35, 0.1).mix(&Color::BLACK, 1.0 - shut);
}
