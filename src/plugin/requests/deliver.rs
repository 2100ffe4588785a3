//! Hands finished searches to their agents, one at a time, with the game's observers in between.

use bevy_ecs::prelude::*;
use bevy_ecs::system::{SystemParam, SystemState};

use super::join::{Joined, join};
use super::question::{Basis, SearchResult};
use super::queue::{Task, TaskState};
use super::review::Rounds;
use super::start::Starts;
use super::watched::Watched;
use super::{SearchQueue, SearchSlot, outcome};
use crate::grid::costs::Marks;
use crate::grid::following::{Change, Need, Phase, Purpose};
use crate::grid::map::Step;
use crate::plugin::components::{
    Accepted, AgentState, ChoquetPath, ChoquetSettings, Order, PathChange, PathChanged,
    PathFailure, PendingRequest, announce,
};
use crate::plugin::jobs::{Budget, Frame, Lane};
use crate::plugin::perception::KnownUnits;
use crate::plugin::world::{Context, Contexts, Unready};

/// The work of one delivery, with the observers that it sets off.
const DELIVERY_WORK: u64 = 600;

/// The widest gap among the paths delivered since the diagnostics last looked.
#[derive(Resource, Default)]
pub(crate) struct Gaps {
    pub worst: Option<f64>,
}

type Receiver = (
    &'static PendingRequest,
    &'static mut SearchSlot,
    Option<&'static mut ChoquetPath>,
);

#[derive(SystemParam)]
pub(super) struct Delivery<'w, 's> {
    gaps: ResMut<'w, Gaps>,
    rounds: ResMut<'w, Rounds>,
    watched: ResMut<'w, Watched>,
    settings: Res<'w, ChoquetSettings>,
    contexts: Contexts<'w, 's>,
    starts: Starts<'w, 's>,
    units: KnownUnits<'w, 's>,
    states: Query<'w, 's, &'static AgentState>,
    queue: ResMut<'w, SearchQueue>,
    agents: Query<'w, 's, Receiver>,
}

/// What a result comes to.
enum Effect {
    Nothing,
    Fail(Accepted, PathFailure),
    Tell(PathChange),
    Succeed(ChoquetPath, AgentState),
    Install(ChoquetPath, AgentState, Option<PathChange>),
}

pub(super) fn deliver(world: &mut World, delivery: &mut SystemState<Delivery>) {
    let mut budget = *world.resource::<Budget>();
    let mut allowance = budget.until(1.0);
    while allowance.is_left()
        && let Some(result) = world.resource::<SearchQueue>().results.take()
    {
        let entity = result.agent;
        let is_awaited = |task: &mut Task| matches!(&task.state, TaskState::Running(own) if own.has_made(&result.claim));
        let slot = world.get_mut::<SearchSlot>(entity);
        let Some(task) = slot.and_then(|mut slot| slot.task.take_if(is_awaited)) else {
            allowance.spend(DELIVERY_WORK / 10);
            continue;
        };
        let length = (result.outcome.as_ref()).map_or(0, |path| path.route().tiles().len());
        allowance.spend(DELIVERY_WORK + 4 * length as u64);
        let Ok(mut delivery) = delivery.get_mut(world) else {
            break;
        };
        let change = match delivery.weigh(task, result, allowance.frame()) {
            Effect::Nothing => None,
            Effect::Tell(change) => Some(change),
            Effect::Install(path, state, change) => {
                let is_installed = outcome::install(world, entity, path, state);
                change.filter(|_| is_installed)
            }
            Effect::Fail(accepted, reason) => {
                outcome::fail(world, entity, &accepted, reason);
                None
            }
            Effect::Succeed(path, state) => {
                outcome::succeed(world, entity, path, state);
                None
            }
        };
        if let Some(change) = change {
            announce(world, PathChanged { entity, change });
        }
    }
    drop(allowance);
    world.resource_mut::<Budget>().settle(&budget);
}

