use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Restored, SavedTile};
use crate::grid::{IMPASSABLE, ScenarioSpec, ThreatSpec, TileCosts};
use crate::plugin::components::{SpawnScenarios, Threat};

saved_as!(TileCosts, SavedTileCosts, "list of tile costs");
saved_as!(SpawnScenarios, SavedScenarios, "list of scenarios");

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct SavedTileCosts(Vec<(SavedTile, f64)>);

impl From<&TileCosts> for SavedTileCosts {
    fn from(costs: &TileCosts) -> Self {
        let saved = costs.iter().map(|(tile, cost)| (tile.into(), cost));
        Self(saved.collect())
    }
}

impl SavedTileCosts {
    fn restore(self) -> Restored<TileCosts> {
        let mut costs = TileCosts::default();
        for (tile, cost) in self.0 {
            if cost == IMPASSABLE {
                costs.set_impassable(tile);
            } else {
                costs.set(tile, cost)?;
            }
        }
        Ok(costs)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct SavedScenarios(Vec<SavedScenario>);

#[derive(Serialize, Deserialize)]
struct SavedScenario {
    name: String,
    weight: f64,
    threats: Vec<(SavedTile, Threat)>,
    tiles: TileCosts,
    links: BTreeMap<String, f64>,
}

impl From<&SpawnScenarios> for SavedScenarios {
    fn from(list: &SpawnScenarios) -> Self {
        let threat = |spec: &ThreatSpec| (spec.at.into(), spec.into());
        let scenario = |spec: &ScenarioSpec| SavedScenario {
            name: spec.name.clone(),
            weight: spec.weight,
            threats: spec.threats.iter().map(threat).collect(),
            tiles: spec.tile_costs.clone(),
            links: spec.link_costs.clone(),
        };
        Self(list.0.iter().map(scenario).collect())
    }
}

impl SavedScenarios {
    fn restore(self) -> Restored<SpawnScenarios> {
        let threat = |(tile, threat): (SavedTile, Threat)| threat.at(tile);
        let spec = |saved: SavedScenario| ScenarioSpec {
            name: saved.name,
            weight: saved.weight,
            threats: saved.threats.into_iter().map(threat).collect(),
            tile_costs: saved.tiles,
            link_costs: saved.links,
        };
        Ok(SpawnScenarios(self.0.into_iter().map(spec).collect()))
    }
}
