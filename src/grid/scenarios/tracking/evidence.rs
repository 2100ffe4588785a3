//! Judges authored scenarios by all that a faction has seen of things that stay put.
//!
//! The scenarios that fit best stand, so some always do. Where the truth is one of them, they are
//! exactly those that look like it from everywhere that the faction has looked.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Fog;
use super::tile_set::TileSet;
use crate::decision::ScenarioSet;
use crate::grid::map::{Grid, IMPASSABLE, Tile};
use crate::grid::scenarios::{ScenarioSpec, ThreatSpec, TileCosts, check_link_cost};

/// How many tiles from a scenario's place an enemy can stand and still confirm it.
const TOLERANCE: i32 = 2;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Evidence {
    /// The tiles that were seen while a scenario had a threat there.
    places: TileSet,
    /// The tiles that were seen while a scenario or the truth had a cost there.
    tiles: TileSet,
    /// What was last seen on them.
    tile_costs: TileCosts,
    link_costs: BTreeMap<String, f64>,
}

/// What was seen to be otherwise than a standing scenario says. It holds in all of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Corrections {
    unforeseen: Vec<ThreatSpec>,
    vacant: BTreeSet<Tile>,
    tile_costs: BTreeMap<Tile, f64>,
    link_costs: BTreeMap<String, f64>,
}

fn link_cost(costs: &BTreeMap<String, f64>, name: &str) -> f64 {
    costs.get(name).copied().unwrap_or(0.0)
}

/// The distance to the nearest of `threats`, if that is within the tolerance.
fn nearest(grid: &Grid, threats: &[ThreatSpec], to: Tile) -> Option<f64> {
    let level = threats.iter().filter(|threat| threat.at.floor == to.floor);
    let distances = level.map(|threat| grid.shape().topology().distance(threat.at, to));
    // Two tiles along both axes still count.
    distances
        .filter(|&distance| distance < 1.45 * f64::from(TOLERANCE))
        .reduce(f64::min)
}

/// How badly one scenario fits.
#[derive(Default)]
struct Misfit {
    corrections: Corrections,
    /// Its places that were seen with no enemy near.
    missing: Vec<Tile>,
    /// How far the enemies that confirm it stand from its places.
    distance: f64,
}

impl Misfit {
    fn rank(&self) -> (usize, u64) {
        let wrong = &self.corrections;
        let count = wrong.unforeseen.len() + wrong.tile_costs.len() + wrong.link_costs.len();
        (count + self.missing.len(), (self.distance * 1024.0) as u64)
    }
}

impl Evidence {
    /// Takes in what is visible of the true costs and of the scenarios' places.
    pub fn record(
        &mut self,
        grid: &Grid,
        fog: &Fog,
        scenarios: &[ScenarioSpec],
        truth: &ScenarioSpec,
    ) {
        for threat in scenarios.iter().flat_map(|scenario| &scenario.threats) {
            if fog.is_visible(threat.at) {
                self.places.insert(threat.at);
            }
        }
        let seen_before = self.tile_costs.clone();
        let all = || scenarios.iter().chain([truth]);
        for costs in all()
            .map(|scenario| &scenario.tile_costs)
            .chain([&seen_before])
        {
            for (tile, _) in fog.visible_set().costs_within(costs) {
                self.tiles.insert(tile);
                match truth.tile_costs.get(tile) {
                    IMPASSABLE => self.tile_costs.set_impassable(tile),
                    // It comes from other tile costs, so it is valid.
                    cost => _ = self.tile_costs.set(tile, cost),
                }
            }
        }
        if all().all(|scenario| scenario.link_costs.is_empty()) && self.link_costs.is_empty() {
            return;
        }
        for link in grid.links() {
            let is_named = || all().any(|scenario| scenario.link_costs.contains_key(&link.name));
            if (fog.is_visible(link.from) || fog.is_visible(link.to))
                && (self.link_costs.contains_key(&link.name) || is_named())
            {
                let cost = link_cost(&truth.link_costs, &link.name);
                self.link_costs.insert(link.name.clone(), cost);
            }
        }
    }

