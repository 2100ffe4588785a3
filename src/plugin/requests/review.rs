//! Finds the paths that a change in the world affects. The rest cost no search.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::accept::Serials;
use super::queue::Purpose;
use super::watched::Watched;
use super::{SearchQueue, SearchSlot};
use crate::grid::costs::Revision;
use crate::plugin::components::{
    ChoquetPath, ChoquetSettings, Need, PathChange, PathChanged, PathFailure, announce, drop_path,
};
use crate::plugin::jobs::{Allowance, Budget, Frame};
use crate::plugin::world::{Context, Contexts, GridCaches};

/// The fewest frames between the starts of two rounds.
const ROUND_INTERVAL: i64 = 4;
/// A quiet world is still looked at this often, for paths that the game has put there.
const IDLE_INTERVAL: i64 = 8;
/// Under fog something eases in every frame. It is worth a search no more often than this.
const FOG_INTERVAL: i64 = 60;
/// The work of looking at a path.
const VISIT_WORK: u64 = 50;

/// Paths are visited in rounds, oldest request first.
#[derive(Resource, Default)]
pub(super) struct Rounds {
    /// The rest of the round under way, last first.
    due: Vec<(u64, Entity)>,
    not_before: Frame,
    not_after: Frame,
    epoch: Revision,
    /// Whether a path has arrived, or had to be passed over, since the last round began.
    pub has_news: bool,
}

#[derive(SystemParam)]
pub(super) struct Reviewer<'w, 's> {
    agents: Query<'w, 's, (Entity, &'static mut ChoquetPath, &'static mut SearchSlot)>,
    contexts: Contexts<'w, 's>,
    queue: ResMut<'w, SearchQueue>,
    settings: Res<'w, ChoquetSettings>,
    watched: ResMut<'w, Watched>,
    commands: Commands<'w, 's>,
}

/// What `ChoquetPath::reviewed` is once nothing is left to do for the path.
fn stamp(agent: Entity, path: &ChoquetPath, caches: &GridCaches) -> Option<(Revision, Entity)> {
    Some((
        if path.is_finished() {
            caches.structure
        } else {
            caches.epoch
        },
        agent,
    ))
}

pub(super) fn review(
    mut reviewer: Reviewer,
    mut rounds: ResMut<Rounds>,
    mut serials: ResMut<Serials>,
    mut budget: ResMut<Budget>,
) {
    let mut allowance = budget.for_upkeep(0.65);
    let (now, caches) = (allowance.frame(), &*reviewer.contexts.caches);
    let is_called_for = rounds.has_news || rounds.epoch != caches.epoch || now >= rounds.not_after;
    if rounds.due.is_empty() && now >= rounds.not_before && is_called_for {
        let due = reviewer
            .agents
            .iter()
            .filter(|(agent, path, _)| path.reviewed != stamp(*agent, path, caches));
        rounds
            .due
            .extend(due.map(|(agent, path, _)| (path.assignment.accepted.serial, agent)));
        rounds.due.sort_unstable_by(|a, b| b.cmp(a));
        rounds.epoch = caches.epoch;
        rounds.has_news = false;
        rounds.not_after = now.later(IDLE_INTERVAL);
        if let Some(&(newest, _)) = rounds.due.first() {
            rounds.not_before = now.later(ROUND_INTERVAL);
            // Requests from a save come before those made after it.
            serials.0 = serials.0.max(newest);
        }
    }
    while allowance.is_left()
        && let Some((_, agent)) = rounds.due.pop()
    {
        allowance.spend(VISIT_WORK);
        let is_settled = reviewer.visit(agent, &mut allowance);
        rounds.has_news |= !is_settled;
        if is_settled && let Ok((_, mut path, _)) = reviewer.agents.get_mut(agent) {
            path.bypass_change_detection().reviewed =
                stamp(agent, &path, &reviewer.contexts.caches);
        }
    }
}

/// Marks the path as blocked, and tells the game if that is news.
pub(crate) fn report_blocked(entity: Entity, path: &mut Mut<ChoquetPath>, commands: &mut Commands) {
    if path.is_blocked {
        return;
    }
    path.is_blocked = true;
    path.no_detour_in = None;
    commands.queue(move |world: &mut World| {
        if world
            .get::<ChoquetPath>(entity)
            .is_some_and(ChoquetPath::is_blocked)
        {
            let change = PathChange::Blocked;
            announce(world, PathChanged { entity, change });
        }
    });
}