impl Delivery<'_, '_> {
    /// A request that stays open after this is queued again by `intake`.
    fn weigh(&mut self, mut task: Task, result: SearchResult, now: Frame) -> Effect {
        let (agent, basis, mut outcome) = (result.agent, result.basis, result.outcome);
        if result.is_deferred
            && let Ok((_, mut slot, _)) = self.agents.get_mut(agent)
        {
            task.lane = Lane::Long;
            self.queue.place(agent, &mut slot, task);
            return Effect::Nothing;
        }
        let grid = basis.map(|basis| basis.grid);
        let context = self.contexts.of(agent, grid, Frame::default(), now);
        if let Some(basis) = basis {
            let own_grid = (self.contexts.bindings.get(agent).ok()).and_then(|own| own.grid);
            if self.contexts.caches.id_of(basis.grid) != basis.grid_id {
                outcome = Err(PathFailure::NoGrid);
            } else if own_grid.is_some_and(|own| own != basis.grid) {
                return Effect::Nothing;
            }
        }
        if let Err(Unready::Failed(PathFailure::NoAgent)) = context {
            return Effect::Fail(task.accepted, PathFailure::NoAgent);
        }
        self.rounds.is_called_for = true;
        let context = context.ok();
        let found = outcome.and_then(|path| self.set_off(agent, path, basis, context.as_ref()));
        let effect = if task.purpose.owes_outcome() {
            self.answer(agent, task, found, basis, context.as_ref())
        } else {
            self.replan(agent, task, found, basis, context.as_ref())
        };
        if let Some(Effect::Succeed(path, _) | Effect::Install(path, ..)) = &effect {
            self.watched.add(agent, path);
        }
        effect.unwrap_or(Effect::Nothing)
    }

    fn set_off(
        &self,
        agent: Entity,
        path: ChoquetPath,
        basis: Option<Basis>,
        now: Option<&Context>,
    ) -> Result<Joined, PathFailure> {
        let profile = path.assignment.profile.clone();
        let binding = self.contexts.bindings.get(agent).ok();
        let view =
            binding.and_then(|own| self.contexts.views.of(own, path.grid(), profile.mobility()));
        let (view, basis) = view.zip(basis).ok_or(PathFailure::NoGrid)?;
        let old = self.agents.get(agent).ok().and_then(|(.., old)| old);
        let old = old.filter(|old| old.grid() == path.grid());
        if !basis.is_kept {
            let mut joined = join(agent, path, old, basis.start, (&self.starts, view), now);
            // A search knows nothing of the units that this one is going round, or settling among.
            if let Some((old, now)) = old.zip(now)
                && !old.cursor.detour.is_empty()
                && self.units.units.contains(agent)
            {
                let is_new = |tile| {
                    joined.path.remaining().any(|on| on == tile)
                        && old.remaining().all(|on| on != tile)
                };
                let has_place = old.cursor.end() != old.route.end();
                if has_place || self.units.fixed_tiles(agent, now).any(is_new) {
                    joined.reluctance = f64::INFINITY;
                }
            }
            return Ok(joined);
        }
        let mut kept = old.ok_or(PathFailure::Cancelled)?.clone();
        kept.assignment.accepted = path.assignment.accepted;
        if kept.has_arrived() && kept.next_leg().is_none() {
            kept.note(Change::Entered(Phase::Walking));
        }
        let (path, reluctance) = (kept, 1.0);
        Ok(Joined { path, reluctance })
    }

    fn answer(
        &mut self,
        agent: Entity,
        task: Task,
        found: Result<Joined, PathFailure>,
        basis: Option<Basis>,
        now: Option<&Context>,
    ) -> Option<Effect> {
        let (pending, mut slot, old) = self.agents.get_mut(agent).ok()?;
        let newest = pending.open.clone()?;
        let asked_at = slot.asked_at.unwrap_or_default();
        // A search for an earlier request ends the newest only if nothing differs between them.
        let is_unchanged = now.zip(basis).is_some_and(|(now, basis)| {
            now.fresh_as_of >= asked_at && now.snapshot.marks() == basis.marks
        });
        let is_for_newest = task.accepted.is(&newest) && task.since >= asked_at;
        let is_same = task.accepted.request.asks_the_same_as(&newest.request);
        let Joined {
            mut path,
            reluctance,
        } = match found {
            Ok(joined) => joined,
            Err(reason) => {
                let is_final = is_for_newest
                    || (is_same && is_unchanged)
                    || (basis.is_none() && task.accepted.is(&newest));
                return is_final.then_some(Effect::Fail(newest, reason));
            }
        };
        if !is_same && task.purpose != Purpose::First {
            return None;
        }
        slot.restarts = 0;
        let is_in_date =
            is_for_newest || (is_same && is_unchanged && now.is_some_and(|now| path.suits(now)));
        if !is_in_date {
            slot.waiting_since = None;
        }
        // A provisional path ignores sight, so its gap says nothing about the plan.
        let awaits_plan = path.assignment.sight.is_some()
            && !path.has_ended()
            && !self.settings.is_quick(&newest.request);
        let is_good_enough = task.purpose != Purpose::First
            || matches!(newest.request.order, Order::FallBack(_) | Order::Along)
            || (!awaits_plan && self.settings.is_satisfied_by(&newest.request, path.route()));
        let old = old
            .as_deref()
            .filter(|old| old.request().asks_the_same_as(path.request()));
        // Asking again does not make an agent easier to turn, or send it back to a stale path.
        let is_left_behind = !is_in_date && !path.cursor.detour.is_empty();
        if let Some((old, now)) = old.zip(now)
            && (reluctance > 1.0 || is_left_behind)
            && old.is_kept_over(&path, reluctance, now, &self.settings)
        {
            path = old.clone();
        }
        let is_other_way = old.is_none_or(|old| !old.cursor.onward().eq(path.cursor.onward()));
        if is_same {
            path.assignment.accepted = newest;
        }
        path.is_provisional = !(is_in_date && is_good_enough);
        let state = self.state_on(agent, &path);
        if path.is_provisional {
            let change = is_other_way.then_some(PathChange::Provisional);
            return Some(Effect::Install(path, state, change));
        }
        self.record_gap(&path);
        Some(Effect::Succeed(path, state))
    }

