//! One scenario of a level file.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::FormatError;
use super::document::Step::{Field, Item};
use super::document::{Cause, Document};
use crate::decision::suggestion;
use crate::grid::{Grid, GridError, IMPASSABLE, ScenarioSpec, ThreatSpec, Tile, check_link_cost};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Scenario", deny_unknown_fields)]
pub(super) struct ScenarioEntry {
    pub name: String,
    #[serde(default = "one")]
    weight: f64,
    #[serde(default)]
    pub threats: Vec<ThreatSpec>,
    #[serde(with = "crate::serde_pairs")]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    costs: Vec<(Tile, f64)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    impassable: Vec<Tile>,
    #[serde(with = "crate::serde_pairs")]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    link_costs: Vec<(String, f64)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    closed_links: Vec<String>,
}

fn one() -> f64 {
    1.0
}

impl From<&ScenarioSpec> for ScenarioEntry {
    fn from(scenario: &ScenarioSpec) -> Self {
        let (costs, impassable) = split_off_impassable(scenario.tile_costs.iter());
        let (link_costs, closed_links) =
            split_off_impassable(scenario.link_costs.clone().into_iter());
        Self {
            name: scenario.name.clone(),
            weight: scenario.weight,
            threats: scenario.threats.clone(),
            costs,
            impassable,
            link_costs,
            closed_links,
        }
    }
}

fn split_off_impassable<K>(costs: impl Iterator<Item = (K, f64)>) -> (Vec<(K, f64)>, Vec<K>) {
    let (impassable, priced): (Vec<_>, _) = costs.partition(|&(_, cost)| cost == IMPASSABLE);
    (priced, impassable.into_iter().map(|(key, _)| key).collect())
}

impl ScenarioEntry {
    /// `index` is the place of this scenario in `document`.
    pub fn build(
        &self,
        grid: &Grid,
        document: &Document,
        index: usize,
    ) -> Result<ScenarioSpec, FormatError> {
        let field = |name| [Field("scenarios"), Item(index), Field(name)];
        let mut scenario = ScenarioSpec::new(&self.name).with_weight(self.weight);
        document.try_each(&field("threats"), &self.threats, |threat| {
            threat.check()?;
            check_reach(threat, grid)?;
            scenario.threats.push(*threat);
            Ok(())
        })?;

        let mut seen = BTreeSet::new();
        let mut check_tile = |tile| -> Result<(), Cause> {
            if !grid.shape().contains(tile) {
                return Err(GridError::OffMap(tile).into());
            } else if !seen.insert(tile) {
                return Err(format!("tile {tile} is given twice").into());
            }
            Ok(())
        };
        document.try_each(&field("costs"), &self.costs, |&(tile, cost)| {
            check_tile(tile)?;
            Ok(scenario.tile_costs.set(tile, cost)?)
        })?;
        document.try_each(&field("impassable"), &self.impassable, |&tile| {
            check_tile(tile)?;
            scenario.tile_costs.set_impassable(tile);
            Ok(())
        })?;

        let known: BTreeSet<&str> = grid.links().iter().map(|link| link.name.as_str()).collect();
        let mut set_link_cost = |name: &str, cost| -> Result<(), Cause> {
            check_link_cost(cost)?;
            if !known.contains(name) {
                let hint = suggestion(name, &Vec::from_iter(&known));
                return Err(format!("there is no link \"{name}\"{hint}").into());
            } else if scenario.link_costs.insert(name.into(), cost).is_some() {
                return Err(format!("link \"{name}\" is given twice").into());
            }
            Ok(())
        };
        document.try_each(&field("link_costs"), &self.link_costs, |(name, cost)| {
            set_link_cost(name, *cost)
        })?;
        document.try_each(&field("closed_links"), &self.closed_links, |name| {
            set_link_cost(name, IMPASSABLE)
        })?;
        Ok(scenario)
    }
}

/// Refuses a threat that is too far off the map to touch it.
pub(super) fn check_reach(threat: &ThreatSpec, grid: &Grid) -> Result<(), String> {
    if threat.can_touch(grid.shape()) {
        return Ok(());
    }
    Err(format!("the threat at {} cannot reach the map", threat.at))
}
