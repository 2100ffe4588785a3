//! What is the same for all agents that move, whoever writes their `Transform` and whoever grants
//! their steps.

use bevy::math::{Affine3A, Vec3};
use bevy::prelude::{Time, Transform};
use bevy_ecs::entity::EntityHashMap;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;

use crate::grid::Tile;
use crate::grid::costs::Revision;
use crate::grid::map::Step;
use crate::plugin::components::{
    AgentState, AtGate, ChoquetPath, GridView, OnFloor, PathFollower, PendingRequest, Positions,
    Spot,
};
use crate::plugin::jobs::Allowance;
use crate::plugin::requests::{Watched, report_blocked, report_end};
use crate::plugin::world::{AgentBinding, Views};

const REPORT_WORK: u64 = 100;

/// What is the same for all agents in a frame.
pub(super) struct FrameInput {
    pub seconds: f32,
    /// Whether any step may have opened or closed, or any tile moved.
    pub is_edited: bool,
    /// From the space of each parent to the world, unless they are the same.
    parents: EntityHashMap<Affine3A>,
}

impl FrameInput {
    /// `steps` is the revision of what is passable, and `seen` the one that the caller saw last.
    pub fn new<'a>(
        time: Option<&Time>,
        (views, steps, seen): (&Views, Revision, &mut Revision),
        children: impl Iterator<Item = &'a ChildOf>,
        positions: &Positions,
    ) -> Self {
        let mut parents = EntityHashMap::default();
        for parent in children.map(ChildOf::parent) {
            parents
                .entry(parent)
                .or_insert_with(|| positions.frame(parent));
        }
        parents.retain(|_, frame| *frame != Affine3A::IDENTITY);
        Self {
            seconds: time.map_or(0.0, Time::delta_secs),
            is_edited: std::mem::replace(seen, steps) != steps || views.is_edited(),
            parents,
        }
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(crate) struct Walker {
    pub entity: Entity,
    pub state: &'static mut AgentState,
    pub pending: &'static PendingRequest,
    pub binding: Ref<'static, AgentBinding>,
    pub transform: Option<&'static mut Transform>,
    pub floor: Option<&'static mut OnFloor>,
    pub follower: Option<&'static PathFollower>,
    parent: Option<&'static ChildOf>,
    at_gate: Option<&'static AtGate>,
}

impl WalkerItem<'_, '_> {
    /// The transform from the agent's own space to the world, unless they are the same.
    pub(super) fn frame(&self, input: &FrameInput) -> Option<Affine3A> {
        input.parents.get(&self.parent?.parent()).copied()
    }

    pub(super) fn translation(&self) -> Option<Vec3> {
        Some(self.transform.as_ref()?.translation)
    }

    pub(super) fn position(&self, input: &FrameInput) -> Option<Vec3> {
        let (local, frame) = (self.translation()?, self.frame(input));
        Some(frame.map_or(local, |frame| frame.transform_point3(local)))
    }

    /// `floor` counts if nothing else says on which floor the agent is.
    pub(super) fn spot(&self, view: GridView, input: &FrameInput, floor: u16) -> Option<Spot> {
        let own = self.floor.as_ref().map(|own| own.0);
        view.locate(self.position(input)?, own.or(Some(floor)))
    }

    /// The step over a shut gate that it has been let through.
    pub(super) fn leave(&self) -> Option<(Tile, Tile)> {
        self.at_gate?.leave()
    }

    pub(super) fn move_to(&mut self, position: Vec3, floor: u16, input: &FrameInput) {
        let local = self
            .frame(input)
            .map_or(position, |frame| frame.inverse().transform_point3(position));
        if self.position(input) != Some(position)
            && local.is_finite()
            && let Some(transform) = &mut self.transform
        {
            transform.translation = local;
        }
        if let Some(own) = &mut self.floor {
            own.set_if_neq(OnFloor(floor));
        }
    }

    /// Sets the state that follows from its path and its next `step`. One that stands shows a newer
    /// request instead. Returns whether it has just arrived or been blocked.
    pub(super) fn show_state(&mut self, path: &ChoquetPath, step: Option<Step>) -> bool {
        let state = match step {
            _ if path.has_ended() => path.state_at_end(),
            Some(Step::Walk | Step::Link) => AgentState::OnPath,
            Some(Step::Gate) => AgentState::Waiting,
            None => AgentState::Blocked,
        };
        if state == AgentState::OnPath || !self.pending.asks_other_than(path.request()) {
            self.state.set_if_neq(state);
        } else if matches!(
            *self.state,
            AgentState::OnPath | AgentState::Waiting | AgentState::Arrived
        ) {
            *self.state = AgentState::Searching;
        }
        if path.has_ended() {
            !path.has_arrived() && !path.is_left_behind()
        } else {
            step.is_none() && !path.is_blocked()
        }
    }
}

/// Tells the game that an agent has arrived, or else that it is blocked.
pub(super) fn report(
    entity: Entity,
    path: &mut Mut<ChoquetPath>,
    (watched, allowance): (&mut Watched, &mut Allowance),
    commands: &mut Commands,
) {
    allowance.spend(REPORT_WORK);
    if path.has_ended() {
        commands.queue(move |world: &mut World| report_end(world, entity));
    } else {
        report_blocked(entity, path, commands);
    }
    watched.hurry(entity, path);
}
