//! Tracks agents along their paths, and moves those that ask for it.

use bevy::math::{Affine3A, Vec3};
use bevy::prelude::{GlobalTransform, Time, Transform};
use bevy::reflect::Reflect;
use bevy_ecs::prelude::*;
use bevy_ecs::query::QueryData;

use super::board::Board;
use super::budget::Budget;
use super::events::announce;
use super::orders::Orders;
use super::places::tile_under;
use super::review::block;
use super::{AgentState, Arrived, ChoquetPath, NavGrid, NavPlacement, OnFloor};
use crate::grid::parts::Step;
use crate::grid::{Corners, Grid, Topology};

/// The work of moving one agent.
const AGENT_WORK: u64 = 6;
/// How many tiles ahead an agent with its own movement is looked for.
const LOOKAHEAD: usize = 16;

/// Moves an agent's `Transform` along its path. It never takes a step that is closed.
///
/// It keeps the agent's height above the grid, and crosses a link at once.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[reflect(Component)]
#[require(Transform, OnFloor)]
#[non_exhaustive]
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

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Walker {
    entity: Entity,
    path: &'static mut ChoquetPath,
    state: &'static mut AgentState,
    transform: Option<&'static mut Transform>,
    floor: Option<&'static mut OnFloor>,
    follower: Option<&'static PathFollower>,
    parent: Option<&'static ChildOf>,
}

pub(super) fn follow(
    mut walkers: Query<Walker>,
    grids: Query<(Ref<NavGrid>, &NavPlacement)>,
    parents: Query<&GlobalTransform>,
    (time, board): (Option<Res<Time>>, Res<Board>),
    mut orders: ResMut<Orders>,
    mut budget: ResMut<Budget>,
    mut commands: Commands,
) {
    let mut allowance = budget.until(1.0);
    let seconds = time.map_or(0.0, |time| time.delta_secs());
    // Queries run in an order that depends on how entities were built; tickets do not.
    let mut news = Vec::new();
    let mut last_grid = None;
    for mut walker in &mut walkers {
        if walker.path.has_announced_arrival {
            continue;
        }
        allowance.spend(AGENT_WORK);
        if last_grid
            .as_ref()
            .is_none_or(|(entity, _)| *entity != walker.path.grid())
        {
            last_grid = Some((walker.path.grid(), grids.get(walker.path.grid()).ok()));
        }
        let is_open = last_grid
            .as_ref()
            .and_then(|(_, grid)| grid.as_ref())
            .is_some_and(|(grid, placement)| {
                if grid.is_changed() {
                    walker.path.bypass_change_detection().checked_step = None;
                }
                let frame = walker
                    .parent
                    .and_then(|parent| parents.get(parent.parent()).ok())
                    .map(GlobalTransform::affine);
                walker.go(grid, placement, frame, seconds)
            });
        let state = match () {
            () if walker.path.has_ended() => AgentState::Arrived,
            () if is_open => AgentState::OnPath,
            () => AgentState::Blocked,
        };
        if state == AgentState::Arrived || (state == AgentState::Blocked && !walker.path.is_blocked)
        {
            news.push((walker.path.ticket, walker.entity));
        }
        let awaits_new_path =
            state != AgentState::OnPath && orders.has_newer_request(walker.entity, &walker.path);
        if !awaits_new_path || *walker.state == AgentState::OnPath {
            walker.state.set_if_neq(if awaits_new_path {
                AgentState::Searching
            } else {
                state
            });
        }
    }
    news.sort_unstable();
    for (_, entity) in news {
        let Ok(mut walker) = walkers.get_mut(entity) else {
            continue;
        };
        allowance.spend(100);
        if walker.path.has_ended() {
            walker.path.has_announced_arrival = true;
            announce(
                &mut commands,
                Arrived {
                    entity,
                    tile: walker.path.current_tile(),
                },
            );
        } else {
            block(entity, &mut walker.path, &mut commands);
            orders.need_detour(
                entity,
                &walker.path,
                allowance.frame(),
                &board,
                &mut commands,
            );
        }
    }
}

