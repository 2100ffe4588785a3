//! A game under chaos, checked on every frame.

use std::collections::HashMap;

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy_choquet::grid::{Planner, RouteRequest};
use bevy_choquet::prelude::*;
use fastrand::Rng;

use super::mischief::{Extras, Mischief, SIDE, Sent, meddle, note_goal};
use crate::game::*;
use crate::walking::*;

const MOST_AGENTS: usize = 14;

pub struct WildGame {
    pub game: Game,
    map: Entity,
    faction: Entity,
    carrier: Entity,
    /// Scenarios and threats.
    others: Vec<Entity>,
    /// An obstacle and two hidden enemies, in a game with extras.
    props: Vec<Entity>,
    earlier: Option<(Entity, ChoquetPath, Sent, Vec3)>,
    /// Whether the game may move to a new `App`.
    reloads: bool,
}

impl WildGame {
    pub fn new(seed: u64, extras: Extras, settings: ChoquetSettings, reloads: bool) -> Self {
        let mut game = Game::for_saves(settings);
        let mut mischief = Mischief {
            random: Rng::with_seed(seed),
            is_on: true,
            agents: Vec::new(),
            goals: HashMap::new(),
            extras,
        };
        let topology = TOPOLOGIES[seed as usize % TOPOLOGIES.len()];
        let mut grid = reshaped(&NavGrid::new(SIDE as u32, SIDE as u32).unwrap(), topology);
        for _ in 0..45 {
            grid.set_terrain(mischief.tile(), Terrain::WALL).unwrap();
        }
        let map = game.spawn(grid);
        let mut others = Vec::new();
        for name in ["a", "b", "c"] {
            let place = Transform::from_translation(game.centre(map, mischief.tile()));
            let threat = game.scenario(map, name, Threat::new(6.0, 8.0), place);
            others.extend([threat, game.get::<InScenario>(threat).0]);
        }
        let (faction, carrier) = (
            game.spawn(Faction::on(map)),
            game.spawn(Transform::default()),
        );
        let mut props = Vec::new();
        if extras != Extras::None {
            let places = [others[0], others[2]].map(|threat| *game.get::<Transform>(threat));
            props.push(game.spawn((Obstacle::rectangle(3.0, 1.0), places[1])));
            props.extend(
                places.map(|place| game.spawn((Threat::new(6.0, 8.0), HiddenFrom(faction), place))),
            );
        }
        if extras == Extras::Fog {
            game.insert(props[2], Roams::at_speed(4.0));
        }
        Self::equip(&mut game, mischief);
        Self {
            game,
            map,
            faction,
            carrier,
            others,
            props,
            earlier: None,
            reloads,
        }
    }

    fn equip(game: &mut Game, mischief: Mischief) {
        game.register_type::<Sent>()
            .insert_resource(mischief)
            .add_observer(note_goal)
            .add_observer(meddle::<PathFound>)
            .add_observer(meddle::<PathFailed>)
            .add_observer(meddle::<PathChanged>)
            .add_observer(meddle::<Arrived>);
    }

