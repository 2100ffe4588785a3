use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::exposure::{EnemyForecast, Exposure};
use super::footprints::{Block, Footprints};
use super::{EnemyId, Tracker};
use crate::decision::MAX_SCENARIOS;
use crate::grid::map::{Grid, MAX_COST, Tile};
use crate::grid::scenarios::{ScenarioSpec, TileCosts};
use crate::search::{Meter, Search};

/// The scenarios that follow from a [`Tracker`]'s beliefs, combined with authored ones.
///
/// Each enemy's threat is averaged over where it may be when a unit can reach the tile. The
/// scenarios run from good luck to bad: they average to that danger, agree about an enemy whose
/// place is certain, and spread the rest as the damage of real trips is spread, exponentially.
///
/// Their count, names and weights never depend on the beliefs, so a
/// [`Planner`](crate::grid::Planner) stamps only the tiles that changed.
#[derive(Clone, Default)]
pub struct Danger {
    grid: Option<Grid>,
    footprints: Footprints,
    enemies: BTreeMap<EnemyId, Arc<Exposure>>,
    /// The sum over all enemies, from the luckiest variant to the unluckiest.
    variants: Vec<TileCosts>,
    scenarios: Vec<ScenarioSpec>,
}

/// All that scenarios are made from. It is cheap to take from a tracker, and to compare.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Forecasts {
    pub(super) enemies: Vec<EnemyForecast>,
    pub(super) scenario_count: usize,
}

/// The means of `count` equally likely slices of the exponential distribution with mean 1.
fn luck(count: usize) -> Vec<f64> {
    let mass_above = |slice: usize| {
        let left = 1.0 - slice as f64 / count as f64;
        left - left * libm::log(left.max(f64::MIN_POSITIVE))
    };
    let mean = |slice| count as f64 * (mass_above(slice) - mass_above(slice + 1));
    (0..count).map(mean).collect()
}

impl Danger {
    /// Catches up with a tracker. Only enemies whose forecast changed cost time.
    ///
    /// With no `authored` scenarios, the tracker's are named `fog 1`, `fog 2` and so on.
    /// Otherwise each authored one is split into the tracker's
    /// [count](Tracker::with_scenario_count) of variants, or as many as fit in 64:
    /// `ford / fog 1`, `ford / fog 2`. With one variant it keeps its name.
    pub fn update(&mut self, grid: &Grid, tracker: &Tracker, authored: &[ScenarioSpec]) {
        let (old, forecasts) = (&*self, &tracker.forecasts());
        let build = |meter| async move { old.updated(grid, forecasts, authored, &meter).await };
        *self = Search::new(build).run();
    }

    /// What to plan with. The variants of an authored scenario lie together, and share its weight.
    pub fn scenarios(&self) -> &[ScenarioSpec] {
        &self.scenarios
    }

    /// What the tracked enemies are expected to add to the cost of a tile.
    pub fn at(&self, tile: impl Into<Tile>) -> f64 {
        let tile = tile.into();
        let costs = self.variants.iter().map(|costs| costs.get(tile));
        costs.fold(0.0, |sum, cost| sum + cost) / self.variants.len().max(1) as f64
    }

    /// [`Self::update`] as work that can pause. The result does not depend on `self`.
    pub(crate) async fn updated(
        &self,
        grid: &Grid,
        forecasts: &Forecasts,
        authored: &[ScenarioSpec],
        meter: &Meter,
    ) -> Self {
        let room = MAX_SCENARIOS / authored.len().max(1);
        let count = forecasts.scenario_count.min(room).max(1);
        let mut new = Self {
            grid: Some(grid.clone()),
            variants: vec![TileCosts::default(); count],
            ..Self::default()
        };
        let (mut old, mut edited) = (BTreeMap::new(), Vec::new());
        if let Some(old_grid) = &self.grid
            && old_grid.shape() == grid.shape()
            && self.variants.len() == count
        {
            old.clone_from(&self.enemies);
            edited.extend(grid.edited_since(old_grid));
            new.variants.clone_from(&self.variants);
            if edited.is_empty() {
                new.footprints = self.footprints.clone();
            }
        }
        let mut stale = BTreeSet::new();
        for forecast in &forecasts.enemies {
            let exposure = match old.remove(&forecast.enemy) {
                Some(kept) if kept.of == *forecast && !forecast.sees_any(grid, &edited) => kept,
                before => {
                    let exposure = Exposure::new(forecast, grid, &new.footprints, meter).await;
                    stale.extend(before.iter().flat_map(|old| old.field.keys().copied()));
                    stale.extend(exposure.field.keys());
                    Arc::new(exposure)
                }
            };
            new.enemies.insert(forecast.enemy, exposure);
            meter.spend(30).await;
        }
        stale.extend(old.values().flat_map(|gone| gone.field.keys()));
        let luck = luck(count);
        for corner in stale {
            meter.spend(new.add_up(corner, &luck)).await;
        }
        new.combine(authored, meter).await;
        new
    }

    /// Sums one block from nothing, so that no trace of an enemy stays. Returns the work.
    fn add_up(&mut self, corner: Tile, luck: &[f64]) -> u64 {
        let [mut sure, mut doubtful]: [Block; 2] = [[0.0; _]; 2];
        let mut work = 60 * luck.len() + 2 * self.enemies.len();
        for enemy in self.enemies.values() {
            if let Some(costs) = enemy.field.get(&corner) {
                for ((sure, doubtful), cost) in sure.iter_mut().zip(&mut doubtful).zip(**costs) {
                    *sure += (1.0 - enemy.doubt) * cost;
                    *doubtful += enemy.doubt * cost;
                }
                work += 20;
            }
        }
        for (variant, factor) in self.variants.iter_mut().zip(luck) {
            let cost = |slot: usize| f64::from(sure[slot]) + factor * f64::from(doubtful[slot]);
            variant.set_block(corner, std::array::from_fn(|slot| cost(slot).min(MAX_COST)));
        }
        work as u64
    }

    async fn combine(&mut self, authored: &[ScenarioSpec], meter: &Meter) {
        let count = self.variants.len();
        if authored.is_empty() {
            let plain = |(costs, number): (&TileCosts, usize)| {
                ScenarioSpec::new(format!("fog {number}")).with_tile_costs(costs.clone())
            };
            self.scenarios = self.variants.iter().zip(1..).map(plain).collect();
        }
        for scenario in authored {
            for (costs, number) in self.variants.iter().zip(1..) {
                let (tile_costs, overlaps) = costs.plus(&scenario.tile_costs);
                let mut variant = scenario.clone().with_tile_costs(tile_costs);
                variant.weight /= count as f64;
                if count > 1 {
                    variant.name = format!("{} / fog {number}", scenario.name);
                }
                self.scenarios.push(variant);
                let work = 50 + scenario.threats.len() + 60 * overlaps;
                meter.spend(work as u64).await;
            }
        }
    }
}

impl std::fmt::Debug for Danger {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Danger")
            .field("enemies", &self.enemies.len())
            .field("scenarios", &self.scenarios.len())
            .finish_non_exhaustive()
    }
}
