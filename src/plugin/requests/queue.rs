//! The searches that agents are waiting for: at most one each.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;

use crate::plugin::components::agent::AgentState;
use crate::plugin::components::events::{PathFailed, PathFailure, announce};
use crate::plugin::components::path::ChoquetPath;
use crate::plugin::components::request::{CancelPath, ChoquetPathRequest};
use crate::plugin::jobs::budget::{Budget, Frame};
use crate::plugin::jobs::queue::{JobQueue, LANES, Lane};

const FRAMES_PER_PRIORITY: i64 = 60;

/// An order's place in line: the frame when it counts as made, then its serial number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(Frame, u64);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// A provisional path for a request that starts early.
    First,
    /// The outcome of a request.
    Answer,
    /// A way round a blocked step.
    Detour,
    /// A better path in a changed world.
    Improvement,
}

impl Purpose {
    fn lane(self) -> Lane {
        match self {
            Self::First => Lane::First,
            Self::Answer => Lane::Answer,
            Self::Detour => Lane::Detour,
            Self::Improvement => Lane::Improvement,
        }
    }

    pub fn owes_outcome(self) -> bool {
        matches!(self, Self::First | Self::Answer)
    }
}

pub(crate) struct Order {
    pub request: Arc<ChoquetPathRequest>,
    pub purpose: Purpose,
    pub ticket: Rank,
    /// The search must see the world of this frame or a later one.
    pub made: Frame,
}

#[derive(Resource, Default)]
pub(crate) struct SearchQueue {
    pub by_agent: EntityHashMap<Order>,
    pub queues: [BTreeMap<Rank, Entity>; LANES],
    /// Orders that were not ready when their turn came.
    pub parked: VecDeque<(Rank, Entity)>,
    serial: u64,
}

impl SearchQueue {
    /// The agent must have no order.
    pub fn place(
        &mut self,
        agent: Entity,
        request: Arc<ChoquetPathRequest>,
        purpose: Purpose,
        made: Frame,
    ) {
        self.serial += 1;
        let ticket = Rank(
            made.later(-FRAMES_PER_PRIORITY * i64::from(request.priority)),
            self.serial,
        );
        self.by_agent.insert(
            agent,
            Order {
                request,
                purpose,
                ticket,
                made,
            },
        );
        self.requeue(agent);
    }

    /// A ticket that no order has, for the same frame as `other`.
    pub fn ticket_beside(&mut self, other: Rank) -> Rank {
        self.serial += 1;
        Rank(other.0, self.serial)
    }

    pub fn requeue(&mut self, agent: Entity) {
        if let Some(order) = self.by_agent.get(&agent) {
            self.queues[order.purpose.lane() as usize].insert(order.ticket, agent);
        }
    }

    pub fn current(&self, agent: Entity, ticket: Rank) -> Option<&Order> {
        self.by_agent
            .get(&agent)
            .filter(|order| order.ticket == ticket)
    }

    pub fn has_newer_request(&self, agent: Entity, path: &ChoquetPath) -> bool {
        self.by_agent
            .get(&agent)
            .is_some_and(|order| order.request.id() != path.request().id())
    }

    /// Stops the agent's order wherever it is, and ends its request if that is still open.
    pub fn withdraw(
        &mut self,
        agent: Entity,
        reason: PathFailure,
        board: &JobQueue,
        commands: &mut Commands,
    ) {
        let Some(order) = self.by_agent.remove(&agent) else {
            return;
        };
        let lane = order.purpose.lane();
        if self.queues[lane as usize].remove(&order.ticket).is_none() {
            board.withdraw(lane, order.ticket);
        }
        if order.purpose.owes_outcome() {
            announce(
                commands,
                PathFailed {
                    entity: agent,
                    request: order.request.id(),
                    reason,
                },
            );
        }
    }

    /// A blocked path cannot wait behind the improvements.
    pub fn need_detour(
        &mut self,
        agent: Entity,
        path: &ChoquetPath,
        now: Frame,
        board: &JobQueue,
        commands: &mut Commands,
    ) {
        let has_better = self
            .by_agent
            .get(&agent)
            .is_some_and(|order| order.purpose != Purpose::Improvement);
        if path.request().replans && !has_better {
            self.withdraw(agent, PathFailure::Superseded, board, commands);
            self.place(agent, path.request().clone(), Purpose::Detour, now);
        }
    }
}

pub(crate) fn accept(
    request: On<ChoquetPathRequest>,
    mut agents: Query<&mut AgentState>,
    mut orders: ResMut<SearchQueue>,
    board: Res<JobQueue>,
    budget: Res<Budget>,
    mut commands: Commands,
) {
    let agent = request.event_target();
    orders.withdraw(agent, PathFailure::Superseded, &board, &mut commands);
    let purpose = if request.starts_early {
        Purpose::First
    } else {
        Purpose::Answer
    };
    orders.place(
        agent,
        Arc::new(request.clone()),
        purpose,
        budget.frame.later(1),
    );
    if let Ok(mut state) = agents.get_mut(agent)
        && *state != AgentState::OnPath
    {
        state.set_if_neq(AgentState::Searching);
    }
}

pub(crate) fn cancel(
    cancel: On<CancelPath>,
    mut agents: Query<&mut AgentState>,
    mut orders: ResMut<SearchQueue>,
    board: Res<JobQueue>,
    mut commands: Commands,
) {
    let agent = cancel.event_target();
    if let Ok(mut state) = agents.get_mut(agent) {
        state.set_if_neq(AgentState::Idle);
        commands.entity(agent).try_remove::<ChoquetPath>();
    }
    orders.withdraw(agent, PathFailure::Cancelled, &board, &mut commands);
}
