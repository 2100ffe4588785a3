//! Tracks agents along their paths, and moves those that ask for it.

use bevy::prelude::{GlobalTransform, Time, Transform};
use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::follower::{Walker, WalkerItem};
use super::motion::Motion;
use crate::plugin::components::agent::AgentState;
use crate::plugin::components::events::{Arrived, announce};
use crate::plugin::components::grid::{NavGrid, NavPlacement};
use crate::plugin::components::position::OnFloor;
use crate::plugin::jobs::budget::{Allowance, Budget};
use crate::plugin::jobs::queue::JobQueue;
use crate::plugin::requests::queue::SearchQueue;
use crate::plugin::requests::review::block;

/// The work of moving one agent, by its path and in mid-step.
const AGENT_WORK: u64 = 25;
const COAST_WORK: u64 = 2;
/// How many followers read their paths between two looks at the clock.
const BATCH: usize = 64;

/// Moves an agent's `Transform` along its path. It never takes a step that is closed.
///
/// It keeps the agent's height above the grid, and crosses a link at once.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component)]
#[require(Transform, OnFloor, Motion)]
#[non_exhaustive]
#[type_path = "bevy_choquet::plugin::follow"]
pub struct PathFollower {
    /// In world units a second. 0 holds the agent where it is.
    pub speed: f32,
}

impl PathFollower {
    /// Moves at `speed` world units a second.
    pub fn new(speed: f32) -> Self {
        Self { speed }
    }
}

#[derive(SystemParam)]
pub(crate) struct Mover<'w, 's> {
    grids: Query<'w, 's, (Ref<'static, NavGrid>, Ref<'static, NavPlacement>)>,
    grid_count: Local<'s, usize>,
    parents: Query<'w, 's, &'static GlobalTransform>,
    orders: ResMut<'w, SearchQueue>,
    board: Res<'w, JobQueue>,
    commands: Commands<'w, 's>,
}

pub(crate) fn follow(
    mut walkers: Query<Walker>,
    mut escort: Mover,
    time: Option<Res<Time>>,
    mut first_in_line: Local<usize>,
    mut budget: ResMut<Budget>,
) {
    let mut allowance = budget.for_moving();
    let seconds = time.map_or(0.0, |time| time.delta_secs());
    let has_grid_changed = escort.has_grid_changed();
    let (mut due, mut news) = (Vec::new(), Vec::new());
    for (place, mut walker) in walkers.iter_mut().enumerate() {
        allowance.spend(COAST_WORK);
        if *walker.state == AgentState::Arrived || walker.coast(seconds, has_grid_changed) {
            continue;
        } else if walker.follower.is_some() {
            due.push((place, walker.entity));
        } else if escort.lead(&mut walker, &mut allowance) {
            news.push((walker.path.ticket, walker.entity));
        }
    }
    // When time runs out the rest stand still, and make up for it in their turn.
    let served_last_time = due.partition_point(|&(place, _)| place < *first_in_line);
    due.rotate_left(served_last_time);
    for batch in due.chunks(BATCH) {
        for &(place, entity) in batch {
            *first_in_line = place + 1;
            if let Ok(mut walker) = walkers.get_mut(entity)
                && escort.lead(&mut walker, &mut allowance)
            {
                news.push((walker.path.ticket, entity));
            }
        }
        if !allowance.is_in_time() {
            break;
        }
    }
    // Queries run in an order that depends on how entities were built; tickets do not.
    news.sort_unstable();
    for (_, entity) in news {
        if let Ok(mut walker) = walkers.get_mut(entity) {
            escort.report(&mut walker, &mut allowance);
        }
    }
}

impl Mover<'_, '_> {
    fn has_grid_changed(&mut self) -> bool {
        let count = self.grids.count();
        std::mem::replace(&mut *self.grid_count, count) != count
            || self
                .grids
                .iter()
                .any(|(grid, placement)| grid.is_changed() || placement.is_changed())
    }

    /// Moves the agent and sets its state. Returns whether it has just arrived or been blocked.
    fn lead(&self, walker: &mut WalkerItem, allowance: &mut Allowance) -> bool {
        let seconds = walker.stop_coasting();
        if walker.path.has_announced_arrival {
            return false;
        }
        allowance.spend(AGENT_WORK);
        let parent = walker
            .parent
            .and_then(|parent| self.parents.get(parent.parent()).ok());
        let is_open = self
            .grids
            .get(walker.path.grid())
            .is_ok_and(|(grid, placement)| {
                walker.go(
                    &grid,
                    &placement,
                    parent.map(GlobalTransform::affine),
                    seconds,
                )
            });
        let state = match () {
            () if walker.path.has_ended() => AgentState::Arrived,
            () if is_open => AgentState::OnPath,
            () => AgentState::Blocked,
        };
        let is_news = state == AgentState::Arrived
            || (state == AgentState::Blocked && !walker.path.is_blocked);
        if state == AgentState::OnPath
            || !self.orders.has_newer_request(walker.entity, &walker.path)
        {
            walker.state.set_if_neq(state);
        } else if *walker.state == AgentState::OnPath {
            *walker.state = AgentState::Searching;
        }
        is_news
    }

    fn report(&mut self, walker: &mut WalkerItem, allowance: &mut Allowance) {
        let (entity, path, commands) = (walker.entity, &mut walker.path, &mut self.commands);
        allowance.spend(100);
        if path.has_ended() {
            path.has_announced_arrival = true;
            let tile = path.current_tile();
            announce(commands, Arrived { entity, tile });
        } else {
            block(entity, path, commands);
            self.orders
                .need_detour(entity, path, allowance.frame(), &self.board, commands);
        }
    }
}