    fn replan(
        &mut self,
        agent: Entity,
        task: Task,
        found: Result<Joined, PathFailure>,
        basis: Option<Basis>,
        now: Option<&Context>,
    ) -> Option<Effect> {
        let (_, mut slot, old) = self.agents.get_mut(agent).ok()?;
        let mut old =
            old.filter(|old| old.assignment.accepted.is(&task.accepted) && !old.is_finished())?;
        let marks = basis.map_or(old.appraisal.marks, |basis| basis.marks);
        // What went wrong while a mere improvement was sought is still to be seen to.
        let (is_optional, need) = (task.purpose.is_optional(), old.status().need());
        if is_optional && need == Need::Replacement {
            return None;
        }
        slot.ends_moved = 0;
        let Joined { path, reluctance } = match found {
            Ok(joined) => joined,
            Err(_) if is_optional => return old.keep(Need::Nothing, marks),
            Err(reason) => {
                let is_new = old.note(Change::NoWay(marks));
                return is_new.then_some(Effect::Tell(PathChange::NoDetour(reason)));
            }
        };
        slot.patient_since = None;
        let is_other_way = !old.cursor.onward().eq(path.cursor.onward());
        let is_kept =
            |factor| now.is_none_or(|now| old.is_kept_over(&path, factor, now, &self.settings));
        if is_optional && (is_other_way || old.branching.is_some()) {
            if is_kept(1.0) || (reluctance.is_infinite() && is_kept(reluctance)) {
                return old.keep(Need::Nothing, marks);
            } else if need != Need::SecondLook && reluctance > 1.0 && is_kept(reluctance) {
                return old.keep(Need::SecondLook, marks);
            }
        }
        let change = (is_other_way && old.assignment.leg == path.assignment.leg)
            .then_some(PathChange::Replanned);
        self.record_gap(&path);
        let state = self.state_on(agent, &path);
        Some(Effect::Install(path, state, change))
    }

    fn state_on(&self, agent: Entity, path: &ChoquetPath) -> AgentState {
        let view = self.contexts.view(agent, path);
        let step = view.and_then(|view| path.cursor.next_step(view.rule));
        // An order that changes nothing for it does not show.
        match (self.states.get(agent), step) {
            _ if path.has_arrived() => path.state_at_end(),
            (Ok(AgentState::Arrived), _) if path.has_ended() => AgentState::Arrived,
            (Ok(AgentState::Waiting), Some(Step::Gate)) => AgentState::Waiting,
            (_, None) if !path.has_ended() => AgentState::Blocked,
            _ => AgentState::OnPath,
        }
    }

    fn record_gap(&mut self, path: &ChoquetPath) {
        self.gaps.worst = Some(path.route().gap().max(self.gaps.worst.unwrap_or(0.0)));
    }
}

impl ChoquetPath {
    /// Records that a search in the world of `marks` found nothing to take its place.
    fn keep(&mut self, need: Need, marks: Marks) -> Option<Effect> {
        self.note(Change::Kept(need));
        self.appraisal.confirm(marks);
        None
    }

    /// Whether it was planned for the agent as that is now, from a tile on its way.
    fn suits(&self, now: &Context) -> bool {
        self.is_for_agent(now)
            && self.appraisal.criterion.as_ref() == Some(&now.criterion)
            && self.route.tiles().contains(&self.current_tile())
    }
}
