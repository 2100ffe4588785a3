//! Applies what changed in a level's scenarios, and leaves alone what the game has made or changed.

use bevy::math::Vec3;
use bevy::prelude::Transform;
use bevy_ecs::prelude::*;

use super::scenarios::{scenario_bundle, threat_bundle};
use crate::format::Level;
use crate::grid::{Placement, ScenarioSpec};
use crate::plugin::components::{
    AwaitsScenario, ChoquetAgent, FromLevel, InScenario, OnFloor, Scenario, ScenarioCosts,
    Scenarios, Threat, Threats,
};

/// The scenario entities of one level's entity, disabled ones included.
pub(super) struct LevelScenarios<'w> {
    pub world: &'w mut World,
    pub host: Entity,
}

type ThreatBundle = (Threat, Transform, OnFloor);

fn declared(level: Option<&Level>) -> &[ScenarioSpec] {
    level
        .filter(|level| level.declares_scenarios())
        .map_or(&[], Level::scenarios)
}

fn by_name<'a>(specs: &'a [ScenarioSpec], name: &str) -> Option<&'a ScenarioSpec> {
    specs.iter().find(|spec| spec.name == name)
}

/// Marks a threat as the one at this index in its scenario of the level.
fn marker(place: usize) -> FromLevel {
    let place = place as u32;
    FromLevel { place }
}