    fn mischief(&mut self) -> Mut<'_, Mischief> {
        self.game.world_mut().resource_mut()
    }

    pub fn agents(&self) -> Vec<Entity> {
        let agents = &self.game.world().resource::<Mischief>().agents;
        agents
            .iter()
            .copied()
            .filter(|&agent| self.game.has::<ChoquetAgent>(agent))
            .collect()
    }

    fn carried_by(&self, agent: Entity) -> Vec3 {
        if self.game.has::<ChildOf>(agent) {
            self.game.position(self.carrier)
        } else {
            Vec3::ZERO
        }
    }

    pub fn position(&self, agent: Entity) -> Vec3 {
        self.game.position(agent) + self.carried_by(agent)
    }

    fn put(&mut self, agent: Entity, position: Vec3) {
        self.game.edit::<Transform>(agent).translation = position - self.carried_by(agent);
    }

    fn toggle(&mut self, entity: Entity) {
        if self.game.has::<Disabled>(entity) {
            self.game.remove::<Disabled>(entity)
        } else {
            self.game.insert(entity, Disabled)
        }
    }

    /// The same game in a new `App`, with the same record and the same mischief to come.
    pub fn loaded(&self) -> Self {
        let mut game = Game::for_saves(default());
        let old = self.game.world().resource::<Mischief>();
        Self::equip(
            &mut game,
            Mischief {
                random: old.random.clone(),
                agents: Vec::new(),
                goals: old.goals.clone(),
                ..*old
            },
        );
        let new = game.restore(&self.game.save()).unwrap();
        let renamed = |old: &Entity| new.get(old).copied().unwrap_or(Entity::PLACEHOLDER);
        game.world_mut().resource_mut::<Mischief>().agents =
            old.agents.iter().map(renamed).collect();
        game.world_mut().resource_mut::<Record>().outcomes = self.game.record().outcomes.clone();
        let [map, faction, carrier] = [self.map, self.faction, self.carrier]
            .each_ref()
            .map(renamed);
        Self {
            game,
            map,
            faction,
            carrier,
            props: self.props.iter().map(renamed).collect(),
            others: self.others.iter().map(renamed).collect(),
            earlier: None,
            reloads: self.reloads,
        }
    }

    /// Lets the plugin announce what observers have caused, which a save does not hold.
    pub fn calm_frame(&mut self) {
        self.mischief().is_on = false;
        self.game.update();
        self.mischief().is_on = true;
        self.earlier = None;
    }

    fn act(&mut self) {
        let agents = self.agents();
        let mut mischief = self.mischief();
        mischief.agents = agents.clone();
        let (agent, tile, profile, choice) = (
            mischief.agent(),
            mischief.tile(),
            mischief.profile(),
            mischief.below(400),
        );
        let [coin, die] = [2, 6].map(|sides| mischief.below(sides));
        let extras = mischief.extras;
        let place = self.game.centre(self.map, tile);
        let made = ChoquetAgent::from_profile(profile).on([self.map, self.faction][coin]);
        let game = &mut self.game;
        match choice {
            _ if agents.len() < MOST_AGENTS / 2 => {
                let agent = game.walker(
                    self.map,
                    (tile.x, tile.y),
                    die < 3 || extras == Extras::Units,
                );
                game.insert(agent, made);
                if extras != Extras::None && die % 3 > 0 {
                    game.insert(agent, Vision::new(5.0));
                }
                if extras == Extras::Units && die != 1 {
                    game.insert(agent, TakesRoom::default());
                }
                self.mischief().agents.push(agent);
            }
            0..50 => {
                let request = self.mischief().request(agent);
                self.game.send(request);
            }
            50..53 => game.trigger(CancelPath::new(agent)),
            53..61 => self.toggle(agent),
            61..67 => self.toggle(self.others[die]),
            67..70 if agents.len() < MOST_AGENTS => {
                let twin = game.world_mut().entity_mut(agent).clone_and_spawn();
                let [old, new] = [agent, twin].map(|agent| game.get::<PendingRequest>(agent).id());
                let mut mischief = self.mischief();
                mischief.agents.push(twin);
                if let Some((old, new)) = old.zip(new) {
                    let goal = mischief.goals[&old];
                    mischief.goals.insert(new, goal);
                }
            }
            70..80 if self.game.get::<PendingRequest>(agent).id().is_none() => {
                let path = self.game.world().get::<ChoquetPath>(agent).cloned();
                self.earlier = path.map(|path| {
                    (
                        agent,
                        path,
                        *self.game.get::<Sent>(agent),
                        self.position(agent),
                    )
                });
            }
            80..86 => {
                if let Some((agent, path, sent, position)) = self
                    .earlier
                    .take()
                    .filter(|(agent, ..)| agents.contains(agent))
                {
                    self.game.insert(agent, (path, sent));
                    self.put(agent, position);
                }
            }
            86..92 if self.game.has::<PathFollower>(agent) => {
                let position = self.position(agent);
                if coin == 0 {
                    self.game.remove::<ChildOf>(agent)
                } else {
                    self.game.insert(agent, ChildOf(self.carrier))
                }
                self.put(agent, position);
            }
            92..96 => self.game.edit::<Transform>(self.carrier).translation.x = die as f32 * 0.25,
            96..102 => self.put(agent, place),
            102..112 => self.put(
                agent,
                self.position(agent) + Vec3::new(die as f32 * 0.3 - 0.7, coin as f32 - 0.4, 0.0),
            ),
            112..120 => self.game.insert(agent, made),
            120..150 => {
                self.game
                    .edit::<Transform>(self.others[die / 2 * 2])
                    .translation = place
            }
            150..200 => {
                let terrain = [Terrain::WALL, Terrain::new('m', 3.0).unwrap()]
                    .get(die)
                    .copied();
                self.game.set_terrain(
                    self.map,
                    [(tile.x, tile.y)],
                    terrain.unwrap_or(Terrain::GROUND),
                );
            }
            201..213 if extras != Extras::None => {
                self.game.edit::<Transform>(self.props[die / 2]).translation = place
            }
            213..216 if extras != Extras::None => self.toggle(self.props[die / 2]),
            200 if self.reloads => {
                self.calm_frame();
                *self = self.loaded();
            }
            _ => {}
        }
    }

    fn tile_of(&self, agent: Entity) -> Tile {
        NavPlacement::default()
            .to_tile(self.game.get::<NavGrid>(self.map), self.position(agent))
            .unwrap()
    }

    /// One frame, in which no follower is moved from an open tile to a blocked one.
    pub fn frame(&mut self) {
        if self.mischief().is_on {
            self.act();
        }
        let followers = self
            .agents()
            .into_iter()
            .filter(|&agent| self.game.has::<PathFollower>(agent));
        let before: Vec<_> = followers
            .map(|agent| (agent, self.tile_of(agent), self.position(agent)))
            .collect();
        self.game.update();
        let grid = self.game.get::<NavGrid>(self.map);
        for (agent, tile, position) in before
            .into_iter()
            .filter(|&(agent, ..)| self.game.has::<Transform>(agent))
        {
            let is_small = self
                .game
                .get::<ChoquetAgent>(agent)
                .inline_profile()
                .unwrap()
                .mobility()
                .size()
                == 1;
            let now = self.position(agent);
            assert!(
                !is_small || !grid.is_open(tile) || grid.is_open(self.tile_of(agent)),
                "it stepped from {position} into the wall at {now}: {:?}",
                self.game.world().get::<ChoquetPath>(agent)
            );
            // One that has looked from a fork makes up for that frame in the next.
            let frames = if self.game.has::<Vision>(agent) {
                2.0
            } else {
                1.0
            };
            assert!(
                position.distance(now) < 0.21 * frames,
                "it jumped from {position} to {now}"
            );
        }
    }

    /// Returns how many agents arrived.
    pub fn assert_all_arrive(&mut self) -> usize {
        self.mischief().is_on = false;
        for agent in self.agents() {
            self.game.remove::<Disabled>(agent);
        }
        (0..700).for_each(|_| self.frame());
        let mut arrived = 0;
        for agent in self.agents() {
            let (state, grid) = (self.game.state(agent), self.game.get::<NavGrid>(self.map));
            let Some(path) = self.game.world().get::<ChoquetPath>(agent) else {
                assert!(
                    matches!(state, AgentState::Idle | AgentState::Failed(_)),
                    "{state:?}"
                );
                continue;
            };
            assert_ne!(state, AgentState::Idle);
            let Sent(Some(goal)) = *self.game.get::<Sent>(agent) else {
                continue;
            };
            let profile = self
                .game
                .get::<ChoquetAgent>(agent)
                .inline_profile()
                .unwrap();
            let mobility = profile.mobility();
            let level = Level::new(grid.0.clone(), Vec::new()).unwrap();
            let criterion = Profile::default().criterion(level.beliefs()).unwrap();
            let planner = Planner::for_mobility(grid, level.scenarios(), mobility).unwrap();
            if planner
                .plan(RouteRequest::new(path.current_tile(), goal, criterion))
                .is_ok()
            {
                // A unit may settle beside its goal, or say that others bar its way.
                let is_done = match self.game.world().get::<Occupancy>(agent) {
                    Some(occupancy) => state == AgentState::Arrived || occupancy.is_stuck(),
                    None => state == AgentState::Arrived && path.current_tile() == goal,
                };
                assert!(
                    is_done,
                    "{state:?} at {}, sent to {goal}: {path:?}",
                    self.position(agent)
                );
                arrived += 1;
            }
        }
        // An order that is queued behind a stuck one waits until the game steps in.
        for entity in self.agents() {
            let occupancy = self.game.world().get::<Occupancy>(entity);
            if occupancy.is_some_and(Occupancy::is_stuck) {
                self.game.trigger(CancelPath::new(entity));
            }
        }
        let mut outcomes: Vec<RequestId> = self
            .game
            .record()
            .outcomes
            .iter()
            .map(|&(id, _)| id)
            .collect();
        let mut asked: Vec<RequestId> = self.mischief().goals.keys().copied().collect();
        outcomes.sort_by_key(|&id| u64::from(id));
        asked.sort_by_key(|&id| u64::from(id));
        assert_eq!(outcomes, asked);
        arrived
    }
}
