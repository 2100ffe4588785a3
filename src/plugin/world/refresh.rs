//! Brings the derived data up to date with the components, a slice at a time.
//!
//! A refresh reads the components once and always runs to its end, so it finishes however often
//! they change. The next one then catches up.

use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::caches::GridCache;
use super::derive::{Derived, Input, Learnt};
use super::{GridCaches, Outlooks, Sources};
use crate::grid::costs::{Revision, TerrainCosts};
use crate::plugin::components::refuse;
use crate::plugin::jobs::{Allowance, Budget, JobQueue, SLICE};
use crate::search::{Progress, Search};

/// How long costs must stand still before heuristics that count threats are built.
const FRAMES_TO_SETTLE: i64 = 60;

pub(super) fn refresh(
    sources: Sources,
    learnt: Learnt,
    mut caches: ResMut<GridCaches>,
    mut outlooks: ResMut<Outlooks>,
    jobs: Res<JobQueue>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.for_upkeep(0.55);
    let now = allowance.frame();
    let caches = &mut *caches;
    let by_grid = &mut caches.by_grid;
    let known = by_grid.len();
    by_grid.retain(|&grid, _| sources.grids.contains(grid));
    if by_grid.len() < known {
        outlooks
            .by_believer
            .retain(|_, (grid, _)| by_grid.contains_key(grid));
    }
    for (grid, ..) in &sources.grids {
        by_grid.entry(grid).or_insert_with(GridCache::unbuilt);
    }
    // The longest out of date goes first, so that no grid starves.
    let mut in_turn: Vec<_> = by_grid.iter_mut().collect();
    in_turn.sort_by_key(|(grid, cache)| (cache.fresh_as_of, sources.spawn_order(**grid)));
    for (&grid, cache) in in_turn {
        if cache.is_stale && cache.refresh.is_none() && allowance.is_left() {
            cache.drop_unused_mobilities(now);
            let mut refusals = Vec::new();
            let input = Input::read(grid, cache, &sources, &learnt, &outlooks, &mut refusals);
            for (entity, cause) in refusals.iter().filter(|new| !cache.refusals.contains(new)) {
                refuse(&mut commands, *entity, cause.clone());
            }
            allowance.spend(input.as_ref().map_or(0, Input::work));
            cache.refusals = refusals;
            cache.is_stale = false;
            cache.refresh = input.map(|input| (now, Search::new(|meter| input.derive(meter))));
        }
        if let Some(derived) = advance(cache, &mut allowance)
            && !derived.changes_nothing(cache, &outlooks)
        {
            caches.epoch = Revision::next();
            if !derived.has_same_terrains(cache) {
                caches.steps = caches.epoch;
            }
            cache.changed_at = now;
            publish(grid, derived, cache, &mut outlooks);
        }
        if !cache.is_stale && cache.refresh.is_none() {
            cache.fresh_as_of = now;
        }
        let has_settled = now >= cache.changed_at.later(FRAMES_TO_SETTLE);
        let settled: &[Entity] = if has_settled { &cache.believers } else { &[] };
        for mobility in &mut cache.mobilities {
            mobility.keep_up(settled, &outlooks, &jobs);
        }
    }
}

fn advance(cache: &mut GridCache, allowance: &mut Allowance) -> Option<Derived> {
    let (_, task) = cache.refresh.as_mut()?;
    loop {
        let before = task.spent();
        let progress = task.step(SLICE);
        allowance.spend(task.spent().0 - before.0);
        match progress {
            Progress::Done => break,
            Progress::Running if allowance.is_left() => {}
            Progress::Running => return None,
        }
    }
    let (read_at, task) = cache.refresh.take()?;
    cache.fresh_as_of = read_at;
    Some(task.run())
}

fn publish(grid: Entity, derived: Derived, cache: &mut GridCache, outlooks: &mut Outlooks) {
    cache.mobilities.retain(|old| {
        let goes_on = |(owner, new): &(_, Arc<TerrainCosts>)| {
            *owner == old.owner && new.mobility == old.mobility
        };
        old.owner.is_none() || derived.terrains.iter().any(goes_on)
    });
    for (owner, terrain) in derived.terrains {
        if let Some(believer) = owner
            && cache.for_mobility(&terrain.mobility, owner).is_none()
        {
            let shared = cache.for_mobility(&terrain.mobility, None);
            let copy = shared.map(|shared| shared.copy_for(believer));
            cache.mobilities.extend(copy);
        }
        if let Some(mobility) = cache.for_mobility(&terrain.mobility, owner) {
            mobility.set_terrain(terrain);
        }
    }
    cache.believers.clear();
    outlooks.by_believer.retain(|_, (of, _)| *of != grid);
    for (believer, outlook) in derived.outlooks {
        cache.believers.push(believer);
        outlooks.by_believer.insert(believer, (grid, outlook));
    }
}
