//! Compares every agent's components with what the scheduler is doing for it.
//!
//! New requests are found this way, and so are those that a save, a clone or a rollback put there.

use std::sync::Arc;

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_ecs::query::{Allow, QueryData};

use super::queue::{Group, Task, rank_of};
use super::{SearchQueue, SearchSlot, outcome};
use crate::grid::following::{Need, Purpose};
use crate::plugin::components::{
    Accepted, AgentState, ChoquetAgent, ChoquetPath, ChoquetSettings, Order, PathFailure,
    PendingRequest, drop_path, fail_queued,
};
use crate::plugin::jobs::{Budget, FULL_CHECK_INTERVAL, Frame, Lane, Rank};
use crate::plugin::world::AgentBinding;

/// The work of giving a request its place in line.
const PLACE_WORK: u64 = 40;
/// After this many searches in a row were superseded, the next is quick and runs to its end.
const MOST_RESTARTS: u8 = 2;
/// The same after this many frames, if it is always the same request.
const PATIENCE: i64 = 15;
/// An agent with a provisional path lets the requests of so many more frames go first.
const PROOF_DELAY: i64 = 60;
/// A follower looks for a lost target for so many frames before it turns to its next order.
const LOOKS: u8 = 4;

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Requester {
    entity: Entity,
    pending: &'static mut PendingRequest,
    slot: &'static mut SearchSlot,
    state: Option<&'static mut AgentState>,
    path: Option<&'static ChoquetPath>,
    binding: Option<&'static AgentBinding>,
    is_agent: Has<ChoquetAgent>,
    is_disabled: Has<Disabled>,
}

/// The agents whose components may disagree with the scheduler.
type IsInDoubt = Or<(
    Changed<PendingRequest>,
    Changed<SearchSlot>,
    Without<ChoquetPath>,
    Without<ChoquetAgent>,
    With<Disabled>,
)>;

type Requesters<'w, 's, Filter> = Query<'w, 's, Requester, (Filter, Allow<Disabled>)>;

/// Requests that have no place in line yet, last first.
#[derive(Resource, Default)]
pub(super) struct Unplaced(Vec<(Rank, Entity)>);

pub(super) fn intake(
    mut agents: ParamSet<(Requesters<()>, Requesters<IsInDoubt>)>,
    (mut queue, mut unplaced): (ResMut<SearchQueue>, ResMut<Unplaced>),
    settings: Res<ChoquetSettings>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(0.6);
    let now = allowance.frame();
    let unplaced = &mut unplaced.0;
    let known = unplaced.len();
    let mut check = |mut agent: RequesterItem| {
        agent.start_next_order(now, &mut commands);
        agent.clear_leftovers(&mut commands);
        if let Some(accepted) = &agent.pending.open
            && !agent.slot.is_listed
            && agent.needs_place()
        {
            agent.slot.is_listed = true;
            let since = *agent.slot.waiting_since.get_or_insert(now);
            unplaced.push((rank_of(accepted, since), agent.entity));
        }
    };
    if now.0 % FULL_CHECK_INTERVAL == 0 {
        agents.p0().iter_mut().for_each(&mut check);
    } else {
        agents.p1().iter_mut().for_each(&mut check);
    }
    if unplaced.len() > known {
        unplaced.sort_by(|a, b| b.cmp(a));
    }
    let lanes = [Lane::First, Lane::Answer, Lane::Long].map(|lane| queue.len(lane));
    let waiting = lanes.iter().sum::<usize>() + queue.parked.len();
    let is_crowd = unplaced.len() + waiting >= settings.crowd_size;
    let mut agents = agents.p0();
    while allowance.is_left()
        && let Some((_, entity)) = unplaced.pop()
    {
        allowance.spend(PLACE_WORK);
        let Ok(mut agent) = agents.get_mut(entity) else {
            commands.queue(move |world: &mut World| {
                if let Some(mut slot) = world.get_mut::<SearchSlot>(entity) {
                    slot.is_listed = false;
                }
            });
            continue;
        };
        agent.slot.is_listed = false;
        let Some(accepted) = agent.pending.open.clone().filter(|_| agent.needs_place()) else {
            continue;
        };
        if agent.is_disabled {
            commands.queue(move |world: &mut World| {
                outcome::fail(world, entity, &accepted, PathFailure::NoAgent)
            });
        } else {
            agent.place(accepted, &settings, is_crowd, &mut queue, now);
        }
    }
}

