//! One refresh of one grid: what it reads, and what it works out from that.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::caches::GridCache;
use super::gather::Refusal;
use super::{Outlook, Outlooks, Sources, THREAT_WORK, threat_count};
use crate::decision::Beliefs;
use crate::grid::costs::{Layers, TerrainCosts};
use crate::grid::scenarios::{Corrections, Forecasts};
use crate::grid::{Danger, Grid, Mobility, ScenarioSpec, check_threat_count};
use crate::plugin::components::{Knowledge, Perceived};
use crate::search::Meter;

/// The work of looking through one block of tile costs.
const BLOCK_WORK: u64 = 30;

/// What each believer has learnt.
pub(super) type Learnt<'w, 's> = Query<'w, 's, (&'static Knowledge, Option<&'static Perceived>)>;

/// Everything that one refresh needs, read in one frame.
pub(super) struct Input {
    grid: Grid,
    /// The owner, the mobility and the old costs of each `MobilityCache`.
    terrains: Vec<(Option<Entity>, Mobility, Option<Arc<TerrainCosts>>)>,
    /// The grid itself first.
    believers: Vec<Believer>,
}

struct Believer {
    entity: Entity,
    beliefs: Result<Beliefs, String>,
    scenarios: Vec<ScenarioSpec>,
    /// If it tracks enemies, they split each scenario into variants.
    tracked: Option<(Forecasts, Knowledge)>,
    shares_layers: bool,
    old: Option<Outlook>,
}

pub(super) struct Derived {
    /// Those that one believer has to itself come first.
    pub terrains: Vec<(Option<Entity>, Arc<TerrainCosts>)>,
    pub outlooks: Vec<(Entity, Result<Outlook, String>)>,
}

impl Input {
    pub fn read(
        entity: Entity,
        cache: &GridCache,
        sources: &Sources,
        learnt: &Learnt,
        outlooks: &Outlooks,
        refusals: &mut Vec<Refusal>,
    ) -> Option<Self> {
        let (_, grid, placement) = sources.grids.get(entity).ok()?;
        let mut believers = Vec::new();
        let mut is_grid_plain = true;
        for believer in sources.believers_on(entity) {
            let mut scenarios = sources.authored(believer, refusals)?;
            let own = learnt.get(believer).ok();
            let knowledge = own.map(|(known, _)| known.clone()).unwrap_or_default();
            let perceived = own.and_then(|(_, perceived)| perceived);
            let corrections = perceived.map(|perceived| &perceived.corrections);
            if let Some(corrections) = corrections {
                for scenario in &mut scenarios {
                    corrections.apply(scenario);
                }
            }
            sources.add_known_threats(believer, &mut scenarios, refusals);
            let forecasts = perceived.and_then(|one| one.forecasts.clone());
            // What one believer has seen must not reach another through shared layers.
            let is_plain = corrections.is_none_or(Corrections::is_empty) && forecasts.is_none();
            is_grid_plain &= is_plain || believer != entity;
            let beliefs = placement
                .check()
                .and_then(|()| check_threat_count(threat_count(&scenarios)))
                .and_then(|()| Ok(knowledge.beliefs(&scenarios)?))
                .map_err(|cause| cause.to_string());
            refusals.extend(beliefs.clone().err().map(|cause| (believer, cause)));
            believers.push(Believer {
                entity: believer,
                beliefs,
                scenarios,
                tracked: forecasts.map(|forecasts| (forecasts, knowledge)),
                shares_layers: is_plain && is_grid_plain && !sources.adds_costs(believer),
                old: outlooks.get(believer).cloned(),
            });
        }
        refusals.sort();
        refusals.dedup();
        let kinds = cache.mobilities.iter();
        let terrains = kinds.map(|kind| (kind.owner, kind.mobility.clone(), kind.terrain.clone()));
        Some(Self {
            grid: grid.0.clone(),
            terrains: terrains.collect(),
            believers,
        })
    }

    pub fn work(&self) -> u64 {
        let of =
            |believer: &Believer| 10 * believer.scenarios.len() + threat_count(&believer.scenarios);
        THREAT_WORK * self.believers.iter().map(of).sum::<usize>() as u64
    }

