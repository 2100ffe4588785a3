//! One deployment is the true one. Its enemies are hidden, and the plugin does the looking.

use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::markers::Hairlines;
use crate::scene::{SIGHT, Soldier, TILE};

#[derive(Resource)]
pub struct Recon {
    pub is_on: bool,
    /// Chooses the truth: the last scenario at first, then each before it in turn.
    pub round: usize,
}

impl Recon {
    pub fn truth(&self, scenario_count: usize) -> usize {
        let count = scenario_count.max(1);
        count - 1 - self.round % count
    }
}

/// A real enemy, which stands where this threat of the true scenario does.
#[derive(Component)]
struct StandsFor(Entity);

pub fn plugin(app: &mut App) {
    app.insert_resource(Recon {
        is_on: true,
        round: 0,
    })
    .add_systems(
        Update,
        (
            restart.run_if(resource_changed::<Recon>),
            deploy,
            draw_sight,
        )
            .chain(),
    );
}

/// The squad forgets what it has seen.
fn restart(
    recon: Res<Recon>,
    map: Single<(Entity, &mut Knowledge)>,
    squad: Query<Entity, With<Soldier>>,
    mut commands: Commands,
) {
    let (map, mut knowledge) = map.into_inner();
    knowledge.forget();
    commands.entity(map).remove::<FogOfWar>();
    for soldier in &squad {
        if recon.is_on {
            commands.entity(soldier).insert(Vision::new(SIGHT));
        } else {
            commands.entity(soldier).remove::<Vision>();
        }
    }
}

fn deploy(
    map: Single<(Entity, &Scenarios)>,
    lists: Query<&Threats>,
    suspected: Query<(&Threat, &Transform), With<InScenario>>,
    mut real: Query<(Entity, &StandsFor, &mut Threat, &mut Transform), Without<InScenario>>,
    recon: Res<Recon>,
    mut commands: Commands,
) {
    let (map, scenarios) = *map;
    let truth = scenarios
        .get(recon.truth(scenarios.len()))
        .and_then(|&scenario| lists.get(scenario).ok());
    let mut missing = truth.map_or_else(Vec::new, |threats| threats.to_vec());
    for (enemy, &StandsFor(model), mut threat, mut transform) in &mut real {
        match suspected
            .get(model)
            .ok()
            .filter(|_| missing.contains(&model))
        {
            Some((same, place)) => {
                threat.set_if_neq(*same);
                transform.set_if_neq(*place);
                missing.retain(|&other| other != model);
            }
            None => commands.entity(enemy).despawn(),
        }
    }
    for model in missing {
        if let Ok((&threat, &place)) = suspected.get(model) {
            commands.spawn((threat, place, HiddenFrom(map), StandsFor(model)));
        }
    }
}

fn draw_sight(squad: Query<(&Soldier, &Transform, &Vision)>, mut gizmos: Gizmos<Hairlines>) {
    for (soldier, eye, vision) in &squad {
        let (position, radius) = (eye.translation.truncate(), vision.range as f32 * TILE);
        gizmos
            .circle_2d(position, radius, soldier.colour.with_alpha(0.07))
            .resolution(64);
    }
}
