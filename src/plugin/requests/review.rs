//! Finds the paths that a change in the world affects. The rest cost no search.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::accept::Serials;
use super::queue::{Task, rank_of};
use super::watched::Watched;
use super::{SearchQueue, SearchSlot, report_blocked};
use crate::grid::costs::Revision;
use crate::grid::following::{Action, Change, Need, Phase, Purpose, Reversals, Situation};
use crate::plugin::components::{
    ChoquetPath, ChoquetSettings, PathChange, PathChanged, PathFailure, announce_later, drop_path,
};
use crate::plugin::jobs::{Allowance, Budget, Frame};
use crate::plugin::world::{Context, Contexts, GridCaches, Unready};

/// The fewest frames between the starts of two rounds.
const ROUND_INTERVAL: i64 = 4;
/// A quiet world is still looked at this often, for paths that the game has put there.
const IDLE_INTERVAL: i64 = 8;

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
    pub is_called_for: bool,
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
    let finished = path.is_finished().then_some(caches.structure);
    Some((finished.unwrap_or(caches.epoch), agent))
}

pub(super) fn review(
    mut reviewer: Reviewer,
    mut rounds: ResMut<Rounds>,
    mut serials: ResMut<Serials>,
    mut budget: ResMut<Budget>,
) {
    let mut allowance = budget.for_upkeep(0.65);
    let now = allowance.frame();
    for (_, agent) in std::mem::take(&mut reviewer.watched.urgent) {
        allowance.spend(VISIT_WORK);
        rounds.is_called_for = true;
        let (contexts, queue) = (&mut reviewer.contexts, &mut reviewer.queue);
        if let Ok((_, mut path, mut slot)) = reviewer.agents.get_mut(agent)
            && !path.is_finished()
            && let Ok(context) = contexts.of(agent, Some(path.grid()), Frame::default(), now)
        {
            act(agent, &mut path, &mut slot, &context, queue, now);
        }
    }
    let caches = &*reviewer.contexts.caches;
    let is_called_for =
        rounds.is_called_for || rounds.epoch != caches.epoch || now >= rounds.not_after;
    if rounds.due.is_empty() && now >= rounds.not_before && is_called_for {
        for (agent, path, _) in &reviewer.agents {
            if path.reviewed != stamp(agent, path, caches) {
                rounds.due.push((path.assignment.accepted.serial, agent));
            }
        }
        rounds.due.sort_unstable_by(|a, b| b.cmp(a));
        rounds.epoch = caches.epoch;
        rounds.is_called_for = false;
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
        rounds.is_called_for |= !is_settled;
        if is_settled && let Ok((_, mut path, _)) = reviewer.agents.get_mut(agent) {
            path.bypass_change_detection().reviewed =
                stamp(agent, &path, &reviewer.contexts.caches);
        }
    }
}

impl Reviewer<'_, '_> {
    /// Whether nothing is left to do for the agent's path until the world changes again.
    fn visit(&mut self, agent: Entity, allowance: &mut Allowance) -> bool {
        let (contexts, commands) = (&mut self.contexts, &mut self.commands);
        let Ok((_, mut path, mut slot)) = self.agents.get_mut(agent) else {
            return false;
        };
        let binding = contexts.bindings.get(agent).ok();
        let believer = binding.and_then(|binding| binding.believer);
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
        let context = match contexts.of(agent, Some(path.grid()), Frame::default(), now) {
            Ok(context) => context,
            Err(Unready::Failed(
                reason @ (PathFailure::ProfileFailed(_) | PathFailure::BadScenarios(_)),
            )) => {
                if path.note(Change::NoWay(Default::default())) {
                    let (entity, change) = (agent, PathChange::NoDetour(reason));
                    announce_later(commands, PathChanged { entity, change });
                }
                return false;
            }
            Err(_) => return false,
        };
        let snapshot = &context.snapshot;
        // A search under way is waited for. Until then only a wall in the way is urgent.
        let can_overtake = |task: &Task| {
            context.is_under_fog && task.purpose == Purpose::Improvement && !task.is_running()
        };
        let is_waiting =
            !slot.task.as_ref().is_none_or(can_overtake) || slot.waiting_since.is_some();
        let is_open = if path.grid() != context.side.grid {
            Some(false)
        } else if is_waiting
            && (path.is_blocked() || snapshot.has_terrain_changed(path.appraisal.marks))
        {
            allowance.spend(path.pricing_work());
            let costs = snapshot.price_onward(&context.criterion, &path.cursor);
            Some(costs.is_some())
        } else if is_waiting || (path.is_appraised_in(&context) && !path.is_blocked()) {
            None
        } else {
            allowance.spend(snapshot.scan_work() + path.pricing_work());
            let path = path.bypass_change_detection();
            Some(path.appraise(&context, &self.settings))
        };
        // The grid may be ahead of the snapshot.
        let next_step = || path.cursor.next_step(contexts.view(agent, &path)?.rule);
        match is_open {
            Some(false) if !path.has_ended() || path.grid() != context.side.grid => {
                report_blocked(agent, &mut path, commands)
            }
            Some(true) if path.is_blocked() && (path.has_ended() || next_step().is_some()) => {
                path.note(Change::Entered(Phase::Walking));
                slot.patient_since = None;
            }
            _ => {}
        }
        act(agent, &mut path, &mut slot, &context, &mut self.queue, now) && !is_waiting
    }
}

/// Queues the search that a path needs. Returns true if it needs none.
fn act(
    agent: Entity,
    path: &mut Mut<ChoquetPath>,
    slot: &mut SearchSlot,
    context: &Context,
    queue: &mut SearchQueue,
    now: Frame,
) -> bool {
    let path = path.bypass_change_detection();
    if !path.is_for_agent(context) && (!path.has_ended() || path.route.is_partial()) {
        path.note(Change::Needs(Need::Improvement));
    }
    let is_patient = (path.is_blocked() || path.status().need() == Need::SecondLook) && {
        let world = (&context.snapshot, &context.criterion);
        let turns = path.reversals.count_at(&path.cursor, world);
        // It goes round a closed step at once, until that too has happened before.
        let frames = Reversals::patience(turns.saturating_sub(path.is_blocked().into()));
        now < slot.patient_since.get_or_insert(now).later(frames)
    };
    let task = slot.task.as_ref();
    let action = path.status().decide(&Situation {
        replans: path.request().replans,
        has_next_leg: path.next_leg().is_some(),
        is_provisional: path.is_provisional
            && task.is_some_and(|task| task.accepted.is(&path.assignment.accepted)),
        has_open_request: slot.waiting_since.is_some()
            || task.is_some_and(|task| task.purpose.owes_outcome()),
        search: task.map(|task| task.purpose),
        is_search_running: task.is_some_and(Task::is_running),
        is_under_fog: context.is_under_fog,
        frames_since_improvement: slot.improved_at.map(|last| now.0 - last.0),
        is_patient,
        marks: context.snapshot.marks(),
    });
    if let Action::Search(purpose) = action {
        let mut task = Task::new(path.assignment.accepted.clone(), purpose, now);
        if purpose == Purpose::Improvement {
            slot.improved_at = Some(now);
        } else if let Some(since) = slot.waiting_since {
            task.rank = rank_of(&task.accepted, since);
        }
        queue.place(agent, slot, task);
    }
    action == Action::Rest
}
