//! Finds the paths that a change in the world affects. The rest cost no search.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::queue::{Purpose, Rank, SearchQueue};
use crate::plugin::components::events::{PathChange, PathChanged, announce};
use crate::plugin::components::path::ChoquetPath;
use crate::plugin::components::settings::ChoquetSettings;
use crate::plugin::jobs::budget::{Budget, Frame};
use crate::plugin::jobs::queue::JobQueue;
use crate::plugin::world::context::{Context, Contexts};

/// The fewest frames between the starts of two rounds.
const ROUND_INTERVAL: i64 = 4;
/// A quiet world still has a round this often, which forgets despawned agents.
const IDLE_INTERVAL: i64 = 600;

/// The agents that have paths, visited in rounds.
#[derive(Resource, Default)]
pub(crate) struct Rounds {
    agents: BTreeMap<Rank, Entity>,
    /// The last one visited in the round under way.
    cursor: Option<Rank>,
    began: Frame,
    epoch: u64,
    /// Whether a path has arrived, or had to be passed over, since the last round began.
    has_unseen: bool,
}

impl Rounds {
    pub fn enrol(&mut self, agent: Entity, ticket: Rank, replaced: Option<Rank>) {
        replaced.and_then(|old| self.agents.remove(&old));
        self.agents.insert(ticket, agent);
        self.has_unseen = true;
    }

    fn next(&mut self, epoch: u64, now: Frame) -> Option<(Rank, Entity)> {
        if self.cursor.is_none() {
            let wait = if self.has_unseen || self.epoch != epoch {
                ROUND_INTERVAL
            } else {
                IDLE_INTERVAL
            };
            if now < self.began.later(wait) {
                return None;
            }
            (self.began, self.epoch, self.has_unseen) = (now, epoch, false);
        }
        let next = self
            .agents
            .range((self.cursor.map_or(Unbounded, Excluded), Unbounded))
            .next();
        self.cursor = next.map(|(&ticket, _)| ticket);
        next.map(|(&ticket, &agent)| (ticket, agent))
    }
}

#[derive(PartialEq)]
enum Finding {
    Sound,
    Blocked,
    MayImprove,
}

pub(crate) fn review(
    mut roster: ResMut<Rounds>,
    mut paths: Query<&mut ChoquetPath>,
    mut situations: Contexts,
    mut orders: ResMut<SearchQueue>,
    (board, settings): (Res<JobQueue>, Res<ChoquetSettings>),
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(0.65);
    let now = allowance.frame();
    while allowance.is_left()
        && let Some((ticket, agent)) = roster.next(situations.worlds.epoch, now)
    {
        allowance.spend(50);
        let Some(mut path) = paths
            .get_mut(agent)
            .ok()
            .filter(|path| path.ticket == ticket && !path.has_ended())
        else {
            roster.agents.remove(&ticket);
            continue;
        };
        let Ok(situation) = situations.of(agent, now) else {
            continue;
        };
        let is_same_world =
            path.appraisal.marks == situation.snapshot.marks() && path.grid() == situation.grid;
        let is_same_agent = path.appraisal.criterion == situation.attitude.criterion
            && path.assignment.profile == situation.attitude.profile;
        if is_same_world && is_same_agent {
            continue;
        }
        // The change is looked at again after the search under way, which may have missed it.
        // Until then only a new wall in the way is urgent.
        let has_new_terrain = situation.snapshot.has_terrain_changed(path.appraisal.marks);
        if orders.by_agent.contains_key(&agent) {
            roster.has_unseen = true;
            if has_new_terrain && !path.is_blocked {
                allowance.spend(6 * path.remaining().count() as u64);
                if situation
                    .snapshot
                    .price(&situation.attitude.criterion, path.onward())
                    .is_none()
                {
                    block(agent, &mut path, &mut commands);
                    orders.need_detour(agent, &path, now, &board, &mut commands);
                }
            }
            continue;
        }
        allowance.spend(situation.snapshot.scan_work() + 6 * path.remaining().count() as u64);
        match appraise(&mut path, &situation, settings.margin_factor()) {
            Finding::Blocked if path.is_blocked && !has_new_terrain && is_same_agent => {}
            Finding::Blocked => {
                block(agent, &mut path, &mut commands);
                orders.need_detour(agent, &path, now, &board, &mut commands);
            }
            finding => {
                path.is_blocked = false;
                if finding == Finding::MayImprove && path.request().replans {
                    orders.place(agent, Arc::clone(path.request()), Purpose::Improvement, now);
                }
            }
        }
    }
}

pub(crate) fn block(agent: Entity, path: &mut ChoquetPath, commands: &mut Commands) {
    if !std::mem::replace(&mut path.is_blocked, true) {
        announce(
            commands,
            PathChanged {
                entity: agent,
                change: PathChange::Blocked,
            },
        );
    }
}

/// Prices the rest of the path anew, and says whether a search could pay.
fn appraise(path: &mut ChoquetPath, situation: &Context, margin_factor: f64) -> Finding {
    let (snapshot, criterion) = (&situation.snapshot, &situation.attitude.criterion);
    let value_of = |costs: &[f64]| criterion.value(costs).unwrap_or(f64::INFINITY);
    let is_same_criterion = path.appraisal.criterion == *criterion;
    (path.appraisal.marks, path.appraisal.criterion) = (snapshot.marks(), criterion.clone());
    let costs = snapshot
        .price(criterion, path.onward())
        .filter(|_| path.grid() == situation.grid);
    let Some(costs) = costs else {
        return Finding::Blocked;
    };
    let (value, place) = (value_of(&costs), path.place());

    // The stretch walked since the last review is added back, to compare like with like.
    let walked = path.route().tiles()[path.appraisal.from.min(place)..=place]
        .iter()
        .copied();
    let mut whole = snapshot.price(criterion, walked).unwrap_or_default();
    whole.resize(costs.len(), 0.0);
    whole
        .iter_mut()
        .zip(&costs)
        .for_each(|(whole, rest)| *whole += rest);
    let appraisal = &mut path.appraisal;
    appraisal.rise += value_of(&whole) - appraisal.value;
    (appraisal.from, appraisal.costs, appraisal.value) = (place, costs, value);

    let (here, goals, searched) = (
        path.current_tile(),
        &path.assignment.goals,
        path.appraisal.searched,
    );
    let worth_taking = value / margin_factor;
    let has_changed_enough = !is_same_criterion
        || path.appraisal.rise > value - worth_taking
        || snapshot.may_have_opened(searched, here, goals, worth_taking);
    let is_other_question = path.assignment.profile != situation.attitude.profile
        || path.route().costs().len() != path.appraisal.costs.len()
        || (path.route().is_partial() && snapshot.has_terrain_changed(searched));
    if is_other_question || (snapshot.least_value(here, goals) < worth_taking && has_changed_enough)
    {
        Finding::MayImprove
    } else {
        Finding::Sound
    }
}
