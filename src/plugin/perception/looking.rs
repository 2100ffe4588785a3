//! One frame of seeing, for each grid and faction.
//!
//! The work that it reports depends only on what the believer knows. Otherwise an unseen enemy
//! could show in the frame on which a path arrives.

use bevy::prelude::Time;
use bevy_ecs::prelude::*;

use super::enemies::Hidden;
use super::watchers::{Members, Watchers};
use crate::decision::MAX_SCENARIOS;
use crate::grid::scenarios::{Evidence, StillEnemy, is_near_a_place};
use crate::grid::{Grid, ScenarioSpec};
use crate::plugin::components::{
    BeliefsUpdated, ChoquetSettings, FogOfWar, Knowledge, KnownEnemy, Perceived, Verdict,
    announce_later,
};
use crate::plugin::jobs::Budget;
use crate::plugin::world::{GridCaches, Sources, THREAT_WORK, threat_count};
use crate::search::Work;

/// Casting views may take this part of a frame's work, and tracking as much again.
const PARTS_OF_A_FRAME: u64 = 10;
/// The work of reading one block of tile costs.
const BLOCK_WORK: u64 = 60;

type Believer = (
    Entity,
    &'static mut FogOfWar,
    &'static mut Perceived,
    &'static mut Knowledge,
);

pub(super) fn look(
    mut believers: Query<Believer>,
    (sources, mut hidden, watchers): (Sources, Hidden, Res<Watchers>),
    (settings, caches, time): (Res<ChoquetSettings>, Res<GridCaches>, Option<Res<Time>>),
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    if believers.is_empty() {
        return;
    }
    let mut allowance = budget.for_recurring();
    let mut believers: Vec<_> = believers.iter_mut().collect();
    believers.sort_by_key(|(entity, ..)| sources.spawn_order(*entity));
    let limit = Work(settings.frame_work.0 / PARTS_OF_A_FRAME / believers.len() as u64);
    let seconds = time.map_or(0.0, |time| time.delta_secs_f64());
    let nobody = Members::default();
    hidden.begin_frame();
    for (entity, mut war, mut perceived, mut knowledge) in believers {
        let side = sources.side_of(entity);
        let Some((grid, placement)) = sources.map_of(entity) else {
            continue;
        };
        let war = &mut *war;
        if perceived.judged.is_none() {
            // As after a load, so that peers who resynchronise do the same work.
            war.fog.forget_grid();
        }
        let is_afresh = !knowledge.has_looked();
        if is_afresh {
            war.evidence = Evidence::default();
            for known in &mut war.enemies {
                known.is_gone |= known.track.is_none() && !known.is_in_view;
                known.found_at = None;
            }
        }
        let members = watchers.0.get(&entity).unwrap_or(&nobody);
        let (work, has_fog_changed) =
            war.fog
                .look_first(grid, &members.all, &members.urgent, limit);
        let announcers = &mut perceived.bypass_change_detection().announcers;
        let seen = hidden.spot(side, (grid, placement), war, announcers);
        let tracking = (war.tracker).update_within(grid, &war.fog, seconds, &seen, limit);
        allowance
            .spend(work.0 + tracking.0 + 20 * (members.all.len() + war.believed().count()) as u64);

        let is_feared =
            |known: &KnownEnemy| known.track.is_some() && known.threat != KnownEnemy::HARMLESS;
        let fears_any = war.enemies.iter().any(is_feared);
        let forecasts = fears_any.then(|| war.tracker.forecasts());
        if perceived.forecasts != forecasts {
            perceived.forecasts = forecasts;
        }

        let (judged, truth) = (Some((caches.epoch, still_enemies(war))), hidden.costs(side));
        let has_changed = is_afresh || has_fog_changed || perceived.judged != judged;
        let is_same_truth = perceived.truth.as_ref().is_some_and(|old| {
            let mut edits = old.tile_costs.differences(&truth.tile_costs);
            old.link_costs == truth.link_costs && edits.next().is_none()
        });
        if is_same_truth && !has_changed {
            continue;
        }
        let authored = sources.authored(entity, &mut Vec::new());
        let mut scenarios = authored.unwrap_or_default();
        scenarios.truncate(MAX_SCENARIOS);
        if has_changed {
            allowance.spend(judging_work(&scenarios, war));
        }
        // An enemy found near a scenario's threat goes on counting for it after it has moved.
        for known in &mut war.enemies {
            let mut places = known.found_at.into_iter().chain(known.standing_at());
            known.found_at = places.find(|&tile| is_near_a_place(grid, &scenarios, tile));
        }
        war.evidence.record(grid, &war.fog, &scenarios, &truth);
        if let Some(verdict) = judge(grid, war, &scenarios, &mut knowledge, &mut perceived) {
            announce_later(&mut commands, BeliefsUpdated { entity, verdict });
        }
        let perceived = perceived.bypass_change_detection();
        perceived.judged = Some((caches.epoch, still_enemies(war)));
        perceived.truth = Some(truth);
    }
}

fn still_enemies(war: &FogOfWar) -> Vec<StillEnemy> {
    let still = |known: &KnownEnemy| {
        let now = known.standing_at();
        (known.threat != KnownEnemy::HARMLESS).then_some(StillEnemy {
            found: known.threat.at(known.found_at.or(now)?),
            now: now.map(|tile| known.threat.at(tile)),
        })
    };
    war.enemies.iter().filter_map(still).collect()
}

fn judging_work(scenarios: &[ScenarioSpec], war: &FogOfWar) -> u64 {
    let blocks = scenarios.iter().map(|one| one.tile_costs.block_count());
    let blocks: usize = blocks.sum();
    let each_threat = THREAT_WORK + war.believed().count() as u64;
    each_threat * threat_count(scenarios) as u64 + BLOCK_WORK * (blocks + scenarios.len()) as u64
}

/// Writes the judgement, and marks as changed only what did change.
fn judge(
    grid: &Grid,
    war: &FogOfWar,
    scenarios: &[ScenarioSpec],
    knowledge: &mut Mut<Knowledge>,
    perceived: &mut Mut<Perceived>,
) -> Option<Verdict> {
    let is_first_look = !knowledge.has_looked();
    let candidates = knowledge.candidates(scenarios);
    let (ruled_out, corrections) =
        (war.evidence).judge(grid, &war.fog, scenarios, candidates, &still_enemies(war));
    let names = ruled_out.iter().map(|index| scenarios[index].name.clone());
    let mut verdict = knowledge.bypass_change_detection().see(names.collect());
    if verdict.is_some() {
        knowledge.set_changed();
    }
    if perceived.corrections != corrections {
        // Nothing was learnt if only the cache is being rebuilt.
        if perceived.judged.is_some() || is_first_look {
            verdict = verdict.or(Some(Verdict::Corrected));
        }
        perceived.corrections = corrections;
    }
    verdict
}