impl WalkerItem<'_, '_> {
    /// Returns whether the pending step is open. `frame` is that of the agent's parent.
    fn go(
        &mut self,
        grid: &Grid,
        placement: &NavPlacement,
        frame: Option<Affine3A>,
        seconds: f32,
    ) -> bool {
        let local = self
            .transform
            .as_ref()
            .map(|transform| transform.translation);
        let position =
            local.map(|local| frame.map_or(local, |frame| frame.transform_point3(local)));
        let Some((position, follower)) = position.zip(self.follower) else {
            let tile = position
                .and_then(|position| tile_under(placement, grid, position, self.floor.as_deref()));
            let entered = self
                .path
                .remaining()
                .take(LOOKAHEAD)
                .position(|ahead| Some(ahead) == tile);
            if let Some(steps) = entered {
                (0..=steps).for_each(|_| _ = self.path.advance());
            }
            return self.pending_step(grid).is_some();
        };
        if self.path.left_at != local && !self.find_footing(grid, placement, position) {
            return false;
        }
        let (moved, is_open) = self.walk(grid, placement, position, follower.speed * seconds);
        // A smoothed line brushes tiles that are not on the path, and a wall may have risen there.
        if self.path.route().is_smoothed() && self.enters_wall(grid, placement, position, moved) {
            self.path.drop_smoothing();
            return true;
        }
        if let Some(transform) = &mut self.transform {
            if moved != position {
                transform.translation =
                    frame.map_or(moved, |frame| frame.inverse().transform_point3(moved));
            }
            self.path.bypass_change_detection().left_at = Some(transform.translation);
        }
        if let Some(floor) = &mut self.floor {
            floor.set_if_neq(OnFloor(self.path.current_tile().floor));
        }
        is_open
    }

    fn enters_wall(&self, grid: &Grid, placement: &NavPlacement, from: Vec3, to: Vec3) -> bool {
        let floor = self.path.current_tile().floor;
        let [from, to] = [from, to].map(|position| placement.to_tile(grid, position));
        from != to
            && to.is_some_and(|tile| {
                self.path
                    .profile()
                    .mobility()
                    .cost_on(grid, tile.on_floor(floor))
                    .is_none()
            })
    }

    fn pending_step(&mut self, grid: &Grid) -> Option<Step> {
        let path = self.path.bypass_change_detection();
        if path.checked_step.is_none() {
            let next = path.remaining().next()?;
            path.checked_step =
                path.assignment
                    .profile
                    .mobility()
                    .step(grid, path.current_tile(), next);
        }
        path.checked_step
    }

    /// Picks the path up from wherever the agent is: it is new, or the game has moved the agent.
    fn find_footing(&mut self, grid: &Grid, placement: &NavPlacement, position: Vec3) -> bool {
        let Some(tile) = tile_under(placement, grid, position, self.floor.as_deref()) else {
            return false;
        };
        let (topology, here) = (grid.shape().topology(), self.path.current_tile());
        let can_stand = self
            .path
            .assignment
            .profile
            .mobility()
            .cost_on(grid, tile)
            .is_some();
        if tile != here && (can_stand || topology.distance(tile, here) > 1.5) {
            self.path.resume_from(tile);
        }
        // Only on these is a straight line safe from anywhere in a tile to the next.
        let is_convex = matches!(
            topology,
            Topology::FourWay | Topology::EightWay(Corners::BothOpen)
        );
        let is_walk_on = self.pending_step(grid) == Some(Step::Walk) && is_convex && can_stand;
        if !is_walk_on && self.path.remaining().next() != Some(self.path.current_tile()) {
            self.path.centre_first();
        }
        true
    }

    /// Goes up to `reach`, and returns the new position and whether the way was open.
    fn walk(
        &mut self,
        grid: &Grid,
        placement: &NavPlacement,
        mut position: Vec3,
        mut reach: f32,
    ) -> (Vec3, bool) {
        let up = Vec3::from(placement.up());
        while let Some(point) = self.path.next_position(grid, placement) {
            let Some(step) = self.pending_step(grid) else {
                return (position, false);
            };
            if reach.is_nan() || reach <= 0.0 {
                break;
            }
            let floor = match step {
                Step::Walk => point,
                Step::Jump => placement.to_world(grid, self.path.current_tile()),
            };
            let target = point + up * up.dot(position - floor);
            let distance = if step == Step::Jump {
                0.0
            } else {
                position.distance(target)
            };
            if distance > reach {
                return (position + (target - position) * (reach / distance), true);
            }
            (position, reach) = (target, reach - distance);
            self.path.advance();
        }
        (position, true)
    }
}
