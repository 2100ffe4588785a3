//! One frame of seeing, for each grid and faction.
//!
//! The work that it reports depends only on what the believer knows. Otherwise an unseen enemy
//! could show in the frame on which a path arrives.

use bevy::prelude::Time;
use bevy_ecs::prelude::*;

use super::enemies::Hidden;
use super::watchers::{Members, Watchers};
use crate::decision::MAX_SCENARIOS;
use crate::grid::scenarios::Evidence;
use crate::grid::{Grid, ScenarioSpec, ThreatSpec};
use crate::plugin::components::{
    BeliefsUpdated, ChoquetSettings, FogOfWar, Knowledge, Perceived, Verdict, announce_later,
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
        let Ok((_, grid, placement)) = sources.grids.get(sources.grid_of(entity)) else {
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
            war.enemies
                .retain(|known| known.track.is_some() || known.is_in_view);
        }
        let members = watchers.0.get(&entity).unwrap_or(&nobody);
        let (work, has_fog_changed) =
            war.fog
                .look_first(grid, &members.all, &members.urgent, limit);
        let seen = hidden.spot(entity, (grid, placement), war);
        let tracking = (war.tracker).update_within(grid, &war.fog, seconds, &seen, limit);
        allowance.spend(work.0 + tracking.0 + 20 * (members.all.len() + war.enemies.len()) as u64);

        let forecasts = Some(war.tracker.forecasts()).filter(|all| !all.is_empty());
        if perceived.forecasts != forecasts {
            perceived.forecasts = forecasts;
        }

        let (judged, truth) = (Some((caches.epoch, stationary(war))), hidden.costs(entity));
        let is_news = is_afresh || has_fog_changed || perceived.judged != judged;
        let is_same_truth = perceived.truth.as_ref().is_some_and(|old| {
            let mut edits = old.tile_costs.differences(&truth.tile_costs);
            old.link_costs == truth.link_costs && edits.next().is_none()
        });
        if is_same_truth && !is_news {
            continue;
        }
        let mut scenarios = sources
            .authored(entity, &mut Vec::new())
            .unwrap_or_default();
        scenarios.truncate(MAX_SCENARIOS);
        if is_news {
            allowance.spend(judging_work(&scenarios, war));
        }
        war.evidence.record(grid, &war.fog, &scenarios, &truth);
        if let Some(verdict) = judge(grid, war, &scenarios, &mut knowledge, &mut perceived) {
            announce_later(&mut commands, BeliefsUpdated { entity, verdict });
        }
        let perceived = perceived.bypass_change_detection();
        perceived.judged = judged;
        perceived.truth = Some(truth);
    }
}

/// The enemies that have been seen and do not roam.
fn stationary(war: &FogOfWar) -> Vec<ThreatSpec> {
    let staying = war.enemies.iter().filter(|known| known.track.is_none());
    let threats = staying.filter_map(|known| Some(known.threat.at(known.last_seen_at?)));
    threats.collect()
}

fn judging_work(scenarios: &[ScenarioSpec], war: &FogOfWar) -> u64 {
    let blocks: usize = scenarios
        .iter()
        .map(|one| one.tile_costs.block_count())
        .sum();
    let each_threat = THREAT_WORK + war.enemies.len() as u64;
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
        (war.evidence).judge(grid, &war.fog, scenarios, candidates, &stationary(war));
    let names = ruled_out.iter().map(|index| scenarios[index].name.clone());
    let mut verdict = knowledge.bypass_change_detection().see(names.collect());
    if verdict.is_some() {
        knowledge.set_changed();
    }
    if perceived.corrections != corrections {
        // A cache that is being rebuilt brings no news.
        if perceived.judged.is_some() || is_first_look {
            verdict = verdict.or(Some(Verdict::Corrected));
        }
        perceived.corrections = corrections;
    }
    verdict
}
