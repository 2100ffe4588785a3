//! Spawns what a script begins with.

use bevy::prelude::*;
use bevy_choquet::grid::IMPASSABLE;
use bevy_choquet::prelude::*;

use crate::game::Game;
use crate::script::*;

impl Game<'_> {
    pub fn spawn_scenarios(&mut self) {
        let (script, map) = (self.script, self.sides[0]);
        for threat in &script.known_threats {
            self.spawn_on(threat.at, (Threat::from(threat), InScenario(map)));
        }
        for (number, guess) in script.scenarios.iter().enumerate() {
            let scenario = if script.are_scenarios_named {
                Scenario::new(scenario_name(number), guess.weight)
            } else {
                Scenario::weighted(guess.weight)
            };
            let scenario = (scenario, ScenarioOf(map), self.costs(&guess.hazards));
            let scenario = self.app.world_mut().spawn(scenario).id();
            for (places, &place) in script.suspects.iter().zip(&guess.places) {
                self.spawn_on(
                    places[place].at,
                    (Threat::from(&places[place]), InScenario(scenario)),
                );
            }
        }
        if !script.hazards.is_empty() || script.cut_link.is_some() {
            let others = AlsoHiddenFrom(self.sides[1..].to_vec());
            let truth = (self.costs(&script.hazards), HiddenFrom(map), others);
            self.app.world_mut().spawn(truth);
        }
    }

    fn costs(&self, hazards: &[(Tile, f64)]) -> ScenarioCosts {
        let mut costs = ScenarioCosts::default();
        for &(tile, cost) in hazards {
            if cost < IMPASSABLE {
                costs.tiles.set(tile, cost).unwrap();
            } else {
                costs.tiles.set_impassable(tile);
            }
        }
        let cut = self
            .script
            .cut_link
            .map(|link| &self.script.map.links[link]);
        costs
            .links
            .extend(cut.map(|link| (link.name.clone(), IMPASSABLE)));
        costs
    }

    pub fn spawn_enemy(&mut self, enemy: &Enemy) {
        let entity = self.spawn_on(enemy.start, HiddenFrom(self.sides[enemy.hidden_from]));
        self.enemies.push(entity);
        let mut entity = self.app.world_mut().entity_mut(entity);
        if let Some(threat) = enemy.threat {
            entity.insert(threat);
        }
        if let Some(roams) = &enemy.roams {
            entity.insert(roams.clone());
        }
        if let Some(side) = enemy.also_hidden_from {
            entity.insert(AlsoHiddenFrom(vec![self.sides[side]]));
        }

        if enemy.announces_death {
            entity.insert(AnnouncesDeath);
        }
    }

    pub fn spawn_agent(&mut self, agent: &Agent, parent: Option<Entity>) {
        let mut mobility = Mobility::default().with_size(agent.body.size).unwrap();
        if agent.body.marsh_cost != 3.0 {
            mobility = mobility
                .with_terrain_cost('m', agent.body.marsh_cost)
                .unwrap();
        }
        if agent.body.shuns_roads {
            mobility = mobility.forbidding('r').unwrap();
        }
        let profile = Profile::new(agent.capacity.clone(), agent.disutility.clone()).unwrap();
        let mut planner =
            ChoquetAgent::from_profile(profile.with_mobility(mobility)).on(self.sides[agent.side]);
        if agent.is_on_tile_centres {
            planner = planner.on_tile_centres();
        }
        let place = self.local(self.world_point(agent.start, self.anchor_offset(agent)));
        let mut entity = self
            .app
            .world_mut()
            .spawn((planner, Transform::from_translation(place)));
        if agent.is_follower {
            entity.insert(PathFollower::new(agent.speed * self.setting.scale));
        }
        if agent.is_unit {
            let mut room = TakesRoom::default().moving_at(agent.speed);
            room.holds_ground = agent.holds_ground;
            entity.insert(room);
        }
        if let Some(range) = agent.vision {
            entity.insert(Vision::new(range));
        }
        if let Some(parent) = parent {
            entity.insert(ChildOf(parent));
        }
        self.agents.push(entity.id());
    }
}