    pub async fn derive(self, meter: Meter) -> Derived {
        let mut outlooks: Vec<(Entity, Result<Outlook, String>)> = Vec::new();
        let mut owners = Vec::new();
        for believer in self.believers {
            let of_grid = outlooks.first().and_then(|(_, first)| first.as_ref().ok());
            let entity = believer.entity;
            let outlook = believer.outlook(&self.grid, of_grid, &meter).await;
            if let Ok(outlook) = &outlook
                && outlook.has_own_terrain
            {
                owners.push((Some(entity), outlook.impassable.clone()));
            }
            outlooks.push((entity, outlook));
        }
        owners.push((None, Arc::default()));
        let mut terrains = Vec::new();
        for (owner, impassable) in owners {
            for (_, mobility, shared) in self.terrains.iter().filter(|(of, ..)| of.is_none()) {
                let mut all = self.terrains.iter();
                let own = all.find(|(of, kind, _)| *of == owner && kind == mobility);
                let old = own.map_or(shared, |(.., own)| own).as_ref();
                let terrain = TerrainCosts::build(old, &self.grid, mobility, &impassable, &meter);
                terrains.push((owner, terrain.await));
            }
        }
        Derived { terrains, outlooks }
    }
}

impl Believer {
    async fn outlook(
        self,
        grid: &Grid,
        of_grid: Option<&Outlook>,
        meter: &Meter,
    ) -> Result<Outlook, String> {
        let mut beliefs = self.beliefs?;
        let (mut scenarios, mut danger) = (self.scenarios, None);
        let standing: Vec<&ScenarioSpec> = std::iter::zip(&scenarios, beliefs.probabilities())
            .filter_map(|(scenario, p)| (p > 0.0).then_some(scenario))
            .collect();
        let blocks = standing.iter().map(|one| one.tile_costs.block_count());
        let fewest_blocks = blocks.min().unwrap_or(0);
        meter.spend(BLOCK_WORK * fewest_blocks as u64).await;
        let impassable = Arc::new(ScenarioSpec::impassable(&standing));
        if let Some((forecasts, knowledge)) = &self.tracked {
            let old = self.old.as_ref().and_then(|old| old.danger.clone());
            let old: Arc<Danger> = old.unwrap_or_default();
            let new = old.updated(grid, forecasts, &scenarios, meter).await;
            let over_variants = knowledge.beliefs_in(&scenarios, new.scenarios());
            beliefs = over_variants.map_err(|cause| cause.to_string())?;
            scenarios = new.scenarios().to_vec();
            danger = Some(Arc::new(new));
        }
        let beliefs = match &self.old {
            Some(old) if *old.beliefs == beliefs => old.beliefs.clone(),
            _ => Arc::new(beliefs),
        };
        let borrowed = of_grid.filter(|_| self.shares_layers);
        let layers = match borrowed {
            Some(of_grid) => of_grid.layers.clone(),
            None => {
                // Borrowed layers are not built on: their record of changes is the grid's.
                let own = self.old.as_ref().filter(|old| !old.is_borrowed);
                Arc::new(Layers::build(own.map(|old| &*old.layers), grid, scenarios, meter).await)
            }
        };
        Ok(Outlook {
            probabilities: beliefs.probabilities(),
            beliefs,
            layers,
            is_borrowed: borrowed.is_some(),
            danger,
            has_own_terrain: *impassable != Default::default()
                || self.old.is_some_and(|old| old.has_own_terrain),
            impassable,
        })
    }
}

impl Derived {
    pub fn has_same_terrains(&self, cache: &GridCache) -> bool {
        self.terrains.iter().all(|(owner, new)| {
            let mut all = cache.mobilities.iter();
            all.any(|old| old.owner == *owner && old.has_terrain(new))
        })
    }

    /// Whether nothing came of the change, as when a threat moves within its tile.
    pub fn changes_nothing(&self, cache: &GridCache, old: &Outlooks) -> bool {
        let is_known = |(believer, new): &(Entity, Result<Outlook, String>)| {
            let both = new.as_ref().ok().zip(old.get(*believer));
            both.is_some_and(|(new, old)| new.is_same(old))
        };
        let believers = self.outlooks.iter().map(|(believer, _)| believer);
        self.has_same_terrains(cache)
            && self.outlooks.iter().all(is_known)
            && believers.eq(&cache.believers)
    }
}
