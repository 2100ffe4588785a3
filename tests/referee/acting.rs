//! Does a script's actions in the app.

use bevy::ecs::entity_disabling::Disabled;
use bevy::prelude::*;
use bevy_choquet::prelude::*;

use crate::board::terrain;
use crate::game::Game;
use crate::script::*;

impl Game<'_> {
    pub fn send(&mut self, number: usize, order: &Order) -> RequestId {
        let agent = self.agents[number];
        let mut request = match order.goal.clone() {
            Goal::Tile(tile) => ChoquetPathRequest::new(agent, tile),
            Goal::Position(tile, offset) => {
                ChoquetPathRequest::new(agent, self.world_point(tile, offset))
            }
            Goal::Entity(Target::Agent(other)) => {
                ChoquetPathRequest::new(agent, self.agents[other])
            }
            Goal::Entity(Target::Enemy(enemy)) => {
                ChoquetPathRequest::new(agent, self.enemies[enemy])
            }
            Goal::Any(tiles) => ChoquetPathRequest::to_any(agent, tiles),
            Goal::FallBack(allowance) => ChoquetPathRequest::fall_back(agent, allowance),
            Goal::Through(tiles) => ChoquetPathRequest::through(agent, tiles),
            Goal::Patrol(tiles) => ChoquetPathRequest::patrol(agent, tiles),
            Goal::Along(tiles) => ChoquetPathRequest::along(agent, tiles),
        };
        for &builder in &order.builders {
            request = match builder {
                Builder::Within(range) => request.within(range),
                Builder::WithinSight(range) => request.within_sight(range),
                Builder::Queued => request.queued(),
                Builder::Quick => request.quick(),
                Builder::StartingEarly => request.starting_early(),
                Builder::StartingAt => match self.read_agent(number) {
                    Some(seen) => request.starting_at(seen.tile),
                    None => request,
                },
                Builder::Priority(priority) => request.with_priority(priority),
                Builder::AllowingPartial => request.allowing_partial(),
                Builder::Smoothed => request.smoothed(),
                Builder::SharingWork => request.sharing_work(),
                Builder::WithoutReplanning => request.without_replanning(),
                Builder::Tolerance(gap) => {
                    request.with_options(Options::default().with_tolerance(gap))
                }
            };
        }
        let id = request.id();
        self.app.world_mut().trigger(request);
        self.app.world_mut().flush();
        id
    }

    fn edit(&mut self, entity: Entity, edit: impl FnOnce(&mut EntityWorldMut)) {
        if let Ok(mut entity) = self.app.world_mut().get_entity_mut(entity) {
            edit(&mut entity);
        }
    }

    fn edit_gate(&mut self, link: usize, edit: impl FnOnce(&mut Gates, &str)) {
        let mut gates = self
            .app
            .world_mut()
            .get_mut::<Gates>(self.sides[0])
            .unwrap();
        edit(&mut gates, &self.script.map.links[link].name);
    }

    fn edit_fog(&mut self, side: usize, edit: impl FnOnce(&mut FogOfWar)) {
        edit(&mut self.app.world_mut().get_mut(self.sides[side]).unwrap());
    }

    /// `heard_at` gives an enemy's tile.
    pub fn act(&mut self, action: &Action, heard_at: impl Fn(usize) -> Tile) {
        let map = self.sides[0];
        match *action {
            Action::Order(..) | Action::BuildOver(..) | Action::Reload => {
                unreachable!("{action:?}")
            }
            Action::Cancel(agent) => self
                .app
                .world_mut()
                .trigger(CancelPath::new(self.agents[agent])),
            Action::Disable(agent) => {
                self.edit(self.agents[agent], |agent| _ = agent.insert(Disabled))
            }
            Action::Enable(agent) => {
                self.edit(self.agents[agent], |agent| _ = agent.remove::<Disabled>())
            }
            Action::Despawn(agent) => _ = self.app.world_mut().try_despawn(self.agents[agent]),
            Action::SetTerrain(tile, letter) => self.set_terrain(tile, letter),
            Action::Build(number, tile, radius, letter) => {
                let place = Transform::from_translation(self.world_point(tile, Vec2::ZERO));
                let obstacle = Obstacle::circle(radius).with_terrain(terrain(letter));
                match self.obstacles[number] {
                    Some(entity) => self.edit(entity, |obstacle| _ = obstacle.insert(place)),
                    None => self.obstacles[number] = Some(self.spawn_on(tile, obstacle)),
                }
            }
            Action::Demolish(number) => {
                if let Some(obstacle) = self.obstacles[number].take() {
                    self.app.world_mut().despawn(obstacle);
                }
            }
            Action::Open(link) => self.edit_gate(link, |gates, name| gates.open(name)),
            Action::Shut(link) => self.edit_gate(link, |gates, name| gates.close(name)),
            Action::Lock(link) => self.edit_gate(link, |gates, name| gates.lock(name)),
            Action::Unlock(link) => self.edit_gate(link, |gates, name| gates.unlock(name)),
            Action::LetThrough(agent, _) => self.edit(self.agents[agent], |agent| {
                agent.get_mut::<AtGate>().unwrap().let_through();
            }),
            Action::MoveEnemy(enemy, tile) => {
                let place = Transform::from_translation(self.world_point(tile, Vec2::ZERO));
                self.edit(self.enemies[enemy], |enemy| _ = enemy.insert(place));
            }
            Action::Kill(enemy) => _ = self.app.world_mut().despawn(self.enemies[enemy]),
            Action::Reveal(enemy) => self.edit(self.enemies[enemy], |enemy| {
                enemy.remove::<(HiddenFrom, AlsoHiddenFrom)>();
                if enemy.contains::<Threat>() {
                    enemy.insert(InScenario(map));
                }
            }),
            Action::StartRoaming(enemy) => {
                self.edit(self.enemies[enemy], |enemy| {
                    _ = enemy.insert(Roams::at_speed(3.0).unannounced())
                });
            }
            Action::RuleOut(side, scenario) => {
                let world = self.app.world_mut();
                let outlook = world.resource::<Outlooks>().get(self.sides[side]).unwrap();
                let name = outlook.beliefs().names()[scenario].clone();
                world
                    .get_mut::<Knowledge>(self.sides[side])
                    .unwrap()
                    .rule_out(name);
            }
            Action::Forget(side, enemy) => {
                let enemy = self.enemies[enemy];
                self.edit_fog(side, |war| war.forget(enemy));
            }
            Action::Hear(side, enemy) => {
                let (tile, enemy) = (heard_at(enemy), self.enemies[enemy]);
                self.edit_fog(side, |war| war.hear(enemy, tile, 3.0).unwrap());
            }
        }
        self.app.world_mut().flush();
    }
}