impl Reviewer<'_, '_> {
    /// Whether nothing is left to do for the agent's path until the world changes again.
    fn visit(&mut self, agent: Entity, allowance: &mut Allowance) -> bool {
        let Self {
            contexts,
            commands,
            queue,
            ..
        } = self;
        let Ok((_, mut path, mut slot)) = self.agents.get_mut(agent) else {
            return false;
        };
        let believer = contexts
            .bindings
            .get(agent)
            .ok()
            .and_then(|binding| binding.believer);
        if contexts.is_grid_gone(path.grid())
            || believer.is_some_and(|believer| contexts.is_despawned(believer))
        {
            commands.queue(move |world: &mut World| drop_path(world, agent, PathFailure::NoGrid));
            return true;
        }
        if path.is_finished() {
            return true;
        }
        self.watched.add(agent, &path);
        let now = allowance.frame();
        let Ok(context) = contexts.of(agent, Some(path.grid()), Frame::default(), now) else {
            return false;
        };
        let snapshot = &context.snapshot;
        // A search under way is waited for. Until then only a wall in the way is urgent.
        let can_overtake = context.is_under_fog && slot.awaits_improvement();
        let is_waiting = (slot.is_busy() && !can_overtake) || slot.waiting_since.is_some();
        let is_open = if path.grid() != context.grid {
            Some(false)
        } else if is_waiting
            && (path.is_blocked || snapshot.has_terrain_changed(path.appraisal.marks))
        {
            allowance.spend(path.pricing_work());
            Some(
                snapshot
                    .price_onward(&context.criterion, &path.route, &path.progress)
                    .is_some(),
            )
        } else if is_waiting || (path.is_appraised_in(&context) && !path.is_blocked) {
            None
        } else {
            allowance.spend(snapshot.scan_work() + path.pricing_work());
            Some(
                path.bypass_change_detection()
                    .appraise(&context, &self.settings),
            )
        };
        // The grid may be ahead of the snapshot.
        let can_step = || {
            path.has_ended()
                || contexts
                    .view(agent, path.grid(), &context.profile)
                    .is_some_and(|view| path.next_step(view).is_some())
        };
        match is_open {
            Some(false) => report_blocked(agent, &mut path, commands),
            Some(true) if path.is_blocked && can_step() => {
                path.is_blocked = false;
                slot.blocked_since = None;
            }
            _ => {}
        }

        let is_settled = seek(
            agent,
            path.bypass_change_detection(),
            &mut slot,
            &context,
            queue,
            now,
        );
        is_settled && !is_waiting
    }
}

/// Queues the search that a path needs. Returns true if it needs none.
fn seek(
    agent: Entity,
    path: &mut ChoquetPath,
    slot: &mut SearchSlot,
    context: &Context,
    queue: &mut SearchQueue,
    now: Frame,
) -> bool {
    if let Some(marks) = path.no_detour_in {
        if !context.snapshot.has_terrain_changed(marks) && path.need != Need::Replacement {
            return true;
        }
        if path.is_pursuit() && !path.is_blocked {
            path.need = Need::Replacement;
        }
    }
    let is_between_legs = path.has_ended() && path.next_leg().is_some();
    if !path.request().replans && !is_between_legs {
        return true;
    }
    if is_between_legs || path.is_blocked || path.need == Need::Replacement {
        queue.hurry(agent, slot, path, now);
        return false;
    }
    path.no_detour_in = None;
    let need = if path.is_for_agent(context) {
        path.need
    } else {
        path.need.max(Need::Improvement)
    };
    let is_free = slot.waiting_since.is_none() && !slot.is_busy();
    let can_overtake = slot.awaits_improvement();
    let is_too_soon = context.is_under_fog
        && slot
            .improved_at
            .is_some_and(|last| now < last.later(FOG_INTERVAL));
    if need == Need::Evasion && context.is_under_fog && (is_free || can_overtake) {
        queue.replan(agent, slot, path, Purpose::Evasion, now);
    } else if need != Need::Nothing && is_free && !is_too_soon {
        slot.improved_at = Some(now);
        queue.replan(agent, slot, path, Purpose::Improvement, now);
    }
    need == Need::Nothing
}