impl LevelScenarios<'_> {
    fn members<List: RelationshipTarget>(&self, owner: Entity) -> Vec<Entity> {
        self.world
            .get::<List>(owner)
            .map_or_else(Vec::new, |list| list.iter().collect())
    }

    fn place_in_level(&self, entity: Entity) -> Option<usize> {
        Some(self.world.get::<FromLevel>(entity)?.place as usize)
    }

    fn scenario(&self, entity: Entity) -> Option<&Scenario> {
        self.world.get(entity)
    }

    fn named(&self, name: &str) -> Option<Entity> {
        let mut scenarios = self.world.get::<Scenarios>(self.host)?.iter();
        scenarios.find(|&entity| self.scenario(entity).is_some_and(|own| own.name == name))
    }

    /// Inserts components, unless an observer has despawned the entity.
    fn try_insert(&mut self, entity: Entity, bundle: impl Bundle) {
        if let Ok(mut entity) = self.world.get_entity_mut(entity) {
            entity.insert(bundle);
        }
    }

    pub fn update(&mut self, old: Option<&Level>, new: &Level, placement: &Placement) {
        let topology = new.grid().shape().topology();
        let (old, new) = (declared(old), declared(Some(new)));
        for gone in old.iter().filter(|spec| by_name(new, &spec.name).is_none()) {
            if let Some(scenario) = self.named(&gone.name) {
                self.remove(scenario);
            }
        }
        for spec in new {
            let before = by_name(old, &spec.name);
            if before == Some(spec) || self.world.get_entity(self.host).is_err() {
                continue;
            }
            let threats = spec
                .threats
                .iter()
                .map(|threat| threat_bundle(threat, placement, topology));
            let threats: Vec<ThreatBundle> = threats.collect();
            match (self.named(&spec.name), before) {
                (Some(scenario), Some(before)) => self.change(scenario, before, spec, threats),
                (Some(scenario), None) => self.adopt(scenario, spec, threats),
                (None, _) => {
                    let bundle = (scenario_bundle(spec, self.host), FromLevel::default());
                    let scenario = self.world.spawn(bundle).id();
                    for (place, threat) in threats.into_iter().enumerate() {
                        self.spawn_threat(scenario, place, threat);
                    }
                }
            }
        }
        self.sort_as(new);
    }

    fn spawn_threat(&mut self, scenario: Entity, place: usize, threat: ThreatBundle) {
        self.world
            .spawn((threat, marker(place), InScenario(scenario)));
    }

    fn change(
        &mut self,
        scenario: Entity,
        old: &ScenarioSpec,
        new: &ScenarioSpec,
        threats: Vec<ThreatBundle>,
    ) {
        if old.weight != new.weight
            && let Some(mut found) = self.world.get_mut::<Scenario>(scenario)
        {
            found.weight = new.weight;
        }
        self.change_costs(scenario, old, new);
        let mut entities = vec![None; threats.len()];
        for threat in self.members::<Threats>(scenario) {
            match self.place_in_level(threat) {
                Some(place) if place < entities.len() => entities[place] = Some(threat),
                Some(_) => self.despawn(threat),
                None => {}
            }
        }
        for (place, (threat, transform, floor)) in threats.into_iter().enumerate() {
            let before = old.threats.get(place);
            if before == new.threats.get(place) {
                continue;
            }
            let Some(mut entity) =
                entities[place].and_then(|entity| self.world.get_entity_mut(entity).ok())
            else {
                self.spawn_threat(scenario, place, (threat, transform, floor));
                continue;
            };
            if before.is_none_or(|before| before.at != new.threats[place].at) {
                if let Some(mut own) = entity.get_mut::<Transform>() {
                    own.translation = transform.translation;
                }
                entity.insert((floor, threat));
            } else {
                entity.insert(threat);
            }
        }
    }

    fn change_costs(&mut self, scenario: Entity, old: &ScenarioSpec, new: &ScenarioSpec) {
        let costs = self.world.get::<ScenarioCosts>(scenario);
        let mut costs = costs.cloned().unwrap_or_default();
        for (tile, _) in old.tile_costs.iter().chain(new.tile_costs.iter()) {
            let cost = new.tile_costs.get(tile);
            // A level's costs are valid, so the only one that is refused is the impassable one.
            if cost != old.tile_costs.get(tile) && costs.tiles.set(tile, cost).is_err() {
                costs.tiles.set_impassable(tile);
            }
        }
        costs.links.retain(|name, _| {
            new.link_costs.contains_key(name) || !old.link_costs.contains_key(name)
        });
        for (name, &cost) in &new.link_costs {
            if old.link_costs.get(name) != Some(&cost) {
                costs.links.insert(name.clone(), cost);
            }
        }
        self.try_insert(scenario, costs);
    }

    /// A scenario of this name is there already: the game's own, or the level's from a save that
    /// left the markers out. It gets only what it lacks.
    fn adopt(&mut self, scenario: Entity, spec: &ScenarioSpec, threats: Vec<ThreatBundle>) {
        self.change_costs(scenario, &ScenarioSpec::new(""), spec);
        let mut present = self.members::<Threats>(scenario);
        let weight = self.scenario(scenario).map(|own| own.weight);
        let mut matches_level = weight == Some(spec.weight);
        for (place, bundle) in threats.into_iter().enumerate() {
            let is_alike = |&entity: &Entity| self.world.get::<Threat>(entity) == Some(&bundle.0);
            if let Some(found) = present.iter().position(is_alike) {
                self.try_insert(present.remove(found), marker(place));
            } else {
                self.spawn_threat(scenario, place, bundle);
                matches_level = false;
            }
        }
        if matches_level {
            self.try_insert(scenario, FromLevel::default());
        }
    }

    /// Puts the level's scenarios in its order, among the places that they hold in the list.
    fn sort_as(&mut self, specs: &[ScenarioSpec]) {
        let sorted = Vec::from_iter(specs.iter().filter_map(|spec| self.named(&spec.name)));
        if let Some(mut list) = self.world.get_mut::<Scenarios>(self.host) {
            let listed = list.collection_mut_risky().iter_mut();
            let places = listed.filter(|entity| sorted.contains(entity));
            for (place, &scenario) in places.zip(&sorted) {
                *place = scenario;
            }
        }
    }

    pub fn remove_all(&mut self) {
        for scenario in self.members::<Scenarios>(self.host) {
            self.remove(scenario);
        }
    }

    fn remove(&mut self, scenario: Entity) {
        let is_the_levels = self.place_in_level(scenario).is_some();
        let name = self.scenario(scenario).map(|own| own.name.clone());
        for threat in self.members::<Threats>(scenario) {
            if self.place_in_level(threat).is_some() {
                self.despawn(threat);
            } else if is_the_levels && let Ok(mut threat) = self.world.get_entity_mut(threat) {
                let name = name.clone().unwrap_or_default();
                threat.insert(AwaitsScenario {
                    grid: self.host,
                    name,
                });
                threat.remove::<InScenario>();
            }
        }
        if is_the_levels {
            self.despawn(scenario);
        }
    }

    /// Children such as sprites go with it, as ever in Bevy. The game's threats and agents do not.
    fn despawn(&mut self, entity: Entity) {
        let frame = self.world.get::<Transform>(entity);
        let frame = frame.copied().unwrap_or_default();
        for child in self.members::<Children>(entity) {
            if let Ok(mut child) = self.world.get_entity_mut(child)
                && (child.contains::<Threat>() || child.contains::<ChoquetAgent>())
            {
                if let Some(mut transform) = child.get_mut::<Transform>() {
                    *transform = frame * *transform;
                }
                child.remove::<ChildOf>();
            }
        }
        let _ = self.world.try_despawn(entity);
    }

    /// Keeps the level's threats on their tiles, wherever the game has put them.
    pub fn carry(&mut self, old: &Placement, new: &Placement) {
        let scenarios = self.members::<Scenarios>(self.host);
        let threats = scenarios
            .into_iter()
            .flat_map(|scenario| self.members::<Threats>(scenario));
        let is_carried = |&threat: &Entity| {
            self.place_in_level(threat).is_some() && self.world.get::<ChildOf>(threat).is_none()
        };
        for threat in threats.filter(is_carried).collect::<Vec<_>>() {
            let floor = self.world.get::<OnFloor>(threat).map_or(0, |floor| floor.0);
            if let Some(mut transform) = self.world.get_mut::<Transform>(threat)
                && let Some((point, by_height)) = old.locate(transform.translation)
            {
                let floor = if old.has_floors() { by_height } else { floor };
                let height = (transform.translation - Vec3::from(old.world(point, floor)))
                    .dot(old.up().into());
                transform.translation =
                    Vec3::from(new.world(point, floor)) + Vec3::from(new.up()) * height;
            }
        }
    }
}
