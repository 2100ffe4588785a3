//! The searches that agents are waiting for: at most one each.
//!
//! An agent's `SearchSlot` says what it waits for. An entry of the queue that no slot matches is
//! passed over, so nothing has to be told when an agent goes.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use bevy_ecs::change_detection::Tick;
use bevy_ecs::prelude::*;

use super::question::SearchResult;
use crate::plugin::components::{Accepted, ChoquetPath, Destination, Need, Request};
use crate::plugin::jobs::{Frame, Interest, LANES, Lane, Mailbox, Rank};
use crate::plugin::world::AgentBinding;

const FRAMES_PER_PRIORITY: i64 = 60;
/// A request this soon after the last one is a repeat, if it asks for the same.
const REPEAT_FRAMES: i64 = 30;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// A quick path. It is provisional unless it is all that was asked for.
    First,
    /// The outcome of a request that the agent's path may answer already.
    Repeat,
    /// The outcome of a request.
    Answer,
    /// A way round a blocked step.
    Detour,
    /// A path for the next waypoint, for a goal that has moved, or in place of a plan that was surprised.
    Replacement,
    /// A way round a danger that has appeared under fog.
    Evasion,
    /// A better path in a changed world.
    Improvement,
}

impl Purpose {
    pub fn lane(self) -> Lane {
        match self {
            Self::First | Self::Repeat => Lane::First,
            Self::Answer => Lane::Answer,
            Self::Detour | Self::Replacement | Self::Evasion => Lane::Detour,
            Self::Improvement => Lane::Improvement,
        }
    }

    pub fn owes_outcome(self) -> bool {
        matches!(self, Self::First | Self::Repeat | Self::Answer)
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
        (purpose.lane(), request.priority, request.is_quick, binding).hash(&mut hasher);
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
    pub rank: Rank,
    pub group: Group,
    /// The search must see the world of this frame or a later one.
    pub since: Frame,
    pub state: TaskState,
}

impl Task {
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
    /// When it first found its path blocked.
    pub(super) blocked_since: Option<Frame>,
    /// When it last looked for an improvement.
    pub(super) improved_at: Option<Frame>,
    /// When it reached a fork that is still open.
    pub(super) held_since: Option<Frame>,
    /// The last changes of its knowledge and its path when a branch was last sought.
    pub(super) picked_from: Option<[Tick; 2]>,
}

impl SearchSlot {
    pub fn is_busy(&self) -> bool {
        self.task.is_some()
    }

    pub(super) fn awaits_improvement(&self) -> bool {
        self.task
            .as_ref()
            .is_some_and(|task| task.purpose == Purpose::Improvement && !task.is_running())
    }

    pub(super) fn note_request(&mut self, frame: Frame) {
        self.is_repeating = self
            .asked_at
            .is_some_and(|last| frame <= last.later(REPEAT_FRAMES));
        self.asked_at = Some(frame);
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
pub(crate) struct SearchQueue {
    lanes: [BTreeMap<Entry, Group>; LANES],
    groups: BTreeSet<(Group, Entry)>,
    pub(super) parked: VecDeque<Entry>,
    pub(super) results: Mailbox<SearchResult>,
}

impl SearchQueue {
    /// Replaces whatever the agent was waiting for.
    pub(super) fn place(&mut self, agent: Entity, slot: &mut SearchSlot, task: Task) {
        if let Some(old) = &slot.task {
            self.remove(old.purpose.lane(), (old.rank, agent));
        }
        self.requeue(agent, slot.task.insert(task));
    }

    pub(super) fn requeue(&mut self, agent: Entity, task: &mut Task) {
        let (lane, entry) = (task.purpose.lane(), (task.rank, agent));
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

    pub(super) fn replan(
        &mut self,
        agent: Entity,
        slot: &mut SearchSlot,
        path: &ChoquetPath,
        purpose: Purpose,
        now: Frame,
    ) {
        let accepted = path.assignment.accepted.clone();
        let rank = rank_of(&accepted, now);
        let task = Task {
            accepted,
            purpose,
            rank,
            group: Group::default(),
            since: now,
            state: TaskState::Queued,
        };
        self.place(agent, slot, task);
    }

    /// Queues what cannot wait its turn: a detour, a replacement, or the outcome for an agent that
    /// can go no farther on its provisional path.
    pub fn hurry(&mut self, agent: Entity, slot: &mut SearchSlot, path: &ChoquetPath, now: Frame) {
        match &mut slot.task {
            Some(task)
                if task.purpose == Purpose::Answer
                    && !task.is_running()
                    && path.is_provisional
                    && task.accepted.is(&path.assignment.accepted) =>
            {
                self.remove(Lane::Answer, (task.rank, agent));
                task.purpose = Purpose::First;
                task.group = Group::default();
                self.requeue(agent, task);
            }
            Some(task) if !matches!(task.purpose, Purpose::Improvement | Purpose::Evasion) => {}
            _ if slot.waiting_since.is_some() => {}
            _ if path.has_ended() && path.next_leg().is_some() => {
                self.replan(agent, slot, path, Purpose::Replacement, now)
            }
            _ if !path.request().replans => {}
            _ if path.need == Need::Replacement => {
                self.replan(agent, slot, path, Purpose::Replacement, now)
            }
            _ if path.is_blocked => {
                let patience = path.reversals.patience(path.steps_left());
                if now >= slot.blocked_since.get_or_insert(now).later(patience.into()) {
                    self.replan(agent, slot, path, Purpose::Detour, now);
                } else {
                    slot.task = None;
                }
            }
            _ => {}
        }
    }
}
