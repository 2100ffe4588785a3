//! The seeded choices of the chaos, and the observers that act on them.

use std::collections::HashMap;

use bevy::prelude::*;
use bevy_choquet::prelude::*;
use fastrand::Rng;

pub const SIDE: i32 = 24;

/// Where an agent was last sent by a request that succeeded, if that was one tile.
#[derive(Component, Clone, Copy, Reflect)]
#[reflect(Component)]
pub struct Sent(pub Option<Tile>);

/// What a game uses beside plain paths.
#[derive(Clone, Copy, PartialEq)]
pub enum Extras {
    None,
    Sight,
    Fog,
    Units,
}

#[derive(Resource)]
pub struct Mischief {
    pub random: Rng,
    pub is_on: bool,
    pub agents: Vec<Entity>,
    pub goals: HashMap<RequestId, Option<Tile>>,
    pub extras: Extras,
}

impl Mischief {
    // Only `u64` draws, which are the same on every platform.
    pub fn below(&mut self, count: usize) -> usize {
        self.random.u64(..count as u64) as usize
    }

    pub fn tile(&mut self) -> Tile {
        Tile::new(
            self.below(SIDE as usize) as i32,
            self.below(SIDE as usize) as i32,
        )
    }

    pub fn agent(&mut self) -> Entity {
        let place = self.below(self.agents.len().max(1));
        self.agents
            .get(place)
            .copied()
            .unwrap_or(Entity::PLACEHOLDER)
    }

    pub fn request(&mut self, agent: Entity) -> ChoquetPathRequest {
        // Few goals, so that orders repeat.
        let goal = [Tile::new(2, 2), Tile::new(21, 20), self.tile()][self.below(3)];
        let kind = self.below(if self.extras == Extras::None { 1 } else { 12 });
        let mut request = match kind {
            7 => ChoquetPathRequest::new(agent, self.agent()).within(2.0),
            8 => ChoquetPathRequest::new(agent, goal).within_sight(4.0),
            9 => ChoquetPathRequest::fall_back(agent, 6.0),
            10 => ChoquetPathRequest::patrol(agent, [goal, self.tile()]),
            11 => ChoquetPathRequest::new(agent, goal).queued(),
            _ => ChoquetPathRequest::new(agent, goal),
        };
        for way in [
            ChoquetPathRequest::starting_early,
            ChoquetPathRequest::smoothed,
            ChoquetPathRequest::allowing_partial,
        ] {
            if self.below(4) == 0 {
                request = way(request);
            }
        }
        self.goals.insert(request.id(), (kind < 7).then_some(goal));
        request
    }

    pub fn profile(&mut self) -> Profile {
        let capacity = [
            CapacitySpec::Expected,
            CapacitySpec::Cautious(2.0),
            CapacitySpec::WorstCase,
        ][self.below(3)]
        .clone();
        let mobility = match self.below(6) {
            0 => Mobility::default().with_size(2),
            1 => Mobility::default().forbidding('m'),
            _ => Ok(Mobility::default()),
        };
        Profile::new(capacity, Disutility::Linear)
            .unwrap()
            .with_mobility(mobility.unwrap())
    }
}

pub fn meddle<E: Event>(_: On<E>, mut mischief: ResMut<Mischief>, mut commands: Commands) {
    let agent = mischief.agent();
    match mischief.below(40) {
        _ if !mischief.is_on => {}
        0..6 => commands.trigger(mischief.request(agent)),
        6 => commands.trigger(CancelPath::new(agent)),
        7 => commands.queue(move |world: &mut World| _ = world.try_despawn(agent)),
        _ => {}
    }
}

pub fn note_goal(
    found: On<PathFound>,
    paths: Query<&ChoquetPath>,
    mischief: Res<Mischief>,
    mut commands: Commands,
) {
    assert_eq!(paths.get(found.entity).unwrap().request_id(), found.request);
    commands
        .entity(found.entity)
        .try_insert(Sent(mischief.goals[&found.request]));
}
