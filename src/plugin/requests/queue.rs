//! The searches that agents are waiting for: at most one each.
//!
//! An agent's `SearchSlot` says what it waits for. An entry of the queue that no slot matches is
//! passed over, so nothing has to be told when an agent goes.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::question::SearchResult;
use crate::grid::following::Purpose;
use crate::plugin::components::{Accepted, Destination, Request};
use crate::plugin::jobs::{Frame, Interest, LANES, Lane, Mailbox, Rank};
use crate::plugin::world::AgentBinding;

const FRAMES_PER_PRIORITY: i64 = 60;
/// A request this soon after the last one is a repeat, if it asks for the same.
const REPEAT_FRAMES: i64 = 30;

pub(super) fn lane_of(purpose: Purpose) -> Lane {
    match purpose {
        Purpose::First | Purpose::Repeat => Lane::First,
        Purpose::Answer => Lane::Answer,
        Purpose::Replacement | Purpose::Evasion => Lane::Detour,
        Purpose::Improvement => Lane::Improvement,
    }
}

/// A place in a lane.
pub(super) type Entry = (Rank, Entity);

/// Equal for tasks that may share a search. 0 shares with none.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Group(u64);

impl Group {
    /// Sharing can change an answer, so only first paths do it unasked.
    pub fn of(request: &Request, purpose: Purpose, binding: Option<&AgentBinding>) -> Self {
        if !(purpose == Purpose::First || (purpose == Purpose::Answer && request.shares_work)) {
            return Self::default();
        }
        let mut hasher = DefaultHasher::new();
        for goal in &request.goals {
            match goal {
                Destination::Entity(entity) => entity.hash(&mut hasher),
                Destination::Tile(tile) => tile.hash(&mut hasher),
                Destination::World(position) => {
                    position.to_array().map(f32::to_bits).hash(&mut hasher)
                }
            }
        }
        let binding = binding.map(|binding| (binding.believer, binding.profile().map(Arc::as_ptr)));
        let lane = lane_of(purpose);
        (lane, request.priority, request.is_quick, binding).hash(&mut hasher);
        Self(hasher.finish())
    }
}

pub(super) enum TaskState {
    Queued,
    /// It was not ready when its turn came.
    Parked,
    Running(Interest),
}

pub(super) struct Task {
    pub accepted: Accepted,
    pub purpose: Purpose,
    pub lane: Lane,
    pub rank: Rank,
    pub group: Group,
    /// The search must see the world of this frame or a later one.
    pub since: Frame,
    pub state: TaskState,
}

impl Task {
    /// One that waits from frame `since`, and shares its search with none.
    pub fn new(accepted: Accepted, purpose: Purpose, since: Frame) -> Self {
        Self {
            rank: rank_of(&accepted, since),
            accepted,
            purpose,
            lane: lane_of(purpose),
            group: Group::default(),
            since,
            state: TaskState::Queued,
        }
    }

    pub fn is_running(&self) -> bool {
        matches!(self.state, TaskState::Running(_))
    }
}

/// The scheduler's notes on one agent. Without them it starts the agent's search afresh.
#[derive(Component, Default)]
pub(crate) struct SearchSlot {
    pub(super) task: Option<Task>,
    /// The newest request that `task` has been matched with.
    pub(super) matched: Option<Arc<Request>>,
    /// The first frame that sees the world in which the newest request was made.
    pub(super) asked_at: Option<Frame>,
    pub(super) is_repeating: bool,
    /// Whether it is among the requests that `intake` has yet to place.
    pub(super) is_listed: bool,
    /// Asking again does not send an agent to the back of the line.
    pub(super) waiting_since: Option<Frame>,
    /// How often its search has been superseded since it last got a path.
    pub(super) restarts: u8,
    /// Since when it has kept a blocked or worse path, to see whether the world turns back.
    pub(super) patient_since: Option<Frame>,
    /// When it last looked for an improvement.
    pub(super) improved_at: Option<Frame>,
    /// When it reached a fork that is still open.
    pub(super) held_since: Option<Frame>,
    /// How often its path's end has been moved after a target since the last search.
    pub(super) ends_moved: u8,
    /// For how many frames it has looked round from where its target was lost.
    pub(super) looks: u8,
}

impl SearchSlot {
    pub fn is_busy(&self) -> bool {
        self.task.is_some()
    }

    pub(super) fn note_request(&mut self, frame: Frame) {
        let last = self.asked_at.replace(frame);
        self.is_repeating = last.is_some_and(|last| frame <= last.later(REPEAT_FRAMES));
        self.waiting_since.get_or_insert(frame);
    }

    pub(super) fn clear(&mut self) {
        *self = Self {
            asked_at: self.asked_at,
            ..Self::default()
        };
    }
}

pub(super) fn rank_of(accepted: &Accepted, since: Frame) -> Rank {
    Rank(
        since.later(-FRAMES_PER_PRIORITY * i64::from(accepted.request.priority)),
        accepted.serial,
    )
}

#[derive(Resource, Default)]
pub(super) struct SearchQueue {
    lanes: [BTreeMap<Entry, Group>; LANES],
    groups: BTreeSet<(Group, Entry)>,
    pub(super) parked: VecDeque<Entry>,
    pub(super) results: Mailbox<SearchResult>,
}

impl SearchQueue {
    /// Replaces whatever the agent was waiting for.
    pub(super) fn place(&mut self, agent: Entity, slot: &mut SearchSlot, task: Task) {
        if let Some(old) = &slot.task {
            self.remove(old.lane, (old.rank, agent));
        }
        self.requeue(agent, slot.task.insert(task));
    }

    pub(super) fn requeue(&mut self, agent: Entity, task: &mut Task) {
        let (lane, entry) = (task.lane, (task.rank, agent));
        task.state = TaskState::Queued;
        if let Some(old) = self.lanes[lane as usize].insert(entry, task.group) {
            self.groups.remove(&(old, entry));
        }
        if task.group != Group::default() {
            self.groups.insert((task.group, entry));
        }
    }

    pub(super) fn len(&self, lane: Lane) -> usize {
        self.lanes[lane as usize].len()
    }

    pub(super) fn front(&self, lane: Lane) -> Option<Entry> {
        self.lanes[lane as usize].keys().next().copied()
    }

    pub(super) fn remove(&mut self, lane: Lane, entry: Entry) -> Group {
        let group = self.lanes[lane as usize].remove(&entry).unwrap_or_default();
        self.groups.remove(&(group, entry));
        group
    }

    /// The queued entries of a group, in order.
    pub(super) fn members(&self, group: Group) -> impl Iterator<Item = Entry> {
        let first = (Rank(Frame(i64::MIN), 0), Entity::PLACEHOLDER);
        let onward = self.groups.range((group, first)..);
        onward
            .take_while(move |(other, _)| *other == group)
            .map(|&(_, entry)| entry)
    }
}