impl RequesterItem<'_, '_> {
    /// Opens the first of the queued requests once the order before it is done.
    fn start_next_order(&mut self, now: Frame, commands: &mut Commands) {
        if self.pending.queued.is_empty() {
            return;
        }
        let is_done = |path: &ChoquetPath| {
            let is_looking = path.assignment.region.is_lost && self.slot.looks < LOOKS;
            let has_found = path.status().need() == Need::Replacement;
            let goes_on = path.is_pursuit() && (is_looking || has_found);
            path.has_arrived() && path.next_leg().is_none() && !goes_on
        };
        if self.is_disabled || !self.is_agent {
            let (entity, reason) = (self.entity, PathFailure::NoAgent);
            commands.queue(move |world: &mut World| fail_queued(world, entity, &reason));
        } else if self.pending.open.is_none() && self.path.is_none_or(is_done) {
            self.pending.open = self.pending.queued.pop_front();
            self.slot.note_request(now);
        }
    }

    fn needs_place(&self) -> bool {
        let both = self.slot.matched.as_ref().zip(self.pending.open.as_ref());
        let is_matched = both.is_some_and(|(known, open)| Arc::ptr_eq(known, &open.request));
        self.is_disabled || !(is_matched && self.slot.is_busy())
    }

    /// No state outlives its cause.
    fn clear_leftovers(&mut self, commands: &mut Commands) {
        let is_waiting = self.pending.open.is_some();
        let has_cause = |task: &Task| match task.purpose.owes_outcome() {
            true => is_waiting,
            false => self.path.is_some(),
        };
        if !self.slot.task.as_ref().is_none_or(has_cause)
            || (!is_waiting && self.slot.waiting_since.is_some())
        {
            self.slot.clear();
        }
        let Some(state) = &mut self.state else { return };
        if self.path.is_some() {
            if !self.is_agent {
                let (entity, reason) = (self.entity, PathFailure::NoAgent);
                commands.queue(move |world: &mut World| drop_path(world, entity, reason));
            }
            return;
        }
        match (is_waiting, &**state) {
            (true, AgentState::Searching | AgentState::WaitingForAssets) => {}
            (true, _) => **state = AgentState::Searching,
            (false, AgentState::Idle | AgentState::Failed(_)) => {}
            (false, _) => **state = AgentState::Idle,
        }
    }

    fn place(
        &mut self,
        accepted: Accepted,
        settings: &ChoquetSettings,
        is_crowd: bool,
        queue: &mut SearchQueue,
        now: Frame,
    ) {
        let (slot, request) = (&mut *self.slot, &accepted.request);
        slot.matched = Some(request.clone());
        let mut since = *slot.asked_at.get_or_insert(now);
        if let Some(task) = &slot.task
            && task.purpose.owes_outcome()
        {
            let old = &task.accepted.request;
            let is_same = old.asks_the_same_as(request)
                && old.priority >= request.priority
                && old.starts_early >= request.starts_early;
            // One that asks again and again, and has nothing to walk on, starts early.
            let is_standing = self.path.is_none_or(ChoquetPath::has_ended);
            let is_impatient = task.purpose == Purpose::Answer
                && is_standing
                && now >= slot.waiting_since.unwrap_or(now).later(PATIENCE);
            if is_same && is_impatient {
                slot.restarts = MOST_RESTARTS;
            } else if is_same || (slot.restarts >= MOST_RESTARTS && task.purpose == Purpose::First)
            {
                return;
            }
            slot.restarts = slot.restarts.saturating_add(1);
            if slot.restarts >= MOST_RESTARTS {
                since = task.since;
            }
        }
        let own = self.path.filter(|path| {
            path.request().asks_the_same_as(request) && !matches!(request.order, Order::FallBack(_))
        });
        let awaits_more = |path: &ChoquetPath| {
            // With a start of its own, another quick path would only be provisional again.
            request.start.is_some()
                || path.assignment.sight.is_some()
                || !settings.is_satisfied_by(request, path.route())
        };
        let purpose = match own.filter(|path| !path.is_blocked()) {
            Some(path) if path.is_provisional && awaits_more(path) => Purpose::Answer,
            Some(_) if request.start.is_none() => Purpose::Repeat,
            _ if request.starts_early
                || settings.is_quick(request)
                || is_crowd
                || slot.restarts >= MOST_RESTARTS =>
            {
                Purpose::First
            }
            _ => Purpose::Answer,
        };
        let group = Group::of(request, purpose, self.binding);
        let mut task = Task {
            group,
            since,
            ..Task::new(accepted, purpose, slot.waiting_since.unwrap_or(now))
        };
        if purpose == Purpose::Answer && own.is_some_and(|path| path.is_provisional) {
            task.rank.0 = task.rank.0.later(PROOF_DELAY);
        }
        // The proofs of a crowd would only hold each other up.
        if is_crowd && purpose == Purpose::Answer {
            task.lane = Lane::Long;
        }
        queue.place(self.entity, slot, task);
    }
}
