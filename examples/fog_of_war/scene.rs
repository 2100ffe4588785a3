//! The map, the faction and its scouts. One tile is one world unit.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

pub const SIZE: IVec2 = IVec2::new(64, 44);
const CAMP: Tile = Tile::new(3, 22);
const DEPOT: Tile = Tile::new(60, 22);

/// The column, row, width and height of each building.
#[rustfmt::skip]
const BUILDINGS: [[i32; 4]; 18] = [
    [8, 5, 7, 5], [9, 15, 3, 5], [9, 25, 3, 5], [7, 35, 8, 4], [20, 4, 2, 10], [18, 19, 5, 5],
    [20, 30, 2, 10], [27, 9, 10, 2], [28, 33, 9, 2], [30, 19, 3, 3], [29, 39, 3, 3], [41, 4, 5, 7],
    [40, 16, 2, 6], [40, 26, 6, 3], [42, 35, 2, 6], [51, 8, 6, 3], [50, 18, 3, 8], [51, 33, 7, 4],
];

#[derive(Component)]
pub struct Scout {
    pub name: &'static str,
    pub colour: Color,
    pub damage: f64,
    pub crossings: u32,
}

/// The scouts' faction.
#[derive(Component)]
pub struct Blue;

pub fn plugin(app: &mut App) {
    app.add_plugins(ChoquetPlugin::default())
        .add_systems(Startup, spawn)
        .add_observer(go_back);
}

pub fn centre(tile: Tile) -> Vec2 {
    Vec2::new(tile.x as f32, tile.y as f32) + 0.5
}

pub fn spawn(mut commands: Commands) -> Result {
    let mut grid = NavGrid::new(SIZE.x as u32, SIZE.y as u32)?;
    for [x, y, width, height] in BUILDINGS {
        for index in 0..width * height {
            grid.set_terrain((x + index % width, y + index / width), Terrain::WALL)?;
        }
    }
    let map = commands.spawn(grid).id();
    let blue = commands.spawn((Blue, Faction::on(map))).id();

    let squad = [
        (
            "reckless",
            Color::srgb(1.0, 0.82, 0.25),
            CapacitySpec::Expected,
        ),
        (
            "cautious",
            Color::srgb(0.3, 0.9, 1.0),
            CapacitySpec::Cautious(3.0),
        ),
        (
            "paranoid",
            Color::srgb(0.82, 0.62, 1.0),
            CapacitySpec::WorstCase,
        ),
    ];
    for (row, (name, colour, capacity)) in (-1..).zip(squad) {
        let scout = commands.spawn((
            Scout {
                name,
                colour,
                damage: 0.0,
                crossings: 0,
            },
            ChoquetAgent::from_profile(Profile::new(capacity, Disutility::Linear)?).on(blue),
            Vision::new(8.0),
            PathFollower::new(4.0),
            Transform::from_translation(centre(CAMP.offset(0, 2 * row)).extend(5.0)),
        ));
        let request = ChoquetPathRequest::new(scout.id(), DEPOT);
        commands.trigger(request);
    }
    Ok(())
}

/// Left alone, the scouts walk between the camp and the depot.
fn go_back(arrived: On<Arrived>, mut scouts: Query<&mut Scout>, mut commands: Commands) {
    let Ok(mut scout) = scouts.get_mut(arrived.entity) else {
        return;
    };
    let goal = match arrived.tile {
        CAMP => DEPOT,
        DEPOT => CAMP,
        _ => return,
    };
    scout.crossings += 1;
    commands.trigger(ChoquetPathRequest::new(arrived.entity, goal));
}
