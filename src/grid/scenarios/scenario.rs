use std::collections::BTreeMap;

use super::{ThreatSpec, TileCosts};
use crate::decision::{Beliefs, DecisionError};
use crate::grid::map::{GridError, IMPASSABLE, MAX_COST, MAX_THREATS, within};

/// One way the world might be: its weight, and the costs that it adds to a grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct ScenarioSpec {
    /// The name by which profiles know it.
    pub name: String,
    /// How likely it is, relative to the others.
    pub weight: f64,
    /// Its threats.
    pub threats: Vec<ThreatSpec>,
    /// What it adds to single tiles.
    pub tile_costs: TileCosts,
    /// What it adds to the links of each name: a cost, or [`IMPASSABLE`].
    pub link_costs: BTreeMap<String, f64>,
}

impl ScenarioSpec {
    /// A scenario of weight 1 that adds no cost.
    pub fn new(name: impl Into<String>) -> Self {
        let (threats, tile_costs, link_costs) = Default::default();
        Self {
            name: name.into(),
            weight: 1.0,
            threats,
            tile_costs,
            link_costs,
        }
    }

    /// Sets the weight.
    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// Adds a threat.
    pub fn with_threat(mut self, threat: ThreatSpec) -> Self {
        self.threats.push(threat);
        self
    }

    /// Sets the costs of single tiles.
    pub fn with_tile_costs(self, tile_costs: TileCosts) -> Self {
        Self { tile_costs, ..self }
    }

    /// Adds a cost to the links of one name.
    pub fn with_link_cost(mut self, link: impl Into<String>, cost: f64) -> Self {
        self.link_costs.insert(link.into(), cost);
        self
    }

    /// The names and weights of `scenarios`, from which capacities are built.
    pub fn beliefs(scenarios: &[Self]) -> Result<Beliefs, DecisionError> {
        Beliefs::new(scenarios.iter().map(|one| (one.name.as_str(), one.weight)))
    }

    /// The one scenario of a map that declares none.
    pub(crate) fn certain() -> Self {
        Self::new("default")
    }

    /// What none of `standing` lets anybody pass.
    #[cfg(feature = "_plugin")]
    pub(crate) fn impassable(standing: &[&Self]) -> crate::grid::map::Impassable {
        let mut all = crate::grid::map::Impassable::default();
        let by_size = |one: &&&Self| one.tile_costs.block_count();
        if let Some(fewest) = standing.iter().min_by_key(by_size) {
            for (tile, cost) in fewest.tile_costs.iter() {
                let closes = |one: &&Self| one.tile_costs.get(tile) == IMPASSABLE;
                if cost == IMPASSABLE && standing.iter().all(closes) {
                    all.tiles.insert(tile);
                }
            }
            for name in fewest.link_costs.keys() {
                let closes = |one: &&Self| one.link_costs.get(name) == Some(&IMPASSABLE);
                if standing.iter().all(closes) {
                    all.links.insert(name.clone());
                }
            }
        }
        all
    }

    pub(crate) fn check_all(scenarios: &[Self]) -> Result<(), GridError> {
        Self::beliefs(scenarios)?;
        check_threat_count(scenarios.iter().map(|one| one.threats.len()).sum())?;
        scenarios.iter().try_for_each(|scenario| {
            scenario.check().map_err(|cause| GridError::InScenario {
                name: scenario.name.clone(),
                cause: cause.into(),
            })
        })
    }

    fn check(&self) -> Result<(), GridError> {
        self.threats.iter().try_for_each(ThreatSpec::check)?;
        let mut link_costs = self.link_costs.values().copied();
        link_costs.try_for_each(check_link_cost)
    }
}

pub(crate) fn check_threat_count(count: usize) -> Result<(), GridError> {
    let most = MAX_THREATS as f64;
    within("the number of threats", count as f64, 0.0, most)
}

pub(crate) fn check_link_cost(cost: f64) -> Result<(), GridError> {
    if cost == IMPASSABLE {
        Ok(())
    } else {
        within("the cost added to a link", cost, 0.0, MAX_COST)
    }
}
