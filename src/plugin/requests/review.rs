//! Finds the paths that a change in the world affects. The rest cost no search.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::accept::Serials;
use super::queue::Purpose;
use super::{SearchQueue, SearchSlot};
use crate::grid::costs::Revision;
use crate::grid::following::Finding;
use crate::plugin::components::{
    ChoquetPath, ChoquetSettings, PathChange, PathChanged, PathFailure, announce, drop_path,
};
use crate::plugin::jobs::{Allowance, Budget, Frame};
use crate::plugin::world::{Contexts, GridCaches};

/// The fewest frames between the starts of two rounds.
const ROUND_INTERVAL: i64 = 4;
/// A quiet world is still looked at this often, for paths that the game has put there.
const IDLE_INTERVAL: i64 = 8;
/// The work of looking at a path, and of pricing one of its steps.
const VISIT_WORK: u64 = 50;
const STEP_WORK: u64 = 6;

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
    let mut allowance = budget.until(0.65);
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
        let now = allowance.frame();
        let Ok(context) = contexts.of(agent, Some(path.grid()), Frame::default(), now) else {
            return false;
        };
        let (snapshot, criterion) = (&context.snapshot, &context.criterion);
        let is_other_agent = path.assignment.profile != context.profile;
        let has_new_terrain = snapshot.has_terrain_changed(path.appraisal.marks);
        let is_current = path.appraisal.is_current(snapshot, criterion) && !path.is_blocked;
        let pricing_work = STEP_WORK * path.steps_left() as u64;

        // A search under way is waited for. Until then only a wall in the way is urgent.
        let is_waiting = slot.is_busy() || slot.waiting_since.is_some();
        let is_open = if path.grid() != context.grid {
            Some(false)
        } else if is_waiting && (has_new_terrain || path.is_blocked) {
            allowance.spend(pricing_work);
            Some(
                snapshot
                    .price_onward(criterion, &path.route, &path.progress)
                    .is_some(),
            )
        } else if is_waiting || is_current {
            None
        } else {
            allowance.spend(snapshot.scan_work() + pricing_work);
            let ChoquetPath {
                appraisal,
                route,
                progress,
                assignment,
                may_improve,
                ..
            } = &mut *path;
            let factor = self.settings.margin_factor();
            let finding = appraisal.renew(
                (route, progress),
                &assignment.goals,
                (snapshot, criterion),
                factor,
            );
            *may_improve |= finding == Finding::MayImprove || is_other_agent;
            Some(finding != Finding::Blocked)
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

        if !path.request().replans {
            return !is_waiting;
        }
        if path.is_blocked {
            let is_hopeless = path
                .no_detour_in
                .is_some_and(|marks| !snapshot.has_terrain_changed(marks));
            if !is_hopeless {
                queue.hurry(agent, &mut slot, &path, now);
            }
            return is_hopeless;
        }
        if !is_waiting && path.may_improve {
            queue.replan(agent, &mut slot, &path, Purpose::Improvement, now);
            return false;
        }
        !is_waiting
    }
}