    /// The scenarios that fit worse than the best of `candidates`, and what even those get wrong.
    /// `enemies` are the ones that have been seen.
    pub fn judge(
        &self,
        grid: &Grid,
        fog: &Fog,
        scenarios: &[ScenarioSpec],
        candidates: ScenarioSet,
        enemies: &[ThreatSpec],
    ) -> (ScenarioSet, Corrections) {
        let misfits: Vec<Misfit> = (scenarios.iter())
            .map(|scenario| self.misfit(grid, scenario, enemies))
            .collect();
        let best = candidates.iter().map(|index| misfits[index].rank()).min();
        let is_worse = |&index: &usize| best.is_some_and(|best| misfits[index].rank() > best);
        let ruled_out: ScenarioSet = (0..misfits.len()).filter(is_worse).collect();
        let mut all = Corrections::default();
        for index in candidates.without(ruled_out).iter() {
            let Misfit {
                corrections,
                missing,
                ..
            } = &misfits[index];
            for enemy in &corrections.unforeseen {
                let count = |list: &[ThreatSpec]| list.iter().filter(|one| *one == enemy).count();
                if count(&all.unforeseen) < count(&corrections.unforeseen) {
                    all.unforeseen.push(*enemy);
                }
            }
            all.vacant.extend(
                missing
                    .iter()
                    .filter(|&&place| is_searched(grid, fog, place)),
            );
            all.tile_costs.extend(&corrections.tile_costs);
            all.link_costs.extend(corrections.link_costs.clone());
        }
        (ruled_out, all)
    }

    fn misfit(&self, grid: &Grid, scenario: &ScenarioSpec, enemies: &[ThreatSpec]) -> Misfit {
        let mut misfit = Misfit::default();
        let wrong = &mut misfit.corrections;
        for enemy in enemies {
            match nearest(grid, &scenario.threats, enemy.at) {
                Some(distance) => misfit.distance += distance,
                None => wrong.unforeseen.push(*enemy),
            }
        }
        let places: BTreeSet<Tile> = (scenario.threats.iter().map(|threat| threat.at))
            .filter(|&place| self.places.contains(place))
            .collect();
        for place in places {
            match nearest(grid, enemies, place) {
                Some(distance) => misfit.distance += distance,
                None => misfit.missing.push(place),
            }
        }
        let foreseen = self.tiles.costs_within(&scenario.tile_costs);
        for (tile, _) in foreseen.chain(self.tile_costs.iter()) {
            let seen = self.tile_costs.get(tile);
            if scenario.tile_costs.get(tile) != seen {
                wrong.tile_costs.insert(tile, seen);
            }
        }
        for (name, &seen) in &self.link_costs {
            if link_cost(&scenario.link_costs, name) != seen && check_link_cost(seen).is_ok() {
                wrong.link_costs.insert(name.clone(), seen);
            }
        }
        misfit
    }
}

/// Whether every tile has been seen on which an enemy could confirm `place`.
fn is_searched(grid: &Grid, fog: &Fog, place: Tile) -> bool {
    let span = || -TOLERANCE..=TOLERANCE;
    let mut around = span().flat_map(|y| span().map(move |x| place.offset(x, y)));
    around
        .all(|tile| fog.is_explored(tile) || !grid.is_open(tile) || !grid.is_in_sight(place, tile))
}

impl Corrections {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn apply(&self, grid: &Grid, scenario: &mut ScenarioSpec) {
        let unforeseen = self.unforeseen.iter().filter(|enemy| {
            enemy.check().is_ok() && nearest(grid, &scenario.threats, enemy.at).is_none()
        });
        let unforeseen: Vec<ThreatSpec> = unforeseen.copied().collect();
        scenario
            .threats
            .retain(|threat| !self.vacant.contains(&threat.at));
        scenario.threats.extend(unforeseen);
        for (&tile, &cost) in &self.tile_costs {
            scenario.tile_costs.store(tile, cost);
        }
        scenario.link_costs.extend(self.link_costs.clone());
    }
}
