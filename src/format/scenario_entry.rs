//! One scenario of a level file.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::FormatError;
use super::document::Document;
use super::document::Step::{Field, Item};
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
    #[serde(
        default,
        with = "crate::serde_pairs",
        skip_serializing_if = "Vec::is_empty"
    )]
    costs: Vec<(Tile, f64)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    impassable: Vec<Tile>,
    #[serde(
        default,
        with = "crate::serde_pairs",
        skip_serializing_if = "Vec::is_empty"
    )]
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
        let (name, threats) = (scenario.name.clone(), scenario.threats.clone());
        Self {
            name,
            weight: scenario.weight,
            threats,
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
        let refused = |field, item, cause: String| {
            document.error(
                &[Field("scenarios"), Item(index), Field(field), Item(item)],
                cause,
            )
        };
        let mut scenario = ScenarioSpec::new(&self.name).with_weight(self.weight);
        for (item, threat) in self.threats.iter().enumerate() {
            threat
                .check()
                .map_err(|cause| refused("threats", item, cause.to_string()))?;
            if !threat.can_touch(grid.shape()) {
                return Err(refused(
                    "threats",
                    item,
                    format!("the threat at {} cannot reach the map", threat.at),
                ));
            }
            scenario.threats.push(*threat);
        }

        let priced = self
            .costs
            .iter()
            .enumerate()
            .map(|(item, &(tile, cost))| ("costs", item, tile, Some(cost)));
        let cut = self
            .impassable
            .iter()
            .enumerate()
            .map(|(item, &tile)| ("impassable", item, tile, None));
        let mut seen = BTreeSet::new();
        for (field, item, tile, cost) in priced.chain(cut) {
            if !grid.shape().contains(tile) {
                return Err(refused(field, item, GridError::OffMap(tile).to_string()));
            } else if !seen.insert(tile) {
                return Err(refused(field, item, format!("tile {tile} is given twice")));
            }
            match cost {
                Some(cost) => scenario
                    .tile_costs
                    .set(tile, cost)
                    .map_err(|cause| refused(field, item, cause.to_string()))?,
                None => scenario.tile_costs.set_impassable(tile),
            }
        }

        let known: BTreeSet<&str> = grid.links().iter().map(|link| link.name.as_str()).collect();
        let priced = self
            .link_costs
            .iter()
            .enumerate()
            .map(|(item, (name, cost))| ("link_costs", item, name, *cost));
        let cut = self
            .closed_links
            .iter()
            .enumerate()
            .map(|(item, name)| ("closed_links", item, name, IMPASSABLE));
        for (field, item, name, cost) in priced.chain(cut) {
            check_link_cost(cost).map_err(|cause| refused(field, item, cause.to_string()))?;
            if !known.contains(name.as_str()) {
                let hint = suggestion(name, &Vec::from_iter(known));
                return Err(refused(
                    field,
                    item,
                    format!("there is no link \"{name}\"{hint}"),
                ));
            } else if scenario.link_costs.insert(name.clone(), cost).is_some() {
                return Err(refused(
                    field,
                    item,
                    format!("link \"{name}\" is given twice"),
                ));
            }
        }
        Ok(scenario)
    }
}
