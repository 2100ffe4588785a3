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
    /// Enemies that some scenario lacks, or has in another place or at another strength.
    enemies: Vec<ThreatSpec>,
    /// By scenario, the threats that those explain, and those that were seen not to be there.
    removed: BTreeMap<String, Vec<ThreatSpec>>,
    tile_costs: BTreeMap<Tile, f64>,
    link_costs: BTreeMap<String, f64>,
}

fn link_cost(costs: &BTreeMap<String, f64>, name: &str) -> f64 {
    costs.get(name).copied().unwrap_or(0.0)
}

/// An enemy that has been seen to stand still.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StillEnemy {
    /// Where it was found. That explains a place, whatever becomes of the enemy.
    pub found: ThreatSpec,
    /// Where it stands, unless it is gone or roams.
    pub now: Option<ThreatSpec>,
}

/// How far `tile` is from a threat's place, if that is within the tolerance.
fn distance_to(grid: &Grid, threat: &ThreatSpec, tile: Tile) -> Option<f64> {
    let distance = grid.shape().topology().distance(threat.at, tile);
    // Two tiles along both axes still count.
    (threat.at.floor == tile.floor && distance < 1.45 * f64::from(TOLERANCE)).then_some(distance)
}

/// Whether an enemy on `tile` could explain a place of some scenario.
pub(crate) fn is_near_a_place(grid: &Grid, scenarios: &[ScenarioSpec], tile: Tile) -> bool {
    let mut threats = scenarios.iter().flat_map(|scenario| &scenario.threats);
    threats.any(|threat| distance_to(grid, threat, tile).is_some())
}

/// How badly one scenario fits.
#[derive(Default)]
struct Misfit {
    /// For each enemy, the threat that it explains.
    explained: Vec<Option<ThreatSpec>>,
    /// Its threats whose places were seen, and that no enemy explains.
    missing: Vec<ThreatSpec>,
    tile_costs: BTreeMap<Tile, f64>,
    link_costs: BTreeMap<String, f64>,
    /// How many things look otherwise, then how far the enemies stand from their places.
    rank: (usize, u64),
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
        let tile_costs = all().map(|scenario| &scenario.tile_costs);
        for costs in tile_costs.chain([&seen_before]) {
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
        enemies: &[StillEnemy],
    ) -> (ScenarioSet, Corrections) {
        let misfits: Vec<Misfit> = (scenarios.iter())
            .map(|scenario| self.misfit(grid, scenario, enemies))
            .collect();
        let best = candidates.iter().map(|index| misfits[index].rank).min();
        let is_worse = |&index: &usize| best.is_some_and(|best| misfits[index].rank > best);
        let ruled_out: ScenarioSet = (0..misfits.len()).filter(is_worse).collect();
        let mut all = Corrections::default();
        let standing = || (0..misfits.len()).filter(|&index| !ruled_out.contains(index));
        let is_foreseen = |number: usize| {
            standing().all(|index| misfits[index].explained[number] == enemies[number].now)
        };
        let unforeseen = Vec::from_iter((0..enemies.len()).filter(|&number| !is_foreseen(number)));
        let in_view = unforeseen.iter().filter_map(|&one| enemies[one].now);
        all.enemies = in_view.collect();
        for index in standing() {
            let misfit = &misfits[index];
            let explained = unforeseen.iter().filter_map(|&one| misfit.explained[one]);
            let missing = misfit.missing.iter();
            let vacant = missing.filter(|threat| is_searched(grid, fog, threat.at));
            let removed: Vec<ThreatSpec> = explained.chain(vacant.copied()).collect();
            if !removed.is_empty() {
                all.removed.insert(scenarios[index].name.clone(), removed);
            }
            if candidates.contains(index) {
                all.tile_costs.extend(&misfit.tile_costs);
                all.link_costs.extend(misfit.link_costs.clone());
            }
        }
        (ruled_out, all)
    }

    fn misfit(&self, grid: &Grid, scenario: &ScenarioSpec, enemies: &[StillEnemy]) -> Misfit {
        // One place explains one enemy: the most alike, then the nearest. An enemy of another
        // strength says nothing of a place that is out of sight.
        let mut pairs = Vec::new();
        for (number, StillEnemy { found, .. }) in enemies.iter().enumerate() {
            for (place, threat) in scenario.threats.iter().enumerate() {
                let at = threat.at;
                let is_unlike = *threat != ThreatSpec { at, ..*found };
                let distance = distance_to(grid, threat, found.at)
                    .filter(|_| !is_unlike || self.places.contains(at));
                pairs.extend(distance.map(|far| (is_unlike, (far * 1024.0) as u64, number, place)));
            }
        }
        pairs.sort_unstable();
        let mut wrong = Misfit {
            explained: vec![None; enemies.len()],
            ..Misfit::default()
        };
        let mut left: Vec<_> = scenario.threats.iter().copied().map(Some).collect();
        for (_, distance, number, place) in pairs {
            if wrong.explained[number].is_none() && left[place].is_some() {
                wrong.explained[number] = left[place].take();
                wrong.rank.1 += distance;
            }
        }
        let is_seen = |threat: &ThreatSpec| self.places.contains(threat.at);
        wrong.missing = left.into_iter().flatten().filter(is_seen).collect();

        // Several threats or enemies on one tile look like one, so the extra ones are no misfit.
        let places: BTreeSet<Tile> = scenario.threats.iter().map(|threat| threat.at).collect();
        let found: BTreeSet<Tile> = enemies.iter().map(|enemy| enemy.found.at).collect();
        let empty = wrong.missing.iter().filter(|one| !found.contains(&one.at));
        let strangers = std::iter::zip(enemies, &wrong.explained)
            .filter(|(enemy, explained)| explained.is_none() && !places.contains(&enemy.found.at));
        wrong.rank.0 = empty.count() + strangers.count();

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
        wrong.rank.0 += wrong.tile_costs.len() + wrong.link_costs.len();
        wrong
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

    pub fn apply(&self, scenario: &mut ScenarioSpec) {
        for removed in self.removed.get(&scenario.name).into_iter().flatten() {
            if let Some(place) = scenario.threats.iter().position(|threat| threat == removed) {
                _ = scenario.threats.swap_remove(place);
            }
        }
        scenario
            .threats
            .extend(self.enemies.iter().filter(|enemy| enemy.check().is_ok()));
        for (&tile, &cost) in &self.tile_costs {
            scenario.tile_costs.store(tile, cost);
        }
        scenario.link_costs.extend(self.link_costs.clone());
    }
}
