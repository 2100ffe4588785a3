//! One refresh of one grid: what it reads, and what it works out from that.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::caches::GridCache;
use super::gather::Refusal;
use super::{Outlook, Outlooks, Sources, THREAT_WORK, threat_count};
use crate::decision::Beliefs;
use crate::grid::costs::{Layers, TerrainCosts};
use crate::grid::scenarios::Forecasts;
use crate::grid::{Danger, Grid, Mobility, ScenarioSpec, check_threat_count};
use crate::plugin::components::{Knowledge, Perceived};
use crate::search::Meter;

/// What each believer has learnt.
pub(super) type Minds<'w, 's> = Query<'w, 's, (&'static Knowledge, Option<&'static Perceived>)>;

/// Everything that one refresh needs, read in one frame.
pub(super) struct Input {
    grid: Grid,
    terrains: Vec<(Mobility, Option<Arc<TerrainCosts>>)>,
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
    pub terrains: Vec<Arc<TerrainCosts>>,
    pub outlooks: Vec<(Entity, Result<Outlook, String>)>,
}

impl Input {
    pub fn read(
        entity: Entity,
        cache: &GridCache,
        sources: &Sources,
        minds: &Minds,
        outlooks: &Outlooks,
        refusals: &mut Vec<Refusal>,
    ) -> Option<Self> {
        let (_, grid, placement) = sources.grids.get(entity).ok()?;
        let mut believers = Vec::new();
        let mut is_grid_plain = true;
        for believer in sources.believers_on(entity) {
            let mut scenarios = sources.authored(believer, refusals)?;
            let mind = minds.get(believer).ok();
            let knowledge = mind.map(|(known, _)| known.clone()).unwrap_or_default();
            let perceived = mind.and_then(|(_, perceived)| perceived);
            let corrections = perceived
                .map(|one| &one.corrections)
                .filter(|all| !all.is_empty());
            if let Some(corrections) = corrections {
                for scenario in &mut scenarios {
                    corrections.apply(grid, scenario);
                }
            }
            sources.add_known_threats(believer, &mut scenarios, refusals);
            let forecasts = perceived.and_then(|one| one.forecasts.clone());
            // What one believer has seen must not reach another through shared layers.
            let is_plain = corrections.is_none() && forecasts.is_none();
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
        let terrains = cache
            .mobilities
            .iter()
            .map(|cache| (cache.mobility.clone(), cache.terrain.clone()));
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
        let mut derived = Derived {
            terrains: Vec::new(),
            outlooks: Vec::new(),
        };
        for (mobility, old) in &self.terrains {
            let terrain = TerrainCosts::build(old.as_ref(), &self.grid, mobility, &meter).await;
            derived.terrains.push(terrain);
        }
        for believer in self.believers {
            let of_grid = derived
                .outlooks
                .first()
                .and_then(|(_, outlook)| outlook.as_ref().ok());
            let entity = believer.entity;
            let outlook = believer.outlook(&self.grid, of_grid, &meter).await;
            derived.outlooks.push((entity, outlook));
        }
        derived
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
        if let Some((forecasts, knowledge)) = &self.tracked {
            let old = self.old.as_ref().and_then(|old| old.danger.clone());
            let old: Arc<Danger> = old.unwrap_or_default();
            let new = old.updated(grid, forecasts, &scenarios, meter).await;
            let over_variants = knowledge.beliefs_in(&scenarios, new.scenarios());
            beliefs = over_variants.map_err(|cause| cause.to_string())?;
            scenarios = new.scenarios().to_vec();
            danger = Some(Arc::new(new));
        }
        let unchanged = self
            .old
            .as_ref()
            .map(|old| old.beliefs.clone())
            .filter(|old| **old == beliefs);
        let beliefs = unchanged.unwrap_or_else(|| Arc::new(beliefs));
        if let Some(of_grid) = of_grid.filter(|_| self.shares_layers) {
            return Ok(Outlook::new(beliefs, of_grid.layers.clone(), true));
        }
        // Two believers must not go on writing one history of changes.
        let own = self
            .old
            .as_ref()
            .filter(|old| !old.is_borrowed)
            .map(|old| &*old.layers);
        let layers = Layers::build(own, grid, scenarios, meter).await;
        Ok(Outlook {
            // A look does not tell good luck from bad.
            allows_plans: danger.is_none(),
            danger,
            ..Outlook::new(beliefs, Arc::new(layers), false)
        })
    }
}

impl Derived {
    /// False if nothing came of the change, as when a threat moves within its tile.
    pub fn is_news(&self, cache: &GridCache, old: &Outlooks) -> bool {
        let is_in_use = |new| {
            let mut in_use = cache.mobilities.iter().flat_map(|cache| &cache.terrain);
            in_use.any(|old| Arc::ptr_eq(old, new))
        };
        let is_known = |(believer, new): &(Entity, Result<Outlook, String>)| {
            let both = new.as_ref().ok().zip(old.get(*believer));
            both.is_some_and(|(new, old)| new.is_same(old))
        };
        let believers = self.outlooks.iter().map(|(believer, _)| believer);
        !(self.terrains.iter().all(is_in_use)
            && self.outlooks.iter().all(is_known)
            && believers.eq(&cache.believers))
    }
}
