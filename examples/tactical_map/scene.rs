//! All the pathfinding of the example. The other files only draw it and take input.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

/// The side of a tile, in world units.
pub const TILE: f32 = 16.0;
/// How far a soldier sees, in tiles.
pub const SIGHT: f64 = 10.0;
pub const GOAL: Tile = Tile::new(60, 19);

pub const SQUAD: [Soldier; 3] = [
    Soldier {
        name: "reckless",
        colour: Color::srgb(1.0, 0.82, 0.25),
        start: Tile::new(3, 20),
    },
    Soldier {
        name: "cautious",
        colour: Color::srgb(0.3, 0.9, 1.0),
        start: Tile::new(3, 18),
    },
    Soldier {
        name: "paranoid",
        colour: Color::srgb(0.82, 0.62, 1.0),
        start: Tile::new(3, 22),
    },
];

#[derive(Component, Clone, Copy)]
pub struct Soldier {
    /// Also the name of its profile.
    pub name: &'static str,
    pub colour: Color,
    pub start: Tile,
}

/// Where the whole squad is going.
#[derive(Resource)]
pub struct Goal(pub Tile);

pub fn plugin(app: &mut App) {
    app.add_plugins(ChoquetPlugin::default())
        .insert_resource(Goal(GOAL))
        .add_systems(Startup, spawn)
        .add_systems(Update, order_squad.run_if(resource_changed::<Goal>));
}

/// Row 0 of the level is at the top of the window.
pub fn placement() -> Placement {
    Placement::xy(TILE).with_rows_flipped()
}

pub fn centre(tile: Tile) -> Vec2 {
    Vec3::from(placement().centre(Topology::default(), tile)).truncate()
}

fn spawn(mut commands: Commands, assets: Res<AssetServer>) {
    commands.spawn((
        LevelHandle(assets.load("levels/river.level.ron")),
        NavPlacement(placement()),
    ));
    for soldier in SQUAD {
        commands.spawn((
            soldier,
            ChoquetAgent::new(assets.load(format!("profiles/{}.profile.ron", soldier.name))),
            Vision::new(SIGHT),
            PathFollower::new(0.0),
            Transform::from_translation(centre(soldier.start).extend(10.0)),
        ));
    }
}

/// The first orders are given while the level and the profiles are still loading.
fn order_squad(goal: Res<Goal>, squad: Query<Entity, With<Soldier>>, mut commands: Commands) {
    for soldier in &squad {
        commands.trigger(ChoquetPathRequest::new(soldier, goal.0).allowing_partial());
    }
}
