//! The real enemies. They plan on the bare grid, and blue is told only what their `Roams` say.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::scene::{self, Blue, SIZE, Scout, centre};

const SPEED: f64 = 2.5;
const ROUND: [Tile; 4] = [
    Tile::new(26, 14),
    Tile::new(37, 14),
    Tile::new(37, 29),
    Tile::new(26, 29),
];

#[derive(Component)]
enum Habit {
    Roam(fastrand::Rng),
    /// With the number of its next waypoint.
    Patrol(usize),
    Camp,
}

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, spawn.after(scene::spawn))
        .add_systems(Update, (walk, shoot));
}

fn spawn(blue: Single<Entity, With<Blue>>, mut commands: Commands) {
    let roam = |seed| Habit::Roam(fastrand::Rng::with_seed(seed));
    let enemies = [
        (ROUND[0], Habit::Patrol(1), Prior::Patrol(ROUND.into())),
        (
            Tile::new(47, 14),
            Habit::Camp,
            Prior::Near(Tile::new(46, 15), 4.0),
        ),
        (
            Tile::new(17, 32),
            roam(1),
            Prior::Near(Tile::new(17, 33), 3.0),
        ),
        (Tile::new(55, 40), roam(2), Prior::Anywhere),
    ];
    for (tile, habit, prior) in enemies {
        commands.spawn((
            Threat::new(7.0, 6.0).with_line_of_sight(),
            HiddenFrom(*blue),
            Roams::at_speed(SPEED).with_prior(prior),
            (
                habit,
                ChoquetAgent::default(),
                PathFollower::new(SPEED as f32),
            ),
            Transform::from_translation(centre(tile).extend(4.0)),
        ));
    }
}

fn walk(mut enemies: Query<(Entity, &AgentState, &mut Habit)>, mut commands: Commands) {
    for (enemy, state, mut habit) in &mut enemies {
        if !matches!(state, AgentState::Idle | AgentState::Arrived) {
            continue;
        }
        let goal = match &mut *habit {
            Habit::Camp => continue,
            Habit::Roam(random) => Tile::new(random.i32(10..SIZE.x - 6), random.i32(0..SIZE.y)),
            Habit::Patrol(next) => ROUND[std::mem::replace(next, (*next + 1) % ROUND.len())],
        };
        commands.trigger(ChoquetPathRequest::new(enemy, goal).allowing_partial());
    }
}

fn shoot(
    enemies: Query<(&Threat, &Transform)>,
    mut scouts: Query<(&mut Scout, &Transform)>,
    map: Single<(&NavGrid, &NavPlacement)>,
    time: Res<Time>,
) {
    let (grid, placement) = *map;
    let tile = |at: &Transform| placement.to_tile(grid, at.translation);
    for (mut scout, here) in &mut scouts {
        for (threat, there) in &enemies {
            let distance = here.translation.xy().distance(there.translation.xy());
            let share = 1.0 - f64::from(distance) / threat.radius;
            let ends = tile(there).zip(tile(here));
            if share > 0.0 && ends.is_some_and(|(from, to)| grid.is_in_sight(from, to)) {
                scout.damage += threat.peak * share * time.delta_secs_f64();
            }
        }
    }
}
